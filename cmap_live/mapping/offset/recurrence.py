"""Estimate an offset with no map between the views.

When someone at time t walks where someone walked at t - d, both cameras see that, whatever their geometry.
So each view gives a table R[t, d] of how alike its motion is at those two times, and the two tables agree
best when one is shifted by the offset.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.channels import ChannelGrid
from cmap_live.mapping.offset.history import SPAN, STEP, History

MAX_OFFSET = 10.0
_REACH = round((MAX_OFFSET + 0.5) / STEP)  # in steps; a peak at the limit needs both its flanks
_SHIFTS = np.arange(-_REACH, _REACH + 1)
_CHANNELS = (26, 34)  # finer up and down, where perspective squeezes the ground
_MIN_DELAY = 10  # steps; motion is always like that of a moment ago
_PEAK_WIDTH = 12  # steps
_QUIET = 0.2  # motion below this share of the usual counts for less
_BLOCK = 30  # steps whose errors hang together, and which are resampled as one
_MOST_BLOCKS = 600  # half an hour of motion
_RESAMPLINGS = 200


class Proposal(NamedTuple):
    shift: float  # the second view shows at t + this what the first shows at t
    strength: float  # standard deviations above the agreement at other shifts
    margin: float  # seconds within which the peak stays for 95% of resampled evidence
    error: float  # the standard error of its place, given that it is the right peak
    support: float  # the number of equal blocks of time that the peak rests on


class Recurrence:
    """Gathers the agreement of two views at each shift, and keeps it when their histories have moved on."""

    def __init__(self, first: History, second: History, *, first_offset: float) -> None:
        self._first, self._second = first, second
        self._lead = round(first_offset / STEP)  # the search is centred on the run's own time
        self._blocks: dict[int, Array] = {}

    def propose(self) -> Proposal | None:
        self._gather()
        if len(self._blocks) * _BLOCK <= _REACH:
            return None
        blocks = np.array(list(self._blocks.values()))
        agreement = blocks.sum(axis=0)
        near = np.abs(_SHIFTS - _SHIFTS[agreement.argmax()]) <= _PEAK_WIDTH
        others = agreement[~near]
        if others.std() == 0:
            return None
        count = len(blocks)
        resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS)
        curves = resampled @ blocks
        peak = float(_peaks(agreement[None])[0])
        shares = blocks[:, agreement.argmax()].clip(min=1e-9)
        return Proposal(
            shift=peak - self._lead * STEP,
            strength=float((agreement.max() - np.median(others)) / others.std()),
            margin=float(np.quantile(np.abs(_peaks(curves) - peak), 0.95)),
            error=float(_peaks(np.where(near, curves, curves.min())).std()),
            support=float(shares.sum() ** 2 / (shares**2).sum()),
        )

    def _gather(self) -> None:
        first, second = self._first, self._second
        start = math.ceil(max(first.times[0] / STEP - self._lead, second.times[0] / STEP))
        length = math.floor(min(first.times[-1] / STEP - self._lead, second.times[-1] / STEP)) - start
        if length <= _REACH + _MIN_DELAY or not (first.paths() and second.paths()):
            return
        products = _recurrences(first, start + self._lead, length) @ _recurrences(second, start, length).T
        steps = np.arange(length)
        by_shift = np.pad(products, ((0, 0), (_REACH, _REACH)))[
            steps[:, None], steps[:, None] + _SHIFTS + _REACH
        ]
        blocks = (start + steps) // _BLOCK
        for block in np.unique(blocks).tolist():
            # An older block was compared with more of its past than the histories hold now.
            if block not in self._blocks or (start + length - block * _BLOCK) * STEP < SPAN / 2:
                agreement = by_shift[blocks == block].sum(axis=0, dtype=np.float64)
                if agreement.any():
                    self._blocks[block] = agreement
        for block in list(self._blocks)[:-_MOST_BLOCKS]:
            del self._blocks[block]


def _peaks(curves: Array) -> Array:
    """Return the seconds at which each curve peaks, between steps by a parabola."""
    best = curves.argmax(axis=1).clip(1, len(_SHIFTS) - 2)
    before, at, after = (curves[np.arange(len(curves)), best + side] for side in (-1, 0, 1))
    between = (before - after) / np.minimum(2 * (before - 2 * at + after), -1e-9)
    return (_SHIFTS[best] + between.clip(-1, 1)) * STEP


def _recurrences(history: History, start: int, length: int) -> NDArray[np.float32]:
    """Return R (length, length - _MIN_DELAY), from step `start` on."""
    motion = _motion(history, start, length)
    norms = np.linalg.norm(motion, axis=1, keepdims=True)
    motion /= norms + _QUIET * norms.mean() + 1e-3
    likeness = motion @ motion.T
    table = np.zeros_like(likeness)
    for step in range(length):
        table[step, : step + 1] = likeness[step, step::-1]
    return table[:, _MIN_DELAY:]


def _motion(history: History, start: int, length: int) -> NDArray[np.float32]:
    """Return how the channel vector changes along the paths at each step (length, channels).

    People who stand drop out, and so does a box that only appears or vanishes.
    """
    paths, grid = history.paths(), ChannelGrid(history.size, _CHANNELS)
    steps = np.concatenate([path.start - start + np.arange(len(path.points)) for path in paths])
    inside = (steps >= 0) & (steps < length)
    points = np.concatenate([path.points for path in paths])[inside]
    moves = np.concatenate([np.gradient(path.points, axis=0) for path in paths])[inside]
    motion = np.zeros(length * grid.size)
    for sign in (1, -1):
        channels, weights = grid.encode(points + sign * moves)
        cells = steps[inside, None] * grid.size + channels
        motion += sign * np.bincount(cells.ravel(), weights.ravel(), len(motion))
    table = motion.reshape(length, grid.size).round(4)  # rounding errors are no motion
    return table[:, table.any(axis=0)].astype(np.float32)
