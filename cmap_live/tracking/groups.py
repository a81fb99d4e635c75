"""Joins the tracks that are one person now, so that they agree around every triangle of views."""

from collections.abc import Iterable
from itertools import combinations

from cmap_live.data import Match
from cmap_live.tracking.track import Track

Views = tuple[int, int]
Group = dict[int, Track]  # one person's track in each view that sees them


class Groups:
    """Each track starts as a group of its own."""

    def __init__(self, tracks: Iterable[Track]) -> None:
        self._group_of = {track: {track.view: track} for track in tracks}

    def join(self, one: Track, other: Track) -> bool:
        """Join their groups, unless that puts someone twice into one view. Say whether they are one now."""
        first, second = self._group_of[one], self._group_of[other]
        if first is not second:
            if not first.keys().isdisjoint(second):
                return False
            first.update(second)
            self._group_of.update(dict.fromkeys(second.values(), first))
        return True

    def implied(
        self, matches: list[Match], current: dict[int, list[Track]], pairs: set[Views]
    ) -> list[Match]:
        """Return the matches in these pairs of views that follow from others, as sure as the weaker end."""
        rows = {track: row for tracks in current.values() for row, track in enumerate(tracks)}
        surest: dict[Track, float] = {}
        for (a, b), (i, j), confidence in matches:
            for track in current[a][i], current[b][j]:
                surest[track] = max(surest.get(track, 0.0), confidence)
        found = []
        for group in self.all():
            if len(group) > 2:
                ends = sorted((view, rows[track], surest[track]) for view, track in group.items())
                found += [
                    Match((a, b), (i, j), min(one, other))
                    for (a, i, one), (b, j, other) in combinations(ends, 2)
                    if (a, b) in pairs
                ]
        return found

    def of(self, track: Track) -> Group:
        return self._group_of[track]

    def all(self) -> list[Group]:
        return list({id(group): group for group in self._group_of.values()}.values())
