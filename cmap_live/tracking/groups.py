"""Joins the tracks that are one person now, so that they agree around every triangle of views."""

from collections.abc import Iterable

from cmap_live.tracking.track import Track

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

    def of(self, track: Track) -> Group:
        return self._group_of[track]

    def all(self) -> list[Group]:
        return list({id(group): group for group in self._group_of.values()}.values())
