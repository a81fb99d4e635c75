"""Finds doors that move, which are as tall as people and would pass for a row of them.

People have heads and legs, so their outline is ragged. A door changes the picture between two straight
edges, its lintel and its sill, and stays where it is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Image
from cmap_live.detection.motion.blobs import Blob, Box
from cmap_live.detection.motion.exposure import Mask
from cmap_live.detection.motion.sizes import Sizes

MIN_HEIGHT = 0.8  # in people who would stand there
MIN_PIXELS = 24  # of height; the outline of smaller people is too coarse to be ragged
MIN_WIDTH = 1.3  # in their widths; a head is under half of one
# Shares of the height by which the edges may stray from their lines. An open door also changes the floor.
LINTEL_TOLERANCE, SILL_TOLERANCE = 0.03, 0.1
SLOPES = np.linspace(-0.5, 0.5, 21)  # of an edge, for a door that is seen at an angle
MIN_FRAMED = 0.5  # share of the full columns that end on both edges
MIN_FILL = 0.7  # share of a column between the edges
GRACE = 0.12  # share of its height by which a figure may stick out of a door
MAX_DOORS = 16

# Seconds.
STAYING_TIME = 0.5  # for which it must be seen in one place, unlike a passing van
DOUBT_TIME = 3.0  # for which one sighting waits for another, since people hide it
MEMORY_TIME = 600.0  # a door opens again, and is then known before it shows its shape


class _Door(NamedTuple):
    place: Blob
    first_seen: float
    last_seen: float


class Doors:
    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        self._doors: list[_Door] = []

    def learn(self, blobs: list[Blob], solid: Image, time: float) -> None:
        self._doors = [door for door in self._doors if abs(time - door.last_seen) < _memory(door)]
        for place in filter(None, (self._door_in(blob, solid) for blob in blobs)):
            same = [door for door in self._doors if _same_place(door.place, place)]
            for door in same:
                self._doors.remove(door)
                place = place.joined(door.place)
            since = min((door.first_seen for door in same), default=time)
            self._doors = [*self._doors[1 - MAX_DOORS :], _Door(place, since, time)]

    def hold(self, box: Box, *, moved_since: float = -math.inf) -> bool:
        """Whether a box lies within a door. Someone who stands before it reaches below its sill."""
        if not self._doors:
            return False
        left, top, width, height = box
        grace = GRACE * height
        return any(
            place.left - width <= left + width / 2 <= place.right + width
            and place.top - grace <= top
            and top + height <= place.bottom + grace
            for place, first_seen, last_seen in self._doors
            if last_seen - first_seen >= STAYING_TIME and last_seen > moved_since
        )

    def _door_in(self, blob: Blob, solid: Image) -> Blob | None:
        """Return the columns of a blob that are full between two straight edges, if there are enough."""
        if not MIN_PIXELS <= blob.height <= blob.width / (MIN_WIDTH * self._sizes.aspect) or blob.top == 0:
            return None
        mask = solid[blob.window]
        tops, bottoms = mask.argmax(0), len(mask) - mask[::-1].argmax(0)
        columns = np.flatnonzero(mask.sum(0) > MIN_FILL * (bottoms - tops))
        if len(columns) < 4:
            return None
        tops, bottoms = tops[columns], bottoms[columns]
        height = _median(bottoms - tops)
        usual = self._sizes.height(blob.middle, blob.top + _median(bottoms))
        if height < max(MIN_HEIGHT * usual, MIN_PIXELS):
            return None
        framed = _on_a_line(columns, tops, max(LINTEL_TOLERANCE * height, 1.5))
        framed &= _on_a_line(columns, bottoms, SILL_TOLERANCE * height)
        if np.count_nonzero(framed) < max(MIN_WIDTH * self._sizes.aspect * height, MIN_FRAMED * len(columns)):
            return None
        columns, tops, bottoms = columns[framed], tops[framed], bottoms[framed]
        place = Blob(int(columns[0]), int(tops.min()), int(columns[-1]) + 1, int(bottoms.max()), 0)
        return place.moved(blob.left, blob.top)


def _memory(door: _Door) -> float:
    return MEMORY_TIME if door.last_seen - door.first_seen >= STAYING_TIME else DOUBT_TIME


def _same_place(a: Blob, b: Blob) -> bool:
    """A sliding door grows and shrinks sideways, so the narrower must lie mostly within the wider."""
    level = max(abs(a.top - b.top), abs(a.bottom - b.bottom)) <= GRACE * a.height
    return level and min(a.right, b.right) - max(a.left, b.left) > 0.8 * min(a.width, b.width)


def _on_a_line(columns: NDArray[np.intp], rows: Array, tolerance: float) -> Mask:
    """Return which points lie on the best line. Someone may hide part of the edge."""
    levels = rows - SLOPES[:, None] * columns
    near = np.abs(levels - np.sort(levels)[:, len(columns) // 2, None]) <= tolerance
    return np.asarray(near[near.sum(1).argmax()])


def _median(values: Array) -> float:
    return float(np.sort(values)[len(values) // 2])
