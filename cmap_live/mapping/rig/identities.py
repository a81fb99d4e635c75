"""One number for each person, across cameras and over time.

Each view remembers which ids its tracks have carried, and for how long. A person gets the id to which their
detections, in all views together, have the strongest claim. So one view carries an id through another's
occlusion, and a moment's wrong match does not erase what went before.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from cmap_live.data import Prediction, Size
from cmap_live.mapping.pair import Tracked
from cmap_live.mapping.rig.groups import Group
from cmap_live.mapping.rig.holds import WEAK_CLAIM, Holds

SETTLED = 0.6  # whoever has this much of a hold on an id does not look for a lost one

Owners = dict[int, list[int]]  # for each view, the index of the person that each detection is
Claims = dict[tuple[int, int], float]  # by the index of a person, and an id


class Identities:
    def __init__(self) -> None:
        self._holds: dict[int, Holds] = {}
        self._last_id = 0

    def add_view(self, view: int, size: Size) -> None:
        self._holds[view] = Holds(size)

    def assign(
        self, seen: Mapping[int, Tracked], matched: Sequence[Group], predictions: Sequence[Prediction]
    ) -> dict[int, tuple[int, ...]]:
        """Return an id for each detection of each view. Those of one group share it; no view has it twice."""
        people, owners = _everyone(seen, matched)
        held: Claims = defaultdict(float)
        for view, tracked in seen.items():
            for detection, number, strength in self._holds[view].see(tracked):
                held[owners[view][detection], number] += strength
        claims = self._with_inheritance(held, people, owners, predictions)
        ids, sharing = self._settle(people, claims, held)
        for view, own in owners.items():
            self._holds[view].carry([ids[person] for person in own], [person in sharing for person in own])
        return {view: tuple(ids[person] for person in own) for view, own in owners.items()}

    def _with_inheritance(
        self, held: Claims, people: Sequence[Group], owners: Owners, predictions: Sequence[Prediction]
    ) -> Claims:
        """Add newcomers' claims to the ids of lost tracks, also in views where only a map places them."""
        settled = {person for (person, _), strength in held.items() if strength >= SETTLED}
        claims = defaultdict(float, held)
        if len(settled) == len(people):
            return claims
        for view, own in owners.items():
            for detection, person in enumerate(own):
                if person not in settled:
                    for number, strength in self._holds[view].left_to(detection):
                        claims[person, number] += strength
        for (source, target), detection, point, _, _ in predictions:
            person = owners[source][detection]
            if person not in settled and target not in people[person]:
                for number, strength in self._holds[target].left_at(complex(*point)):
                    claims[person, number] += strength
        return claims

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


def _everyone(seen: Mapping[int, Tracked], matched: Sequence[Group]) -> tuple[list[Group], Owners]:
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
