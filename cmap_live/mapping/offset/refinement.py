"""Sharpen an offset: the right one is that at which a smooth map fits the matched tracks best.

At a wrong offset, people who pass one place in different directions or at different speeds land in
different places in the other view, and no map can fit them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.offset.history import STEP, History

_SHIFTS = np.linspace(-0.6, 0.6, 61)
_DEGREE = 5
_MIN_SIGHTINGS = 100
_MAX_SIGHTINGS = 1200
_REWEIGHTINGS = 4
_BLOCK = 3.0  # seconds over which a detector's errors on one person hang together
_MIN_BLOCKS = 8
_RESAMPLINGS = 200


class Sighting(NamedTuple):
    """A matched person, by their track in each view, at a `time` of the first."""

    time: float
    first: int
    second: int


class Refinement(NamedTuple):
    shift: float  # the second view shows at t + this what the first shows at t
    error: float  # its standard error
    contrast: float  # how many times worse the fit is at the ends of the searched range


def refine(sightings: Sequence[Sighting], first: History, second: History, shift: float) -> Refinement | None:
    """Try the shifts around the one that the sightings were matched at. Return None if they are too few."""
    if len(sightings) < _MIN_SIGHTINGS:
        return None
    times, *tracks = np.array(sightings[:: len(sightings) // _MAX_SIGHTINGS + 1]).T
    here = _along_paths(first, tracks[0], times[:, None] - _SHIFTS)
    there = _along_paths(second, tracks[1], times[:, None] + shift + _SHIFTS)
    whole = np.isfinite(here + there).all(axis=(1, 2))
    here, there, middle = here[whole], there[whole], len(_SHIFTS) // 2
    keys, blocks = np.unique(
        np.column_stack([tracks[1], times // _BLOCK])[whole], axis=0, return_inverse=True
    )
    count = len(keys)
    if len(here) < _MIN_SIGHTINGS or count < _MIN_BLOCKS:
        return None
    # Noise in the points that a map starts from biases its best shift. The map back has the opposite bias.
    losses, typical = np.zeros((count, len(_SHIFTS))), np.ones(len(_SHIFTS))
    for source, target in (here, there), (there, here):
        misses = _misses(source[:, middle, :2], target[..., :2], np.maximum(target[:, middle, 2], 1))
        median = np.median(misses, axis=0)
        np.add.at(losses, blocks.ravel(), np.log1p((misses / (2 * median.min())) ** 2))
        typical *= np.sqrt(median)
    resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS) @ losses
    best = losses.sum(axis=0).argmin()
    return Refinement(
        shift=shift + float(_SHIFTS[best]),
        error=float(_SHIFTS[resampled.argmin(axis=1)].std()),
        contrast=float(min(typical[0], typical[-1]) / typical[best]),
    )


def _along_paths(history: History, tracks: Array, times: Array) -> Array:
    """Return x, y and height (N, shifts, 3) of N tracks at times (N, shifts), or NaN outside their paths."""
    found = np.full((*times.shape, 3), np.nan)
    for path in history.paths():
        rows = np.flatnonzero(tracks == path.track)
        steps, own = times[rows] / STEP - path.start, np.arange(len(path.points))
        inside = (steps.min(axis=1) >= 0) & (steps.max(axis=1) <= own[-1])
        for column, values in enumerate((*path.points.T, path.heights)):
            found[rows[inside], :, column] = np.interp(steps[inside], own, values)
    return found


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
