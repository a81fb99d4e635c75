"""Joins the tracking and mapping stages: boxes in, matches and ids out."""

from collections.abc import Sequence
from typing import NamedTuple

from cmap_live.data import Detections, Event, Match, PairStatus, Prediction, Size
from cmap_live.mapping.rig import Rig
from cmap_live.tracking.people import Ids, People


class Answer(NamedTuple):
    """Who is who at one moment."""

    matches: tuple[Match, ...]
    predictions: tuple[Prediction, ...]
    ids: Ids
    pairs: tuple[PairStatus, ...]
    events: tuple[Event, ...]


class Matcher:
    """Call `match` for each moment, then `rig.learn` unless frozen."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.people = People(len(rig.names))

    def match(self, time: float, views: Sequence[tuple[Size, Detections] | None]) -> Answer:
        """A view is its frame's size and detections, or None where it has no frame."""
        tracks = self.people.follow(time, views)
        matches, predictions, pairs, events = self.rig.match(time, tracks)
        ids, consistent = self.people.identify(matches, predictions)
        # The paper's methods are reported as printed: one person may be matched to several.
        return Answer(
            matches if self.rig.method.from_paper else tuple(consistent), predictions, ids, pairs, events
        )
