"""Says who is who among all the cameras of a site, moment by moment, and learns from it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmap_live.data import Array, Event, Match, PairStatus, PointKind, Prediction, Size, Tracked
from cmap_live.errors import InputError
from cmap_live.mapping.methods import Method
from cmap_live.mapping.pair import Arrays
from cmap_live.mapping.rig import third_view
from cmap_live.mapping.rig.co_occurrence import CoOccurrence
from cmap_live.mapping.rig.map_set import MapSet, Views
from cmap_live.mapping.rig.pair_matches import PairMatches, Rows
from cmap_live.mapping.rig.phase_events import PhaseEvents
from cmap_live.mapping.rig.schedule import Schedule


class Correspondence(NamedTuple):
    """Who is who at one moment."""

    matches: tuple[Match, ...]
    predictions: tuple[Prediction, ...]
    pairs: tuple[PairStatus, ...]
    events: tuple[Event, ...]
    unasked: set[Views]  # pairs whose own maps were not consulted


class _Frame(NamedTuple):
    time: float
    seen: dict[int, Tracked]
    scores: dict[Views, Array]


class Rig(MapSet):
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
        self._co_occurrence = CoOccurrence(len(names))
        self._phase_events = PhaseEvents([])
        self._latest: dict[Views, PairMatches] = {}
        self._unlearned: _Frame | None = None
        self._tried: list[Views] = []  # pairs that were not matched, but have learned since the last match

    def match(self, time: float, views: Mapping[int, Tracked]) -> Correspondence:
        """Say who is who, given the tracks of each view that has a frame."""
        with self.lock:
            seen = {view: self._admit(view, people) for view, people in views.items()}
            rows = {k: {track: i for i, track in enumerate(seen[k].tracks.tolist())} for k in seen}
            scores = self._judge(time, seen, rows)
            chosen = [match for pair in self._latest.values() for match in pair.matches(rows)]
            predictions = [each for pair in self._latest.values() for each in pair.predictions(time, rows)]
            self._schedule.note(time, chosen)
            self._unlearned = _Frame(time, seen, scores)
            changed = self._refresh([*scores, *self._tried])
            self._tried = []
            return Correspondence(
                tuple(chosen),
                tuple(self.cameras[each.views[1]].in_own_pixels(each) for each in predictions),
                self.pair_statuses(),
                tuple(self._phase_events.update(time, changed, self.names)),
                self._statuses.keys() - self._latest.keys(),
            )

    def learn(self) -> None:
        """Learn from the moment that was last matched, once, and look for overlap among the other pairs."""
        with self.lock:
            if self._unlearned is None:
                return
            (time, seen, scores), self._unlearned = self._unlearned, None
            self._tried = self._to_try(time, seen)
            trials = {(a, b): self.models[a, b].score(seen[a], seen[b]) for a, b in self._tried}
            for (a, b), table in (scores | trials).items():
                if not (seen[a].repeated and seen[b].repeated):
                    self.models[a, b].learn(seen[a], seen[b], table)

    def forget(self, camera: int | None = None) -> None:
        """Start all maps afresh, or those of one camera."""
        with self.lock:
            for views in self.models:
                if camera is None or camera in views:
                    self.start_map(views)
            self._start_over()

    def adopt(self, views: Views, arrays: Arrays) -> None:
        """Replace one pair's map by one learned elsewhere, with the same method and reference sizes."""
        with self.lock:
            self.start_map(views)
            self.models[views].restore(arrays)
            self._refresh([views])
            self._start_over()

    def expect_saved_shapes(self, origin: str) -> None:
        """Have each camera's next frame refused, in the name of `origin`, if it has another aspect ratio."""
        self._unconfirmed = dict.fromkeys(self.cameras, origin)

    def _start_over(self) -> None:
        """Drop what was worked out with maps that have since been replaced."""
        self._unlearned, self._latest = None, {}
        self._phase_events = PhaseEvents(self.pair_statuses())

    def _admit(self, view: int, people: Tracked) -> Tracked:
        size = people.size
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
        return camera.in_reference_pixels(people)

    def _judge(self, time: float, seen: Mapping[int, Tracked], rows: Rows) -> dict[Views, Array]:
        """Bring the matches up to date, and return the scores of the pairs that were judged afresh."""
        pairs = due = [(a, b) for a, b in self._statuses if a in seen and b in seen]
        if not self.method.from_paper:  # those methods cannot tell which views are apart
            pairs = self._schedule.to_match(time, [self._statuses[pair] for pair in pairs])
            known = all(pair in self._latest and self._latest[pair].covers(rows) for pair in pairs)
            due = self._schedule.to_renew(time, pairs, newcomers=not known)
        fresh = [pair for pair in pairs if pair in due or pair not in self._latest]
        scores = {(a, b): self.models[a, b].score(seen[a], seen[b]) for a, b in fresh}
        if not self.method.from_paper:
            scores = third_view.revise(scores)
        renewed = {
            pair: PairMatches(pair, self.models[pair], seen, table, self._latest.get(pair))
            for pair, table in scores.items()
        }
        self._latest = {pair: renewed.get(pair) or self._latest[pair] for pair in pairs}
        return scores

    def _to_try(self, time: float, seen: Mapping[int, Tracked]) -> list[Views]:
        """Return the pairs that are not matched, but get a turn to learn from this frame."""
        if len(self._latest) == len(self._statuses):
            return []
        peopled = {view: people.points for view, people in seen.items() if len(people.points)}
        if peopled and self._co_occurrence.wants(time):
            shares = {view: points / self.cameras[view].reference for view, points in peopled.items()}
            self._co_occurrence.observe(time, shares)
        others = [
            status
            for (a, b), status in self._statuses.items()
            if a in peopled and b in peopled and (a, b) not in self._latest
        ]
        return self._schedule.to_try(time, others, self._co_occurrence.strength)
