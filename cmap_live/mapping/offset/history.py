"""The last few minutes of one camera's people, thinned to about ten frames a second."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

from cmap_live.data import Detections, Size, Tracked
from cmap_live.mapping.camera import Camera
from cmap_live.tracking.view import ViewTracks

SPAN = 120.0  # seconds kept
_MIN_SPACING = 0.075
_MAX_PEOPLE = 100  # a denser crowd costs much, and its tracks say little


class History:
    """Times are the camera's own, and points are in pixels of `size`, that of its first frame."""

    def __init__(self, size: Size) -> None:
        self.size = size
        self.times: list[float] = []
        self.frames: list[Tracked] = []
        self._camera = Camera(size)
        self._tracks = ViewTracks(0, size)

    def add(self, time: float, size: Size, detections: Detections) -> None:
        if (self.times and time < self.times[-1] + _MIN_SPACING) or len(detections) > _MAX_PEOPLE:
            return
        self.times.append(time)
        self.frames.append(self._camera.in_reference_pixels(self._tracks.update(time, size, detections)))
        expired = bisect_left(self.times, time - SPAN)
        del self.times[:expired], self.frames[:expired]

    def after(self, time: float) -> Tracked | None:
        """Return the first frame that is later than `time`."""
        index = bisect_right(self.times, time)
        return self.frames[index] if index < len(self.frames) else None

    def at(self, time: float, *, within: float) -> Tracked | None:
        """Return the nearest frame's people, moved on to `time`."""
        index = bisect_left(self.times, time)
        nearest = min(self.frames[max(index - 1, 0) : index + 1], key=lambda frame: abs(frame.time - time))
        step = time - nearest.time
        return (
            replace(nearest, points=nearest.points + step * nearest.velocities)
            if abs(step) <= within
            else None
        )
