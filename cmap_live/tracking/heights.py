"""How tall people are at each place of one view, so that a point from another camera becomes a box."""

import numpy as np

from cmap_live.data import Array, Size

HEIGHT_MEMORY = 3000.0  # boxes
HEIGHT_TOLERANCE = 0.12  # a box this far from the usual height, as a share of it, counts a quarter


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
