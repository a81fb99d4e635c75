"""Works out why few people are matched: a camera's detector, or too little overlap."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cmap_live.data import Array, Result, Trouble, TroubleKind

PERIOD = 0.3  # seconds between the results that are looked at
OPENING_SECONDS = 3.0  # in which those who were there from the start are still being confirmed
# Counts fade over this many seconds of people in view. A share needs this many seconds of one person.
MEMORY_SECONDS, ENOUGH = 20.0, 8.0
# Good boxes leave under a tenth without an id, and show over two thirds of those whom the map puts in a view.
MOST_FLICKER, LEAST_FOUND = 0.25, 0.5
LEAST_MATCHED = 0.25
SURE_PREDICTION = 0.5

_SEEN, _WITHOUT_ID, _MATCHED, _EXPECTED, _FOUND = range(5)


class Diagnosis:
    """`by_motion` says for each camera whether its boxes come from a detector that `person` could replace."""

    def __init__(self, by_motion: Sequence[bool]) -> None:
        self._by_motion = by_motion
        self._seconds = np.zeros((5, len(by_motion)))  # of people, in each view
        self._time, self._elapsed = -math.inf, 0.0
        self._trouble: Trouble | None = None

    def check(self, result: Result) -> Result:
        if (step := abs(result.time - self._time)) >= PERIOD:
            self._time, step = result.time, min(step, 1.0)
            self._elapsed += step
            if self._elapsed > OPENING_SECONDS and any(view.ids for view in result.views):
                self._seconds = self._seconds * math.exp(-step / MEMORY_SECONDS) + step * _counts(result)
                self._trouble = self._worst(result)
        return replace(result, trouble=self._trouble) if self._trouble else result

    def _worst(self, result: Result) -> Trouble | None:
        seen, without_id, matched, expected, found = self._seconds
        phases = {pair.phase for pair in result.pairs}
        if "moved" in phases:
            return None
        flicker = without_id / np.maximum(seen, 2 * ENOUGH)
        if flicker.max() > MOST_FLICKER:
            return self._in_view("flicker", int(flicker.argmax()), flicker.max())
        if "ready" not in phases:
            live = np.where([camera.state == "live" for camera in result.cameras], seen, np.inf)
            blind = seen.max() > 2 * ENOUGH and live.min() < 0.05 * seen.max() and phases == {"waiting"}
            return self._in_view("nobody", int(live.argmin()), 0.0) if blind else None
        shares = np.where(expected > ENOUGH, found / np.maximum(expected, ENOUGH), 1)
        if shares.min() < LEAST_FOUND:
            return self._in_view("misses", int(shares.argmin()), 1 - shares.min())
        share = matched.sum() / seen.sum()
        if seen.sum() > 2 * ENOUGH and share < LEAST_MATCHED:
            return Trouble("overlap", None, float(share), any(self._by_motion))
        return None

    def _in_view(self, kind: TroubleKind, view: int, share: float) -> Trouble:
        return Trouble(kind, view, float(share), self._by_motion[view])


def _counts(result: Result) -> Array:
    counts = np.zeros((5, len(result.views)))
    counts[_SEEN] = [len(view.ids) for view in result.views]
    counts[_WITHOUT_ID] = [view.ids.count(None) for view in result.views]
    partnered = {
        (match.views[side], match.detections[side], match.views[1 - side])
        for match in result.matches
        for side in (0, 1)
    }
    for view, _ in {each[:2] for each in partnered}:
        counts[_MATCHED, view] += 1
    for (source, target), row, (x, y), confidence, _ in result.predictions:
        frame = result.views[target].frame
        if frame and confidence >= SURE_PREDICTION and 0 <= x <= frame.size[0] and 0 <= y <= frame.size[1]:
            counts[_EXPECTED, target] += 1
            counts[_FOUND, target] += (source, row, target) in partnered
    return counts
