"""Finds where a new figure is worth trying, by summing the unexplained foreground in person-sized boxes."""

import cv2
import numpy as np

from cmap_live.data import Array, Image
from cmap_live.detection.motion.sizes import Sizes

STEP_DOWN, STEP_ASIDE = 0.15, 0.6  # between boxes, in heights and widths; well within the reach of a fit
CUT_OFF = 0.4  # share of a person's height that may be below the frame
MIN_FILL = 0.2  # share of a box that must be solid and unexplained
MAX_PROPOSALS = 6  # at a time


class Proposals:
    """A grid of boxes, one for each place where someone of the learned size could stand."""

    def __init__(self, sizes: Sizes) -> None:
        self.version = sizes.version
        columns, rows = sizes.size
        places, y = [], sizes.smallest / 2
        while y < 2 * rows and y - CUT_OFF * sizes.height(columns / 2, y) < rows:
            height = min(sizes.height(x, y) for x in (0, columns / 2, columns))
            across = np.arange(0, columns, max(STEP_ASIDE * sizes.aspect * height, 2))
            places.append(np.column_stack([across, np.full_like(across, y)]))
            y += STEP_DOWN * height
        x, y = np.vstack(places or [np.zeros((0, 2))]).T
        heights = sizes.heights(x, y)
        keep = heights > sizes.smallest
        x, y, heights = x[keep], y[keep], heights[keep]
        widths = sizes.aspect * heights
        self._shapes = np.column_stack([x, y - heights, widths, heights])
        left, right = (np.clip(np.rint(x + side * widths), 0, columns).astype(int) for side in (-0.5, 0.5))
        top, bottom = (np.clip(np.rint(row), 0, rows).astype(int) * (columns + 1) for row in (y - heights, y))
        self._corners = np.array([bottom + right, top + left, top + right, bottom + left])
        self._areas = (widths * heights).astype(np.float32)
        self._needed = (MIN_FILL * self._areas).astype(np.int32)

    def best(self, unexplained: Image) -> Array:
        """Return shapes (N, 4) that hold much of a mask and do not overlap, the most promising first."""
        sums = cv2.integral(unexplained).take(self._corners)
        filled = sums[0] + sums[1] - sums[2] - sums[3]
        where = np.flatnonzero(filled > self._needed)
        # Ranking by fill alone would put a far figure on the head of a near person.
        merit = filled[where] * (filled[where] / self._areas[where])
        shapes = self._shapes[where]
        chosen: list[Array] = []
        while len(shapes) and len(chosen) < MAX_PROPOSALS:
            chosen.append(shapes[merit.argmax()])
            x, top, width, height = chosen[-1].tolist()
            beside = np.abs(shapes[:, 0] - x) > (shapes[:, 2] + width) / 2
            apart = beside | (shapes[:, 1] > top + height) | (shapes[:, 1] + shapes[:, 3] < top)
            shapes, merit = shapes[apart], merit[apart]
        return np.array(chosen).reshape(-1, 4)
