"""One place on the floor for each person, from all boxes that show them.

Each box gives three linear equations in x, y and stature, and a Kalman update takes them one by one. It is
written in plain floats, as NumPy's overhead on so few numbers would cost several times as much.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cmap_live.data import Person, Point, Result
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor.model import Model
from cmap_live.site.floor.quality import USUAL_NOISE

ANY_STATURE = 0.3  # metres of standard deviation where two views can tell: takes in sitters and children
OFTEN_HIDDEN = 0.15  # where fewer feet are hidden, a short box more likely holds a short or sitting person
HIDDEN_GATE, WRONG_GATE = 2.0, 5.0  # standard deviations
STATURE_GAIN = 0.3
REMEMBERED = 1000  # people whose stature is kept
VAGUEST = 3.0  # metres of standard deviation, beyond which a place is not given


class Sight(NamedTuple):
    """One box: the camera's place, the unit vector to the person, and the rise per metre of head and feet."""

    reach: float  # roughly how far away
    x: float
    y: float
    height: float
    along_x: float
    along_y: float
    head: float | None  # None where the frame cuts it off
    feet: float | None
    noise: float  # radians
    side_cut: bool
    often_hidden: bool


class Estimate:
    """A normal distribution over x, y and stature."""

    def __init__(self, x: float, y: float, spread: float, stature: float, stature_spread: float) -> None:
        self.mean = x, y, stature
        self._covariance = spread**2, 0.0, 0.0, spread**2, 0.0, stature_spread**2

    @property
    def spread(self) -> float:
        return math.sqrt(max(self._covariance[0] + self._covariance[3], 0.0))

    def update(self, p: float, q: float, r: float, value: float, noise: float, most: float) -> bool:
        """Take in p x + q y + r stature = value, unless the value is over `most` deviations too high."""
        (x, y, s), (xx, xy, xs, yy, ys, ss) = self.mean, self._covariance
        u, v, w = xx * p + xy * q + xs * r, xy * p + yy * q + ys * r, xs * p + ys * q + ss * r
        variance, error = u * p + v * q + w * r + noise * noise, value - p * x - q * y - r * s
        if error * error > variance * (most if error > 0 else WRONG_GATE) ** 2:
            return False
        i, j, k = u / variance, v / variance, w / variance
        self.mean = x + i * error, y + j * error, s + k * error
        self._covariance = xx - i * u, xy - i * v, xs - i * w, yy - j * v, ys - j * w, ss - k * w
        return True


class Locator:
    def __init__(self) -> None:
        self._cameras: dict[int, tuple[list[float], list[float], bool]] = {}
        self._noise, self._scale = USUAL_NOISE, 1.0
        self._statures: dict[int, float] = {}  # by id, the longest unseen first

    def use(self, model: Model, views: Collection[int], scale: float) -> None:
        self._noise, self._scale, self._cameras = max(model.noise, USUAL_NOISE), scale, {}
        for view in views:
            camera = model.cameras[view]
            pose = np.append(camera[b.PAN : b.HEIGHT], np.exp(camera[b.HEIGHT]))
            self._cameras[view] = (
                b.optics(camera, model.shapes[view]).tolist(),
                pose.tolist(),
                model.hidden[view] > OFTEN_HIDDEN,
            )

    def locate(self, result: Result) -> tuple[Person, ...]:
        sights: dict[int, list[Sight]] = {
            person: [] for view in result.views for person in view.ids if person is not None
        }
        expected: dict[int, list[Sight]] = {}  # predicted boxes have score 0, and serve only as a last resort
        for index in self._cameras:
            view = result.views[index]
            scores = view.detections.scores
            for row, (box, person) in enumerate(zip(view.detections.boxes.tolist(), view.ids, strict=True)):
                if person is None or view.frame is None or box[3] <= 0:
                    continue
                if sight := self._sight(index, b.centred(box, view.frame.size)):
                    seen = scores is None or scores[row] != 0
                    (sights if seen else expected).setdefault(person, []).append(sight)
        return tuple(
            Person(person, self._place(person, sights[person] or expected.get(person, [])))
            for person in sorted(sights)
        )

    def _sight(self, view: int, box: tuple[float, float, float, float]) -> Sight | None:
        optics, (pan, x, y, height), often_hidden = self._cameras[view]
        azimuth, top, bottom = b.bearing(optics, box, math)
        side_cut, head_cut, feet_cut = b.cut_edges(box)
        head, feet = math.tan(top), math.tan(bottom)
        reach = b.STATURE / max(abs(head - feet), 1e-3)
        if feet < 0:
            reach = min(reach, height / -feet)
        elif not (often_hidden or feet_cut):
            return None  # above the horizon
        return Sight(
            reach,
            x,
            y,
            height,
            math.cos(azimuth + pan),
            math.sin(azimuth + pan),
            None if head_cut else head,
            None if feet_cut or feet >= 0 else feet,
            self._noise * max(top - bottom, 1e-3),
            side_cut,
            often_hidden,
        )

    def _place(self, person: int, sights: list[Sight]) -> Point | None:
        if not sights:
            return None
        sights.sort(key=lambda sight: sight.reach)
        nearest, alone = sights[0], len(sights) == 1
        stature = self._statures.pop(person, b.STATURE)
        whole = nearest.head is not None and nearest.feet is not None and not nearest.often_hidden
        estimate = Estimate(
            nearest.x + nearest.reach * nearest.along_x,
            nearest.y + nearest.reach * nearest.along_y,
            nearest.reach,
            stature,
            b.STATURE_SPREAD if alone and not whole else ANY_STATURE,
        )
        # The feet come last, so that the heads can tell whether they are hidden.
        for sight in [sight for sight in sights if _take_body(estimate, sight)]:
            _take_feet(estimate, sight)
        x, y, measured = estimate.mean
        self._statures[person] = stature + STATURE_GAIN * (measured - stature) * (whole or not alone)
        if len(self._statures) > REMEMBERED:
            del self._statures[next(iter(self._statures))]
        return (x * self._scale, y * self._scale) if estimate.spread < VAGUEST else None


def _take_body(estimate: Estimate, sight: Sight) -> bool:
    """Take in the direction and the head. Return False if the box shows someone else."""
    reach, x, y, height, along_x, along_y, head, _, noise, side_cut, _ = sight
    sideways = noise * reach + (b.FEET_RADIUS * 2 if side_cut else 0.01)
    if not estimate.update(-along_y, along_x, 0, along_x * y - along_y * x, sideways, WRONG_GATE):
        return False
    if head is not None:
        value = height - head * (along_x * x + along_y * y - b.HEAD_RADIUS)
        noise *= reach * (1 + head * head)
        estimate.update(-head * along_x, -head * along_y, 1, value, noise, WRONG_GATE)
    return True


def _take_feet(estimate: Estimate, sight: Sight) -> None:
    reach, x, y, height, along_x, along_y, _, feet, noise, _, often_hidden = sight
    if feet is not None:
        value = height - feet * (along_x * x + along_y * y + b.FEET_RADIUS)
        noise *= reach * (1 + feet * feet)
        estimate.update(-feet * along_x, -feet * along_y, 0, value, noise, HIDDEN_GATE if often_hidden else 3)
