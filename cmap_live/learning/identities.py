"""One number for each person, across cameras and over time.

Each view remembers which ids its tracks have carried, and for how long. A person gets the id to which their
detections, in all views together, have the strongest claim. So one view carries an id through another's
occlusion, and a moment's wrong match does not erase what went before.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from cmap_live.data import Point, Size
from cmap_live.learning.groups import Group
from cmap_live.learning.holds import WEAK_CLAIM, Holds
from cmap_live.learning.pair import Tracked

# Where the maps put people in a view: the view and detection that each was seen as, and the point.
Expected = Sequence[tuple[int, int, Point]]
Claims = dict[tuple[int, int], float]  # by the index of a person, and an id


class Identities:
    def __init__(self) -> None:
        self._holds: dict[int, Holds] = {}
        self._last_id = 0

    def add_view(self, view: int, size: Size) -> None:
        self._holds[view] = Holds(size)

    def assign(
        self, seen: Mapping[int, Tracked], matched: Sequence[Group], expected: Mapping[int, Expected]
    ) -> dict[int, tuple[int, ...]]:
        """Return an id for each detection of each view. Those of one group share it; no view has it twice."""
        people, owners = _everyone(seen, matched)
        held: Claims = defaultdict(float)
        for view, tracked in seen.items():
            for detection, number, strength in self._holds[view].see(tracked):
                held[owners[view][detection], number] += strength
        claims = held.copy()
        for view in seen:
            elsewhere = [(owners[other][i], point) for other, i, point in expected.get(view, ())]
            unseen = [(person, point) for person, point in elsewhere if view not in people[person]]
            for person, number, strength in self._holds[view].inherit(owners[view], unseen):
                claims[person, number] += strength
        ids, sharing = self._settle(people, claims, held)
        for view, own in owners.items():
            self._holds[view].carry([ids[person] for person in own], [person in sharing for person in own])
        return {view: tuple(ids[person] for person in own) for view, own in owners.items()}

    def _settle(
        self, people: Sequence[Group], claims: Claims, held: Claims
    ) -> tuple[dict[int, int], set[int]]:
        """Grant the strongest claims first. Return each person's id, and those who only share another's.

        Two detections that were matched a moment ago go on sharing their id, for as long as the hold lasts.
        """
        ids: dict[int, int] = {}
        sharing = set()
        views_with: dict[int, set[int]] = {}
        for (person, number), claim in sorted(claims.items(), key=lambda item: (-item[1], item[0][1])):
            hold = held.get((person, number), 0.0)
            if person in ids or (claim < WEAK_CLAIM and not hold):
                continue
            if number in views_with:
                if hold < WEAK_CLAIM or not views_with[number].isdisjoint(people[person]):
                    continue
                sharing.add(person)
            ids[person] = number
            views_with.setdefault(number, set()).update(people[person])
        for person in range(len(people)):
            if person not in ids:
                ids[person] = self._last_id = self._last_id + 1
        return ids, sharing


def _everyone(
    seen: Mapping[int, Tracked], matched: Sequence[Group]
) -> tuple[list[Group], dict[int, list[int]]]:
    """Return the groups with one more for each unmatched detection, and the group of each detection."""
    people = list(matched)
    owners = {view: [-1] * len(tracked.points) for view, tracked in seen.items()}
    for person, group in enumerate(people):
        for view, detection in group.items():
            owners[view][detection] = person
    for view, own in owners.items():
        for detection, person in enumerate(own):
            if person < 0:
                own[detection] = len(people)
                people.append({view: detection})
    return people, owners
