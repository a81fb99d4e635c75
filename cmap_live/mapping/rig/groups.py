"""Joins the matches of all pairs into people, so that they agree around every triangle of views."""

from collections.abc import Sequence

from cmap_live.data import Match

Member = tuple[int, int]  # view, detection
Group = dict[int, int]  # one person: their detection in each view that has one


def join(matches: Sequence[Match]) -> tuple[list[Group], list[Match]]:
    """Return the people, and the matches kept: the surest that put nobody twice in one view."""
    group_of: dict[Member, Group] = {}
    kept = []
    for match in sorted(matches, key=lambda match: -match.confidence):
        (a, b), (i, j) = match.views, match.detections
        first, second = group_of.get((a, i), {a: i}), group_of.get((b, j), {b: j})
        if first is not second:
            if not first.keys().isdisjoint(second):
                continue
            first.update(second)
            group_of.update(dict.fromkeys(first.items(), first))
        kept.append(match)
    return list({id(group): group for group in group_of.values()}.values()), sorted(kept)
