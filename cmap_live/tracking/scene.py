"""What one view knows of its scene: where new tracks begin, and how tall people are at each place."""

import numpy as np

from cmap_live.data import Array, Size
from cmap_live.tracking.kalman import Rows, sizes_of

GRID = (8, 6)  # cells across and down
# Births a second over the whole frame before any were seen, which counts as this many seconds of footage.
PRIOR_RATE, PRIOR_SECONDS = 0.3, 20.0
BIRTH_MEMORY = 300.0  # seconds
# The range of heights times that of widths among newcomers at one place, in box sizes squared.
SHAPE_RANGE = 0.2
HEIGHT_MEMORY = 3000.0  # boxes
HEIGHT_TOLERANCE = 0.12  # a box this far from the usual height, as a share of it, counts a quarter


class Births:
    """A new track is likely at a door and unlikely in mid-floor, where a lost track is the better guess."""

    def __init__(self) -> None:
        self._counts = np.zeros(GRID[0] * GRID[1])
        self._seconds = 0.0

    def log_densities(self, states: Array, size: Size) -> Array:
        """Return (N,): births a second that look like these boxes, with lengths in box sizes."""
        counts = self._counts[_cells(states, size)] * len(self._counts)
        rate = (counts + self._counts.sum() / 4 + PRIOR_RATE * PRIOR_SECONDS) / (
            self._seconds + PRIOR_SECONDS
        )
        return np.log(rate * sizes_of(states)[:, 0] ** 2 / (size[0] * size[1] * SHAPE_RANGE))

    def add(self, states: Array, size: Size) -> None:
        np.add.at(self._counts, _cells(states, size), 1)

    def advance(self, step: float) -> None:
        self._seconds += step
        if self._seconds > 2 * BIRTH_MEMORY:
            self._counts, self._seconds = self._counts / 2, self._seconds / 2


def _cells(states: Array, size: Size) -> Rows:
    across = np.minimum(np.maximum(states[:, 0] * (GRID[0] / size[0]), 0), GRID[0] - 1).astype(np.intp)
    down = np.minimum(np.maximum((states[:, 1] + states[:, 2]) * (GRID[1] / size[1]), 0), GRID[1] - 1)
    return down.astype(np.intp) * GRID[0] + across


class Heights:
    """A robust linear fit of a box's height to the place of its point, in shares of the frame."""

    def __init__(self) -> None:
        self._normal = np.diag([1e-3, 1e-3, 1e-6])
        self._sums = np.zeros(3)
        self._weights = np.zeros(3)

    def at(self, points: Array, size: Size) -> Array:
        return np.maximum((_terms(points, size) @ self._weights) * size[1], 1.0)

    def learn(self, points: Array, heights: Array, size: Size) -> None:
        terms, count = _terms(points, size), self._normal[2, 2]
        misfit = np.log(heights / self.at(points, size)) / HEIGHT_TOLERANCE
        weighted = terms.T / (1 + misfit**2 * min(count / 100, 1))
        kept = HEIGHT_MEMORY / (HEIGHT_MEMORY + len(points))
        self._normal = kept * self._normal + weighted @ terms + np.diag([1e-6, 1e-6, 1e-9])
        self._sums = kept * self._sums + weighted @ heights / size[1]
        self._weights = np.linalg.solve(self._normal, self._sums)


def _terms(points: Array, size: Size) -> Array:
    terms = np.ones((len(points), 3))
    terms[:, :2] = points / size - 0.5
    return terms
