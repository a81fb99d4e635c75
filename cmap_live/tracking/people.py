"""Follows everyone in all views. For each moment call `follow`, match the tracks, then call `identify`."""

import math
from collections.abc import Sequence

import numpy as np

from cmap_live.data import NOBODY_EXPECTED, Array, Detections, Expected, Match, Prediction, Size, Tracked
from cmap_live.tracking.association import second_opinion
from cmap_live.tracking.groups import Groups, Views
from cmap_live.tracking.identities import Identities
from cmap_live.tracking.kalman import to_boxes
from cmap_live.tracking.track import Person, Track
from cmap_live.tracking.view import LONGEST_STEP, ViewTracks

Ids = tuple[tuple[int | None, ...], ...]

# Two tracks of one person stay one without a match, until the maps have spoken against that for this long.
MISMATCH_SECONDS = 1.5
# A prediction speaks against a track that is further from it than its radius times this, plus these heights.
FAR_RADII, FAR_HEIGHTS = 2.0, 0.5
SILENT_SHARE = 0.1  # a second without a match or such a prediction counts as this much of a second
# A lost track follows the predictions of other views once it has been unseen for this many seconds.
COASTING_SECONDS = 0.25
SURE_PREDICTION = 0.5
EXPECTED_SECONDS = 3.0  # for which someone whom no view sees is still expected
USUAL_ASPECT = 0.38  # a standing person's width over their height
MOST_TRUST = 4.0  # log odds; the most that a match can say for one link within a view over another
UPKEEP_SECONDS = 0.3


