"""The `onnx` detector: a network on the whole of every frame. The camera need not be fixed."""

from collections import deque

import numpy as np

from cmap_live.data import NOBODY_EXPECTED, Array, Detections, Expected, Frame
from cmap_live.detection.network.boxes import overlaps
from cmap_live.detection.network.model import Model
from cmap_live.detection.network.nobody_found import NobodyFound
from cmap_live.detection.network.occlusion import Occlusion
from cmap_live.detection.network.selection import (
    AS_EXPECTED,
    Thresholds,
    accept,
    merge,
    with_hidden,
    without_duplicates,
)

# Seconds after a sure box. Without a limit, a chair that once scored well would stay for ever.
WEAK_TIME = 1.0
MAX_REMEMBERED = 60  # frames


class WholeFrameDetector:
    def __init__(self, model: Model, *, min_score: float | None) -> None:
        self._model = model
        self._thresholds = Thresholds.of(min_score)
        self._nobody_found = NobodyFound(model)
        self._occlusion = Occlusion()
        self._lately_sure: deque[tuple[float, Array]] = deque(maxlen=MAX_REMEMBERED)

    def __call__(self, frame: Frame, expected: Expected = NOBODY_EXPECTED) -> Detections:
        size = self._model.fitted(frame.size)
        boxes, scores = self._model(frame.image(size), self._thresholds.weak)
        boxes *= np.divide(frame.size * 2, size * 2)
        candidates = merge(boxes, scores, frame.size, self._thresholds.sure)
        candidates = self._occlusion.whole(candidates, expected.boxes, frame.size)
        self._lately_sure.append((frame.time, candidates.boxes[candidates.sure]))
        sure = np.concatenate(
            [boxes for time, boxes in self._lately_sure if abs(frame.time - time) < WEAK_TIME]
        )
        trusted = expected.elsewhere | (overlaps(expected.boxes, sure) > AS_EXPECTED).any(1)
        found = accept(without_duplicates(candidates), expected.boxes[trusted])
        self._nobody_found.check(frame, len(found.boxes))
        return with_hidden(found.boxes, found.scores, expected, frame.size)
