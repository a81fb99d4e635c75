"""An upright silhouette, and how well it fits at every shift of its side, its top and its feet.

The silhouette s is the chance that a person covers a pixel: high in the trunk, lower among the legs. Where
nothing else makes a pixel solid but with chance p, a solid pixel speaks for the person by the logarithm of
1 + s (1 - p) / p, and one that shows the scene speaks against them by that of 1 - s.

Each figure is searched on a patch that is scaled to make it ROWS by COLUMNS, whatever its true size. The
silhouette is four bands, so its sums for all shifts of all figures are two matrix products.
A shape is a row of (middle, top, width, height), in pixels of the small picture.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Image
from cmap_live.detection.motion.exposure import Floats
from cmap_live.detection.motion.shadows import Foreground

# Head, trunk, thighs and shins of the mean walker: where each ends, in heights from the top; its width and
# the blur of its edges, in box widths; and how often its middle is solid.
BANDS = ((0.15, 0.39, 0.05, 0.8), (0.58, 0.94, 0.055, 0.9), (0.78, 0.7, 0.055, 0.8), (1.0, 0.8, 0.08, 0.68))
STRAY = 0.03  # p where no other figure stands
MIDDLING = 0.6  # the s that stands for all, in weighing a pixel that other figures cover
SCENE_WEIGHT = 1.1  # a little above 1, or figures spread over the fringes of their neighbours
HALO = 1.12  # how much wider a figure's cover is, or a second figure would live on a broad person's fringes
REACH = 0.8  # box widths from the middle, beyond which s is as good as 0
ROWS, COLUMNS = 36, 10
MARGIN_Y, MARGIN_X = 5, 7
PATCH = (2 * (round(REACH * COLUMNS) + MARGIN_X), ROWS + 2 * MARGIN_Y)

# How far a pixel counts as solid and as the scene, on the body and then on the ground around the feet.
OUTSIDE, SCENE, DARK_SCENE, FAINT, OUTLINED, SOLID = range(6)
BODY = ((0, 0), (0, 1), (0, 0.6), (0.2, 0.15), (0.5, 0.05), (1, 0))
GROUND = ((0, 0), (0, 1), (0, 0.6), (0, 0.3), (0.2, 0.15), (1, 0))
GROUND_FROM = 0.8  # heights from the top

SHIFTS_X = np.arange(-MARGIN_X, MARGIN_X + 1, dtype=np.float32)
_SHIFTS_Y = np.arange(-MARGIN_Y, MARGIN_Y + 1, dtype=np.float32)
SHIFTS_TOP, SHIFTS_FEET = (shifts.ravel() for shifts in np.meshgrid(_SHIFTS_Y, _SHIFTS_Y))
_ENDS = [end for end, _, _, _ in BANDS]
_ASIDE = (np.arange(PATCH[0]) + 0.5 - PATCH[0] / 2) / COLUMNS
_BELOW = (np.arange(PATCH[1]) + 0.5 - MARGIN_Y) / ROWS
_STEPS = 64  # of the tables below, for each box width, height or unit of cover


def _chances(aside: Array) -> Array:
    """Return (bands, ...): s at places that are `aside` box widths from the middle."""
    away = np.abs(aside)
    return np.array([peak / (1 + np.exp((away - width / 2) / blur)) for _, width, blur, peak in BANDS])


def _overlap(start: Array, end: Array) -> Array:
    """Return (N, rows): how much of each row of a patch lies in each of N intervals."""
    edges = np.arange(PATCH[1])
    return np.clip(np.minimum(end[:, None], edges + 1) - np.maximum(start[:, None], edges), 0, 1)


def _filters() -> tuple[Floats, Floats, Floats]:
    top, height = MARGIN_Y + SHIFTS_TOP.astype(float), ROWS + SHIFTS_FEET - SHIFTS_TOP
    spans = list(zip([0.0, *_ENDS[:-1]], _ENDS, strict=True))
    down = np.stack([_overlap(top + start * height, top + end * height) for start, end in spans], axis=2)
    chances = _chances(_ASIDE[:, None] - SHIFTS_X / COLUMNS)
    solid, scene = np.log1p(chances * (1 - STRAY) / STRAY), SCENE_WEIGHT * np.log1p(-chances)
    down /= (solid * chances + scene * (1 - chances))[..., MARGIN_X].sum(1) @ np.diff([0, *_ENDS]) * ROWS
    across = np.stack([solid, scene], axis=2).reshape(len(BANDS), -1, len(SHIFTS_X))
    unshifted = down[len(down) // 2] @ across[..., MARGIN_X]
    by_column = across.transpose(1, 0, 2).reshape(2 * PATCH[0], -1)
    return down.reshape(len(down), -1).astype("f4"), by_column.astype("f4"), unshifted.ravel().astype("f4")


def _worth(cover: Array) -> Array:
    """Return how far a solid pixel still counts under the summed cover, -log(1 - s), of other figures."""
    clear = (1 - STRAY) * np.exp(-cover)
    return np.log1p(MIDDLING * clear / (1 - clear)) / math.log1p(MIDDLING * (1 - STRAY) / STRAY)


_DOWN, _ACROSS, _UNSHIFTED = _filters()
_WORTH = _worth(np.arange(8 * _STEPS) / _STEPS).astype(np.float32)
_COVER = (-_STEPS * np.log1p(-_chances(np.arange(_STEPS + 1) / _STEPS / HALO))).T.astype(np.float32)
_BAND = np.eye(len(BANDS) + 2, dtype=np.float32)[:, 1:-1][
    np.searchsorted([0, *_ENDS], (np.arange(_STEPS + 2) - 0.5) / _STEPS)
]
_EVIDENCE = np.array(BODY + GROUND, np.float32)
_ON_GROUND = (len(BODY) * (_BELOW[:, None] > GROUND_FROM)).astype(np.uint8)


def pixel_kinds(foreground: Foreground) -> Image:
    """Return each pixel's row in BODY, with a border of one pixel that stands for all outside the frame."""
    changed, outlined, solid, dark = foreground
    kinds = np.zeros((changed.shape[0] + 2, changed.shape[1] + 2), np.uint8)
    kinds[1:-1, 1:-1] = (dark | changed) + changed + outlined + solid + SCENE
    return kinds


