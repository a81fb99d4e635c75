"""Decides which person each group of tracks is, from the evidence that all its tracks hold together.

A track that passed close to another is unsure which of the two it is. Its partner in another view mostly
passed nobody then, so their sum is sure, and is handed back to both.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.tracking.groups import Group
from cmap_live.tracking.track import CERTAIN, Person, Track

# Seconds of score that confirm a new person: one who stands, one who has moved, one whom two views see.
# A track that has lost its person to another waits this much longer, as that is mostly undone soon.
STANDING, MOVING, MATCHED = 1.0, 0.19, 0.09
DISPLACED = 0.6
# Where nearly all new tracks last, as with labels or a tracker's output, a long frame confirms by itself.
RELIABLE = 0.8
# Log odds that favour the person whom a track already has, and the one who has been known longer.
INERTIA, SENIORITY = 0.3, 0.5
SENIOR_SECONDS = 10.0
# Seconds over which a track takes over its group's evidence, and the log odds a second by which a decision
# that nothing contradicts hardens.
SHARING_SECONDS = 0.7
HARDENING = 1.0
NEGLIGIBLE = 0.05
# Someone whom no view sees is remembered for this many seconds, and at most this many are.
MEMORY_SECONDS = 150.0
MOST_ABSENT = 40


class Identities:
    def __init__(self) -> None:
        self.people: list[Person] = []
        self._ids = itertools.count(1)

    def assign(self, groups: list[Group], time: float, step: float, lasting: dict[int, float]) -> None:
        """Set the person of every track in the groups. `lasting` is that of each ViewTracks."""
        scores = [_scores(group) for group in groups]
        chosen = _best_assignment(scores)
        for index, (group, own) in enumerate(zip(groups, scores, strict=True)):
            person = chosen.get(index)
            if person is None and _confirmed(group, lasting):
                person = Person(next(self._ids), time)
                self.people.append(person)
                own[person] = CERTAIN / 2
                for track in group.values():
                    track.evidence[person] = CERTAIN / 2
            if person is not None:
                _share(group, own, person, step)
                person.seconds += step
            for track in group.values():
                _label(track, person)

    def forget_absent(self, time: float) -> set[Person]:
        """Drop those who have been away too long, and return them."""
        absent = sorted(
            (person for person in self.people if not person.tracks), key=lambda person: -person.seen
        )
        kept = [person for person in absent if person.colours and abs(time - person.seen) < MEMORY_SECONDS]
        gone = set(absent).difference(kept[:MOST_ABSENT])
        if gone:
            self.people = [person for person in self.people if person not in gone]
        return gone


def _scores(group: Group) -> dict[Person, float]:
    """Return the log odds of each person that the group may be, against a stranger."""
    scores: dict[Person, float] = {}
    for track in group.values():
        for table in track.evidence, track.likeness:
            for person, odds in table.items():
                scores[person] = scores.get(person, 0.0) + odds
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


def _confirmed(group: Group, lasting: dict[int, float]) -> bool:
    seen = [track for track in group.values() if track.streak]
    for track in seen:
        reliable = lasting[track.view] > RELIABLE
        needed = MATCHED if len(seen) > 1 else MOVING if track.moved or reliable else STANDING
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


def _label(track: Track, person: Person | None) -> None:
    before = track.person
    if before is not person:
        track.person, track.mismatch = person, 0.0
        if before and before.tracks.get(track.view) is track:
            del before.tracks[track.view]
        if person is None:
            track.score = -DISPLACED
    if person is not None:
        person.tracks[track.view] = track
        person.seen = max(person.seen, track.seen)
        track.score = 0.0
