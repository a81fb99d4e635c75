"""A cheap guess at which views overlap: those in which some places fill and empty together."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.rig.map_set import Views

GRID = (14, 10)  # places across and down a view; on a simulated corridor, coarser ones took longer to tell
SAMPLE_SECONDS = 0.235
SAMPLES = 400  # kept, so about 100 s of somebody being somewhere
SAMPLES_A_ROUND = 20  # in which every pair's correlation is brought up to date, a few at a time
BEST_PLACES = 5  # a small overlap is enough
DAMPING = 2.0  # added to each place's squared variation, so that one chance visit proves nothing


class CoOccurrence:
    """`strength` holds, for each pair, the correlation of its best places over the recent past: 0 to 1."""

    def __init__(self, cameras: int) -> None:
        self.strength = dict.fromkeys(combinations(range(cameras), 2), 0.0)
        self._next = deque(self.strength)
        self._history = np.zeros((cameras, SAMPLES, GRID[0] * GRID[1]), np.float32)
        self._count = 0
        self._time = -math.inf

    def wants(self, time: float) -> bool:
        return abs(time - self._time) >= SAMPLE_SECONDS

    def observe(self, time: float, shares: Mapping[int, Array]) -> None:
        """Take the points (N, 2) of each view that has any, as shares of its width and height."""
        self._time = time
        sample = self._history[:, self._count % SAMPLES]
        sample[:] = 0
        for view, points in shares.items():
            sample[view] = _occupancy(points)
        self._count += 1
        due = math.ceil(len(self._next) / SAMPLES_A_ROUND)
        self._update(list(self._next)[:due])
        self._next.rotate(-due)

    def _update(self, pairs: list[Views]) -> None:
        variations = {view: self._variation(view) for view in {view for pair in pairs for view in pair}}
        for a, b in pairs:
            correlation = variations[a].T @ variations[b]
            best = [np.sort(correlation.max(axis=axis))[-BEST_PLACES:] for axis in (0, 1)]
            self.strength[a, b] = float(np.mean(best))

    def _variation(self, view: int) -> NDArray[np.float32]:
        """Return (samples, places): each place's occupancy less its mean, scaled to a length under 1."""
        history = self._history[view, : self._count]
        centred = history - history.mean(axis=0)
        return centred / np.sqrt(np.einsum("ij,ij->j", centred, centred) + DAMPING)


def _occupancy(shares: Array) -> Array:
    """Spread each point over the four places around it."""
    across, down = (
        np.maximum(1 - np.abs(shares[:, axis, None] * count - 0.5 - np.arange(count)), 0)
        for axis, count in enumerate(GRID)
    )
    return (down.T @ across).ravel()
