"""Which pairs of cameras are worked on: those that overlap all the time, and the others in turns.

All times are the frames' own, so the same input gives the same schedule on any machine.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from cmap_live.data import Match, PairStatus
from cmap_live.mapping.rig.map_set import Views

Correlations = Mapping[Views, float]

# Up to this many cameras, every pair is matched until it proves to be apart. With more, most pairs are apart,
# so a pair is matched only once it has proved to overlap.
FEW_CAMERAS = 4
# People hardly move from one frame of a video to the next, so the tracks carry each pair's last matches.
# With few cameras they do so for this long, or until somebody new is in view.
RENEWAL_SECONDS = 0.09
# With more, maps are consulted this often a second, or more if matches would grow older than this.
RENEWAL_RATE = 60.0
OLDEST_MATCHES = 0.2
# Turns a second: for all undecided pairs, eight at a time; and, for each camera, for pairs that seem apart
# or that others link.
UNDECIDED_RATE = 32.0
APART_RATE = 0.5
# A map learns nothing more from frames that are closer together than this.
TURN_SECONDS = 0.24
# It learns from how people move, so turns come in trials. Each trial costs a pair this much of its promise.
TRIAL_TURNS, TRIAL_COST = 80, 0.1
MOST_TURNS = 24 * TRIAL_TURNS  # then all counts are halved, so that a latecomer is not owed days of turns
LONGEST_STEP = 0.5  # seconds; a gap in the frames earns no more turns than this
# Two views count as linked for this many seconds after matches of this confidence joined them through others.
LINKED_SECONDS, LINKING_CONFIDENCE = 3.0, 0.75
# Of many cameras, a linked pair rests if less than this share of its matches is new. Each second, this many
# resting pairs are looked at again, each after these seconds at least.
LEAST_NEW, WAKING_RATE, SHORTEST_REST = 0.25, 4.0, 3.0
ROUNDING = 1e-3  # differences of frame times are not exact


class Schedule:
    def __init__(self, cameras: int) -> None:
        self._cameras = cameras
        self._proven: set[Views] = set()
        self._linked: dict[Views, float] = {}
        self._rests: dict[Views, float] = {}  # when each last began to rest
        self._time = self._noted = -math.inf
        self._renewed: dict[Views, float] = {}
        self._urgent = _Queue(UNDECIDED_RATE)
        self._others = _Queue(max(APART_RATE * cameras, 1 / TURN_SECONDS))

    def to_match(self, time: float, statuses: Iterable[PairStatus]) -> list[Views]:
        """Return the pairs whose matches are reported in this frame."""
        pairs, rest = [], max(len(self._rests) / WAKING_RATE, SHORTEST_REST)
        for views, phase, _ in statuses:
            if phase in ("ready", "moved"):
                self._proven.add(views)
            elif phase != "learning":
                self._proven.discard(views)
            if self._cameras <= FEW_CAMERAS:
                if self._cameras == 2 or phase != "apart" or self._is_linked(views, time):
                    pairs.append(views)
            elif views in self._proven:
                resting = abs(time - self._rests.get(views, math.inf)) < rest and phase == "ready"
                if not (resting and self._is_linked(views, time)):
                    pairs.append(views)
        return pairs

    def to_renew(self, time: float, pairs: list[Views], *, newcomers: bool = False) -> list[Views]:
        """Return those of the matched pairs whose maps are consulted in this frame."""
        if self._cameras <= FEW_CAMERAS:  # all at once, so that each is a third view to the others
            if 0 < time - self._time < RENEWAL_SECONDS and not newcomers:
                return []
            self._time = time
            return pairs
        step, self._time = min(abs(time - self._time), OLDEST_MATCHES), time
        count = math.ceil(step * max(RENEWAL_RATE, len(pairs) / OLDEST_MATCHES) - ROUNDING)
        oldest_first = sorted(pairs, key=lambda views: -abs(time - self._renewed.get(views, math.inf)))
        due = oldest_first[: max(count, 1)]
        self._renewed.update(dict.fromkeys(due, time))
        return due

    def note(self, time: float, matches: Iterable[Match]) -> None:
        """Take a frame's matches, to find the pairs whose people other pairs already link."""
        if self._cameras == 2 or abs(time - self._noted) < OLDEST_MATCHES - ROUNDING:
            return
        self._noted = time
        by_pair = defaultdict(list)
        for (a, b), (i, j), confidence in matches:
            if (a, b) in self._proven and confidence >= LINKING_CONFIDENCE:
                by_pair[a, b].append(((a, i), (b, j)))
        chains: dict[tuple[int, int], set[tuple[int, int]]] = {}
        # Those that have been matched for longest go first, so that the same pairs stay at work.
        for views in sorted(by_pair, key=lambda views: self._rests.get(views, -math.inf)):
            new = 0
            for ends in by_pair[views]:
                one, other = (chains.setdefault(end, {end}) for end in ends)
                if one is not other:
                    new += 1
                    one |= other
                    chains.update(dict.fromkeys(other, one))
            if self._cameras > FEW_CAMERAS and new < LEAST_NEW * len(by_pair[views]):
                self._rests[views] = time
        for views_seen in {
            frozenset(view for view, _ in chain) for chain in chains.values() if len(chain) > 2
        }:
            self._linked.update(dict.fromkeys(combinations(sorted(views_seen), 2), time))

    def to_try(self, time: float, statuses: Sequence[PairStatus], correlations: Correlations) -> list[Views]:
        """Return those of the pairs not matched that get a turn to learn from this frame."""
        urgent, others = [], []
        for status in statuses:
            if status.phase == "apart" or self._is_linked(status.views, time):
                if status.views not in self._proven:
                    others.append(status)
            else:
                urgent.append(status)
        return self._urgent.serve(time, urgent, correlations) + self._others.serve(time, others, correlations)

    def _is_linked(self, views: Views, time: float) -> bool:
        return abs(time - self._linked.get(views, math.inf)) <= LINKED_SECONDS


class _Queue:
    """Hands out `rate` turns a second, to the most promising pairs first, and to every pair in the end."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._credit = 0.0
        self._time = -math.inf
        self._turns: Counter[Views] = Counter()
        self._last_turn: dict[Views, float] = {}

    def serve(self, time: float, statuses: Sequence[PairStatus], correlations: Correlations) -> list[Views]:
        step, self._time = min(abs(time - self._time), LONGEST_STEP), time
        self._credit = self._credit % 1 + self._rate * step
        if self._credit < 1:
            return []
        promise = {
            views: correlations[views] + progress - TRIAL_COST * (self._turns[views] // TRIAL_TURNS)
            for views, _, progress in statuses
            if abs(time - self._last_turn.get(views, math.inf)) >= TURN_SECONDS - ROUNDING
        }
        served = sorted(promise, key=lambda views: -promise[views])[: int(self._credit)]
        self._turns.update(served)
        self._last_turn.update(dict.fromkeys(served, time))
        if any(self._turns[views] > MOST_TURNS for views in served):
            self._turns = Counter({views: turns // 2 for views, turns in self._turns.items()})
        return served
