"""A bounded reservoir of confident pairs, which keeps rarely visited places and thins out busy ones."""

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive.view import FARTHEST, HEIGHTS, Both
from cmap_live.mapping.cmap import stored
from cmap_live.mapping.pair import Arrays

CAPACITY = 1200
# A pair is a row: its point in each view, its height in each view, and how much it counts.
POINTS = (slice(0, 2), slice(2, 4))
HEIGHT = (4, 5)
WEIGHT = 6
COLUMNS = 7
LIGHTEST = 0.05
# Two pairs are neighbours if they share a cell of this side, in units, in both views.
NEIGHBOURHOOD = 0.06


def pair_rows(people: Both, weights: Array, chosen: NDArray[np.bool_]) -> Array:
    """Return the rows of the `chosen` (N, M) pairs of one frame."""
    (first, second), (i, j) = people, np.nonzero(chosen & (weights >= LIGHTEST))
    return np.column_stack(
        [first.points[i], second.points[j], first.heights[i], second.heights[j], weights[i, j]]
    )


class Samples:
    def __init__(self) -> None:
        self.rows = np.zeros((0, COLUMNS))  # oldest first
        self.added = 0

    def add(self, rows: Array) -> None:
        self.rows = np.concatenate([self.rows, rows])
        self.added += len(rows)
        if len(self.rows) > CAPACITY:
            self._thin()

    def arrays(self) -> Arrays:
        return {"rows": self.rows.copy(), "added": np.array(self.added)}

    def restore(self, arrays: Arrays) -> None:
        count = min(np.size(arrays.get("rows", 0)) // COLUMNS, CAPACITY)
        rows = stored(arrays, "rows", (count, COLUMNS), within=(-FARTHEST, FARTHEST)).astype(float)
        rows[:, HEIGHT] = rows[:, HEIGHT].clip(*HEIGHTS)
        rows[:, WEIGHT] = rows[:, WEIGHT].clip(LIGHTEST, 1)
        self.rows, self.added = rows, int(stored(arrays, "added", (), within=(0, 1e15)))

    def _thin(self) -> None:
        """Drop a twentieth at random, by preference pairs that have many neighbours."""
        cells = np.floor(self.rows[:, :4] / NEIGHBOURHOOD) @ (1, 1e3, 1e6, 1e9)
        _, cell, crowd = np.unique(cells, return_inverse=True, return_counts=True)
        luck = np.random.default_rng(self.added).exponential(size=len(cells))
        kept = np.argsort(crowd[cell] / luck)[: CAPACITY - CAPACITY // 20]
        self.rows = self.rows[np.sort(kept)]
