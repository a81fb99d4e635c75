"""Where people stand in one camera's picture, for counting without a plan."""

from collections import defaultdict
from statistics import median

from cmap_live.data import CONFIDENCE_DECIMALS, PIXEL_DECIMALS, Point, Result
from cmap_live.site.counting.shapes import Feet

_STATURE = 1.7  # metres; it only scales the margins
_LEAST_CONFIDENCE = 0.5


class FeetFinder:
    def __init__(self) -> None:
        self._scales: dict[int, float] = defaultdict(lambda: 100.0)

    def observe(self, result: Result) -> None:
        for index, view in enumerate(result.views):
            for height in view.detections.boxes[:, 3].round(PIXEL_DECIMALS).tolist():
                self._scales[index] += 0.01 * (max(height, 1) / _STATURE - self._scales[index])

    def find(self, result: Result, view: int) -> dict[int, Feet]:
        """Return each id's feet in `view`: under its own box, or else where the other views predict."""
        predicted: dict[int, list[Point]] = defaultdict(list)
        for (source, target), detection, (x, y), confidence, _ in result.predictions:
            person = result.views[source].ids[detection]
            sure = round(float(confidence), CONFIDENCE_DECIMALS) >= _LEAST_CONFIDENCE
            if target == view and person is not None and sure:
                predicted[person].append((round(float(x), PIXEL_DECIMALS), round(float(y), PIXEL_DECIMALS)))
        feet = {
            person: Feet((median(x for x, _ in points), median(y for _, y in points)), self._scales[view])
            for person, points in predicted.items()
        }
        boxes = result.views[view].detections.boxes.round(PIXEL_DECIMALS).tolist()
        for person, (left, top, width, height) in zip(result.views[view].ids, boxes, strict=True):
            if person is not None:
                feet[person] = Feet((left + width / 2, top + height), max(height, 1) / _STATURE)
        return feet
