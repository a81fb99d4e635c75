"""All the cameras of a site: a map for each pair of them, and one identity for each person."""

import math
import threading
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cmap_live.data import (
    Array,
    Detections,
    Event,
    Match,
    Mode,
    PairStatus,
    Point,
    PointKind,
    Prediction,
    Size,
)
from cmap_live.errors import InputError
from cmap_live.learning.camera import Camera
from cmap_live.learning.groups import join
from cmap_live.learning.identities import Identities
from cmap_live.learning.methods import Method
from cmap_live.learning.news import News
from cmap_live.learning.pair import PairModel, Positions, Tracked
from cmap_live.limits import MAX_CAMERAS, check_frame_size

Views = tuple[int, int]

UNKNOWN_GRID = (3, 4)  # rows and columns of the zeros that stand for a map that does not exist yet
ASPECT_TOLERANCE = 0.02  # encoders round sizes: 1920x1080, 1920x1088 and 854x480 are one shape


class Correspondence(NamedTuple):
    """Who is who at one moment. `ids` has one number for each detection of each view."""

    matches: tuple[Match, ...]
    predictions: tuple[Prediction, ...]
    ids: tuple[tuple[int, ...], ...]
    pairs: tuple[PairStatus, ...]
    events: tuple[Event, ...]


class Rig:
    """Call `match` for each moment, then `learn` unless frozen. Any thread may call any method."""

    def __init__(
        self,
        names: Sequence[str],
        *,
        method: str = "cmap",
        channels: Size | None = None,
        matching: str | None = None,
        point: PointKind = "feet",
    ) -> None:
        if not 2 <= len(names) <= MAX_CAMERAS:
            raise InputError(f"matching needs 2 to {MAX_CAMERAS} cameras, not {len(names)}")
        self.names = list(names)
        self.method = Method(method, channels, matching)
        self.method.check_memory([None] * len(names))
        self.point = point
        self.lock = threading.RLock()
        self.cameras: dict[int, Camera] = {}
        self.models: dict[Views, PairModel] = {}
        self.refusal: InputError | None = None  # set once a camera proves not to be the saved one
        self._unconfirmed: dict[int, str] = {}  # saved cameras with no frame yet, and the file they are from
        self._statuses = {
            views: PairStatus(views, "waiting", 0.0) for views in combinations(range(len(names)), 2)
        }
        self._news = News([])
        self._identities = Identities()
        self._lessons: list[tuple[Views, Tracked, Tracked, Array]] = []

    @property
    def sizes(self) -> list[Size | None]:
        """Each camera's latest frame size; None before its first frame."""
        return [self.cameras[k].size if k in self.cameras else None for k in range(len(self.names))]

    def pair_statuses(self) -> tuple[PairStatus, ...]:
        with self.lock:
            return tuple(self._statuses.values())

    def add_camera(self, view: int, size: Size) -> None:
        """Fix a camera's reference size, and start its maps to the cameras already known."""
        check_frame_size(size, self.names[view])
        references = [
            self.cameras[k].reference if k in self.cameras else None for k in range(len(self.names))
        ]
        references[view] = size
        self.method.check_memory(references)
        self.cameras[view] = Camera(size)
        for views in self._statuses:
            if view in views and all(k in self.cameras for k in views):
                self._start_map(views)

    def resume(self, origin: str) -> None:
        """Go on from restored models. The cameras' next frames must have the shapes that `origin` saved."""
        self._unconfirmed = dict.fromkeys(self.cameras, origin)
        self._refresh(list(self.models))
        self._news = News(self.pair_statuses())

    def match(self, time: float, views: Sequence[tuple[Size, Detections] | None]) -> Correspondence:
        """Say who is who. A view is its frame's size and detections, or None where it has no frame."""
        with self.lock:
            seen = {k: self._follow(k, time, *view) for k, view in enumerate(views) if view is not None}
            pairs = [(a, b) for a, b in self._statuses if a in seen and b in seen]
            scores = {(a, b): self.models[a, b].score(seen[a], seen[b]) for a, b in pairs}
            self._lessons = [
                ((a, b), seen[a], seen[b], table)
                for (a, b), table in scores.items()
                if not (self.cameras[a].repeated and self.cameras[b].repeated)
            ]
            chosen = [
                Match(pair, (int(i), int(j)), float(confidence))
                for pair, table in scores.items()
                for i, j, confidence in self.models[pair].choose(table)
            ]
            people, agreed = join(chosen)
            ids = self._identities.assign(time, [seen.get(k) for k in range(len(views))], people)
            predictions = [
                prediction
                for a, b in pairs
                for prediction in self._predictions(a, b, seen[a]) + self._predictions(b, a, seen[b])
            ]
            changed = self._refresh(pairs)
            return Correspondence(
                tuple(chosen if self.method.from_paper else agreed),
                tuple(predictions),
                ids,
                self.pair_statuses(),
                tuple(self._news.update(time, changed, self.names)),
            )

    def learn(self) -> None:
        """Learn from the moment that was last matched, once."""
        with self.lock:
            for views, first, second, scores in self._lessons:
                self.models[views].learn(first, second, scores)
            self._lessons = []

    def forget(self, camera: int | None = None) -> None:
        """Start all maps afresh, or those of one camera."""
        with self.lock:
            for views in self.models:
                if camera is None or camera in views:
                    self._start_map(views)
            self._lessons = []
            self._news = News(self.pair_statuses())

    def predict(self, source: int, target: int, points: Array) -> Positions:
        """Carry points (N, 2) from one view into another, in pixels of each camera's latest frame."""
        with self.lock:
            return self._carry(source, target, points * self.cameras[source].scale)

    def density(self, source: int, target: int, point: Point) -> Array:
        with self.lock:
            if (model := self._model(source, target)) is None:
                return np.zeros(UNKNOWN_GRID)
            return model.density(self._in_pixels(source, point), reverse=source > target)

    def modes(self, source: int, target: int, point: Point) -> list[Mode]:
        with self.lock:
            if (model := self._model(source, target)) is None:
                return []
            width, height = self.cameras[target].reference
            modes = model.modes(self._in_pixels(source, point), reverse=source > target)
            return [Mode((x / width, y / height), confidence) for (x, y), confidence in modes]

    def coverage(self, source: int, target: int) -> Array:
        with self.lock:
            model = self._model(source, target)
            return np.zeros(UNKNOWN_GRID) if model is None else model.coverage(reverse=source > target)

    def _model(self, source: int, target: int) -> PairModel | None:
        return self.models.get((min(source, target), max(source, target)))

    def _in_pixels(self, view: int, shares: Point) -> Point:
        width, height = self.cameras[view].reference
        return shares[0] * width, shares[1] * height

    def _start_map(self, views: Views) -> None:
        self.models[views] = self.method.make(*(self.cameras[k].reference for k in views))
        self._statuses[views] = PairStatus(views, "waiting", 0.0)

    def _follow(self, view: int, time: float, size: Size, detections: Detections) -> Tracked:
        if view not in self.cameras:
            self.add_camera(view, size)
        elif view in self._unconfirmed:
            self._confirm(view, size)
        self.cameras[view].resize(size)
        return self.cameras[view].follow(time, detections)

    def _confirm(self, view: int, size: Size) -> None:
        camera = self.cameras[view]
        shapes = [width / height for width, height in (camera.reference, camera.size)]
        if not any(math.isclose(size[0] / size[1], shape, rel_tol=ASPECT_TOLERANCE) for shape in shapes):
            self.refusal = InputError(
                f"{self._unconfirmed[view]}: this state is from other cameras: it was learned at "
                f"{camera.size[0]}x{camera.size[1]}, but {self.names[view]} gives {size[0]}x{size[1]}, "
                "another aspect ratio; name another state file"
            )
            raise self.refusal
        del self._unconfirmed[view]

    def _refresh(self, pairs: Sequence[Views]) -> list[PairStatus]:
        """Bring these pairs' statuses up to date, and return those whose phase has changed."""
        changed = []
        for views in pairs:
            status = PairStatus(views, *self.models[views].standing())
            if status.phase != self._statuses[views].phase:
                changed.append(status)
            self._statuses[views] = status
        return changed

    def _carry(self, source: int, target: int, points: Array) -> Positions:
        model = self.models[min(source, target), max(source, target)]
        found = model.predict(points, reverse=source > target)
        scale = self.cameras[target].scale
        return Positions(
            found.points / scale, found.confidence, found.radius / math.sqrt(scale[0] * scale[1])
        )

    def _predictions(self, source: int, target: int, people: Tracked) -> list[Prediction]:
        if not len(people.points):
            return []
        rows = zip(*(column.tolist() for column in self._carry(source, target, people.points)), strict=True)
        return [
            Prediction((source, target), detection, (x, y), confidence, radius)
            for detection, ((x, y), confidence, radius) in enumerate(rows)
            if not math.isnan(x)
        ]
