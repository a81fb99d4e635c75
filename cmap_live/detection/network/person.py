"""The `person` detector: a network, run a few times a second on the parts of a fixed view that matter."""

import math

import cv2
import numpy as np

from cmap_live.data import NOBODY_EXPECTED, Array, Detections, Expected, Frame, Image, Size
from cmap_live.detection.motion.movement import Movement
from cmap_live.detection.network.boxes import NO_BOXES, areas, clipped, corners, intersections, pair
from cmap_live.detection.network.crops import choose_crops, search
from cmap_live.detection.network.flow import Flow
from cmap_live.detection.network.model import Model
from cmap_live.detection.network.nobody_found import NobodyFound
from cmap_live.detection.network.scenery import Scenery
from cmap_live.detection.network.selection import AS_EXPECTED, Thresholds, accept, merge, with_hidden

# Seconds.
PERIOD = 0.2  # between runs of the network; in that time a walker's outline hardly changes
WHOLE_PERIOD = 2.0  # between searches of the whole frame, which find those who do not move
LOOK_TIME = 1.0  # for which a crop is kept on someone whom no camera sees

MIN_BLOB = 8  # pixels of the foreground mask
MAX_BLOBS = 8
EXPLAINED = 0.5  # share of a blob or a cut box that is within someone's box


class PersonDetector:
    uses_expected = True

    def __init__(self, model: Model, *, min_score: float | None, sensitivity: float) -> None:
        self._model = model
        self._thresholds = Thresholds.of(min_score)
        self._movement = Movement(sensitivity=sensitivity)
        self._nobody_found = NobodyFound(model)
        self._flow = Flow()
        self._time = 0.0
        self._start_over((0, 0))

    def _start_over(self, size: Size) -> None:
        self._size = size
        self._scenery = Scenery()
        self._boxes, self._scores = NO_BOXES, np.zeros(0)
        self._cut = NO_BOXES  # parts of people at the edges of the last crops
        self._searched: Image | None = None  # foreground in which the network found nobody
        self._ran_at = self._whole_at = -math.inf

    def __call__(self, frame: Frame, expected: Expected = NOBODY_EXPECTED) -> Detections:
        if frame.size != self._size:
            self._start_over(frame.size)
        step, self._time = abs(frame.time - self._time), frame.time
        if len(self._boxes):
            self._boxes = self._flow.carry(self._boxes, frame)
        if abs(frame.time - self._ran_at) + step / 2 > PERIOD + 1e-3:
            self._run(frame, expected)
        boxes = clipped(self._boxes, frame.size)
        inside = (boxes[:, 2:] >= 1).all(1)
        return with_hidden(boxes[inside], self._scores[inside], expected, frame.size)

    def _run(self, frame: Frame, expected: Expected) -> None:
        step, self._ran_at = min(abs(frame.time - self._ran_at), 2 * PERIOD), frame.time
        if whole := abs(frame.time - self._whole_at) >= WHOLE_PERIOD:
            self._whole_at, self._searched = frame.time, None
        foreground = self._movement(frame, self._boxes)
        awaited = self._awaited(expected)
        targets = np.concatenate([awaited, self._cut, self._new_blobs(foreground, awaited)])
        crops = choose_crops(self._model, frame.size, targets, whole=whole)
        boxes, scores, cut = search(self._model, frame, crops, self._thresholds.weak)

        candidates = merge(boxes[~cut], scores[~cut], frame.size, self._thresholds.sure)
        self._nobody_found.check(frame, int(candidates.sure.sum()))
        people = self._scenery.people(candidates, foreground, frame.size, frame.time, step)
        had_boxes = len(self._boxes)
        self._boxes, self._scores, _ = accept(candidates.only(people), awaited)
        if len(self._boxes) and not had_boxes:
            self._flow.start(frame)
        parts = merge(boxes[cut], scores[cut], frame.size, self._thresholds.sure)
        self._cut = _unexplained(parts.boxes[parts.sure], candidates.boxes[candidates.sure])

    def _awaited(self, expected: Expected) -> Array:
        """Return the boxes of those who were here a moment ago, or whom the tracker expects."""
        others = clipped(expected.boxes[expected.elsewhere | (expected.unseen < LOOK_TIME)], self._size)
        others = np.delete(others, pair(others, self._boxes, AS_EXPECTED)[0], axis=0)
        boxes = np.concatenate([clipped(self._boxes, self._size), others])
        return boxes[(boxes[:, 2:] >= 1).all(1)]

    def _new_blobs(self, foreground: Image, awaited: Array) -> Array:
        """Return boxes around the foreground that is nobody's, and that was not searched a moment ago."""
        to_mask = np.divide(foreground.shape[::-1] * 2, self._size * 2)
        rest = foreground.copy()
        for left, top, right, bottom in np.rint(corners(awaited) * to_mask).astype(int).tolist():
            rest[max(top - 2, 0) : bottom + 2, max(left - 2, 0) : right + 2] = 0
        searched, self._searched = self._searched, rest if self._searched is None else self._searched | rest
        if cv2.countNonZero(rest) < MIN_BLOB:
            return NO_BOXES
        joined = cv2.morphologyEx(rest, cv2.MORPH_CLOSE, np.ones((5, 3), np.uint8))
        count, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
        fresh = np.bincount(labels[rest > (0 if searched is None else searched)], minlength=count)
        largest = np.argsort(-fresh, kind="stable")[:MAX_BLOBS]
        return stats[largest[fresh[largest] >= MIN_BLOB], :4] / to_mask


def _unexplained(parts: Array, people: Array) -> Array:
    return parts[intersections(parts, people).sum(1) < EXPLAINED * areas(parts)]
