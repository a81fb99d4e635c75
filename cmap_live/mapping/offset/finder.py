"""Search for the offsets that are not given, each against a camera whose offset is known."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmap_live.data import Size, Tracked
from cmap_live.mapping.offset.estimate import Estimate, combine
from cmap_live.mapping.offset.history import History
from cmap_live.mapping.offset.recurrence import Proposal, Recurrence
from cmap_live.mapping.offset.trial import Trial
from cmap_live.mapping.pair import Arrays

_SEARCH_INTERVAL = 3.0  # seconds of footage between looks at one pair
_MAX_SEARCHES = 4  # in that time, however many pairs there are
_MIN_STRENGTH = 3.0  # worth a trial; chance reaches it too, and the trial tells the two apart
_SAME_OFFSET = 0.35  # seconds within which a running trial serves a new proposal too
_REPLAY_RATE = 70  # frames of history that the trials share for each second of the run; it bounds their cost
_LONGEST_STEP = 0.5  # seconds that one moment counts for
_EAGER = 100.0  # seconds after which looks get rarer, as the views may not overlap at all
_RARER = 10  # by at most this factor
# The standard error at which an offset is used: under a frame at 25 fps. After a minute, a third of the
# three frames that it is meant to be right to will do.
_MAX_ERROR = 0.035
_STRICT_SECONDS, _MAX_ERROR_FRAMES, _COARSEST_ERROR = 60.0, 1.0, 0.25


class Finding(NamedTuple):
    camera: int
    offset: float
    views: tuple[int, int]  # the pair that proved it
    learned: Arrays  # and the map that was learned between them on the way


class _Attempt(NamedTuple):
    known: int
    strength: float
    trial: Trial


class OffsetFinder:
    """`offsets` has None for each camera whose offset is sought."""

    def __init__(self, offsets: Sequence[float | None], *, channels: Size | None = None) -> None:
        self._offsets = {camera: offset for camera, offset in enumerate(offsets) if offset is not None}
        self.sought = [camera for camera, offset in enumerate(offsets) if offset is None]
        self._channels = channels
        self._histories: dict[int, History] = {}
        self._attempts: dict[int, _Attempt] = {}
        self._recurrences: dict[tuple[int, int], Recurrence] = {}
        self._guesses: dict[int, Estimate] = {}
        self._searches = 0
        self._time = self._next_search = 0.0

    def observe(self, time: float, views: Mapping[int, Tracked]) -> Finding | None:
        """Take one moment's tracks, each at its camera's own time. Return an offset once it is proven."""
        for camera, people in views.items():
            if camera not in self._histories:
                self._histories[camera] = History(people.size)
            self._histories[camera].add(people)
        step, self._time = min(time - self._time, _LONGEST_STEP), time
        for attempt in self._attempts.values():
            attempt.trial.advance(math.ceil(_REPLAY_RATE * step / len(self._attempts)))
        seen = {camera for camera, history in self._histories.items() if history.times}
        pairs = [(a, b) for a in self._offsets for b in self.sought if {a, b} <= seen]
        if not pairs or time < self._next_search:
            return None
        interval = _SEARCH_INTERVAL * min(max(time / _EAGER, 1) ** 2, _RARER)
        self._next_search = time + interval / min(len(pairs), _MAX_SEARCHES)
        self._searches += 1
        known, camera = pairs[self._searches % len(pairs)]
        return self._search(known, camera)

    def guess(self, camera: int) -> Estimate | None:
        """Return the latest estimate of a camera's offset that was sound, but too coarse to use."""
        return self._guesses.get(camera)

    def _search(self, known: int, camera: int) -> Finding | None:
        first, second = self._histories[known], self._histories[camera]
        if (known, camera) not in self._recurrences:
            self._recurrences[known, camera] = Recurrence(first, second, first_offset=self._offsets[known])
        proposal = self._recurrences[known, camera].propose()
        trial = self._trial_of(known, camera, proposal) if proposal else None
        if not proposal or not trial or not trial.caught_up:
            return None
        estimate = combine(proposal, trial.refinement())
        if estimate is None:
            return None
        offset = round(self._offsets[known] + estimate.shift, 2) + 0.0
        before, self._guesses[camera] = self._guesses.get(camera), Estimate(offset, estimate.error)
        allowed = _MAX_ERROR
        if self._time > _STRICT_SECONDS:
            allowed = min(max(allowed, _MAX_ERROR_FRAMES * max(first.period, second.period)), _COARSEST_ERROR)
        # Looking again and again would sooner or later meet a small error by chance, so two looks must agree.
        if estimate.error > allowed or before is None or abs(before.shift - offset) > allowed:
            return None
        self._offsets[camera] = offset
        self.sought.remove(camera)
        del self._attempts[camera]
        return Finding(camera, offset, (min(known, camera), max(known, camera)), trial.model.arrays())

    def _trial_of(self, known: int, camera: int, proposal: Proposal) -> Trial | None:
        """Return the trial that serves this proposal. A camera has one at a time, of its strongest pair."""
        running = self._attempts.get(camera)
        if running and running.known == known:
            if abs(running.trial.shift - proposal.shift) <= _SAME_OFFSET:
                self._attempts[camera] = running._replace(strength=proposal.strength)
                return running.trial
            del self._attempts[camera]
        elif running and running.strength >= proposal.strength:
            return None
        if proposal.strength < _MIN_STRENGTH:
            return None
        histories = self._histories[known], self._histories[camera]
        trial = Trial(*histories, shift=proposal.shift, swapped=camera < known, channels=self._channels)
        self._attempts[camera] = _Attempt(known, proposal.strength, trial)
        return trial
