"""Where people stand in one camera's picture, for counting without a plan."""

import math
from collections import defaultdict, deque
from collections.abc import Collection
from statistics import median

import numpy as np

from cmap_live.data import CONFIDENCE_DECIMALS, PIXEL_DECIMALS, Point, Result
from cmap_live.site.counting.shapes import Feet

_STATURE = 1.7  # metres; it only scales the margins
_LEAST_CONFIDENCE = 0.5  # of a prediction
_SAMPLE_EVERY = 0.5  # seconds between the frames whose boxes are kept
_FIT_EVERY = 10  # such frames
_FEWEST_BOXES, _MOST_BOXES = 50, 1000
_STATURE_SPREAD = 0.08  # of whole boxes' heights about the fit, as a share
_SHORT = 1 - 2.5 * _STATURE_SPREAD
_TOES = 0.03  # a box ends at the near edge of the feet, by about this share of its height below their middle
_DOUBT = 2.5  # margins are this much wider for a short box, as its feet are a guess


class BodySizes:
    """How tall a whole person is in one view, by where their head is and by how wide they are."""

    def __init__(self) -> None:
        self._boxes: deque[list[float]] = deque(maxlen=_MOST_BOXES)
        self._frames = 0
        self._by_head = [100.0, 0.0, 0.0]  # a constant, and pixels of height for each of x and y
        self._aspect: float | None = None

    def observe(self, boxes: list[list[float]]) -> None:
        self._boxes.extend(box for box in boxes if min(box[2:]) > 0)
        self._frames += bool(boxes)
        if boxes and self._frames % _FIT_EVERY == 0 and len(self._boxes) >= _FEWEST_BOXES:
            self._fit()

    def from_point(self, x: float, y: float) -> Feet:
        """Take the middle of a box's bottom edge."""
        height = max(self._height(x, y) / max(1 + self._by_head[2], 0.5), 1.0)
        return Feet((x, y - _TOES * height), height / _STATURE)

    def from_box(self, left: float, top: float, width: float, height: float) -> Feet:
        """A box that is short both for its head's place and for its width has lost its legs."""
        x, doubt = left + width / 2, 1.0
        if self._aspect is not None and height < _SHORT * (by_head := self._height(x, top)):
            whole, doubt = min(by_head, width / self._aspect), _DOUBT
            height = whole if height < _SHORT * whole else height
        return Feet((x, top + height * (1 - _TOES)), doubt * max(height, 1) / _STATURE)

    def _height(self, x: float, top: float) -> float:
        return self._by_head[0] + self._by_head[1] * x + self._by_head[2] * top

    def _fit(self) -> None:
        """Robust least squares on the slimmer half of the boxes, which are mostly whole people."""
        boxes = np.array(self._boxes)
        aspects = boxes[:, 2] / boxes[:, 3]
        left, top, width, height = boxes[aspects <= np.median(aspects)].T
        terms, weights = np.column_stack([np.ones_like(top), left + width / 2, top]), np.ones_like(top)
        for _ in range(5):
            fit = np.linalg.lstsq(terms * weights[:, None], height * weights)[0]
            weights = 1 / np.hypot(1, (terms @ fit / height - 1) / _STATURE_SPREAD)
        self._by_head, self._aspect = fit.tolist(), float(np.quantile(aspects, 0.35))


class FeetFinder:
    def __init__(self) -> None:
        self._sizes: dict[int, BodySizes] = defaultdict(BodySizes)
        self._sampled = -math.inf

    def observe(self, time: float, result: Result, views: Collection[int]) -> None:
        if time >= self._sampled + _SAMPLE_EVERY:
            self._sampled = time
            for view in views:
                self._sizes[view].observe(_boxes(result, view))

    def find(self, result: Result, view: int) -> dict[int, Feet]:
        """Return each id's feet in `view`: under its own box, or else where the other views predict."""
        sizes, boxes = self._sizes[view], zip(result.views[view].ids, _boxes(result, view), strict=True)
        feet = {person: sizes.from_box(*box) for person, box in boxes if person is not None}
        predicted: dict[int, list[Point]] = defaultdict(list)
        for (source, target), detection, (x, y), confidence, _ in result.predictions:
            if target != view or (person := result.views[source].ids[detection]) is None or person in feet:
                continue
            if round(float(confidence), CONFIDENCE_DECIMALS) >= _LEAST_CONFIDENCE:
                predicted[person].append((round(float(x), PIXEL_DECIMALS), round(float(y), PIXEL_DECIMALS)))
        for person, points in predicted.items():
            feet[person] = sizes.from_point(*(median(axis) for axis in zip(*points, strict=True)))
        return feet


def _boxes(result: Result, view: int) -> list[list[float]]:
    return result.views[view].detections.boxes.round(PIXEL_DECIMALS).tolist()
