"""What one pair's map said of a frame, kept by track so that it can serve the next few frames too."""

import math
from collections.abc import Mapping
from typing import Self

from cmap_live.data import Array, Match, Prediction, Tracked
from cmap_live.mapping.pair import PairModel
from cmap_live.mapping.rig.map_set import Views
from cmap_live.mapping.rig.schedule import OLDEST_MATCHES

Rows = Mapping[int, Mapping[int, int]]  # for each view, the detection that each of its tracks is now
Expected = tuple[int, list[float], float, float, list[float]]  # a track, and its row of the Positions


class PairMatches:
    def __init__(
        self, views: Views, model: PairModel, seen: Mapping[int, Tracked], scores: Array, earlier: Self | None
    ) -> None:
        self._views = a, b = views
        self._time = seen[a].time
        tracks = {view: seen[view].tracks.tolist() for view in views}
        self._judged = {view: set(own) for view, own in tracks.items()}
        self._links = [(tracks[a][i], tracks[b][j], float(score)) for i, j, score in model.choose(scores)]
        # Someone who is missed in this very frame may be back before the map is next consulted.
        taken = {link[0] for link in self._links}, {link[1] for link in self._links}
        self._suspended = [
            (one, other, confidence)
            for one, other, confidence in (earlier._links if earlier else ())
            if one not in taken[0] and other not in taken[1] and not (one in tracks[a] and other in tracks[b])
        ]
        self._expected: dict[Views, list[Expected]] = {}
        for source, target in (a, b), (b, a):
            if tracks[source]:
                found = model.expect(seen[source], reverse=source > target)
                rows = zip(tracks[source], *(column.tolist() for column in found), strict=True)
                self._expected[source, target] = [row for row in rows if not math.isnan(row[1][0])]

    def covers(self, rows: Rows) -> bool:
        """Say whether it has judged everyone who is now in its two views."""
        return all(judged.issuperset(rows[view]) for view, judged in self._judged.items())

    def matches(self, rows: Rows) -> list[Match]:
        """Return the matches between those of its tracks that are still there."""
        first, second = (rows[view] for view in self._views)
        return [
            Match(self._views, (first[one], second[other]), confidence)
            for one, other, confidence in self._links + self._suspended
            if one in first and other in second
        ]

    def predictions(self, time: float, rows: Rows) -> list[Prediction]:
        """Return where those of its tracks that are still there should be by now, in reference pixels."""
        age = min(max(time - self._time, 0.0), OLDEST_MATCHES)
        return [
            Prediction(views, rows[views[0]][track], (x + age * across, y + age * down), confidence, radius)
            for views, expected in self._expected.items()
            for track, (x, y), confidence, radius, (across, down) in expected
            if track in rows[views[0]]
        ]
