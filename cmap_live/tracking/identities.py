"""Decides which person each group of tracks is, from the evidence that all its tracks hold together.

A track that passed close to another is unsure which of the two it is. Its partner in another view mostly
passed nobody then, so their sum is sure, and is handed back to both.
"""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.tracking.groups import Group
from cmap_live.tracking.returns import Returns
from cmap_live.tracking.track import CERTAIN, Person, Track

# Seconds of score that confirm a new person: one who stands, one who has moved, one whom two views see.
# A track that has lost its person to another waits this much longer, as that is mostly undone soon.
STANDING, MOVING, MATCHED = 1.0, 0.19, 0.09
DISPLACED = 0.6
# Colours take this long to tell whether a box that overlaps a known person's in each view is on someone new.
OVERLAPPED = 1.2
# Where nearly all new tracks last, as with labels or a tracker's output, a long frame confirms by itself.
RELIABLE = 0.8
# Log odds that favour the person whom a track already has, and the one who has been known longer.
INERTIA, SENIORITY = 0.5, 0.5
SENIOR_SECONDS = 10.0
# Seconds over which a track takes over its group's evidence, and the log odds a second by which a decision
# that nothing contradicts hardens.
SHARING_SECONDS = 1.2
HARDENING = 1.0
NEGLIGIBLE = 0.05
# The log odds of someone for whom a track holds no evidence, before colours are heard.
UNRELATED = -2.0
# A stranger is dressed like any one known person with these negative log odds: about one time in twenty.
COHORT = 3.0
# For this many seconds in view a newcomer may prove to be someone who left, by these log odds.
NEWCOMER_SECONDS, RECOGNISED = 6.0, -0.5
# Two people who were seen side by side for this many seconds are not one.
DISTINCT = 0.5
# Someone whom no view sees is remembered for this many seconds, and at most this many are.
MEMORY_SECONDS = 150.0
MOST_ABSENT = 40


class Identities:
    """`tracks` gives the tracks of all views, lost ones included."""

    def __init__(self, tracks: Callable[[], Iterable[Track]]) -> None:
        self.people: list[Person] = []
        self._tracks = tracks
        self._ids = itertools.count(1)
        self._returns = Returns()

    def assign(self, groups: list[Group], time: float, step: float, lasting: dict[int, float]) -> None:
        """Set the person of every track in the groups. `lasting` is that of each ViewTracks."""
        self._returns.advance(step)
        scores = [_scores(group) for group in groups]
        chosen = _best_assignment(scores)
        present, duplicates = set(chosen.values()), []
        for index, (group, own) in enumerate(zip(groups, scores, strict=True)):
            person = chosen.get(index)
            if person is None and _confirmed(group, lasting, groups):
                person = self._admit(group, present, time)
                present.add(person)
                own[person] = CERTAIN / 2
                for track in group.values():
                    track.evidence[person] = CERTAIN / 2
            elif person is not None and (other := self._same_as(person, group, present)):
                present.add(other)
                duplicates.append((person, other))
            if person is not None:
                _share(group, own, person, step)
                person.seconds += step
            for track in group.values():
                _label(track, person, time)
        for pair in duplicates:
            self._merge(*sorted(pair, key=lambda person: -person.seconds))

    def note_company(self, tracks: list[Track], seconds: float) -> None:
        """Take the tracks that one view sees at once. Boxes that overlap may both be on one person."""
        seen = [(track.person, track) for track in tracks if track.person and track.streak]
        for (one, first), (other, second) in itertools.combinations(seen, 2):
            if not _overlap(first, second):
                one.company[other] = other.company[one] = one.company.get(other, 0.0) + seconds

    def forget_absent(self, time: float) -> None:
        absent = sorted((person for person in self.people if not person.tracks), key=lambda own: -own.seen)
        kept = [person for person in absent if abs(time - person.seen) < MEMORY_SECONDS]
        if gone := set(absent).difference(kept[:MOST_ABSENT]):
            self._remove(gone)

    def _admit(self, group: Group, present: set[Person], time: float) -> Person:
        """Return someone who has come back, or else a new person, who may still prove to be one."""
        absent = [person for person in self.people if person not in present]
        earlier = self._returns.log_odds(group, absent, time)
        self._returns.note(group, _chance_of_stranger(earlier))
        if known := _recognise(group, earlier):
            return known
        self.people.append(Person(next(self._ids), time, earlier=earlier))
        return self.people[-1]

    def _same_as(self, person: Person, group: Group, present: set[Person]) -> Person | None:
        """Return an absent person who proves to be this one: the group was them, or they have come back."""
        for track in group.values():
            before = track.person
            apart = not before or before in present or person.company.get(before, 0.0) >= DISTINCT
            if before and not apart and _likeness(group).get(before, 0.0) > 0:
                return before
        if not person.earlier:
            return None
        young = person.seconds < NEWCOMER_SECONDS
        person.earlier = {
            other: odds for other, odds in person.earlier.items() if young and other not in present
        }
        if known := _recognise(group, person.earlier):
            self._returns.correct(_chance_of_stranger(person.earlier))
        return known

    def _merge(self, senior: Person, junior: Person) -> None:
        senior.seen, senior.seconds = max(senior.seen, junior.seen), senior.seconds + junior.seconds
        senior.colours, senior.earlier = junior.colours | senior.colours, {}
        for other, seconds in junior.company.items():
            if other is not senior:
                senior.company[other] = other.company[senior] = senior.company.get(other, 0.0) + seconds
        for view, track in junior.tracks.items():
            if view not in senior.tracks or track.seen >= senior.tracks[view].seen:
                senior.tracks[view], senior.exits[view] = track, junior.exits[view]
        for track in self._tracks():
            track.person = senior if track.person is junior else track.person
            if junior in track.evidence:
                track.evidence[senior] = max(track.evidence[junior], track.evidence.get(senior, 0.0))
        self._remove({junior})

    def _remove(self, gone: set[Person]) -> None:
        tables = [table for person in self.people for table in (person.earlier, person.company)]
        for track in self._tracks():
            track.person = None if track.person in gone else track.person
            tables += track.evidence, track.likeness
        for table, person in itertools.product(tables, gone):
            table.pop(person, None)
        self.people = [person for person in self.people if person not in gone]


