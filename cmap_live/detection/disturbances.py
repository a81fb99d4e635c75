"""Foreground that is not people: things that sway or flicker, and a view that has changed as a whole."""

import math

import cv2
import numpy as np

from cmap_live.data import Array
from cmap_live.detection.exposure import Floats, Mask

FLICKER_MEMORY = 15.0  # seconds
RESTLESS_SHARE = 0.25
RESTLESS = 2.5  # remembered times that a pixel turned to foreground with no walker on it

UPHEAVAL = 0.8  # share of the frame that differs when the lights were switched
CELLS = (4, 4)
EDGE = 24  # grey levels across three pixels
MIN_EDGES = 0.02  # share of a cell's pixels, for it to show whether the camera moved
MOVED_EDGES = 0.3  # share of those that then differ
MOVED_CELLS = 12  # more than a person before a webcam covers

_SQUARE = np.ones((3, 3), np.uint8)


class Restlessness:
    """Finds the pixels that keep turning to foreground though nobody walks there: leaves, flags, screens."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._flickers = np.zeros(shape, np.float32)
        self._before: Mask = np.zeros(shape, bool)

    def learn(self, changed: Mask, people: Mask, step: float) -> None:
        self._flickers *= math.exp(-step / FLICKER_MEMORY)
        cv2.accumulate((changed > (self._before | people)).view(np.uint8), self._flickers)
        self._flickers[people] = 0
        self._before = changed

    def covers(self, box: tuple[float, float, float, float]) -> bool:
        """Whether much of a box flickers."""
        left, top, width, height = box
        part = self._flickers[
            max(int(top), 0) : max(int(top + height), 0), max(int(left), 0) : max(int(left + width), 0)
        ]
        return bool(np.count_nonzero(part > RESTLESS) > RESTLESS_SHARE * part.size)


def view_changed(scene: Floats, changed: Mask, lasting: Mask) -> bool:
    """Whether nearly all has `changed`, or edges all over the scene show a `lasting` change, as after a bump."""
    if np.count_nonzero(changed) > UPHEAVAL * changed.size:
        return True
    if np.count_nonzero(lasting) < MIN_EDGES * lasting.size:
        return False
    edges = cv2.morphologyEx(cv2.convertScaleAbs(scene[1]), cv2.MORPH_GRADIENT, _SQUARE) > EDGE
    textured, moved = _shares(edges), _shares(edges & lasting)
    return bool(np.count_nonzero((textured > MIN_EDGES) & (moved > MOVED_EDGES * textured)) >= MOVED_CELLS)


def _shares(mask: Mask) -> Array:
    return cv2.resize(mask.view(np.uint8) * 255, CELLS, interpolation=cv2.INTER_AREA) / 255
