"""Sharpen an offset: the right one is that at which a smooth map fits the matched tracks best.

At a wrong offset, people who pass one place in different directions or at different speeds land in
different places in the other view, and no map can fit them all.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cmap_live.data import Array, Point
from cmap_live.mapping.offset.history import History

_SHIFTS = np.linspace(-0.6, 0.6, 61)
_DEGREE = 5
_MIN_SIGHTINGS = 100
_MAX_SIGHTINGS = 2000
_REWEIGHTINGS = 4
_BLOCK = 3.0  # seconds over which a detector's errors on one person hang together
_MIN_BLOCKS = 8
_RESAMPLINGS = 200


class Sighting(NamedTuple):
    """A matched person: their point in the first view, and their track in the second at its own `time`."""

    point: Point
    time: float
    track: int


class Refinement(NamedTuple):
    shift: float  # seconds to add to the offset that was tried
    error: float  # its standard error
    contrast: float  # how many times worse the fit is at the ends of the searched range


def refine(sightings: Sequence[Sighting], second: History) -> Refinement | None:
    """Return None where there is too little to go on."""
    kept, targets, heights = _paths(sightings[:: len(sightings) // _MAX_SIGHTINGS + 1], second)
    if len(kept) < _MIN_SIGHTINGS:
        return None
    blocks = np.unique([(seen.track, seen.time // _BLOCK) for seen in kept], axis=0, return_inverse=True)[
        1
    ].ravel()
    count = blocks.max() + 1
    if count < _MIN_BLOCKS:
        return None
    misses = _misses(np.array([seen.point for seen in kept]), targets, heights)
    typical = np.median(misses, axis=0)
    losses = np.zeros((count, len(_SHIFTS)))
    np.add.at(losses, blocks, np.log1p((misses / (2 * typical.min())) ** 2))
    resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS) @ losses
    best = losses.sum(axis=0).argmin()
    return Refinement(
        shift=float(_SHIFTS[best]),
        error=float(_SHIFTS[resampled.argmin(axis=1)].std()),
        contrast=float(min(typical[0], typical[-1]) / typical[best]),
    )


def _paths(sightings: Sequence[Sighting], second: History) -> tuple[list[Sighting], Array, Array]:
    """Return the sightings whose track spans all shifts, its points (N, shifts, 2) and heights (N,)."""
    rows = defaultdict(list)
    for frame in second.frames:
        sizes = np.ones(len(frame.points)) if frame.heights is None else frame.heights
        for track, (x, y), height in zip(frame.tracks.tolist(), frame.points.tolist(), sizes, strict=True):
            rows[track].append((frame.time, x, y, height))
    tracks = {track: np.array(path).T for track, path in rows.items()}
    kept, targets, heights = [], [], []
    for seen in sightings:
        times = seen.time + _SHIFTS
        path = tracks.get(seen.track)
        if path is not None and path[0, 0] <= times[0] and times[-1] <= path[0, -1]:
            kept.append(seen)
            targets.append((np.interp(times, path[0], path[1]), np.interp(times, path[0], path[2])))
            heights.append(max(float(np.interp(seen.time, path[0], path[3])), 1.0))
    return kept, np.array(targets).reshape(-1, 2, len(_SHIFTS)).swapaxes(1, 2), np.array(heights)


def _misses(points: Array, targets: Array, heights: Array) -> Array:
    """Fit a polynomial map for each shift, and return how far it misses (N, shifts), in body heights."""
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = (2 * (points - low) / np.maximum(high - low, 1) - 1).T
    terms = np.stack([x**i * y**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)], axis=1)
    flat = targets.reshape(len(points), -1)
    trust = np.ones(len(points))
    for _ in range(_REWEIGHTINGS):
        weights = (trust / heights)[:, None]
        fitted = terms @ (np.linalg.pinv(terms * weights, rcond=1e-6) @ (flat * weights))
        misses = np.linalg.norm((flat - fitted).reshape(targets.shape), axis=2) / heights[:, None] + 1e-4
        # Judged over all shifts alike, so that dropping wrong matches favours none of them.
        overall = misses.mean(axis=1)
        trust = 1 / np.hypot(1, overall / (2 * np.median(overall)))
    return misses