def _overlap(one: Track, other: Track) -> bool:
    (x, top, height, width), (other_x, other_top, other_height, other_width) = one.state, other.state
    return abs(x - other_x) < (width + other_width) / 2 and -other_height < other_top - top < height


def _likeness(group: Group) -> dict[Person, float]:
    sums: dict[Person, float] = {}
    for track in group.values():
        for person, odds in track.likeness.items():
            sums[person] = sums.get(person, 0.0) + odds
    return sums


def _stranger_likeness(likeness: dict[Person, float], person: Person) -> float:
    """Cohort normalisation: clothes that fit others too are common here, so a stranger may wear them."""
    return max([0.0, *(odds - COHORT for other, odds in likeness.items() if other is not person)])


def _recognise(group: Group, earlier: dict[Person, float]) -> Person | None:
    """Return who has come back, if anyone, by the log odds of each return and by the group's colours."""
    likeness = _likeness(group)
    odds = {
        person: prior + likeness.get(person, 0.0) - _stranger_likeness(likeness, person)
        for person, prior in earlier.items()
        if person in likeness or person.colours.keys().isdisjoint(group)  # else wait for the group's colours
    }
    best = max(odds, key=odds.__getitem__, default=None)
    return best if best and odds[best] > RECOGNISED else None


def _chance_of_stranger(earlier: dict[Person, float]) -> float:
    return 1 / (1 + sum(map(math.exp, earlier.values())))


def _scores(group: Group) -> dict[Person, float]:
    """Return the log odds of each person that the group may be, against a stranger."""
    scores: dict[Person, float] = {}
    for track in group.values():
        for person, odds in track.evidence.items():
            scores[person] = scores.get(person, 0.0) + odds
    likeness = _likeness(group)
    for person, odds in likeness.items():
        if person not in scores:
            scores[person] = UNRELATED - (_stranger_likeness(likeness, person) if odds > -UNRELATED else 0.0)
        scores[person] += odds
    for track in group.values():
        if track.person in scores:
            scores[track.person] += INERTIA
    return scores


def _best_assignment(scores: list[dict[Person, float]]) -> dict[int, Person]:
    """Return, by the index of a group, its person. Nobody is given to two groups."""
    scores = [
        {
            person: odds + SENIORITY * person.seconds / (person.seconds + SENIOR_SECONDS)
            for person, odds in own.items()
            if odds > 0
        }
        for own in scores
    ]
    best = {index: max(own, key=own.__getitem__) for index, own in enumerate(scores) if own}
    if len(set(best.values())) == len(best):
        return best
    people = list({person: None for own in scores for person in own})
    column_of = {person: column for column, person in enumerate(people)}
    table = np.zeros((len(scores), len(people)))
    for row, own in enumerate(scores):
        for person, odds in own.items():
            table[row, column_of[person]] = odds
    pairs = zip(*(part.tolist() for part in linear_sum_assignment(table, maximize=True)), strict=True)
    return {row: people[column] for row, column in pairs if table[row, column] > 0}


def _confirmed(group: Group, lasting: dict[int, float], everyone: list[Group]) -> bool:
    seen = [track for track in group.values() if track.streak]
    doubled = all(
        any(
            _overlap(track, each[track.view])
            for each in everyone
            if track.view in each and each[track.view].person
        )
        for track in seen
    )
    for track in seen:
        reliable = lasting[track.view] > RELIABLE
        needed = MATCHED if len(seen) > 1 else MOVING if track.moved or reliable else STANDING
        needed += OVERLAPPED * doubled * bool(track.likeness)
        if track.own_id >= 0 and track.score >= 0:
            return True
        if track.score >= needed and (track.hits > 1 or reliable or len(seen) > 1):
            return True
    return False


def _share(group: Group, scores: dict[Person, float], person: Person, step: float) -> None:
    """Move each track's evidence towards the group's, and a little towards the decision."""
    share = -math.expm1(-step / SHARING_SECONDS)
    sums: dict[Person, float] = {person: 0.0}
    for track in group.values():
        for other, odds in track.evidence.items():
            sums[other] = sums.get(other, 0.0) + odds
    excess = max(max(sums.values()) - CERTAIN, 0.0)
    lead = scores[person] - max((odds for other, odds in scores.items() if other is not person), default=0.0)
    for track in group.values():
        track.lead = min(lead, scores[person])
        evidence = {}
        for other, odds in sums.items():
            own = track.evidence.get(other, 0.0)
            own += share * (odds - excess - own)
            own += HARDENING * step * (1 if other is person else -1)
            if own > NEGLIGIBLE:
                evidence[other] = min(own, CERTAIN)
        track.evidence = evidence


def _label(track: Track, person: Person | None, time: float) -> None:
    before = track.person
    if before is not person:
        track.person, track.mismatch, track.since = person, 0.0, time
        if before and before.tracks.get(track.view) is track:
            del before.tracks[track.view]
        if person is None:
            track.score = -DISPLACED
    if person is not None:
        person.tracks[track.view] = track
        person.exits[track.view] = track.seen, track.state
        person.seen = max(person.seen, track.seen)
        track.score = 0.0
