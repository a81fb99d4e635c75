"""Warns of a model that loads and runs, but finds nothing."""

import logging

import cv2
import numpy as np

from cmap_live.data import Frame, Image
from cmap_live.detection.network.model import Model

log = logging.getLogger(__name__)

SIZE = (64, 48)  # so small that noise averages out
PERIOD = 0.19  # seconds between the pictures that are compared
CHANGE = 20  # grey levels
MOVING = 0.005  # share of the picture; a burnt-in clock changes less
TIMES = 6  # in a row; someone who walks in is in full view sooner


class NobodyFound:
    """Warns once, if things move before the model has found anything."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._settled = False
        self._picture: Image | None = None
        self._time = 0.0
        self._moved = 0

    def check(self, frame: Frame, found: int) -> None:
        self._settled = self._settled or found > 0
        if self._settled or (self._picture is not None and abs(frame.time - self._time) < PERIOD):
            return
        picture = frame.image(SIZE)
        if self._picture is not None:
            moving = (cv2.absdiff(picture, self._picture).max(2) > CHANGE).mean() > MOVING
            self._moved = self._moved + 1 if moving else 0
        self._picture, self._time = np.array(picture), frame.time
        if self._moved >= TIMES:
            self._settled = True
            log.warning(
                "%s has found nobody so far, although things move. It is read as %s, keeping %s. If people "
                "are in view, try --classes or a lower --min-score; see docs/models.md",
                self._model.name,
                self._model.layout.name,
                self._model.kept,
            )
