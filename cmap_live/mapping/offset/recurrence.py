"""Propose an offset with no map between the views.

When someone at time t walks where someone walked at t - d, both cameras see that, whatever their geometry.
So each view gives a table R[t, d] of how alike its motion is at those two times, and the two tables agree
best when one is shifted by the offset.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.mapping.channels import ChannelGrid
from cmap_live.mapping.offset.history import History

MAX_OFFSET = 10.0
_STEP = 0.1
_REACH = round((MAX_OFFSET + 0.5) / _STEP)  # in steps; a peak at the limit needs both its flanks
_CHANNELS = (26, 34)  # finer up and down, where perspective squeezes the ground
_SMOOTHING = 0.15  # seconds; hides a detector's jitter
_MIN_DELAY = 10  # steps; motion is always like that of a moment ago
_PEAK_WIDTH = 12  # steps
_QUIET = 0.2  # motion below this share of the usual counts for less


class Proposal(NamedTuple):
    offset: float
    strength: float  # standard deviations above the agreement at other offsets


def propose(first: History, second: History, *, first_offset: float) -> Proposal | None:
    """Return the best offset of `second`, relative to `first`, whose own offset is already known."""
    start = max(first.times[0] - first_offset, second.times[0])
    times = np.arange(start, min(first.times[-1] - first_offset, second.times[-1]), _STEP)
    if len(times) <= _REACH + _MIN_DELAY:
        return None
    products = _recurrences(first, times + first_offset) @ _recurrences(second, times).T
    shifts = np.arange(-_REACH, _REACH + 1)
    agreement = np.array([np.trace(products, shift) for shift in shifts])
    best = agreement.argmax()
    others = agreement[np.abs(shifts - shifts[best]) > _PEAK_WIDTH]
    if others.std() == 0:
        return None
    strength = (agreement[best] - np.median(others)) / others.std()
    return Proposal(first_offset + float(shifts[best] * _STEP), float(strength))


def _recurrences(history: History, times: NDArray[np.floating]) -> NDArray[np.float32]:
    """Return R (T, T - _MIN_DELAY)."""
    motion = _motion(history, times)
    lengths = np.linalg.norm(motion, axis=1, keepdims=True)
    motion /= lengths + _QUIET * lengths.mean() + 1e-6
    likeness = motion @ motion.T
    table = np.zeros_like(likeness)
    for step in range(len(times)):
        table[step, : step + 1] = likeness[step, step::-1]
    return table[:, _MIN_DELAY:]


def _motion(history: History, times: NDArray[np.floating]) -> NDArray[np.float32]:
    """Return the change of the channel vector at each time (T, channels). Standing people drop out."""
    grid = ChannelGrid(history.size, _CHANNELS)
    channels, weights = grid.encode(np.concatenate([frame.points for frame in history.frames]))
    rows = np.repeat(np.arange(len(history.frames)), [len(frame.points) for frame in history.frames])
    vectors = np.zeros((len(history.frames), grid.size), np.float32)
    np.add.at(vectors, (rows[:, None], channels), weights.astype(np.float32))

    spacing = np.median(np.diff(history.times)) if len(history.times) > 1 else 0.0
    apart = ((times[:, None] - history.times) / max(_SMOOTHING, spacing / 2)).astype(np.float32)
    blend = np.exp(-0.5 * np.minimum(apart**2, 50))  # bounded, as denormal numbers are slow
    blend /= np.maximum(blend.sum(axis=1, keepdims=True), 0.1)
    return np.gradient(blend @ vectors[:, vectors.any(axis=0)], axis=0)
