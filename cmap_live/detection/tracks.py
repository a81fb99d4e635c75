"""Short tracks within one camera. They steady the points and carry a person through a missed frame."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Detections, Frame, Size
from cmap_live.limits import MAX_DETECTIONS

# Lengths are in heights of the person, so that they hold at any distance and resolution.
REACH = 0.3  # how far from where they were expected a person may be found at once,
REACH_SPEED = 1.0  # and how much farther for each second unseen: a brisk walk
WALKED = 0.4  # how far from its start a track must get to be a walker and not a swaying thing
STEADYING_TIME = 0.08  # seconds over which positions are averaged
VELOCITY_TIME = 0.3  # the same for velocities
CARRY_TIME = 0.3  # seconds for which a missed person is still reported
MEMORY_TIME = 0.6  # seconds for which they are still looked for
SETTLING_TIME = 0.25  # seconds that a track must have lasted to be carried
LONGEST_GAP = 2.0  # seconds between frames after which nobody can be followed


class Sighting(NamedTuple):
    """Something that may be a person, in one frame."""

    box: tuple[float, float, float, float]
    point: tuple[float, float]
    sure: bool = True  # if not, it may continue a track but starts none
    must_walk: bool = False  # it is taken for a person only once its track has gone somewhere

    def scaled(self, x: float, y: float) -> "Sighting":
        left, top, width, height = self.box
        box = (left * x, top * y, width * x, height * y)
        return Sighting(box, (self.point[0] * x, self.point[1] * y), self.sure, self.must_walk)


@dataclass(eq=False)
class Track:
    """`state` is the box and the point, six numbers; `velocity` is their change a second."""

    state: Array
    start: Array
    confirmed: bool
    velocity: Array = field(default_factory=lambda: np.zeros(6))
    age: float = 0.0  # seconds from its first sighting to its last
    missed_for: float = 0.0
    unsure_for: float = 0.0
    walked: bool = False

    @property
    def box(self) -> Array:
        return self.state[:4]

    def advance(self, step: float) -> None:
        self.state = self.state + self.velocity * step
        self.missed_for += step
        self.unsure_for += step

    def correct(self, sighting: Sighting) -> None:
        """An alpha-beta filter whose gains follow from the time since the last sighting."""
        step = max(self.missed_for, 1e-3)
        error = np.array(sighting.box + sighting.point) - self.state
        self.age += step
        share = max(step / (step + STEADYING_TIME), step / self.age)
        self.state = self.state + share * error
        shift = (error[0] + error[2] / 2, error[1] + error[3] / 2)
        push = share / (step + min(self.age - step, VELOCITY_TIME))
        self.velocity = self.velocity + np.array((*shift, 0, 0, *shift)) * push
        self.missed_for = 0.0
        if sighting.sure:
            self.unsure_for = 0.0
        self.walked = self.walked or _has_left(self.start, self.box)
        self.confirmed = self.walked or not sighting.must_walk

    @property
    def shown(self) -> bool:
        carried = self.age >= SETTLING_TIME and self.missed_for <= CARRY_TIME
        return self.confirmed and (self.missed_for == 0 or carried)


class Finder(Protocol):
    """Looks for people in one frame, in its pixels, given where the `tracks` expect them."""

    def __call__(self, frame: Frame, tracks: list[Track], /) -> list[Sighting]: ...


class Steadied:
    """The detector that follows a finder's sightings from frame to frame."""

    def __init__(self, find: Finder) -> None:
        self._find = find
        self._tracks: list[Track] = []
        self._time = 0.0
        self._size: Size | None = None

    def __call__(self, frame: Frame) -> Detections:
        step = frame.time - self._time
        if frame.size != self._size or not 0 <= step <= LONGEST_GAP:
            self._carry_over(frame.size)
            step = 0.0
        self._time = frame.time
        for track in self._tracks:
            track.advance(step)
        self._update(self._find(frame, self._tracks), step)
        states = np.array([track.state for track in self._tracks if track.shown]).reshape(-1, 6)
        return _within(states, frame.size)

    def _carry_over(self, size: Size) -> None:
        """Keep the tracks across a break in time or size, so that people who stand still stay known."""
        scale = np.tile(np.divide(size, self._size or size), 3)
        self._size = size
        for track in self._tracks:
            track.state, track.start = track.state * scale, track.start * scale[:4]
            track.velocity = np.zeros(6)

    def _update(self, sightings: list[Sighting], step: float) -> None:
        pairs = _assign(self._tracks, sightings)
        for index, track in pairs.items():
            track.correct(sightings[index])
        self._tracks = [track for track in self._tracks if _alive(track, step)]
        for index, sighting in enumerate(sightings):
            if sighting.sure and index not in pairs and len(self._tracks) < MAX_DETECTIONS:
                state = np.array(sighting.box + sighting.point)
                self._tracks.append(Track(state, start=state[:4], confirmed=not sighting.must_walk))


UNSURE_TIME = 1.5


def _alive(track: Track, step: float) -> bool:
    patience = min(MEMORY_TIME, track.age)
    return track.missed_for <= patience and track.unsure_for <= min(UNSURE_TIME, 2 * track.age)


def _has_left(start: Array, box: Array) -> bool:
    """Whether opposite edges both moved the same way, which a thing that only grows or shrinks cannot do."""
    left, top, width, height = (box - start).tolist()
    across = max(min(left, left + width), -max(left, left + width))
    along = max(min(top, top + height), -max(top, top + height))
    return bool(max(across, along) > WALKED * max(*box[2:], *start[2:]))


def _assign(tracks: list[Track], sightings: list[Sighting]) -> dict[int, Track]:
    """Return the track that each sighting continues, by the distance between their tops and their feet."""
    if not tracks or not sightings:
        return {}
    old, new = np.array([track.box for track in tracks]), np.array([sighting.box for sighting in sightings])
    left, top, width, height = (new - old[:, None]).transpose(2, 0, 1)
    distance = np.sqrt((left + width / 2) ** 2 + (top**2 + (top + height) ** 2) / 2)
    distance /= old[:, 2:].max(1, keepdims=True)
    reach = np.array([[REACH + REACH_SPEED * track.missed_for] for track in tracks])
    gain = np.maximum(1 - distance / reach, 0) * [1.0 if sighting.sure else 0.7 for sighting in sightings]
    rows, columns = linear_sum_assignment(gain, maximize=True)
    return {int(j): tracks[i] for i, j in zip(rows, columns, strict=True) if gain[i, j] > 0}


def _within(states: Array, size: Size) -> Detections:
    """Cut boxes and points to the frame, and leave out those who have all but left it."""
    limit = np.array(size, float)
    near, far = np.clip(states[:, :2], 0, limit), np.clip(states[:, :2] + states[:, 2:4], 0, limit)
    inside = (far - near).prod(1) > 0.25 * states[:, 2:4].prod(1)
    return Detections(np.hstack([near, far - near])[inside], np.clip(states[inside, 4:], 0, limit))
