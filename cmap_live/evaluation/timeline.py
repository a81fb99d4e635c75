"""F1 over time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array

WINDOW = 50  # frames over which F1 is taken; one frame alone holds too few people
GOOD_F1 = 0.8


class Timeline(NamedTuple):
    """Counts for each frame that has a match or should have one."""

    frames: NDArray[np.int64]
    right: NDArray[np.int64]  # matches that are right
    claimed: NDArray[np.int64]  # matches
    possible: NDArray[np.int64]  # people in sight of both cameras

    def f1(self, window: int) -> Array:
        """Return the F1 of each run of `window` of these frames, by the run's first frame."""
        sums = np.pad(np.cumsum([self.right, self.claimed + self.possible], axis=1), ((0, 0), (1, 0)))
        right, total = sums[:, window:] - sums[:, :-window]
        return 2 * right / total

    def first_good_frame(self) -> int | None:
        """Return the first frame whose F1 is good both alone and over the WINDOW frames that it begins."""
        held = self.f1(WINDOW)
        good = np.flatnonzero((held >= GOOD_F1) & (self.f1(1)[: len(held)] >= GOOD_F1))
        return int(self.frames[good[0]]) if len(good) else None
