"""Scores an upright silhouette at every shift of its side, its top and its feet, all at once.

The search runs on a patch that is scaled to make the figure ROWS by COLUMNS, whatever its true size. A
silhouette is three rectangles, so the sums under it for all shifts are two small matrix products.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.detection.exposure import Floats

# Head, trunk and legs: where each ends, in heights from the top; its width, in box widths; its weight.
BANDS = ((0.14, 0.4, 1.0), (0.58, 0.85, 1.0), (1.0, 0.62, 0.8))
ROWS, COLUMNS = 36, 12
MARGIN_Y, MARGIN_X = 5, 9
PATCH = (COLUMNS + 2 * MARGIN_X, ROWS + 2 * MARGIN_Y)

SHIFTS_X = np.arange(-MARGIN_X, MARGIN_X + 1, dtype=np.float32)
_SHIFTS_Y = np.arange(-MARGIN_Y, MARGIN_Y + 1, dtype=np.float32)
SHIFTS_TOP, SHIFTS_FEET = (shifts.ravel() for shifts in np.meshgrid(_SHIFTS_Y, _SHIFTS_Y))


def _overlap(cells: int, start: Array, end: Array) -> Array:
    """Return (N, cells): how much of each unit cell lies in each of N intervals."""
    edges = np.arange(cells)
    return np.clip(np.minimum(end[:, None], edges + 1) - np.maximum(start[:, None], edges), 0, 1)


def _filters() -> tuple[Floats, Floats]:
    top, height = MARGIN_Y + SHIFTS_TOP.astype(float), ROWS + SHIFTS_FEET - SHIFTS_TOP
    middle = PATCH[0] / 2 + SHIFTS_X.astype(float)
    down, across, start, area = [], [], 0.0, 0.0
    for end, width, weight in BANDS:
        down.append(weight * _overlap(PATCH[1], top + start * height, top + end * height))
        across.append(_overlap(PATCH[0], middle - width * COLUMNS / 2, middle + width * COLUMNS / 2).T)
        area += weight * (end - start) * ROWS * width * COLUMNS
        start = end
    return (np.hstack(down) / area).astype(np.float32), np.array(across, np.float32)


_DOWN, _ACROSS = _filters()


def sums_under(patch: NDArray[Any]) -> Floats:
    """Return (top and feet shifts, side shifts): the sum of `patch` under each, over the unshifted area."""
    return _DOWN @ (patch @ _ACROSS).reshape(-1, len(SHIFTS_X))
