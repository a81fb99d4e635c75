"""Lets movement vouch for someone whom the network has just lost, such as a walker before a shop window."""

import cv2
import numpy as np

from cmap_live.data import Array, Image, Size
from cmap_live.detection.network.boxes import Mask, areas, corners, intersections
from cmap_live.detection.network.selection import APART, Candidates, clear_of_sides

MOVING = 0.15  # share of a box that must have changed since the last run of the network
FADING = 0.65  # of a score in each run that misses the person, which keeps them for under a second


def with_movers(found: Candidates, before: Candidates, moving: Image, size: Size, least: float) -> Candidates:
    """Add, as weak candidates, the boxes from `before` that hold movement which nobody `found` explains."""
    kept = intersections(before.boxes, found.boxes).sum(1) < APART * areas(before.boxes)
    if not kept.any():
        return found
    kept &= (before.scores * FADING >= least) & clear_of_sides(before.boxes, size)
    boxes, scores, _ = before.only(kept & _moves(before.boxes, moving, size))
    return Candidates(
        np.concatenate([found.boxes, boxes]),
        np.concatenate([found.scores, scores * FADING]),
        np.concatenate([found.sure, np.zeros(len(boxes), bool)]),
    )


def _moves(boxes: Array, moving: Image, size: Size) -> Mask:
    small, sums = np.array(moving.shape[::-1] * 2), cv2.integral(moving)
    left, top, right, bottom = np.rint(corners(boxes) * small / (size * 2)).clip(0, small).astype(int).T
    moved = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    return np.asarray(moved > MOVING * (right - left) * (bottom - top))
