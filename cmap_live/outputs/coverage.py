"""Where in a view anything has been learned."""

from collections.abc import Iterable

import cv2
import numpy as np

from cmap_live.data import Array, Maps, PairStatus


def partners(view: int, pairs: Iterable[PairStatus]) -> list[int]:
    """Return the views that `view` is not known to be apart from."""
    return [sum(pair.views) - view for pair in pairs if view in pair.views and pair.phase != "apart"]


def best_coverage(maps: Maps, view: int, pairs: Iterable[PairStatus]) -> Array:
    """Return a grid over `view`, from 0 to 1: how well the map to its best partner is known there."""
    grids = [maps.coverage(view, other) for other in partners(view, pairs)] or [np.zeros((1, 1))]
    finest = max(grids, key=np.size).shape[::-1]
    return np.max([cv2.resize(np.asarray(grid, np.float64), finest) for grid in grids], axis=0)
