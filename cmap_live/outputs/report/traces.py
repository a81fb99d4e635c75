"""Where people went on the plan or in one picture, in bounded memory."""

import math
import random
from collections import defaultdict

from cmap_live.data import Point

_MOST_CELLS = 20_000
_MOST_PATHS = 150  # more would only fill the drawing
_POINTS_IN_PATH = 80  # a longer walk is several paths
_LONGEST_GAP = 2.0  # seconds unseen after which a path is not joined up
_LONGEST_STEP = 12  # cells; a longer one is a wrong id, not a walk


class Traces:
    """`seconds` is the time spent in each square `cell`, and `paths` a uniform sample of all walks."""

    def __init__(self, cell: float) -> None:
        self.cell = self._step = cell
        self.seconds: dict[tuple[int, int], float] = defaultdict(float)
        self.paths: list[list[Point]] = []
        self.paths_seen = 0
        self._walking: dict[int, tuple[float, list[Point]]] = {}
        self._random = random.Random(0)

    def add(self, time: float, seconds: float, places: dict[int, Point]) -> None:
        for person in [
            p for p, (seen, _) in self._walking.items() if time - seen > max(_LONGEST_GAP, seconds)
        ]:
            self._keep(self._walking.pop(person)[1])
        for person, place in places.items():
            self.seconds[int(place[0] // self.cell), int(place[1] // self.cell)] += seconds
            path = self._walking[person][1] if person in self._walking else [place]
            self._walking[person] = time, self._extended(path, place)
        if len(self.seconds) > _MOST_CELLS:
            self._coarsen()

    def end_run(self) -> None:
        for _, path in self._walking.values():
            self._keep(path)
        self._walking.clear()

    def _extended(self, path: list[Point], place: Point) -> list[Point]:
        steps = math.dist(path[-1], place) / self._step
        if steps > _LONGEST_STEP:
            self._keep(path)
            return [place]
        if len(path) == _POINTS_IN_PATH:
            self._keep(path)
            path = path[-1:]
        if steps > 2:
            path.append(place)
        return path

    def _keep(self, path: list[Point]) -> None:
        """Reservoir sampling."""
        if len(path) < 3:
            return
        self.paths_seen += 1
        if len(self.paths) < _MOST_PATHS:
            self.paths.append(path)
        elif (slot := self._random.randrange(self.paths_seen)) < _MOST_PATHS:
            self.paths[slot] = path

    def _coarsen(self) -> None:
        fine, self.seconds = self.seconds, defaultdict(float)
        self.cell *= 2
        for (column, row), seconds in fine.items():
            self.seconds[column // 2, row // 2] += seconds
