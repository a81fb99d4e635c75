"""One person followed within one camera, and the sightings that they are followed by."""

import math
from typing import NamedTuple, Protocol

from cmap_live.data import Frame, Point

Box = tuple[float, float, float, float]

# All times are seconds, so that tracks behave alike at any frame rate.
STEADYING_TIME = 0.05  # over which positions are averaged
VELOCITY_TIME = 0.25  # the same for velocities
NARROWING_TIME = 1.0  # a box widens at once but narrows slowly, so that it does not pulse with each stride
SETTLING_TIME = 0.25  # that a track must have lasted to be carried through a miss
CARRY_TIME = 0.3  # for which a missed person is still reported
MEMORY_TIME = 0.6  # for which they are still looked for
HIDDEN_TIME = 1.5  # both of those, for a person behind others
UNSURE_TIME = 2.0  # that a track lasts on unsure sightings alone
GUESS_TIME = 1.2  # for which it is reported, if those are guesses
MAX_SLACK = 0.4  # share by which a box may be wider than what is seen
HIDDEN = 0.5  # share of a box behind others
WALKED = 0.4  # body lengths from its start at which a track is a walker, not a swaying thing

# Standard deviations, as shares of a person's height.
HEIGHT_NOISE = 0.035  # of one sighting
HIDDEN_NOISE = 0.28  # more for someone wholly behind others
START_GROWTH = 0.3  # of the rate at which a newcomer grows, a second
GROWTH_CHANGE = 0.17  # of the change in that rate over a second
GROWTH_TIME = 0.9  # seconds for which someone keeps coming nearer or going away


class Sighting(NamedTuple):
    """Something that may be a person, in one frame."""

    box: Box
    point: Point
    sure: bool = True  # if not, it may continue a track but starts none
    must_walk: bool = False  # it is taken for a person only if its track has gone somewhere
    guessed: bool = False  # someone could be there, but too little shows to say so

    def scaled(self, x: float, y: float) -> "Sighting":
        point = self.point[0] * x, self.point[1] * y
        return Sighting(_scaled(self.box, x, y), point, self.sure, self.must_walk, self.guessed)


class Height:
    """A Kalman filter on a box's height and its rate of growth.

    Heads show in a crowd, but feet hide. So the height is believed only as far as it could be seen.
    """

    def __init__(self, pixels: float) -> None:
        self.pixels, self.growth = pixels, 0.0
        self._covariance = HEIGHT_NOISE**2, 0.0, START_GROWTH**2

    def advance(self, step: float) -> None:
        own, cross, rate = self._covariance
        kept, drift = math.exp(-step / GROWTH_TIME), GROWTH_CHANGE**2 * step
        self.pixels = max(self.pixels + self.growth * step, self.pixels / 2)
        self.growth *= kept
        self._covariance = (
            own + step * (2 * cross + step * (rate + drift / 3)),
            kept * (cross + step * (rate + drift / 2)),
            kept**2 * rate + drift,
        )

    def correct(self, pixels: float, covered: float) -> None:
        own, cross, rate = self._covariance
        error = pixels - self.pixels
        variance = own + HEIGHT_NOISE**2 + (covered * HIDDEN_NOISE) ** 2
        self.pixels += own / variance * error
        self.growth += cross / variance * error
        kept = 1 - own / variance
        self._covariance = own * kept, cross * kept, rate - cross**2 / variance


class Track:
    """An alpha-beta filter on the middle of a box's top edge. The box and the point hang from there."""

    def __init__(self, sighting: Sighting) -> None:
        self.walked = False
        self.missed_for = 0.0
        self.covered = 0.0  # share of its box behind nearer people
        left, self._top, self._width, height = self._start = sighting.box
        self._middle = left + self._width / 2
        self._height = Height(height)
        self._aside, self._down = _place_in_box(sighting)
        self._speed_x = self._speed_y = 0.0
        self._last = sighting
        self._age = 0.0  # from its first sighting to its last
        self._unsure_for = 0.0

    @property
    def box(self) -> Box:
        return self._middle - self._width / 2, self._top, self._width, self._height.pixels

    @property
    def point(self) -> Point:
        return self._middle + self._aside, self._top + self._down * self._height.pixels

    @property
    def alive(self) -> bool:
        patience = HIDDEN_TIME if self.covered > HIDDEN else MEMORY_TIME
        seen_lately = self.missed_for <= min(patience, self._age)
        return seen_lately and self._unsure_for <= min(UNSURE_TIME, 2 * self._age)

    @property
    def shown(self) -> bool:
        if self._last.guessed and self._unsure_for > GUESS_TIME:
            return False
        carried = self._age >= SETTLING_TIME and (self.missed_for <= CARRY_TIME or self.covered > HIDDEN)
        return (self.walked or not self._last.must_walk) and (self.missed_for == 0 or carried)

    def advance(self, step: float) -> None:
        self._middle += self._speed_x * step
        self._top += self._speed_y * step
        self._height.advance(step)
        self.missed_for += step
        self._unsure_for += step

    def rescale(self, x: float, y: float) -> None:
        """Carry the track into a frame of another size."""
        self._start = _scaled(self._start, x, y)
        self._middle, self._top, self._width, self._height.pixels = _scaled(
            (self._middle, *self.box[1:]), x, y
        )
        self._aside *= x
        self._speed_x *= x
        self._speed_y *= y
        self._height.growth *= y

    def correct(self, sighting: Sighting) -> None:
        step = max(self.missed_for, 1e-3)
        share, quickness, narrowing = (
            step / (step + min(self._age, time)) for time in (STEADYING_TIME, VELOCITY_TIME, NARROWING_TIME)
        )
        left, top, width, height = sighting.box
        if abs(left + width / 2 - self._middle) > max(width, self._width) / 2:
            self._start = sighting.box  # a leap, as from one digit of a clock to the next, is no walk
        x, y = share * (left + width / 2 - self._middle), share * (top - self._top)
        self._middle += x
        self._top += y
        self._speed_x += x * quickness / step
        self._speed_y += y * quickness / step
        self._height.correct(height, self.covered)
        if width > self._width:
            self._width += share * (width - self._width)
        else:
            self._width = min(self._width + narrowing * (width - self._width), (1 + MAX_SLACK) * width)
        aside, down = _place_in_box(sighting)
        self._aside += share * (aside - self._aside)
        self._down += share * (down - self._down)

        self._age += step
        self.missed_for = 0.0
        self._unsure_for = 0.0 if sighting.sure else self._unsure_for
        self._last = sighting
        self.walked = self.walked or self._has_left()

    def _has_left(self) -> bool:
        """Whether opposite edges both moved the same way, which a thing that only grows or shrinks cannot."""
        x, y, width, height = (now - then for now, then in zip(self.box, self._start, strict=True))
        distance = max(abs(x + width / 2) - abs(width) / 2, abs(y + height / 2) - abs(height) / 2)
        return distance > WALKED * max(*self.box[2:], *self._start[2:])


class Finder(Protocol):
    """Looks for people in one frame, in its pixels, given where the `tracks` expect them."""

    def __call__(self, frame: Frame, tracks: list[Track], /) -> list[Sighting]: ...


def _scaled(box: Box, x: float, y: float) -> Box:
    return box[0] * x, box[1] * y, box[2] * x, box[3] * y


def _place_in_box(sighting: Sighting) -> tuple[float, float]:
    """Return how far the point is right of the box's middle, in pixels, and below its top, in heights."""
    (left, top, width, height), (x, y) = sighting.box, sighting.point
    return x - left - width / 2, (y - top) / height
