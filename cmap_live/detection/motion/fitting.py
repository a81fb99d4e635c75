"""Moves upright shapes onto the foreground, all of a frame's at once."""

from typing import NamedTuple

import numpy as np

from cmap_live.data import Array, Image
from cmap_live.detection.motion.silhouette import COLUMNS, ROWS, SHIFTS_FEET, SHIFTS_TOP, SHIFTS_X, gains
from cmap_live.detection.motion.sizes import Sizes

# Costs are in shares of what a lone person gains.
SIZE_COST = 8.0  # for a height that is off, per squared share
SIDE_COST = 0.13  # for leaving the start, per squared width
RISE_COST = 1.6  # the same, per squared height
TEMPERATURE = 0.02  # shifts that gain about this much less than the best are averaged with it

_SIDE = (SHIFTS_X / COLUMNS) ** 2
_RISE = (SHIFTS_TOP**2 + SHIFTS_FEET**2) / 2 / ROWS**2
_VERTICAL = np.column_stack([SHIFTS_TOP, SHIFTS_FEET]) / ROWS


class Fit(NamedTuple):
    x: float
    top: float
    feet: float
    gain: float  # the evidence that no other figure explains, as a share of a lone person's
    support: float  # the same at the start, counting what others explain too


def fit(
    kinds: Image, shapes: Array, others: Array, usual: Array, sizes: Sizes, stiffness: float
) -> list[Fit]:
    """Return the best figure near each of `shapes` (N, 4), whose `usual` heights are (N,).

    `stiffness` scales the cost of moving.
    """
    gained, support = gains(kinds, shapes, others)
    growth = _VERTICAL[:, 1] * (1 - sizes.slope) - _VERTICAL[:, 0]
    misfit = (1 + growth) * (shapes[:, 3] / usual).astype(np.float32)[:, None] - 1
    gained -= (SIZE_COST * misfit**2)[..., None]
    scores = gained - (stiffness * RISE_COST * _RISE[:, None] + stiffness * SIDE_COST * _SIDE)
    flat = scores.reshape(len(shapes), -1)
    each, best = np.arange(len(shapes)), flat.argmax(1)
    # The mean shift, weighted by its likelihood, is finer than a patch's cells and does not jitter.
    row, column = np.divmod(best, len(SHIFTS_X))
    peak = flat[each, best][:, None]
    down = np.exp(np.maximum(scores[each, :, column] - peak, -1) / TEMPERATURE)
    across = np.exp(np.maximum(scores[each, row] - peak, -1) / TEMPERATURE)
    aside = across @ SHIFTS_X / across.sum(1) / COLUMNS
    vertical = down @ _VERTICAL / down.sum(1)[:, None]
    found = zip(
        shapes.tolist(),
        aside.tolist(),
        vertical.tolist(),
        gained[each, row, column].tolist(),
        support.tolist(),
        strict=True,
    )
    return [
        Fit(x + side * width, top + rise * height, top + (1 + drop) * height, gain, supported)
        for (x, top, width, height), side, (rise, drop), gain, supported in found
    ]
