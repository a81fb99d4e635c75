"""Change detection: do new samples still agree with the plan?"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor.model import Model
from cmap_live.site.floor.people import People
from cmap_live.site.floor.quality import USUAL_NOISE, agreement
from cmap_live.site.floor.samples import Pair, Row, Samples

INTERVAL = 4.0  # seconds between checks
CHECKED = 12  # samples of a pair in one check, so that one odd moment cannot fill the window
WINDOW = 36
BREAKS, MENDS, DOUBTFUL = 0.3, 0.6, 0.75  # shares of the window that agree; a sound plan has about 0.9
SLIPS = (-0.15, 0.15)  # seconds; cameras that drift out of step by about this much have not moved
VOUCHES = 15.0  # seconds for which a pair that agrees clears its cameras of suspicion


class Monitor:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._fresh: dict[Pair, deque[Row]] = {}
        self._recent: dict[Pair, deque[bool]] = {}
        self._checked: dict[Pair, float] = {}
        self._agreed: dict[Pair, float] = {}
        self._time = -math.inf

    def check(self, time: float, samples: Mapping[Pair, Sequence[Row]]) -> list[Pair]:
        """Return the pairs that have just stopped agreeing. Those that agree again are no longer broken."""
        model = self._model
        for pair, rows in samples.items():
            if model.confirmed[pair[0]] and model.confirmed[pair[1]]:
                self._fresh.setdefault(pair, deque(maxlen=CHECKED)).extend(rows)
        if not self._fresh or 0 <= time - self._time < INTERVAL:
            return []
        fresh, self._fresh, self._time = self._fresh, {}, time
        batch = Samples.of(fresh)
        good = self._agreeing(batch, model.cameras)
        failing = []
        for pair, own in zip(fresh, batch.pairs, strict=True):
            recent = self._recent.setdefault(pair, deque(maxlen=WINDOW))
            for slip in SLIPS if sum(recent) < DOUBTFUL * len(recent) else ():
                if good[own].mean() < MENDS:
                    cameras = model.cameras.copy()
                    cameras[pair[0], b.LAG] += slip
                    slipped = self._agreeing(Samples.of({pair: fresh[pair]}), cameras)
                    good[own] = max(good[own], slipped, key=sum)
            recent.extend(good[own].tolist())
            self._checked[pair] = time
            if good[own].mean() > MENDS:
                self._agreed[pair] = time
            if len(recent) < WINDOW / 2:
                continue
            share = sum(recent) / len(recent)
            if share > MENDS:
                model.broken.discard(pair)
            elif share < BREAKS and pair not in model.broken:
                failing.append(pair)
        return failing

    def _agreeing(self, samples: Samples, cameras: Array) -> NDArray[np.bool_]:
        people = People(samples, cameras, self._model.shapes, max(self._model.noise, USUAL_NOISE))
        return agreement(people, cameras, self._model.noise)[0]

    def restart(self, pair: Pair, time: float) -> None:
        """Forget how a pair has agreed so far."""
        for record in (self._fresh, self._recent, self._agreed):
            record.pop(pair, None)
        self._checked[pair] = time

    def suspects(self) -> set[int]:
        """Return the cameras of broken pairs, but for those that still agree with some other camera."""
        found = set()
        for pair in self._model.broken:
            since = self._checked.get(pair, self._time) - VOUCHES
            cleared = {
                view
                for other, time in self._agreed.items()
                if time > since and other not in self._model.broken
                for view in other
            }
            found |= set(pair) - cleared
        return found
