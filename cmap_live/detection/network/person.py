"""The `person` detector: a network, run a few times a second on the parts of a fixed view that matter."""

import math

import numpy as np

from cmap_live.data import NOBODY_EXPECTED, Array, Detections, Expected, Frame, Image, Size
from cmap_live.detection.network.boxes import NO_BOXES, areas, clipped, intersections, pair
from cmap_live.detection.network.crops import choose_crops, search
from cmap_live.detection.network.flow import carry, small_grey
from cmap_live.detection.network.model import Model
from cmap_live.detection.network.movement import with_movers
from cmap_live.detection.network.nobody_found import NobodyFound
from cmap_live.detection.network.occlusion import Occlusion
from cmap_live.detection.network.scenery import Scenery
from cmap_live.detection.network.selection import (
    AS_EXPECTED,
    Candidates,
    Thresholds,
    accept,
    merge,
    with_hidden,
    without_fringes,
)
from cmap_live.detection.network.targets import Targets

# Seconds.
PERIOD = 0.2  # between runs of the network; in that time a walker's outline hardly changes
WHOLE_PERIOD = 2.0  # between searches of the whole frame, which find those who hardly move
# Over which a box moves to where the network puts it. A jump after smooth frames would break its track.
EASING_TIME = 0.12
LOOK_TIME = 1.0  # for which a crop is kept on someone whom no camera sees

EXPLAINED = 0.5  # share of a cut box that is within the boxes of whole people


class PersonDetector:
    def __init__(self, model: Model, *, min_score: float | None, sensitivity: float) -> None:
        self._model = model
        self._thresholds = Thresholds.of(min_score)
        self._sensitivity = sensitivity
        self._nobody_found = NobodyFound(model)
        self._size: Size = (0, 0)
        self._time = 0.0

    def _start(self, frame: Frame) -> None:
        self._size = frame.size
        self._grey: Image = small_grey(frame)
        self._to_small = np.divide(self._grey.shape[::-1] * 2, frame.size * 2)
        self._scenery = Scenery(self._grey, frame.time, sensitivity=self._sensitivity)
        self._occlusion = Occlusion()
        self._targets = Targets(frame.size)
        self._boxes, self._scores = NO_BOXES, np.zeros(0)
        self._lags = NO_BOXES.copy()
        self._ran_at = self._whole_at = -math.inf

    def __call__(self, frame: Frame, expected: Expected = NOBODY_EXPECTED) -> Detections:
        if frame.size != self._size:
            self._start(frame)
        step, self._time = abs(frame.time - self._time), frame.time
        due = abs(frame.time - self._ran_at) + step / 2 > PERIOD + 1e-3
        if due or len(self._boxes):
            before, self._grey = self._grey, small_grey(frame)
            moved = carry(self._boxes * self._to_small, before, self._grey) / self._to_small
            boxes = clipped(moved, frame.size)
            inside = (boxes[:, 2:] >= 1).all(1)
            self._boxes, self._scores, self._lags = boxes[inside], self._scores[inside], self._lags[inside]
        if due:
            carried = self._boxes + self._lags
            self._run(frame, self._awaited(expected))
            old, new = pair(carried, self._boxes, AS_EXPECTED)
            self._lags = np.zeros_like(self._boxes)
            self._lags[new] = carried[old] - self._boxes[new]
        self._lags *= math.exp(-step / EASING_TIME)
        return with_hidden(self._boxes + self._lags, self._scores, expected, frame.size)

    def _awaited(self, expected: Expected) -> Array:
        """Return the boxes of those who were here a moment ago, or whom the tracker expects."""
        others = clipped(expected.boxes[expected.elsewhere | (expected.unseen < LOOK_TIME)], self._size)
        others = np.delete(others, pair(others, self._boxes, AS_EXPECTED)[0], axis=0)
        return np.concatenate([self._boxes, others[(others[:, 2:] >= 1).all(1)]])

    def _run(self, frame: Frame, awaited: Array) -> None:
        self._ran_at = frame.time
        if whole := abs(frame.time - self._whole_at) >= WHOLE_PERIOD:
            self._whole_at = frame.time
            self._targets.forget_searches()
        moving = self._scenery.see(self._grey, frame.time)
        candidates = self._search(frame, *self._targets.choose(awaited, moving), whole=whole)
        candidates = without_fringes(candidates, self._thresholds.weak)
        self._nobody_found.check(frame, int(candidates.sure.sum()))
        people = self._scenery.people(candidates._replace(boxes=candidates.boxes * self._to_small))
        before = Candidates(self._boxes, self._scores, np.zeros(len(self._boxes), bool))
        candidates = with_movers(candidates.only(people), before, moving, frame.size, self._thresholds.faint)
        candidates = self._occlusion.whole(candidates, awaited, frame.size)
        self._boxes, self._scores, sure = accept(candidates, awaited)
        self._targets.learn(self._boxes[sure])
        self._scenery.learn(np.concatenate([self._boxes, awaited]) * self._to_small)

    def _search(self, frame: Frame, targets: Array, heights: Array, *, whole: bool) -> Candidates:
        """Someone whom a crop cuts is searched for again, in a larger one."""
        sure, _, faint = self._thresholds
        crops = choose_crops(self._model, frame.size, targets, heights, whole=whole)
        boxes, scores, cut = search(self._model, frame, crops, faint)
        candidates = merge(boxes[~cut], scores[~cut], frame.size, sure)
        if not (good := cut & (scores >= sure)).any():
            return candidates
        parts = merge(boxes[good], scores[good], frame.size, sure).boxes
        parts = parts[
            intersections(parts, candidates.boxes[candidates.sure]).sum(1) < EXPLAINED * areas(parts)
        ]
        if not len(parts):
            return candidates
        crops = choose_crops(self._model, frame.size, *self._targets.around(parts), whole=False)
        more, their_scores, cut_again = search(self._model, frame, crops, faint)
        boxes = np.concatenate([boxes[~cut], more[~cut_again]])
        return merge(boxes, np.concatenate([scores[~cut], their_scores[~cut_again]]), frame.size, sure)
