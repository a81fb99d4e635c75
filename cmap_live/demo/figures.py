"""People as jointed figures of rounded limbs, and the walks that they take."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.demo.mesh import colour

HEIGHT = 1.75  # metres; every length below is that of a person this tall
STRIDE = 1.4  # two steps
ELBOW_ROOM = 0.62  # no two people come closer
ATTEMPTS = 40  # at finding a walk that bumps into nobody

SHIRTS = [
    "c8372d", "1f5fa8", "e0a010", "2a2f3a", "7a3b96", "0f7f78", "d95f18", "b02a6b",
    "274a86", "8a1f28", "3f9a2a", "e87fa8", "38b0d8", "6b7a1f", "c8c020", "5a3a20",
]  # fmt: skip
TROUSERS = ["232c45", "2b2b2e", "34486b", "4a382a"]
SKINS = ["d9a279", "b57a50", "7d5035", "e3b08c"]
HAIR = ["1c1614", "3a2416", "5a3418", "26221f"]
SHOES = "1e1c1c"

# Each limb is a line between two joints: (first, second, radius, what it is dressed in).
_SIDE = [
    ("hip", "knee", 0.088, "trousers"),
    ("knee", "ankle", 0.068, "trousers"),
    ("ankle", "toe", 0.052, "shoes"),
    ("chest", "waist", 0.125, "shirt"),
    ("shoulder", "elbow", 0.06, "shirt"),
    ("elbow", "hand", 0.044, "skin"),
]
_HEAD = [("chin", "face", 0.092, "skin"), ("nape", "crown", 0.105, "hair")]
_LIMBS = _SIDE + _SIDE + _HEAD
RADII = np.array([limb[2] for limb in _LIMBS])

Route = Callable[[np.random.Generator, int], Array]  # the way (K, 3) that the n-th person takes
Slowness = Callable[[Array], Array]  # how many times as long a step takes at each of the places (K, 3)


class Walker(NamedTuple):
    """One person, from frame index `start` for T frames."""

    start: int
    feet: Array  # (T, 3)
    limbs: Array  # (T, L, 2, 3): both ends of each limb; the last two limbs are the head
    scale: float
    colours: Array  # (L, 3) BGR

    @property
    def stop(self) -> int:
        return self.start + len(self.feet)


def plan_walks(
    route: Route, starts: Sequence[float], rate: float, seed: int, slowness: Slowness | None = None
) -> list[Walker]:
    """Send one person along `route` at each of the times `starts`, unless all their ways are blocked."""
    rng = np.random.default_rng(seed)
    walkers: list[Walker] = []
    for number, seconds in enumerate(starts):
        start = round(seconds * rate)
        for _ in range(ATTEMPTS):
            feet = _pace(route(rng, number), rng.uniform(1.1, 1.55) / rate, slowness)
            if not any(_meet(start, feet, other) for other in walkers):
                scale = rng.uniform(0.95, 1.05)
                walkers.append(Walker(start, feet, _pose(feet, scale), scale, _dress(rng, number)))
                break
    return walkers


def rounded(corners: Array) -> Array:
    """Return a smooth way past the corners of a path, by cutting them again and again (Chaikin)."""
    for _ in range(5):
        cuts = np.stack([3 * corners[:-1] + corners[1:], corners[:-1] + 3 * corners[1:]], axis=1) / 4
        corners = np.concatenate([corners[:1], cuts.reshape(-1, corners.shape[1]), corners[-1:]])
    return corners


def _length(path: Array) -> Array:
    return np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])


def _pace(path: Array, step: float, slowness: Slowness | None) -> Array:
    along = _length(path)
    if slowness:
        along = np.cumsum(np.diff(along, prepend=0) * slowness(path))
    return np.column_stack([np.interp(np.arange(0, along[-1], step), along, axis) for axis in path.T])


def _meet(start: int, feet: Array, other: Walker) -> bool:
    theirs = other.feet[start - other.start :][: len(feet)]
    return bool((np.linalg.norm(feet[: len(theirs)] - theirs, axis=1) < ELBOW_ROOM).any())


def _dress(rng: np.random.Generator, number: int) -> Array:
    worn = {
        "shirt": SHIRTS[number % len(SHIRTS)],
        "trousers": rng.choice(TROUSERS),
        "skin": rng.choice(SKINS),
        "hair": rng.choice(HAIR),
        "shoes": SHOES,
    }
    return np.array([colour(str(worn[limb[3]])) for limb in _LIMBS], dtype=np.float64)


def _pose(feet: Array, scale: float) -> Array:
    phase = 2 * np.pi * _length(feet) / (STRIDE * scale)
    left, right = _joints(phase, 1), _joints(phase + np.pi, -1)
    owners = [left] * len(_SIDE) + [right] * len(_SIDE) + [left] * len(_HEAD)
    local = np.array([(joints[a], joints[b]) for joints, (a, b, *_) in zip(owners, _LIMBS, strict=True)])

    ahead = np.gradient(feet, axis=0) * (1, 1, 0)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    up = np.broadcast_to((0.0, 0.0, 1.0), ahead.shape)
    axes = np.stack([ahead, np.cross(up, ahead), up], axis=1)
    return feet[:, None, None] + scale * np.einsum("leti,tij->tlej", local, axes)


def _joints(phase: Array, side: int) -> dict[str, Array]:
    """Return one side's joints (T, 3) as ahead, left and up from between the feet."""

    def at(ahead: float, aside: float, up: float) -> Array:
        bob = 0.015 * np.cos(2 * phase)
        return np.array((ahead, side * aside, up)) + bob[:, None] * (0, 0, 1)

    def hanging(joint: Array, length: float, angle: Array) -> Array:
        return joint + length * np.column_stack([np.sin(angle), np.zeros_like(angle), -np.cos(angle)])

    swing = 0.38 * np.sin(phase)
    bend = 0.1 + 0.65 * np.maximum(np.cos(phase + 0.5), 0) ** 2  # of the knee, while the leg swings forward
    hip, shoulder = at(0, 0.09, 0.9), at(0, 0.205, 1.4)
    knee, elbow = hanging(hip, 0.43, swing + 0.08), hanging(shoulder, 0.28, -0.9 * swing)
    ankle = hanging(knee, 0.42, swing - bend)
    return {
        "hip": hip, "knee": knee, "ankle": ankle, "toe": ankle + np.array((0.14, 0, 0)),
        "chest": at(0, 0.07, 1.36), "waist": at(0, 0.05, 1.0),
        "shoulder": shoulder, "elbow": elbow, "hand": hanging(elbow, 0.28, 0.35 - 1.1 * swing),
        "chin": at(0.035, 0, 1.57), "face": at(0.035, 0, 1.61),
        "nape": at(-0.02, 0, 1.625), "crown": at(-0.005, 0, 1.645),
    }  # fmt: skip
