"""Which ids the tracks of one view have carried, and who may take over those of the tracks that were lost."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cmap_live.data import Size
from cmap_live.mapping.pair import Tracked
from cmap_live.tracking.tracks import usual_height

# A track's hold on an id grows towards 1 over the first time while it carries it, and shrinks over the second
# while it does not. Past 1 it creeps on to a limit, so the older id wins when two prove to be one person.
GAIN_SECONDS, LOSS_SECONDS = 1.0, 2.0
SENIORITY_A_SECOND, STRONGEST = 0.1, 2.0
LONGEST_STEP = 0.5  # one frame counts for no more seconds than this
# The holds of a track that is out of sight fade over the first time, and are dropped after the second.
FADE_SECONDS = 3.0
MEMORY_SECONDS = 5.0
MOST_LOST = 30  # bounds the work that a flood of false boxes can cause
# Less than this cannot take over a lost id, or share one with an unmatched detection in another view.
WEAK_CLAIM = 0.1
NEGLIGIBLE = 0.02
# Someone out of sight is looked for where they were heading: for how long they keep their velocity, and the
# standard deviation of their place in body heights, at once and for each second, and of their log height.
COAST_SECONDS = 2.0
SPREAD, SPREAD_A_SECOND, HEIGHT_SPREAD = 0.1, 0.1, 0.25
# They may also have turned, or stepped up: the weight of that, its reach in body heights, and its duration.
LEAP, LEAP_REACH, LEAP_SECONDS = 0.3, 0.7, 0.5


class Track(NamedTuple):
    """A track when it was last seen. Points of the image are complex numbers here, x + iy, in pixels."""

    time: float
    point: complex
    velocity: complex
    height: float
    holds: dict[int, float]

    def resembles(self, time: float, point: complex, height: float) -> float:
        """Return, from 0 to about 1, how well someone seen now continues this track."""
        gap = time - self.time
        ahead = self.point - self.velocity * COAST_SECONDS * math.expm1(-gap / COAST_SECONDS)
        spread = SPREAD + SPREAD_A_SECOND * gap
        astray = (abs(point - ahead) / spread) ** 2 / (height * self.height)
        astray += (math.log(height / self.height) / HEIGHT_SPREAD) ** 2
        leap = abs(point - self.point) / (LEAP_REACH * self.height)
        fit = SPREAD / spread * math.exp(-astray / 2) + LEAP * math.exp(-gap / LEAP_SECONDS - leap**2 / 2)
        return fit * math.exp(-gap / FADE_SECONDS)

    def matters(self, time: float) -> bool:
        return 0 <= time - self.time <= MEMORY_SECONDS and max(self.holds.values(), default=0) > NEGLIGIBLE


class Holds:
    """For each frame, call `see` first and `carry` last."""

    def __init__(self, size: Size) -> None:
        self._usual_height = usual_height(size)
        self._time = -math.inf
        self._step = LONGEST_STEP
        self._present: dict[int, Track] = {}  # in the order of the detections
        self._numbers: list[int] = []
        self._lost: dict[int, Track] = {}  # the latest first

    def see(self, people: Tracked) -> list[tuple[int, int, float]]:
        """Take a frame, and return the holds of its tracks as (detection, id, strength)."""
        time = people.time
        self._step, self._time = min(abs(time - self._time), LONGEST_STEP), time
        known = self._present | self._lost
        heights = (
            np.full(len(people.points), self._usual_height) if people.heights is None else people.heights
        )
        columns = people.tracks.tolist(), people.points.tolist(), people.velocities.tolist(), heights.tolist()
        self._present = {}
        for number, point, velocity, height in zip(*columns, strict=True):
            holds = known.pop(number).holds if number in known else {}
            self._present[number] = Track(time, complex(*point), complex(*velocity), max(height, 1.0), holds)
        self._numbers = list(self._present)
        recent = [item for item in known.items() if item[1].matters(time)]
        self._lost = dict(recent[:MOST_LOST])
        return [(i, *hold) for i, track in enumerate(self._present.values()) for hold in track.holds.items()]

    def left_to(self, detection: int) -> Iterator[tuple[int, float]]:
        """Yield the claims, as (id, strength), that a detection has to the ids of lost tracks."""
        track = self._present[self._numbers[detection]]
        return self.left_at(track.point, track.height)

    def left_at(self, point: complex, height: float | None = None) -> Iterator[tuple[int, float]]:
        """Yield the claims, as (id, strength), of anyone at this point."""
        for lost in self._lost.values():
            if (share := lost.resembles(self._time, point, height or lost.height)) > NEGLIGIBLE:
                yield from ((number, share * min(hold, 1)) for number, hold in lost.holds.items())

    def carry(self, ids: Sequence[int], sharing: Sequence[bool]) -> None:
        """Note each detection's id. One that is shared with no match to vouch for it is not renewed."""
        gained, kept = -math.expm1(-self._step / GAIN_SECONDS), math.exp(-self._step / LOSS_SECONDS)
        for track, carried, shared in zip(self._present.values(), ids, sharing, strict=True):
            holds = track.holds
            hold = holds.get(carried, 0.0)
            for number in list(holds):
                holds[number] *= kept
                if holds[number] < NEGLIGIBLE:
                    del holds[number]
            if not shared:
                hold += max(1 - hold, 0) * gained + SENIORITY_A_SECOND * self._step
                holds[carried] = min(max(hold, NEGLIGIBLE), STRONGEST)