def gains(kinds: Image, shapes: Array, others: Array) -> tuple[Floats, Floats]:
    """Return the evidence for N shapes, as shares of a lone person's. `others` may be `shapes` itself.

    First (N, top and feet shifts, side shifts), counting little of what the `others` explain.
    Then (N,) without any shift, counting all.
    """
    middle, top, width, height = shapes.T[..., None]
    x, y = middle + width * _ASIDE, top + height * _BELOW
    rows = np.minimum(np.maximum(y + 1, 0), len(kinds) - 1).astype(np.intp) * kinds.shape[1]
    columns = np.minimum(np.maximum(x + 1, 0), kinds.shape[1] - 1).astype(np.intp)
    patches = _EVIDENCE.take(kinds.take(rows[:, :, None] + columns[:, None]) + _ON_GROUND, 0)
    count = len(shapes)
    support = patches.reshape(count, -1) @ _UNSHIFTED
    if len(others) > (others is shapes):
        patches[..., 0] *= _WORTH.take(_cover(x, y, others, own=others is shapes), mode="clip")
    by_band = patches.reshape(count * PATCH[1], -1) @ _ACROSS
    return _DOWN @ by_band.reshape(count, -1, len(SHIFTS_X)), support


def _cover(x: Array, y: Array, others: Array, *, own: bool) -> NDArray[np.intp]:
    """Return (N, rows, columns): the summed cover of `others` on N patches with these coordinates."""
    middle, top, width, height = others.T
    aside = (np.abs(x[..., None] - middle) * (_STEPS / width) + 0.5).astype(np.intp)
    below = ((y[..., None] - top) * (_STEPS / height) + 1).astype(np.intp)
    if own:
        np.einsum("iji->ij", below)[:] = 0  # nobody covers themselves
    across = _COVER.take(aside, 0, mode="clip").reshape(*x.shape, -1)
    down = _BAND.take(below, 0, mode="clip").reshape(*y.shape, -1)
    return (down @ across.transpose(0, 2, 1)).astype(np.intp)
