"""Foreground that is not people: things that sway or flicker, and a view that has changed as a whole."""

import math

import cv2
import numpy as np

from cmap_live.data import Array, Image
from cmap_live.detection.motion.blobs import Box, window
from cmap_live.detection.motion.exposure import Floats, Mask

FLICKER_MEMORY = 15.0  # seconds
RESTLESS = 2.5  # remembered times that a pixel turned to foreground with no walker on it
RESTLESS_SHARE = 0.2  # of a box
# How far above or below a walker's feet is ground, and to each side, in heights.
TREAD, TREAD_ASIDE = 0.25, 0.8
TRODDEN_TIME = 120.0  # seconds

UPHEAVAL = 0.8  # share of the frame that differs when the lights were switched
CELLS = (4, 4)
EDGE = 24  # grey levels across three pixels
MIN_EDGES = 0.02  # share of a cell's pixels, for it to show whether the camera moved
MOVED_EDGES = 0.3  # share of those that then differ
MOVED_CELLS = 12  # more than a person before a webcam covers

_SQUARE = np.ones((3, 3), np.uint8)


class Restlessness:
    """Finds the places that keep turning to foreground though nobody walks there: leaves, flags, screens."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._flickers = np.zeros(shape, np.float32)
        self._trodden_until = np.zeros(shape)
        self._before = np.zeros(shape, np.uint8)
        self._clock = 0.0

    def learn(self, step: float, solid: Image, walkers: list[Box]) -> None:
        """Take in one frame's foreground, and the boxes of its walkers."""
        self._clock += step
        self._flickers *= math.exp(-step / FLICKER_MEMORY)
        cv2.accumulate((solid > self._before).view(np.uint8), self._flickers)
        self._before = solid
        for left, top, width, height in walkers:
            self._flickers[window((left, top, width, height))] = 0
            ground = (
                left + width / 2 - TREAD_ASIDE * height,
                top + (1 - TREAD) * height,
                2 * TREAD_ASIDE * height,
                2 * TREAD * height,
            )
            self._trodden_until[window(ground)] = self._clock + TRODDEN_TIME

    def covers(self, box: Box) -> bool:
        """Whether much of a box flickers, and it stands where nobody has walked."""
        left, top, width, height = box
        rows, columns = self._flickers.shape
        feet = min(max(int(top + height), 0), rows - 1), min(max(int(left + width / 2), 0), columns - 1)
        if self._trodden_until.item(feet) > self._clock:
            return False
        part = self._flickers[window(box)]
        return bool(np.count_nonzero(part > RESTLESS) > RESTLESS_SHARE * part.size)


def view_changed(scene: Floats, changed: Mask, lasting: Mask) -> bool:
    """Whether nearly all has `changed`, or edges all over show a `lasting` change, as after a bump."""
    if np.count_nonzero(changed) > UPHEAVAL * changed.size:
        return True
    if np.count_nonzero(lasting) < MIN_EDGES * lasting.size:
        return False
    edges = cv2.morphologyEx(cv2.convertScaleAbs(scene[1]), cv2.MORPH_GRADIENT, _SQUARE) > EDGE
    textured, moved = _shares(edges), _shares(edges & lasting)
    return bool(np.count_nonzero((textured > MIN_EDGES) & (moved > MOVED_EDGES * textured)) >= MOVED_CELLS)


def _shares(mask: Mask) -> Array:
    return cv2.resize(mask.view(np.uint8) * 255, CELLS, interpolation=cv2.INTER_AREA) / 255
