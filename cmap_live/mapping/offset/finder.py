"""Search for the offsets that are not given, each against a camera whose offset is known."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cmap_live.data import Detections, Frame, Size
from cmap_live.mapping.offset.history import History
from cmap_live.mapping.offset.recurrence import propose
from cmap_live.mapping.offset.trial import Trial
from cmap_live.mapping.pair import Arrays

_SEARCH_INTERVAL = 3.0  # seconds of footage between looks at one pair
_MAX_SEARCHES = 4  # in that time, however many pairs there are
_MIN_STRENGTH = 3.0  # worth a trial; chance reaches it too, and the trial tells the two apart
_SAME_OFFSET = 0.35  # seconds within which a running trial serves a new proposal too
_REPLAY_RATE = (
    70  # frames of history that the trials share for each second of the run, which bounds their cost
)
_LONGEST_STEP = 0.5  # seconds that one moment counts for
_EAGER = 100.0  # seconds after which looks get rarer, as the views may not overlap at all
_RARER = 10  # by at most this factor
_MAX_ERROR = 0.035  # seconds
_MIN_CONTRAST = 1.25  # a wrong offset gives about 1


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
        self._searches = 0
        self._time = self._next_search = 0.0

    def observe(
        self, time: float, frames: Sequence[Frame | None], found: Sequence[Detections]
    ) -> Finding | None:
        """Take one moment. Return an offset at the moment that the evidence for it becomes enough."""
        for camera, (frame, detections) in enumerate(zip(frames, found, strict=True)):
            if frame:
                if camera not in self._histories:
                    self._histories[camera] = History(frame.size)
                self._histories[camera].add(frame.time, frame.size, detections)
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
        self._search(known, camera)
        return self._conclude(camera)

    def _search(self, known: int, camera: int) -> None:
        proposal = propose(self._histories[known], self._histories[camera], first_offset=self._offsets[known])
        if proposal is None:
            return
        shift = proposal.offset - self._offsets[known]
        running = self._attempts.get(camera)
        if running and running.known == known:
            if abs(running.trial.shift - shift) <= _SAME_OFFSET:
                self._attempts[camera] = running._replace(strength=proposal.strength)
                return
            del self._attempts[camera]
        elif running and running.strength >= proposal.strength:
            return
        if proposal.strength >= _MIN_STRENGTH:
            histories = self._histories[known], self._histories[camera]
            trial = Trial(*histories, shift=shift, swapped=camera < known, channels=self._channels)
            self._attempts[camera] = _Attempt(known, proposal.strength, trial)

    def _conclude(self, camera: int) -> Finding | None:
        attempt = self._attempts.get(camera)
        if not attempt or not attempt.trial.caught_up:
            return None
        verdict = attempt.trial.verdict()
        if not verdict or verdict.error > _MAX_ERROR or verdict.contrast < _MIN_CONTRAST:
            return None
        offset = round(self._offsets[attempt.known] + attempt.trial.shift + verdict.shift, 2) + 0.0
        self._offsets[camera] = offset
        self.sought.remove(camera)
        del self._attempts[camera]
        views = min(attempt.known, camera), max(attempt.known, camera)
        return Finding(camera, offset, views, attempt.trial.model.arrays())
