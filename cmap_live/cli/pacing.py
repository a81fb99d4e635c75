"""Play recordings at a multiple of real time."""

from time import monotonic

# After a pause or a stall longer than this, play goes on from where it is, and does not race to catch up.
_MAX_CATCH_UP = 0.5


class Pacer:
    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._start: float | None = None  # the clock's reading at time 0 of the recording

    def delay(self, frame_time: float) -> float:
        """Return the seconds until a frame is due; zero or less if it is."""
        start_if_due_now = monotonic() - frame_time / self._speed
        if self._start is None or start_if_due_now - self._start > _MAX_CATCH_UP:
            self._start = start_if_due_now
        return self._start - start_if_due_now
