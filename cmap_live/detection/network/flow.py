"""Moves boxes from one frame to the next by optical flow, between the runs of the network."""

import math

import cv2
import numpy as np

from cmap_live.data import Array, Frame, Image

PIXELS = 256 * 192  # of the picture in which flow is measured
WINDOW, LEVELS = (9, 9), 2
STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)
# Head and trunk, in shares of a box. Limbs swing, and the corners are background.
POINTS = np.array(
    [(0.5, 0.08), (0.35, 0.2), (0.65, 0.2), (0.5, 0.3), (0.35, 0.42), (0.65, 0.42), (0.5, 0.55)], np.float32
)


def small_grey(frame: Frame) -> Image:
    """Sides are multiples of 8, which video scalers handle fastest."""
    scale = math.sqrt(PIXELS / (frame.size[0] * frame.size[1]))
    width, height = (max(8, 8 * round(side * scale / 8)) for side in frame.size)
    return np.asarray(cv2.cvtColor(frame.image((width, height)), cv2.COLOR_BGR2GRAY), np.uint8)


def carry(boxes: Array, before: Image, after: Image) -> Array:
    """Return where the `boxes` of the picture `before` are `after`: each moves as its median point."""
    if not len(boxes):
        return boxes
    points = (boxes[:, None, :2] + boxes[:, None, 2:] * POINTS).astype(np.float32).reshape(-1, 2)
    moved, followed, _ = cv2.calcOpticalFlowPyrLK(
        before, after, points, points.copy(), winSize=WINDOW, maxLevel=LEVELS, criteria=STOP
    )
    shifts = np.where(followed, moved - points, np.inf).reshape(len(boxes), -1, 2)
    shifts.sort(axis=1)
    counts = followed.reshape(len(boxes), -1).sum(1, dtype=int)
    carried = boxes.copy()
    carried[:, :2] += np.where(counts[:, None], shifts[np.arange(len(boxes)), counts // 2], 0)
    return carried
