"""The things in a scene, as small flat faces. Small, because a wide-angle lens bends every long edge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cmap_live.data import Array
from cmap_live.demo.optics import Floats

FACE = 0.5  # the longest edge, in metres

Paint = Callable[[Floats], Floats]  # world points (N, 3) to their BGR (N, 3) or (3,), 0 to 255


class Part(NamedTuple):
    faces: Array  # (F, 4, 3)
    paint: Paint


def colour(code: str) -> Floats:
    """Return "rrggbb" as BGR."""
    return np.array(list(bytes.fromhex(code))[::-1], np.float32)


def plain(code: str) -> Paint:
    return lambda _: colour(code)


def speckle(a: Floats, b: Floats) -> Floats:
    """Return a fixed random value from -1 to 1 for each unit square of the coordinates a and b."""
    return _SPECKLES[np.floor(a).astype(np.int32) & 63, np.floor(b).astype(np.int32) & 63]


_SPECKLES = np.random.default_rng(0).uniform(-1, 1, (64, 64)).astype(np.float32)


def tiles(a: Floats, b: Floats, *, joint: float = 0.06, variety: float = 0.05) -> Floats:
    """Return the brightness (N, 1), about 1, of unit tiles with darker joints."""
    in_joint = (a - np.floor(a) < joint) | (b - np.floor(b) < joint)
    return (1 + variety * speckle(a, b) - np.float32(0.12) * in_joint)[:, None]


def sheet(corners: Array) -> Array:
    """Return the faces of a grid of points (A, B, 3)."""
    faces = [corners[:-1, :-1], corners[1:, :-1], corners[1:, 1:], corners[:-1, 1:]]
    return np.stack(faces, axis=2).reshape(-1, 4, 3)


def panel(corner: ArrayLike, along: ArrayLike, across: ArrayLike) -> Array:
    """Return a parallelogram, from one corner and the two edges that leave it."""
    edges = np.array([along, across], dtype=np.float64)
    first, second = (np.linspace(0, edge, int(np.linalg.norm(edge) / FACE) + 2) for edge in edges)
    return sheet(np.asarray(corner) + first[:, None] + second)


def block(low: ArrayLike, high: ArrayLike) -> Array:
    """Return an upright box between two opposite corners, without its underside."""
    x, y, z = np.diag(np.subtract(high, low))
    sides = [(low, x, z), (low, y, z), (high, -x, -z), (high, -y, -z), (high, -x, -y)]
    return np.concatenate([panel(*side) for side in sides])


def turned(
    centre: ArrayLike, outline: ArrayLike, *, sides: int = 10, arc: tuple[float, float] = (0, 2 * np.pi)
) -> Array:
    """Return what an outline of (radius, height) points sweeps as it turns about the vertical at `centre`."""
    radius, height = np.array(outline, dtype=np.float64).T
    angle = np.linspace(*arc, sides + 1)[:, None]
    corners = np.broadcast_arrays(radius * np.cos(angle), radius * np.sin(angle), height)
    return sheet(np.stack(corners, axis=-1) + np.asarray(centre))


def post(foot: ArrayLike, radius: float, height: float, *, sides: int = 6) -> Array:
    heights = np.linspace(0, height, int(2 * height / FACE) + 2)
    return turned(foot, [*((radius, z) for z in heights), (0, height)], sides=sides)


def ball(centre: ArrayLike, radius: float) -> Array:
    angles = np.linspace(0, np.pi, 7)
    return turned(centre, radius * np.column_stack([np.sin(angles), -np.cos(angles)]), sides=9)


def rail(path: Array, radius: float) -> Array:
    """Return a bar along a path (K, 3) that is nowhere vertical."""
    aside = np.cross(np.gradient(path, axis=0), (0, 0, 1))
    aside /= np.linalg.norm(aside, axis=1, keepdims=True)
    angle = np.linspace(0, 2 * np.pi, 7)[:, None]
    return sheet(path[:, None] + radius * (aside[:, None] * np.cos(angle) + np.sin(angle) * (0, 0, 1)))


def tree(x: float, y: float, height: float) -> list[Part]:
    """Return a tree in a tub."""
    tufts = [(0, 0, 0.78, 0.23), (0.13, 0.06, 0.66, 0.17), (-0.12, 0.08, 0.68, 0.16), (0, -0.14, 0.65, 0.16)]
    crown = [ball((x + dx * height, y + dy * height, z * height), r * height) for dx, dy, z, r in tufts]
    tub = height * np.array([(0.11, 0), (0.14, 0.15), (0.12, 0.15), (0, 0.14)])
    return [
        Part(turned((x, y, 0), tub), plain("b5694a")),
        Part(post((x, y, 0.14 * height), 0.022 * height, 0.45 * height), plain("6b4f3a")),
        Part(np.concatenate(crown), _leaves),
    ]


def _leaves(points: Floats) -> Floats:
    x, y, z = 9 * points.T
    return colour("5f9648") * (1 + 0.13 * speckle(x + z, y - z))[:, None]


def bench(x: float, y: float, *, along_x: bool) -> list[Part]:
    half = np.array((0.9, 0.22, 0) if along_x else (0.22, 0.9, 0))
    centre = np.array((x, y, 0))
    ends = [centre + side * half * (half > 0.5) for side in (-0.8, 0.8)]
    legs = [block(end - (0.15, 0.15, 0), end + np.array((0.15, 0.15, 0.38))) for end in ends]
    seat = block(centre - half + (0, 0, 0.38), centre + half + (0, 0, 0.46))
    return [Part(np.concatenate(legs), plain("77777a")), Part(seat, plain("a87444"))]
