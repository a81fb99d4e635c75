"""Short tracks within one view, from a constant-velocity Kalman filter and a one-to-one assignment.

Lengths are in body heights, so one setting serves every resolution and every distance from the lens.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Size
from cmap_live.mapping.pair import Tracked

# Without boxes, a person is taken to be this share of the frame's mean side.
USUAL_HEIGHT = 0.18
# Standard deviations: of a detector's point, of a newcomer's speed, of the change in speed over a second,
# and of the logarithm of a box's height from one detection to the next.
POINT_NOISE = 0.05
START_SPEED = 0.6
ACCELERATION = 0.3
HEIGHT_NOISE = 0.15
# A detection further from a track than this squared Mahalanobis distance is someone else.
GATE = 16.0
# A track outlives a short occlusion. At low frame rates it outlives one missed frame, up to a longer limit.
PATIENCE_SECONDS = 1.0
PATIENCE_FRAMES = 2
LONGEST_GAP_SECONDS = 3.0


def usual_height(size: Size) -> float:
    """Return the height in pixels that a person without a box is taken to have."""
    return USUAL_HEIGHT * float(np.sqrt(size[0] * size[1]))


class _Track(NamedTuple):
    """One person when last seen. Plain numbers are faster than arrays here, even for a crowd."""

    number: int
    time: float
    frame: int
    point: complex  # x + iy
    height: float
    velocity: complex = 0j
    covariance: tuple[float, float, float] = POINT_NOISE**2, 0.0, START_SPEED**2  # of position and speed

    def is_recent(self, time: float, frame: int) -> bool:
        longest = LONGEST_GAP_SECONDS if frame - self.frame <= PATIENCE_FRAMES else PATIENCE_SECONDS
        return 0 <= time - self.time <= longest

    def ahead(self, time: float) -> tuple[complex, float, float, float]:
        """Return the point and the covariance that it should have at `time`: the Kalman prediction."""
        step, (position, cross, speed) = time - self.time, self.covariance
        drift = ACCELERATION**2 * step
        return (
            self.point + self.velocity * step,
            position + step * (2 * cross + step * (speed + drift / 3)),
            cross + step * (speed + drift / 2),
            speed + drift,
        )

    def continued(self, time: float, frame: int, point: complex, height: float) -> "_Track":
        """Return the track after a detection: the Kalman update."""
        expected, position, cross, speed = self.ahead(time)
        variance = position + POINT_NOISE**2
        surprise, kept = (point - expected) / variance, 1 - position / variance
        return _Track(
            self.number,
            time,
            frame,
            expected + position * surprise,
            (self.height + height) / 2,
            self.velocity + cross * surprise,
            (position * kept, cross * kept, speed - cross * cross / variance),
        )


class Tracker:
    """Follows the people of one view from frame to frame."""

    def __init__(self, size: Size) -> None:
        self._usual_height = usual_height(size)
        self._tracks: list[_Track] = []
        self._frame = 0
        self._numbers = itertools.count()

    def update(self, time: float, points: Array, heights: Array | None) -> Tracked:
        """Take one frame's `points` (N, 2) and box `heights` (N,), in pixels, at `time` in seconds."""
        frame = self._frame = self._frame + 1
        recent = [track for track in self._tracks if track.is_recent(time, frame)]
        places = points[:, 0] + 1j * points[:, 1]
        sizes = np.full(len(points), self._usual_height) if heights is None else np.maximum(heights, 1.0)
        earlier = _assign(recent, time, places, sizes) if recent and len(points) else {}
        seen = [
            recent[earlier[index]].continued(time, frame, point, height)
            if index in earlier
            else _Track(next(self._numbers), time, frame, point, height)
            for index, (point, height) in enumerate(zip(places.tolist(), sizes.tolist(), strict=True))
        ]
        continued = set(earlier.values())
        self._tracks = seen + [track for index, track in enumerate(recent) if index not in continued]
        numbers = np.array([track.number for track in seen], np.int64)
        velocities = np.array([track.velocity for track in seen], complex).view(float).reshape(-1, 2)
        return Tracked(time, points, heights, numbers, velocities)


def _assign(
    tracks: list[_Track], time: float, points: NDArray[np.complex128], heights: Array
) -> dict[int, int]:
    """Return, by the index of a detection, that of the track which it continues."""
    expected, position, _, _ = zip(*(track.ahead(time) for track in tracks), strict=True)
    variance = np.array(position)[:, None] + POINT_NOISE**2
    height = np.array([track.height for track in tracks])[:, None]
    offsets = points - np.array(expected)[:, None]
    distance = (offsets.real**2 + offsets.imag**2) / (variance * height * heights)
    distance += (np.log(heights / height) / HEIGHT_NOISE) ** 2
    # The likelihood's own normalisation keeps a vague track from taking a precise track's detection.
    gain = np.where(distance < GATE, 2 * GATE - distance - 2 * np.log(variance / POINT_NOISE**2), 0.0)
    old, new = linear_sum_assignment(gain, maximize=True)
    links = zip(new.tolist(), old.tolist(), gain[old, new].tolist(), strict=True)
    return {detection: track for detection, track, gained in links if gained > 0}
