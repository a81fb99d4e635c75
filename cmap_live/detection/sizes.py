"""Learns how large a person looks at each place in the picture, from people who walk alone."""

from collections import deque

import numpy as np

from cmap_live.data import Array, Image, Size
from cmap_live.detection.blobs import Blob

CELLS = 12  # a side; each keeps a few samples, so that a busy spot cannot outvote the rest
SAMPLES_PER_CELL = 6
MIN_SAMPLES = 6
MIN_HEIGHT = 9  # pixels of the small picture in which a figure can still be made out
SLENDERNESS = (2.4, 8.0)  # height over mean width of one upright person
TOLERANCE = 0.1  # how much people's heights differ, as a share
STIFFNESS = np.diag([0.0, 0.1, 0.02, 0.03])
WIDTH_PER_GIRTH = 1.6  # a box around a walker is this much wider than their mean width


class Sizes:
    """height = a + b x + c y + d x², with the feet at (x, y): exact for flat ground, and d for wide lenses."""

    def __init__(self, size: Size) -> None:
        self._size = size
        self._cells: dict[tuple[int, int], deque[tuple[float, float, float, float]]] = {}
        self._fresh = 0
        self._count = 0
        self._terms = (0.0, 0.0, 0.0, 0.0)
        self._range = (0.0, 0.0)
        self.aspect = 0.0  # width over height
        self.known = False

    def height(self, x: float, y: float) -> float:
        """Return the height of a person whose feet are at (x, y)."""
        across, down = x / self._size[0] - 0.5, y / self._size[1] - 0.5
        a, b, c, d = self._terms
        return max(a + b * across + c * down + d * across**2, self._range[0])

    @property
    def slope(self) -> float:
        """Pixels of height gained for each row that the feet are lower."""
        return self._terms[2] / self._size[1]

    def learn(self, blobs: list[Blob], mask: Image) -> None:
        """Learn from blobs that are known to walk."""
        width, height = self._size
        for blob in blobs:
            whole = blob.left > 0 and blob.top > 0 and blob.right < width and blob.bottom < height
            girth = blob.area / blob.height
            upright = SLENDERNESS[0] < blob.height / girth < SLENDERNESS[1] and blob.height > 1.5 * blob.width
            if whole and upright and blob.height >= MIN_HEIGHT:
                x, y = (blob.left + blob.right) / 2 / width, blob.bottom / height
                cell = self._cells.setdefault(
                    (int(x * CELLS), int(y * CELLS)), deque(maxlen=SAMPLES_PER_CELL)
                )
                cell.append((x - 0.5, y - 0.5, blob.height, girth))
                self._fresh += 1
        if self._fresh >= max(MIN_SAMPLES, self._count // 8):
            self._fit(np.array([sample for cell in self._cells.values() for sample in cell]))

    def _fit(self, samples: Array) -> None:
        """Least squares on the relative error, reweighted so that pieces and pairs of people count little."""
        x, y, heights, girths = samples.T
        self._fresh, self._count = 0, len(samples)
        basis = np.column_stack([np.ones_like(x), x, y, x**2])
        typical = np.median(heights)
        prior = np.array([typical, 0, typical, 0])
        terms, weights = prior, np.ones_like(x)
        for tolerance in TOLERANCE * np.array([4, 3, 2, 1.5, 1, 1, 1]):
            weighted = basis.T * weights
            terms = np.linalg.solve(weighted @ basis + STIFFNESS, weighted @ heights + STIFFNESS @ prior)
            error = heights / np.maximum(basis @ terms, 1) - 1
            weights = 1 / (1 + (error / tolerance) ** 2) ** 2
        fitting = np.abs(error) < 2 * TOLERANCE
        if np.count_nonzero(fitting) >= MIN_SAMPLES:
            self._terms = tuple(terms.tolist())
            self._range = (max(MIN_HEIGHT, 0.8 * np.percentile(heights[fitting], 10)), 0.0)
            self.aspect = WIDTH_PER_GIRTH * float(np.median((girths / heights)[fitting]))
            self.known = True
