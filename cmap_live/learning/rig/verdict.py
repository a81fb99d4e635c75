"""What one pair's map said of a frame, kept by track so that it can serve the next few frames too."""

import math
from collections.abc import Mapping
from typing import Self

from cmap_live.data import Array, Match, Prediction
from cmap_live.learning.pair import PairModel, Tracked
from cmap_live.learning.rig.site import Views

Rows = Mapping[int, Mapping[int, int]]  # for each view, the detection that each of its tracks is now


class Verdict:
    def __init__(
        self, views: Views, model: PairModel, seen: Mapping[int, Tracked], scores: Array, earlier: Self | None
    ) -> None:
        self._views = a, b = views
        tracks = {view: seen[view].tracks.tolist() for view in views}
        self._links = [(tracks[a][i], tracks[b][j], float(score)) for i, j, score in model.choose(scores)]
        # Someone who is missed in this very frame may be back before the next verdict.
        taken = {link[0] for link in self._links}, {link[1] for link in self._links}
        self._suspended = [
            (one, other, confidence)
            for one, other, confidence in (earlier._links if earlier else ())
            if one not in taken[0] and other not in taken[1] and not (one in tracks[a] and other in tracks[b])
        ]
        self._predictions: list[Prediction] = []  # with a track in place of each detection
        for source, target in (a, b), (b, a):
            if tracks[source]:
                found = model.expect(seen[source], reverse=source > target)
                rows = zip(tracks[source], *(column.tolist() for column in found), strict=True)
                self._predictions += [
                    Prediction((source, target), track, (x, y), confidence, radius)
                    for track, (x, y), confidence, radius in rows
                    if not math.isnan(x)
                ]

    def matches(self, rows: Rows) -> list[Match]:
        """Return the matches between those of its tracks that are still there."""
        first, second = (rows[view] for view in self._views)
        return [
            Match(self._views, (first[one], second[other]), confidence)
            for one, other, confidence in self._links + self._suspended
            if one in first and other in second
        ]

    def predictions(self, rows: Rows) -> list[Prediction]:
        """Return the predictions for those of its tracks that are still there, in reference pixels."""
        return [
            Prediction(views, rows[views[0]][track], point, confidence, radius)
            for views, track, point, confidence, radius in self._predictions
            if track in rows[views[0]]
        ]
