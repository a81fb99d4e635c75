"""An upright silhouette, and how well it fits at every shift of its side, its top and its feet.

The silhouette s is the chance that a person covers a pixel: high in the trunk, lower among the legs. Where
nothing else makes a pixel solid but with chance p, a solid pixel speaks for the person by the logarithm of
1 + s (1 - p) / p, and one that shows the scene speaks against them by that of 1 - s.

The search runs on a patch that is scaled to make the figure ROWS by COLUMNS, whatever its true size. The
silhouette is four bands, so its sums for all shifts are two small matrix products.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.detection.motion.exposure import Floats

# Head, trunk, thighs and shins of the mean walker: where each ends, in heights from the top; its width and
# the blur of its edges, in box widths; and how often its middle is solid.
BANDS = ((0.15, 0.39, 0.05, 0.8), (0.58, 0.94, 0.055, 0.9), (0.78, 0.7, 0.055, 0.8), (1.0, 0.8, 0.08, 0.68))
STRAY = 0.03  # p where no other figure stands
MIDDLING = 0.6  # the s that stands for all, in weighing a pixel that other figures cover
SCENE_WEIGHT = 1.1  # a little above 1, or figures spread over the fringes of their neighbours
HALO = 1.06  # how much wider a figure's cover is, or a second figure would live on a broad person's fringes
REACH = 0.8  # box widths from the middle, beyond which s is as good as 0
COVER_STEPS = 16  # a figure's cover, -log(1 - s), is counted in these fractions
ROWS, COLUMNS = 36, 10
MARGIN_Y, MARGIN_X = 5, 7
PATCH = (2 * (round(REACH * COLUMNS) + MARGIN_X), ROWS + 2 * MARGIN_Y)

SHIFTS_X = np.arange(-MARGIN_X, MARGIN_X + 1, dtype=np.float32)
_SHIFTS_Y = np.arange(-MARGIN_Y, MARGIN_Y + 1, dtype=np.float32)
SHIFTS_TOP, SHIFTS_FEET = (shifts.ravel() for shifts in np.meshgrid(_SHIFTS_Y, _SHIFTS_Y))
_ENDS = [end for end, _, _, _ in BANDS]


def _chances(aside: Array) -> Array:
    """Return (bands, ...): s at places that are `aside` box widths from the middle."""
    away = np.abs(aside)
    return np.array([peak / (1 + np.exp((away - width / 2) / blur)) for _, width, blur, peak in BANDS])


def _overlap(cells: int, start: Array, end: Array) -> Array:
    """Return (N, cells): how much of each unit cell lies in each of N intervals."""
    edges = np.arange(cells)
    return np.clip(np.minimum(end[:, None], edges + 1) - np.maximum(start[:, None], edges), 0, 1)


def _filters() -> tuple[Floats, Floats]:
    top, height = MARGIN_Y + SHIFTS_TOP.astype(float), ROWS + SHIFTS_FEET - SHIFTS_TOP
    spans = list(zip([0.0, *_ENDS[:-1]], _ENDS, strict=True))
    down = np.hstack([_overlap(PATCH[1], top + start * height, top + end * height) for start, end in spans])
    chances = _chances((np.arange(PATCH[0])[:, None] + 0.5 - PATCH[0] / 2 - SHIFTS_X) / COLUMNS)
    solid, scene = np.log1p(chances * (1 - STRAY) / STRAY), SCENE_WEIGHT * np.log1p(-chances)
    usual = (solid * chances + scene * (1 - chances))[..., MARGIN_X].sum(1) @ np.diff([0, *_ENDS]) * ROWS
    across = np.stack([solid, scene], axis=2).reshape(len(BANDS), -1, len(SHIFTS_X))
    return (down / usual).astype(np.float32), across.astype(np.float32)


_DOWN, _ACROSS = _filters()


def gains(patch: Floats) -> Floats:
    """Return (top and feet shifts, side shifts): each one's evidence, as a share of a lone person's.

    `patch` is (rows, columns, 2): how far each pixel counts as solid, and how far as the scene.
    """
    return _DOWN @ (patch.reshape(PATCH[1], -1) @ _ACROSS).reshape(-1, len(SHIFTS_X))


def worth(covers: Array) -> Array:
    """Return how far a solid pixel still counts, under the summed `covers` of other figures."""
    clear = (1 - STRAY) * np.exp(-covers / COVER_STEPS)
    return np.log1p(MIDDLING * clear / (1 - clear)) / math.log1p(MIDDLING * (1 - STRAY) / STRAY)


def cover(width: float, height: float) -> NDArray[np.uint16]:
    """Return a picture of the cover of a figure whose box has this size in pixels."""
    return _cover_by_band(max(round(2 * width), 1)).take(_band_by_row(max(round(height), 1)), 0)


@lru_cache(512)
def _cover_by_band(half_pixels: int) -> NDArray[np.uint16]:
    reach = math.ceil(REACH * half_pixels / 2)
    chances = _chances((np.arange(-reach, reach) + 0.5) / (half_pixels / 2) / HALO)
    return np.rint(-COVER_STEPS * np.log1p(-chances)).astype(np.uint16)


@lru_cache(512)
def _band_by_row(height: int) -> NDArray[np.intp]:
    return np.searchsorted(_ENDS, (np.arange(height) + 0.5) / height)
