"""Says who is who among all the cameras of a site, moment by moment, and learns from it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmap_live.data import Array, Detections, Event, Match, PairStatus, PointKind, Prediction, Size
from cmap_live.errors import InputError
from cmap_live.learning import third_view
from cmap_live.learning.groups import join
from cmap_live.learning.identities import Expected, Identities
from cmap_live.learning.methods import Method
from cmap_live.learning.news import News
from cmap_live.learning.pair import Arrays, Tracked
from cmap_live.learning.schedule import Schedule
from cmap_live.learning.site import Site, Views


class Correspondence(NamedTuple):
    """Who is who at one moment. `ids` has one number for each detection of each view."""

    matches: tuple[Match, ...]
    predictions: tuple[Prediction, ...]
    ids: tuple[tuple[int, ...], ...]
    pairs: tuple[PairStatus, ...]
    events: tuple[Event, ...]


class Rig(Site):
    """Call `match` for each moment, then `learn` unless frozen. Other threads may read the maps meanwhile."""

    def __init__(
        self,
        names: Sequence[str],
        *,
        method: str = "cmap",
        channels: Size | None = None,
        matching: str | None = None,
        point: PointKind = "feet",
    ) -> None:
        super().__init__(names, Method(method, channels, matching), point)
        self.refusal: InputError | None = None  # set once a camera proves not to be the saved one
        self._unconfirmed: dict[int, str] = {}  # saved cameras with no frame yet, and the file they are from
        self._schedule = Schedule(len(names))
        self._identities = Identities()
        self._news = News([])
        self._lessons: list[tuple[Views, Tracked, Tracked, Array]] = []

    def match(self, time: float, views: Sequence[tuple[Size, Detections] | None]) -> Correspondence:
        """Say who is who. A view is its frame's size and detections, or None where it has no frame."""
        with self.lock:
            seen = {k: self._follow(k, time, *view) for k, view in enumerate(views) if view is not None}
            scores = self._score(seen)
            chosen = [
                Match(pair, (int(i), int(j)), float(confidence))
                for pair, table in scores.items()
                for i, j, confidence in self.models[pair].choose(table)
            ]
            people, consistent = join(chosen)
            predictions, expected = self._predict(seen, list(scores))
            ids = self._identities.assign(seen, people, expected)
            changed = self._refresh(scores)
            return Correspondence(
                tuple(chosen if self.method.from_paper else consistent),
                tuple(predictions),
                tuple(ids.get(k, ()) for k in range(len(views))),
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
                    self.start_map(views)
            self._lessons = []
            self._news = News(self.pair_statuses())

    def adopt(self, views: Views, arrays: Arrays) -> None:
        """Replace one pair's map by one learned elsewhere, with the same method and reference sizes."""
        with self.lock:
            self.start_map(views)
            self.models[views].restore(arrays)
            self._refresh([views])
            self._lessons = []
            self._news = News(self.pair_statuses())

    def expect_saved_shapes(self, origin: str) -> None:
        """Have each camera's next frame refused, in the name of `origin`, if it has another aspect ratio."""
        self._unconfirmed = dict.fromkeys(self.cameras, origin)

    def add_camera(self, view: int, size: Size) -> None:
        super().add_camera(view, size)
        self._identities.add_view(view, size)

    def _follow(self, view: int, time: float, size: Size, detections: Detections) -> Tracked:
        if view not in self.cameras:
            self.add_camera(view, size)
        camera = self.cameras[view]
        if view in self._unconfirmed and not camera.has_had_shape(size):
            self.refusal = InputError(
                f"{self._unconfirmed[view]}: this state is from other cameras: it was learned at "
                f"{camera.size[0]}x{camera.size[1]}, but {self.names[view]} gives {size[0]}x{size[1]}, "
                "another aspect ratio; name another state file"
            )
            raise self.refusal
        self._unconfirmed.pop(view, None)
        camera.resize(size)
        return camera.follow(time, detections)

    def _score(self, seen: Mapping[int, Tracked]) -> dict[Views, Array]:
        """Return the scores of the pairs whose turn it is, and keep them to learn from."""
        possible = [status for (a, b), status in self._statuses.items() if a in seen and b in seen]
        pairs = self._schedule.pick(possible, {view: len(people.points) for view, people in seen.items()})
        scores = {(a, b): self.models[a, b].score(seen[a], seen[b]) for a, b in pairs}
        if not self.method.from_paper:
            scores = third_view.revise(scores)
        self._lessons = [
            ((a, b), seen[a], seen[b], table)
            for (a, b), table in scores.items()
            if not (self.cameras[a].repeated and self.cameras[b].repeated)
        ]
        return scores

    def _predict(
        self, seen: Mapping[int, Tracked], pairs: Sequence[Views]
    ) -> tuple[list[Prediction], Mapping[int, Expected]]:
        """Return the predictions as users get them, and as each target view's tracks see them."""
        predictions = []
        expected = defaultdict(list)
        for a, b in pairs:
            for source, target in (a, b), (b, a):
                if not len(seen[source].points):
                    continue
                found = self.models[a, b].predict(seen[source].points, reverse=source > target)
                columns = (
                    column.tolist() for column in (found.points, *self.cameras[target].in_own_pixels(found))
                )
                for i, (reference, (x, y), confidence, radius) in enumerate(zip(*columns, strict=True)):
                    if not math.isnan(x):
                        predictions.append(Prediction((source, target), i, (x, y), confidence, radius))
                        expected[target].append((source, i, reference))
        return predictions, expected
