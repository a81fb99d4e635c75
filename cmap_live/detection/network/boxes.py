"""Geometry on arrays of boxes (N, 4), each left, top, width and height."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Size

Mask = NDArray[np.bool_]

NO_BOXES = np.zeros((0, 4))
NEARER = 0.03  # in heights: how much higher the feet of someone in front may seem to be


def areas(boxes: Array) -> Array:
    return boxes[:, 2] * boxes[:, 3]


def corners(boxes: Array) -> Array:
    return np.concatenate([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]], axis=1)


def intersections(first: Array, second: Array) -> Array:
    """Return (N, M) areas."""
    first = first[:, None]
    ends = np.minimum(first[..., :2] + first[..., 2:], second[:, :2] + second[:, 2:])
    sides = np.maximum(ends - np.maximum(first[..., :2], second[:, :2]), 0)
    return sides[..., 0] * sides[..., 1]


def overlaps(first: Array, second: Array) -> Array:
    """Return (N, M) intersections over unions."""
    shared = intersections(first, second)
    return shared / np.maximum(areas(first)[:, None] + areas(second) - shared, 1e-9)


def in_front(boxes: Array, others: Array) -> Mask:
    """Return (N, M): whether each of `others` is nearer than each of `boxes`. Lower feet are nearer."""
    return others[:, 1] + others[:, 3] > boxes[:, 1:2] + (1 - NEARER) * boxes[:, 3:]


def pair(first: Array, second: Array, least: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pair boxes one to one, where they overlap by more than `least`. Return the rows of each."""
    fit = np.maximum(overlaps(first, second) - least, 0)
    rows, columns = linear_sum_assignment(fit, maximize=True)
    paired = fit[rows, columns] > 0
    return rows[paired], columns[paired]


def clipped(boxes: Array, size: Size) -> Array:
    cut = np.minimum(np.maximum(corners(boxes), 0), size * 2)
    cut[:, 2:] -= cut[:, :2]
    return cut
