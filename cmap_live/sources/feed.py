"""A reader thread and a small buffer for each source, from which frames are picked by time."""

import threading
from collections import deque
from contextlib import ExitStack

from cmap_live.data import CameraStatus, Frame
from cmap_live.sources.readers import Reader
from cmap_live.sources.source import Source
from cmap_live.sources.unstated_rate import DEFAULT_RATE

# A recorded frame stands for moments up to this many seconds away, or one frame's time if that is more.
REACH = 0.25
# Times that differ by less are the same time, rounded differently.
ROUNDING = 2e-3
# A recording is read ahead by this many pixels, within these numbers of frames.
READ_AHEAD_PIXELS = 6 * 1920 * 1080
FEWEST_AHEAD, MOST_AHEAD, MOST_BOXES_AHEAD = 4, 24, 128


class Feed:
    """The frames of one source that have been read and not yet passed. Hold `changed` to use it."""

    def __init__(self, source: Source, name: str, changed: threading.Condition) -> None:
        self.name = name
        self.frames: deque[Frame] = deque()
        self.period = 1 / (source.rate or DEFAULT_RATE)
        self.realtime = False  # whether its frames grow stale if they are not taken
        self.finished = False
        self.dropped = 0
        self._source = source
        self._changed = changed
        self._stop = threading.Event()
        self._error: Exception | None = None
        self._served: Frame | None = None
        self._thread = Reader(self._run, f"read {name}")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout)

    def awaited(self) -> bool:
        """Whether more frames are on their way."""
        return not self.finished

    def raise_error(self) -> None:
        """Raise what stopped the reader, if anything did."""
        if self._error:
            raise self._error

    def pop(self, *, missed: bool = False) -> Frame:
        """Remove the oldest frame. If it was `missed` for want of time, it counts as dropped."""
        frame = self.frames.popleft()
        self.dropped += missed and frame is not self._served
        return frame

    def skip_to(self, time: float, *, missed: bool = False) -> None:
        """Pass the frames that cannot be the nearest to `time` or to any later time."""
        while len(self.frames) > 1 and self.frames[1].time <= time:
            self.pop(missed=missed)

    def settled(self, time: float) -> bool:
        """Whether waiting would bring no better frame for `time`."""
        if self.frames and self.frames[-1].time >= time - ROUNDING:
            return True
        self.raise_error()
        return not self.awaited()

    def nearest(self, time: float) -> Frame | None:
        """Return the frame that stands for `time`, after `skip_to(time)`; of two as near, the earlier."""
        if not self.frames or self.ended(time) or time < self.frames[0].time - self.period / 2 - ROUNDING:
            return None
        frame = self.frames[0]
        if len(self.frames) > 1 and self.frames[1].time - time < time - frame.time - ROUNDING:
            frame = self.frames[1]
        if abs(frame.time - time) > self._reach():
            return None
        self._served = frame
        return frame

    def ended(self, time: float) -> bool:
        """Whether its last frame is over at `time`."""
        return self.finished and (not self.frames or time >= self.frames[-1].time + self.period - ROUNDING)

    def status(self, time: float, frame: Frame | None) -> CameraStatus:
        """Describe it at the moment `time`, for which it gave `frame`."""
        if frame is None and self.ended(time):
            return CameraStatus(self.name, "ended", dropped=self.dropped)
        return CameraStatus(self.name, "live", rate=1 / self.period, dropped=self.dropped)

    def _reach(self) -> float:
        return max(REACH, self.period)

    def _run(self) -> None:
        try:
            self._read()
        except Exception as error:  # the consumer raises it, once it has had the frames before it
            self._error = error
        with self._changed:
            self.finished = True
            self._changed.notify()

    def _read(self) -> None:
        raise NotImplementedError


class RecordingFeed(Feed):
    """Reads a recording a little ahead, and waits for the consumer, so that no frame is lost."""

    def __init__(self, source: Source, name: str, changed: threading.Condition) -> None:
        super().__init__(source, name, changed)
        self._room = threading.Event()
        self._capacity = FEWEST_AHEAD

    def stop(self) -> None:
        super().stop()
        self._room.set()

    def pop(self, *, missed: bool = False) -> Frame:
        frame = super().pop(missed=missed)
        # Waking the reader for several frames at once saves switching between threads.
        if len(self.frames) <= self._capacity // 2 and not self._room.is_set():
            self._room.set()
        return frame

    def _read(self) -> None:
        with ExitStack() as stack:
            frames = self._source.frames()
            stack.callback(getattr(frames, "close", lambda: None))
            for frame in frames:
                with self._changed:
                    self.frames.append(frame)
                    self._capacity = _capacity_for(frame)
                    if full := len(self.frames) >= self._capacity:
                        self._room.clear()
                    self._changed.notify()
                if full and not self._stop.is_set():
                    self._room.wait()
                if self._stop.is_set():
                    return


def _capacity_for(frame: Frame) -> int:
    if frame.pixels is None:
        return MOST_BOXES_AHEAD
    return min(max(READ_AHEAD_PIXELS // (frame.size[0] * frame.size[1]), FEWEST_AHEAD), MOST_AHEAD)
