"""Which part of the floor a drawing of the plan shows."""

import math
from collections import Counter

import numpy as np

from cmap_live.data import Array, Plan, Result

Extent = tuple[float, float, float, float]  # least x and y, then greatest x and y, in metres

_FARTHEST = 150.0  # metres from the origin; it bounds the cells that are counted
_OFTEN = 2  # a cell counts once it was visited this often, which leaves single wrong places out
_OUTLIERS = 1  # percent of the visited cells that may lie outside, on each side
_MARGIN = 0.03  # of the longer side, all around
_LEAD = 0.1  # more where the view has to widen, so that it need not do so with each further step
_WASTE = 1.6  # a view whose longer side is this many times what is needed closes in again


class ExtentFinder:
    """Keeps the cameras, the zones and the floor that people walk on in view, and seldom changes."""

    def __init__(self) -> None:
        self.extent: Extent | None = None
        self._visits: Counter[tuple[int, int]] = Counter()  # for each square metre
        self._plan: Plan | None = None

    def add(self, result: Result) -> None:
        if not result.plan.known:
            self.extent, self._plan = None, None
            self._visits.clear()
            return
        places = [place for _, place in result.people if place and math.hypot(*place) < _FARTHEST]
        cells = {(math.floor(x), math.floor(y)) for x, y in places}
        self._visits.update(cells)
        if result.plan is not self._plan or any(self._is_new(cell) for cell in cells):
            self._plan = result.plan
            self._fit(np.concatenate([*_fixed_places(result), self._walked()]))

    def _is_new(self, cell: tuple[int, int]) -> bool:
        """Whether it has just begun to count, and lies outside the view."""
        left, bottom, right, top = self.extent or (0, 0, 0, 0)
        return self._visits[cell] == _OFTEN and not (
            left <= cell[0] <= right - 1 and bottom <= cell[1] <= top - 1
        )

    def _walked(self) -> Array:
        cells = np.reshape([cell for cell, count in self._visits.items() if count >= _OFTEN], (-1, 2))
        if not len(cells):
            return np.zeros((0, 2))
        return np.percentile(cells, (_OUTLIERS, 100 - _OUTLIERS), axis=0) + np.array([[0], [1]])

    def _fit(self, places: Array) -> None:
        places = np.clip(places[np.isfinite(places).all(axis=1)], -_FARTHEST, _FARTHEST)
        low, high = places.min(axis=0), places.max(axis=0)
        side = max((high - low).max(), 1.0)
        if self.extent:
            shown_low, shown_high = np.reshape(self.extent, (2, 2))
            inside = (shown_low <= low).all() and (high <= shown_high).all()
            if inside and (shown_high - shown_low).max() < _WASTE * side:
                return
            low, high = low - _LEAD * side * (low < shown_low), high + _LEAD * side * (high > shown_high)
        (left, bottom), (right, top) = (low - _MARGIN * side).tolist(), (high + _MARGIN * side).tolist()
        self.extent = (left, bottom, right, top)


def _fixed_places(result: Result) -> list[Array]:
    """Return the cameras, the floor a little below the middle of each picture, and the zones and lines."""
    cameras = [camera for camera in result.plan.cameras if camera]
    outlines = [zone.outline.floor for zone in result.zones] + [line.outline.floor for line in result.lines]
    return [
        *(camera.position[None, :2] for camera in cameras),
        *(camera.to_floor(np.multiply([camera.size], (0.5, 0.7))) for camera in cameras),
        *(outline for outline in outlines if outline is not None),
    ]
