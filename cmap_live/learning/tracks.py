"""Short tracks within one view, from a constant-velocity Kalman filter and a one-to-one assignment.

Lengths are in body heights, so one setting serves every resolution and every distance from the lens.
"""

import numpy as np

from cmap_live.assignment import linear_sum_assignment
from cmap_live.data import Array, Size
from cmap_live.learning.pair import Tracked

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

# A track is one row. The last three columns are the covariance of position and speed along either axis.
_POINT, _VELOCITY = slice(0, 2), slice(2, 4)
_HEIGHT, _SEEN_TIME, _SEEN_FRAME, _NUMBER = 4, 5, 6, 7
_COVARIANCE = slice(8, 11)
_COLUMNS = 11


def usual_height(size: Size) -> float:
    """Return the height in pixels that a person without a box is taken to have."""
    return USUAL_HEIGHT * float(np.sqrt(size[0] * size[1]))


class Tracker:
    """Follows the people of one view from frame to frame."""

    def __init__(self, size: Size) -> None:
        self._usual_height = usual_height(size)
        self._tracks = np.zeros((0, _COLUMNS))
        self._frame = 0
        self._next_number = 0

    def update(self, time: float, points: Array, heights: Array | None) -> Tracked:
        """Take one frame's `points` (N, 2) and box `heights` (N,), in pixels, at `time` in seconds."""
        self._frame += 1
        self._drop_lost(time)
        sizes = np.full(len(points), self._usual_height) if heights is None else np.maximum(heights, 1.0)
        ahead = _advance(self._tracks, time)
        old, new = _assign(ahead, points, sizes)

        seen = np.zeros((len(points), _COLUMNS))
        seen[:, _POINT], seen[:, _HEIGHT] = points, sizes
        seen[:, _COVARIANCE] = POINT_NOISE**2, 0.0, START_SPEED**2
        seen[:, _NUMBER] = -1
        seen[new] = _correct(ahead[old], points[new], sizes[new])
        seen[:, _SEEN_TIME], seen[:, _SEEN_FRAME] = time, self._frame
        self._number_newcomers(seen)

        missed = np.ones(len(self._tracks), dtype=bool)
        missed[old] = False
        self._tracks = np.concatenate([seen, self._tracks[missed]])
        return Tracked(time, points, heights, seen[:, _NUMBER].astype(np.int64), seen[:, _VELOCITY])

    def _drop_lost(self, time: float) -> None:
        gap = time - self._tracks[:, _SEEN_TIME]
        recent = (gap <= PATIENCE_SECONDS) | (self._frame - self._tracks[:, _SEEN_FRAME] <= PATIENCE_FRAMES)
        self._tracks = self._tracks[recent & (gap >= 0) & (gap <= LONGEST_GAP_SECONDS)]

    def _number_newcomers(self, seen: Array) -> None:
        newcomers = np.flatnonzero(seen[:, _NUMBER] < 0)
        seen[newcomers, _NUMBER] = self._next_number + np.arange(len(newcomers))
        self._next_number += len(newcomers)


def _advance(tracks: Array, time: float) -> Array:
    """Return the tracks as they should be at `time`: the Kalman prediction."""
    step = time - tracks[:, _SEEN_TIME]
    position, cross, speed = tracks[:, _COVARIANCE].T
    drift = ACCELERATION**2 * step
    ahead = tracks.copy()
    ahead[:, _POINT] += tracks[:, _VELOCITY] * step[:, None]
    ahead[:, _COVARIANCE].T[:] = (
        position + step * (2 * cross + step * (speed + drift / 3)),
        cross + step * (speed + drift / 2),
        speed + drift,
    )
    return ahead


def _assign(tracks: Array, points: Array, heights: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of tracks and of the detections that continue them."""
    variance = tracks[:, _COVARIANCE][:, :1] + POINT_NOISE**2
    height = tracks[:, _HEIGHT, None]
    offsets = points - tracks[:, None, _POINT]
    distance = (offsets[..., 0] ** 2 + offsets[..., 1] ** 2) / (variance * height * heights)
    distance += (np.log(heights / height) / HEIGHT_NOISE) ** 2
    # The likelihood's own normalisation keeps a vague track from taking a precise track's detection.
    gain = 2 * GATE - distance - 2 * np.log(variance / POINT_NOISE**2)
    gain[~(distance < GATE)] = 0.0
    old, new = linear_sum_assignment(gain, maximize=True)
    linked = gain[old, new] > 0
    return old[linked], new[linked]


def _correct(tracks: Array, points: Array, heights: Array) -> Array:
    """Return the tracks after their detections: the Kalman update."""
    position, cross, speed = tracks[:, _COVARIANCE].T.copy()
    variance = position + POINT_NOISE**2
    surprise = (points - tracks[:, _POINT]) / variance[:, None]
    tracks[:, _POINT] += position[:, None] * surprise
    tracks[:, _VELOCITY] += cross[:, None] * surprise
    tracks[:, _HEIGHT] = (tracks[:, _HEIGHT] + heights) / 2
    kept = 1 - position / variance
    tracks[:, _COVARIANCE].T[:] = position * kept, cross * kept, speed - cross**2 / variance
    return tracks
