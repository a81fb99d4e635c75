"""Moves boxes from one frame to the next by optical flow, between the runs of the network."""

import math

import cv2
import numpy as np

from cmap_live.data import Array, Frame, Size

PIXELS = 256 * 192  # of the picture in which flow is measured
WINDOW, LEVELS = (9, 9), 2
STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)
# Head and trunk, in shares of a box. Limbs swing, and the corners are background.
POINTS = np.array(
    [(0.5, 0.08), (0.35, 0.2), (0.65, 0.2), (0.5, 0.3), (0.35, 0.42), (0.65, 0.42), (0.5, 0.55)], np.float32
)


class Flow:
    def __init__(self) -> None:
        self._grey: np.ndarray = np.zeros((0, 0), np.uint8)

    def start(self, frame: Frame) -> None:
        self._grey = cv2.cvtColor(frame.image(_small(frame.size)), cv2.COLOR_BGR2GRAY)

    def carry(self, boxes: Array, frame: Frame) -> Array:
        """Return where the `boxes` of the frame before, which had the same size, are in this one."""
        before = self._grey
        self.start(frame)
        scale = np.divide(before.shape[::-1], frame.size)
        points = (
            ((boxes[:, None, :2] + boxes[:, None, 2:] * POINTS) * scale).astype(np.float32).reshape(-1, 2)
        )
        moved, followed, _ = cv2.calcOpticalFlowPyrLK(
            before, self._grey, points, points.copy(), winSize=WINDOW, maxLevel=LEVELS, criteria=STOP
        )
        shifts = np.where(followed, moved - points, np.inf).reshape(len(boxes), -1, 2)
        shifts.sort(axis=1)
        counts = followed.reshape(len(boxes), -1).sum(1, dtype=int)
        medians = shifts[np.arange(len(boxes)), counts // 2]
        carried = boxes.copy()
        carried[:, :2] += np.where(counts[:, None], medians, 0) / scale
        return carried


def _small(size: Size) -> Size:
    """Sides are multiples of 8, which video scalers handle fastest."""
    scale = math.sqrt(PIXELS / (size[0] * size[1]))
    return max(8, 8 * round(size[0] * scale / 8)), max(8, 8 * round(size[1] * scale / 8))
