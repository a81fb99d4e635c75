"""Which frames make the next moment. It never waits: it answers None while that cannot be told yet.

One feed sets the pace, with a moment for each of its frames: the first, or while that is down the next that
is not. The others follow with their frame nearest in time. Times here are the first camera's; a feed's own
are later by its offset.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cmap_live.data import Frame
from cmap_live.sources.feed import ROUNDING, Feed
from cmap_live.sources.live_feed import LiveFeed, RunClock

# Seconds behind the cameras at which it skips to their newest frames. Less would drop frames at each hiccup.
MOST_BEHIND = 0.25
# Seconds that a camera's next frame may be overdue before another camera sets the pace.
PACE_PATIENCE = 0.3


class Pairing(NamedTuple):
    time: float
    frames: tuple[Frame | None, ...]


class Pairer:
    """Pairs the frames of feeds by time. `offsets` may be changed between calls."""

    def __init__(self, feeds: Sequence[Feed], offsets: Sequence[float], clock: RunClock) -> None:
        self.offsets = list(offsets)
        self.time = -math.inf  # of the last pairing
        self._feeds = feeds
        self._live = [(camera, feed) for camera, feed in enumerate(feeds) if isinstance(feed, LiveFeed)]
        self._clock = clock

    def pair(self) -> Pairing | None:
        """Take the next moment's frames from the feeds, if all that are worth waiting for have come."""
        present = self._present()
        pacer = self._pacer(present)
        if pacer is None:
            return None
        time = self._next_time(pacer)
        started, missed = self.time > -math.inf, False
        # A camera starts at its present frame, and those from before the start are not missed.
        allowed = MOST_BEHIND if started or not self._feeds[pacer].realtime else 0.0
        if present is not None and time < present - allowed:
            missed = started
            self._feeds[pacer].skip_to(present + self.offsets[pacer], missed=missed)
            time = self._next_time(pacer)
        if present is not None and time > present and not self._feeds[pacer].realtime:
            return None  # a recording beside live cameras plays in real time
        followers = list(zip(self._feeds, self.offsets, strict=True))[pacer + 1 :]
        for feed, offset in followers:
            feed.skip_to(time + offset, missed=missed)
        if not all(feed.settled(time + offset) for feed, offset in followers):
            return None
        self.time = time
        nearest = [feed.nearest(time + offset) for feed, offset in followers]
        return Pairing(time, (*[None] * pacer, self._feeds[pacer].pop(), *nearest))

    def _present(self) -> float | None:
        """Return the latest time that all live cameras have shown by now, or None if there are none."""
        delays = [(feed, self.offsets[camera] + feed.latency) for camera, feed in self._live if feed.realtime]
        if not delays:
            return None
        longest = max(delay for _, delay in delays)
        for feed, delay in delays:
            feed.held_back = longest - delay
        return self._clock.now() - longest

    def _next_time(self, camera: int) -> float:
        return self._feeds[camera].frames[0].time - self.offsets[camera]

    def _pacer(self, present: float | None) -> int | None:
        """Return the camera whose oldest frame makes the next moment, or None to wait."""
        if not isinstance(self._feeds[0], LiveFeed):
            return 0 if self._feeds[0].frames else None
        passed = max(self.time + ROUNDING, -ROUNDING)
        for camera, feed in enumerate(self._feeds):
            while feed.frames and self._next_time(camera) < passed:
                feed.pop(missed=camera == 0 and self.time > -math.inf)
            if self._keeps_pace(camera, present):
                return camera if feed.frames else None
        return None

    def _keeps_pace(self, camera: int, present: float | None) -> bool:
        """Whether this camera's next frame is here or about to be."""
        feed = self._feeds[camera]
        if present is None or not (isinstance(feed, LiveFeed) and feed.realtime):
            return bool(feed.frames) or feed.awaited()
        soon = feed.period + PACE_PATIENCE
        if feed.frames:
            return self._next_time(camera) < present + soon
        return feed.flowing() and present < feed.newest_time - self.offsets[camera] + soon