class People:
    def __init__(self, cameras: int) -> None:
        self._cameras = cameras
        self._views: dict[int, ViewTracks] = {}
        self._identities = Identities(
            lambda: (track for view in self._views.values() for track in view.tracks)
        )
        self._seen: dict[int, Tracked] = {}
        self._colours: dict[int, Array | None] = {}
        self._predicted: dict[int, dict[Person, Prediction]] = {}  # in each view, of those that it misses
        self._time = self._upkeep_time = -math.inf
        self._step = 0.0

    def follow(self, time: float, views: Sequence[tuple[Size, Detections] | None]) -> dict[int, Tracked]:
        """Continue each view's tracks. A view is its frame's size and detections, or None without a frame."""
        self._step, self._time = min(abs(time - self._time), LONGEST_STEP), time
        self._seen = {}
        for number, view in enumerate(views):
            if view is not None:
                if number not in self._views:
                    self._views[number] = ViewTracks(number, view[0])
                self._seen[number] = self._views[number].propose(time, *view)
                self._colours[number] = view[1].colours
        return self._seen

    def identify(
        self, matches: Sequence[Match], predictions: Sequence[Prediction], unasked: set[Views]
    ) -> tuple[Ids, list[Match]]:
        """Return each detection's id, and the matches kept: the surest that put nobody twice in one view.

        The `unasked` pairs of views get the matches that follow from those of the other pairs.
        """
        self._commit(matches)
        current = {view: self._views[view].current for view in self._seen}
        groups = Groups(track for tracks in current.values() for track in tracks)
        kept = [
            match
            for match in sorted(matches, key=lambda match: -match.confidence)
            if groups.join(
                *(current[view][row] for view, row in zip(match.views, match.detections, strict=True))
            )
        ]
        if unasked:
            kept += groups.implied(kept, current, unasked)
        self._join_unmatched(groups, current, predictions)
        lasting = {view: self._views[view].traffic.lasting for view in current}
        self._identities.assign(groups.all(), self._time, self._step, lasting)
        self._place_hidden(current, predictions)
        if (seconds := abs(self._time - self._upkeep_time)) >= UPKEEP_SECONDS:
            self._upkeep_time = self._time
            self._identities.forget_absent(self._time)
            for tracks in current.values():
                self._identities.note_company(tracks, min(seconds, LONGEST_STEP))
        ids = tuple(
            tuple(track.person.id if track.person else None for track in current.get(view, ()))
            for view in range(self._cameras)
        )
        return ids, sorted(kept)

    def expected(self, time: float) -> list[Expected]:
        """Say where people should be in each view at `time`, that of the next frame."""
        return [self._expected_in(view, time) for view in range(self._cameras)]

    def _expected_in(self, number: int, time: float) -> Expected:
        if (view := self._views.get(number)) is None:
            return NOBODY_EXPECTED
        predicted = dict(self._predicted.get(number, {}))
        rows, unseen, elsewhere = [], [], []
        for row, track in enumerate(view.tracks):
            person = track.person
            if track.streak or track.is_latest:
                placed = predicted.pop(person, None) is not None if person else False
                if placed or time - track.seen <= EXPECTED_SECONDS:
                    rows.append(row)
                    unseen.append(time - track.seen)
                    others = person.tracks.values() if person else ()
                    elsewhere.append(any(other.streak and other is not track for other in others))
        ahead = min(max(time - view.time, 0.0), LONGEST_STEP)
        states = view.filters.states[rows] + ahead * view.filters.velocities[rows]
        if predicted:
            points = np.array([each.point for each in predicted.values()])
            states = np.vstack([states, view.states_at(points, np.full(len(points), USUAL_ASPECT))])
        states[:, 2:] = np.maximum(states[:, 2:], 1.0)
        more = len(predicted)
        return Expected(
            to_boxes(states), np.array(unseen + [math.inf] * more), np.array(elsewhere + [True] * more, bool)
        )

    def _commit(self, matches: Sequence[Match]) -> None:
        """Settle each view's links, in the light of how the other views link the same people."""
        fresh = {number: self._views[number] for number, seen in self._seen.items() if not seen.repeated}
        by_pair: dict[tuple[int, int], list[Match]] = {}
        for match in matches:
            by_pair.setdefault(match.views, []).append(match)
        opinions: dict[int, Array] = {}
        for (a, b), own in by_pair.items():
            if a in fresh and b in fresh and not _agree(fresh[a], fresh[b], own):
                first, second = np.array([match.detections for match in own]).T
                sure = np.clip([match.confidence for match in own], 0.5, 0.999)
                trust = np.minimum(np.log(sure / (1 - sure)), MOST_TRUST)
                for here, columns, there, partners in (a, first, b, second), (b, second, a, first):
                    view, other = fresh[here], fresh[there]
                    added = opinions.setdefault(here, np.zeros(view.gains.shape))
                    added[:, columns] += second_opinion(
                        view.tracks, other.tracks, other.gains[:, partners], trust
                    )
        for number, view in fresh.items():
            view.commit(opinions.get(number))
            if (colours := self._colours[number]) is not None:
                view.appearance.update(self._time, view.current, colours, self._identities.people)

    def _join_unmatched(
        self, groups: Groups, current: dict[int, list[Track]], predictions: Sequence[Prediction]
    ) -> None:
        """Keep one person's tracks together while their match is only missing, as when feet are hidden."""
        rows = {track: row for tracks in current.values() for row, track in enumerate(tracks)}
        first_of: dict[Person, Track] = {}
        apart = []
        for track in sorted(rows, key=lambda track: min(each.since for each in groups.of(track).values())):
            if track.person and track.is_latest:
                first = first_of.setdefault(track.person, track)
                if groups.of(first) is not groups.of(track):
                    apart.append((first, track))
                elif len(groups.of(track)) > 1:
                    track.mismatch = 0.0
        if not apart:
            return
        predicted = {(*each.views, each.detection): each for each in predictions}
        for first, track in apart:
            against = SILENT_SHARE
            for one, other in (first, track), (track, first):
                if guess := predicted.get((one.view, other.view, rows[one])):
                    seen, row = self._seen[other.view], rows[other]
                    height = 0.0 if seen.heights is None else seen.heights[row]
                    far = (
                        math.dist(guess.point, seen.points[row])
                        > FAR_RADII * guess.radius + FAR_HEIGHTS * height
                    )
                    against += far * guess.confidence / 2
            track.mismatch += against * self._step
            if track.mismatch < MISMATCH_SECONDS:
                groups.join(first, track)
            elif groups.of(first) is not groups.of(track) and track.person:  # the later one gives way
                track.evidence.pop(track.person, None)

    def _place_hidden(self, current: dict[int, list[Track]], predictions: Sequence[Prediction]) -> None:
        """Move the lost tracks of people whom another view sees to where that view puts them."""
        self._predicted = {view: {} for view in current}
        for prediction in predictions:
            (source, target), row, (x, y), confidence, radius = prediction
            track = current[source][row]
            if confidence < SURE_PREDICTION or not track.person or not track.streak:
                continue
            there, (width, height) = track.person.tracks.get(target), self._views[target].size
            if (there is None or not there.streak) and 0 <= x <= width and 0 <= y <= 1.5 * height:
                known = self._predicted[target].get(track.person)
                if known is None or radius < known.radius:
                    self._predicted[target][track.person] = prediction
        for view, predicted in self._predicted.items():
            lost = {
                there: prediction.point
                for person, prediction in predicted.items()
                if (there := person.tracks.get(view)) and self._time - there.seen >= COASTING_SECONDS
            }
            if lost:
                self._views[view].place(list(lost), np.array(list(lost.values())))


def _agree(first: ViewTracks, second: ViewTracks, matches: list[Match]) -> bool:
    """Say whether both views, on their own, take each two matched detections for the same person."""
    rows = first.rows.tolist(), second.rows.tolist()
    return all(
        min(rows[0][i], rows[1][j]) >= 0
        and first.tracks[rows[0][i]].person is second.tracks[rows[1][j]].person
        for _, (i, j), _ in matches
    )
