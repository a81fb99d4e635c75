"""The evidence for a plan: pairs of boxes that show one walking person in two views.

Only walkers count. They are upright, which sitters are not, and they spread over the floor.
"""

import math
import random
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Result, View
from cmap_live.site.floor.bearings import centred

Pair = tuple[int, int]
Box = tuple[float, ...]  # as `centred` gives it
Row = tuple[float, ...]  # for each of two views: a box, and how fast its edges move
ROW = 16

INTERVAL = 0.4  # seconds between samples: about a step
LONGEST_INTERVAL = 3.0
WALKED = 0.15  # box heights that someone must move between samples: 0.25 m, and well over a detector's noise
MIN_CONFIDENCE = 0.7
WIDEST_BOX = 0.85  # width over height: walkers have 0.3 to 0.6, and cars over 1
SHAPES_JUDGED, MOSTLY = 120, 0.7
KEPT = 400  # for each pair of cameras; more gain little, as the errors that remain are not random

NO_BOXES = "it needs boxes around people, and these are points"
NOT_UPRIGHT = "the boxes are too wide for upright people, as with vehicles or a view from straight above"


class Samples(NamedTuple):
    views: NDArray[np.intp]  # (N, 2)
    boxes: Array  # (N, 2, 4)
    velocities: Array  # (N, 2, 4) a second
    pairs: list[slice]  # the samples of each pair of cameras

    @classmethod
    def of(cls, rows: Mapping[Pair, Collection[Row]]) -> "Samples":
        counts = [len(own) for own in rows.values()]
        ends = np.cumsum(counts).tolist()
        table = np.array([row for own in rows.values() for row in own]).reshape(-1, 2, ROW // 2)
        return cls(
            np.repeat(list(rows), counts, axis=0),
            table[..., :4],
            table[..., 4:],
            [slice(end - count, end) for end, count in zip(ends, counts, strict=True)],
        )


class _Snapshot(NamedTuple):
    time: float
    boxes: dict[tuple[int, int], Box]  # by view and id


class Sampler:
    """Picks the walkers' matches out of results. `unsuited` says why a camera's boxes can give no plan.

    A sample is given one interval late, as its velocities come from the boxes before and after it.
    """

    def __init__(self) -> None:
        self.unsuited: dict[int, str] = {}
        self._before = self._latest = _Snapshot(-math.inf, {})
        self._matches: list[tuple[Pair, tuple[int, int]]] = []  # the latest, as views and ids
        self._spots: dict[int, dict[int, Box]] = {}  # by view and id: middle, top, bottom when last sampled
        self._wide: dict[int, deque[bool]] = {}  # of each view's latest moving boxes

    def take(self, result: Result) -> dict[Pair, list[Row]] | None:
        """Return None between the times for samples."""
        elapsed = result.time - self._latest.time
        if 0 <= elapsed < INTERVAL - 1e-6:
            return None
        if not 0 < elapsed < LONGEST_INTERVAL:
            self._spots, self._matches, self._latest = {}, [], _Snapshot(-math.inf, {})
        upright = [self._upright(index, view) for index, view in enumerate(result.views)]
        now = _Snapshot(
            result.time,
            {(view, person): box for view, own in enumerate(upright) for person, box, _ in own.values()},
        )
        moving = cache(partial(self._with_velocity, now))
        found: dict[Pair, list[Row]] = {}
        for (a, b), (first, second) in self._matches:
            found.setdefault((a, b), []).append(moving((a, first)) + moving((b, second)))

        self._before, self._latest, self._matches = self._latest, now, []
        for (a, b), (i, j), confidence in result.matches:
            if confidence >= MIN_CONFIDENCE and i in upright[a] and j in upright[b]:
                (first, _, walks), (second, _, also_walks) = upright[a][i], upright[b][j]
                if walks or also_walks:
                    self._matches.append(((a, b), (first, second)) if a < b else ((b, a), (second, first)))
        return found

    def _with_velocity(self, after: _Snapshot, key: tuple[int, int]) -> Row:
        known = [each for each in (self._before, self._latest, after) if key in each.boxes]
        seconds = known[-1].time - known[0].time or 1.0
        edges = zip(known[0].boxes[key], known[-1].boxes[key], strict=True)
        return *self._latest.boxes[key], *((end - start) / seconds for start, end in edges)

    def _upright(self, index: int, view: View) -> dict[int, tuple[int, Box, bool]]:
        """For each detection that could be an upright person, give its id, box and whether it has walked."""
        if view.frame is None or not view.ids:
            return {}
        if not view.detections.boxes[:, 2:].any():
            self.unsuited[index] = NO_BOXES
            return {}
        before, spots = self._spots.get(index, {}), {}
        boxes: dict[int, tuple[int, Box, bool]] = {}
        wide = self._wide.setdefault(index, deque(maxlen=SHAPES_JUDGED))
        scores = view.detections.scores
        for row, (box, person) in enumerate(zip(view.detections.boxes.tolist(), view.ids, strict=True)):
            left, top, width, height = box
            if person is not None and height > 0 and (scores is None or scores[row]):
                now = left + width / 2, top, top + height
                last = before.get(person, now)
                walks = math.dist(now, last) > WALKED * height
                spots[person] = now if walks else last
                too_wide = width * view.frame.pixel_aspect > WIDEST_BOX * height
                if walks:
                    wide.append(too_wide)
                if not too_wide:
                    boxes[row] = person, centred(box, view.frame.size), walks
        self._spots[index] = spots
        if sum(wide) > MOSTLY * max(len(wide), SHAPES_JUDGED / 4):
            self.unsuited[index] = NOT_UPRIGHT
            return {}
        self.unsuited.pop(index, None)
        return boxes


class Reservoir:
    """An even draw of at most `KEPT` from all samples that each pair of cameras ever gave."""

    def __init__(self) -> None:
        self.rows: dict[Pair, list[Row]] = {}
        self.seen: dict[Pair, int] = {}
        self._random = random.Random(0)

    def add(self, pair: Pair, rows: Iterable[Row]) -> None:
        kept = self.rows.setdefault(pair, [])
        for row in rows:
            self.seen[pair] = self.seen.get(pair, 0) + 1
            if len(kept) < KEPT:
                kept.append(row)
            elif (slot := int(self._random.random() * self.seen[pair])) < KEPT:
                kept[slot] = row

    def drop(self, pair: Pair) -> None:
        self.rows.pop(pair, None)
        self.seen.pop(pair, None)

    def draw(self, pairs: Sequence[Pair], most: int) -> Samples:
        """Return at most about `most` samples, shared equally between the pairs."""
        share = math.ceil(most / len(pairs))
        chosen = {}
        for pair in pairs:
            rows = self.rows[pair]
            count = min(share, len(rows))
            chosen[pair] = [rows[k * len(rows) // count] for k in range(count)]
        return Samples.of(chosen)
