"""One person followed within one camera, and the sightings that they are followed by."""

from typing import NamedTuple, Protocol

import numpy as np

from cmap_live.data import Array, Frame, Point

Box = tuple[float, float, float, float]

# All times are seconds, so that tracks behave alike at any frame rate.
STEADYING_TIME = 0.05  # over which positions are averaged
VELOCITY_TIME = 0.3  # the same for velocities
NARROWING_TIME = 1.0  # a box widens at once but narrows slowly, so that it does not pulse with each stride
SETTLING_TIME = 0.25  # that a track must have lasted to be carried through a miss
CARRY_TIME = 0.3  # for which a missed person is still reported
MEMORY_TIME = 0.6  # for which they are still looked for
HIDDEN_TIME = 1.5  # both of those, for a person behind others
UNSURE_TIME = 1.5  # that a track lasts on unsure sightings alone
MAX_SLACK = 0.4  # share by which it may be wider than what is seen
HIDDEN = 0.5  # share of a box behind others
HOLD = 0.9  # share of a loss of height that is not believed of someone wholly behind others
WALKED = 0.4  # body lengths from its start at which a track is a walker, not a swaying thing


class Sighting(NamedTuple):
    """Something that may be a person, in one frame."""

    box: Box
    point: Point
    sure: bool = True  # if not, it may continue a track but starts none
    must_walk: bool = False  # it is taken for a person only if its track has gone somewhere

    def scaled(self, x: float, y: float) -> "Sighting":
        left, top, width, height = self.box
        box = (left * x, top * y, width * x, height * y)
        return Sighting(box, (self.point[0] * x, self.point[1] * y), self.sure, self.must_walk)


class Track:
    """An alpha-beta filter on `state`: the middle of the box's top edge, its size, and the point."""

    def __init__(self, sighting: Sighting) -> None:
        self.state = _state(sighting)
        self.walked = False
        self.missed_for = 0.0
        self.covered = 0.0  # share of its box behind nearer people
        self._start = self.state
        self._velocity = np.zeros(6)
        self._must_walk = sighting.must_walk
        self._age = 0.0  # from its first sighting to its last
        self._unsure_for = 0.0

    @property
    def box(self) -> Box:
        middle, top, width, height, _, _ = self.state.tolist()
        return middle - width / 2, top, width, height

    @property
    def alive(self) -> bool:
        patience = HIDDEN_TIME if self.covered > HIDDEN else MEMORY_TIME
        return self.missed_for <= min(patience, self._age) and self._unsure_for <= min(
            UNSURE_TIME, 2 * self._age
        )

    @property
    def shown(self) -> bool:
        carried = self._age >= SETTLING_TIME and (self.missed_for <= CARRY_TIME or self.covered > HIDDEN)
        return (self.walked or not self._must_walk) and (self.missed_for == 0 or carried)

    def advance(self, step: float) -> None:
        self.state = self.state + self._velocity * step
        self.missed_for += step
        self._unsure_for += step

    def rescale(self, x: float, y: float) -> None:
        """Carry the track into a frame of another size."""
        scale = np.tile((x, y), 3)
        self.state, self._start, self._velocity = (
            self.state * scale,
            self._start * scale,
            self._velocity * scale,
        )

    def correct(self, sighting: Sighting) -> None:
        step = max(self.missed_for, 1e-3)
        error = _state(sighting) - self.state
        if error[3] < 0 and self._age >= SETTLING_TIME:
            # Someone who goes behind another seems to get shorter, and their feet to rise.
            doubted = HOLD * self.covered * error[3]
            error[3] -= doubted
            error[5] -= doubted * (sighting.point[1] - sighting.box[1]) / sighting.box[3]
        share = step / (step + min(self._age, STEADYING_TIME))
        x, y = error[0], error[1] + error[3] / 2
        self._velocity += np.array((x, y, 0, 0, x, y)) * (share / (step + min(self._age, VELOCITY_TIME)))
        change = share * error
        if error[2] < 0:
            slowly = error[2] * step / (step + min(self._age, NARROWING_TIME))
            change[2] = min(slowly, error[2] + MAX_SLACK * sighting.box[2])
        self.state = self.state + change

        self._age += step
        self.missed_for = 0.0
        self._unsure_for = 0.0 if sighting.sure else self._unsure_for
        self._must_walk = sighting.must_walk
        self.walked = self.walked or self._has_left()

    def _has_left(self) -> bool:
        """Whether opposite edges both moved the same way, which a thing that only grows or shrinks cannot."""
        x, y, width, height, _, _ = (self.state - self._start).tolist()
        distance = max(abs(x) - abs(width) / 2, abs(y + height / 2) - abs(height) / 2)
        return bool(distance > WALKED * max(*self.state[2:4], *self._start[2:4]))


class Finder(Protocol):
    """Looks for people in one frame, in its pixels, given where the `tracks` expect them."""

    def __call__(self, frame: Frame, tracks: list[Track], /) -> list[Sighting]: ...


def _state(sighting: Sighting) -> Array:
    left, top, width, height = sighting.box
    return np.array((left + width / 2, top, width, height, *sighting.point), float)
