"""The last few minutes of one camera's people, thinned to about ten frames a second."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cmap_live.data import Array, Size, Tracked
from cmap_live.mapping.camera import Camera

SPAN = 120.0  # seconds kept
STEP = 0.1  # seconds between the points of a path
_MIN_SPACING = 0.075
_MAX_PEOPLE = 100  # a denser crowd costs much, and its tracks say little
_SMOOTHING = 0.2  # seconds; hides a detector's jitter, and keeps a walker's turns
_LONGEST_HOLE = 1.0  # seconds without a detection that a path is drawn across
_SHORTEST_PATH = 5  # steps


class Path(NamedTuple):
    """An unbroken stretch of one track, smoothed both ways in time, so that it does not lag."""

    track: int
    start: int  # in steps since time 0
    points: Array  # (N, 2), one for each step
    heights: Array  # (N,)


class History:
    """Times are the camera's own, and points are in pixels of `size`, that of its first frame."""

    def __init__(self, size: Size) -> None:
        self.size = size
        self.times: list[float] = []
        self.frames: list[Tracked] = []
        self.period = 0.0  # between its frames, before they are thinned
        self._camera = Camera(size)
        self._latest = -math.inf
        self._paths: list[Path] | None = None

    def add(self, people: Tracked) -> None:
        time = people.time
        if time > self._latest:
            self.period, self._latest = min(time - self._latest, 1.0), time
        if (self.times and time < self.times[-1] + _MIN_SPACING) or len(people.points) > _MAX_PEOPLE:
            return
        self.times.append(time)
        self.frames.append(self._camera.in_reference_pixels(replace(people, repeated=False)))
        expired = bisect_left(self.times, time - SPAN)
        del self.times[:expired], self.frames[:expired]
        self._paths = None

    def paths(self) -> list[Path]:
        if self._paths is None:
            self._paths = _paths(self.frames)
        return self._paths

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


def _paths(frames: list[Tracked]) -> list[Path]:
    times = np.repeat([frame.time for frame in frames], [len(frame.points) for frame in frames])
    tracks = np.concatenate([frame.tracks for frame in frames])
    heights = [np.ones(len(frame.points)) if frame.heights is None else frame.heights for frame in frames]
    values = np.column_stack([np.concatenate([frame.points for frame in frames]), np.concatenate(heights)])
    order = np.argsort(tracks, kind="stable")
    breaks = (np.diff(tracks[order]) != 0) | (np.diff(times[order]) > _LONGEST_HOLE + 1e-3)
    paths = []
    for rows in np.split(order, np.flatnonzero(breaks) + 1) if len(order) else ():
        steps = np.arange(math.ceil(times[rows[0]] / STEP), math.floor(times[rows[-1]] / STEP) + 1)
        if len(steps) >= _SHORTEST_PATH:
            even = np.column_stack([np.interp(steps * STEP, times[rows], own) for own in values[rows].T])
            smooth = gaussian_filter1d(even, _SMOOTHING / STEP, axis=0, mode="nearest")
            paths.append(Path(int(tracks[rows[0]]), int(steps[0]), smooth[:, :2], smooth[:, 2]))
    return paths
