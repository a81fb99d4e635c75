"""Where one view's tracks begin, and where lost ones come back.

At a door, new tracks are common and lost ones stay away, so a new box there is a newcomer. In mid-floor it is
more likely someone who was hidden.
"""

import math

import numpy as np

from cmap_live.data import Array, Size
from cmap_live.tracking.kalman import sizes_of
from cmap_live.tracking.track import Track

GRID = (8, 6)  # cells across and down
# Births a second over the whole frame before any were seen, which counts as this many seconds of footage.
PRIOR_RATE, PRIOR_SECONDS = 0.3, 20.0
MEMORY_SECONDS = 300.0
# The range of heights times that of widths among newcomers at one place, in box sizes squared.
SHAPE_RANGE = 0.2
# A loss is brief up to this many seconds, or one frame. Half of the longer ones that end do so within this.
BRIEF, RETURN_SECONDS = 0.35, 2.0
# The chance that a loss ends, inside the frame and at its edge, before a cell has shown its own. It counts as
# this many losses.
RETURNS, RETURNS_AT_EDGE, PRIOR_LOSSES = 0.6, 0.25, 2.0
EDGE = 0.05  # box heights from the frame's edge within which a box has reached it
# The chance that a track is detected in the next frame: at first, its bounds, and the frames averaged.
DETECTED, DETECTED_BOUNDS, DETECTED_FRAMES = 0.9, (0.2, 0.99), 300
FIRST_FRAMES = 20  # the same for a track that has been seen only once
SETTLED_HITS = 5


class Traffic:
    def __init__(self) -> None:
        self.lasting = 0.5  # the share of new tracks that are detected again at once
        self._detected = DETECTED
        self._births = np.zeros(GRID[0] * GRID[1])
        self._losses = np.zeros((2, 2, len(self._births)))  # brief and long; all, and those that ended
        self._seconds = 0.0

    def log_birth_rates(self, states: Array, size: Size) -> Array:
        """Return (N,): births a second that look like these boxes, with lengths in box sizes."""
        counts = self._births[[_cell(state, size) for state in states.tolist()]] * len(self._births)
        counts += self._births.sum() / 4 + PRIOR_RATE * PRIOR_SECONDS
        volume = size[0] * size[1] * SHAPE_RANGE * (self._seconds + PRIOR_SECONDS)
        return np.log(counts * sizes_of(states)[:, 0] ** 2 / volume)

    def log_rate(self, track: Track, time: float, step: float) -> float:
        """Return the log of the odds a second that the track is detected now."""
        if track.streak:
            chance = min(
                max(self._detected if track.hits > 1 else self.lasting, DETECTED_BOUNDS[0]),
                DETECTED_BOUNDS[1],
            )
            return math.log(chance / (1 - chance) / step)
        gap = time - max(track.seen, track.placed)
        losses, ended = self._losses[int(track.long_lost), :, track.cell].tolist()
        prior = RETURNS_AT_EDGE if track.at_edge else RETURNS
        chance = (
            RETURNS if track.placed > track.seen else (ended + PRIOR_LOSSES * prior) / (losses + PRIOR_LOSSES)
        )
        chance = min(chance, 0.95) * min(track.hits / SETTLED_HITS, 1)
        if not track.long_lost:
            return math.log(chance / (1 - chance) / max(BRIEF, step))
        away = 1 / (1 + gap / RETURN_SECONDS)  # of those who will return, the share that has not yet
        return math.log(chance * away**2 / RETURN_SECONDS / (1 - chance + chance * away))

    def advance(self, step: float) -> None:
        self._seconds += step
        if self._seconds > 2 * MEMORY_SECONDS:
            self._births, self._losses, self._seconds = self._births / 2, self._losses / 2, self._seconds / 2

    def note_birth(self, state: list[float], size: Size) -> None:
        self._births[_cell(state, size)] += 1

    def note_hit(self, track: Track, gain: float) -> None:
        """Call before the track is updated, with the log odds that the detection is its own."""
        if track.streak:
            self._note_next_frame(track, 1)
        elif track.hits >= SETTLED_HITS:
            self._losses[int(track.long_lost), 1, track.cell] += math.tanh(gain / 4)
        track.long_lost = False

    def note_miss(self, track: Track, state: list[float], size: Size, time: float) -> None:
        counts = track.hits >= SETTLED_HITS
        if track.streak:
            self._note_next_frame(track, 0)
            x, top, height, width = state
            room = min(x - width / 2, size[0] - x - width / 2, size[1] - top - height)
            track.cell, track.at_edge = _cell(state, size), room < EDGE * height
            self._losses[0, 0, track.cell] += counts
        elif not track.long_lost and time - track.seen > BRIEF:
            track.long_lost = True
            self._losses[1, 0, track.cell] += counts

    def _note_next_frame(self, track: Track, detected: int) -> None:
        if track.hits == 1:
            self.lasting += (detected - self.lasting) / FIRST_FRAMES
        else:
            self._detected += (detected - self._detected) / DETECTED_FRAMES


def _cell(state: list[float], size: Size) -> int:
    across, down = state[0] * GRID[0] / size[0], (state[1] + state[2]) * GRID[1] / size[1]
    return int(min(max(down, 0), GRID[1] - 1)) * GRID[0] + int(min(max(across, 0), GRID[0] - 1))
