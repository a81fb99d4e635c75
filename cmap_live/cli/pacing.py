"""Play recordings at a multiple of real time."""

from time import monotonic

# After a pause or a stall longer than this, play goes on from where it is, and does not race to catch up.
_MAX_CATCH_UP = 0.5
_LONGEST_WAIT = 3.0  # seconds for which a gap in a recording is shown; it may last all night


class Pacer:
    def __init__(self, speed: float, rate: float | None = None) -> None:
        self._longest_wait = max(_LONGEST_WAIT, 2 / (rate or 1) / speed)
        self._speed = speed
        self._start: float | None = None  # the clock's reading at time 0 of the recording

    def delay(self, frame_time: float) -> float:
        """Return the seconds until a frame is due; zero or less if it is."""
        start_if_due_now = monotonic() - frame_time / self._speed
        if self._start is None or start_if_due_now - self._start > _MAX_CATCH_UP:
            self._start = start_if_due_now
        self._start = min(self._start, start_if_due_now + self._longest_wait)
        return self._start - start_if_due_now
