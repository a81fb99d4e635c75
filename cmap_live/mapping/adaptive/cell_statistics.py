"""What one view remembers about each place in its frame."""

from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive.view import People, View
from cmap_live.mapping.cmap import stored
from cmap_live.mapping.pair import Arrays

# How far, in units, one observation speaks for its surroundings.
REACH = 0.06
# A place's averages cover about this many observations, and lean on their prior as on this many.
MEMORY = 40.0
PRIOR_WEIGHT = 3.0
# The chance that the other camera sees a person too: before anything is known, and its bounds.
SHARED_PRIOR = 0.5
SHARED_BOUNDS = (0.1, 0.85)
# This share of people may turn up anywhere, wherever the others have walked.
ANYWHERE = 0.3
UNSEEN_TRAFFIC = 0.2  # what every cell counts as having had
TRAFFIC_MEMORY = 5000.0  # observations


class Known(NamedTuple):
    """What is known about the places of N people."""

    traffic: Array  # density of people over the frame, with a mean of 1
    shared: Array  # chance that the other camera sees someone who is here
    flatness: Array  # by how much the plane predicts better than the CMap, in log likelihood


class CellStatistics:
    def __init__(self, view: View) -> None:
        self._centres = view.cell_centres
        self._traffic = np.zeros(len(self._centres))
        self._shared = np.zeros((2, len(self._centres)))  # a weighted sum, and its weights
        self._flatness = np.zeros((2, len(self._centres)))
        self._tabulate()

    def at(self, people: People) -> Known:
        return Known(*self._table[:, people.cells])

    def learn(self, people: People, activity: Array, matched: Array, flatness: Array) -> None:
        """Take in, for each person (N,), how much they count, their chance of a match, and its flatness."""
        x, y = (self._centres[:, axis] - people.points[:, axis, None] for axis in (0, 1))
        # The floor keeps far cells from sinking into subnormal numbers, which are slow.
        nearness = np.exp(np.maximum((x * x + y * y) / (-2 * REACH**2), -30))
        self._traffic += activity @ nearness
        self._traffic *= TRAFFIC_MEMORY / max(self._visits(), TRAFFIC_MEMORY)
        for average, total, weight in (self._shared, matched, 1), (self._flatness, flatness, matched):
            average += np.stack([total * activity, weight * activity]) @ nearness
            average *= MEMORY / np.maximum(average[1], MEMORY)
        self._tabulate()

    def start_over(self) -> None:
        """Forget all that was judged by a plane which has been replaced."""
        self._flatness[:] = 0
        self._shared *= PRIOR_WEIGHT / np.maximum(self._shared[1], PRIOR_WEIGHT)
        self._tabulate()

    def arrays(self) -> Arrays:
        return {
            "traffic": self._traffic.copy(),
            "shared": self._shared.copy(),
            "flatness": self._flatness.copy(),
        }

    def restore(self, arrays: Arrays) -> None:
        self._traffic = stored(arrays, "traffic", self._traffic.shape, within=(0, 2 * TRAFFIC_MEMORY)).astype(
            float
        )
        self._shared = stored(arrays, "shared", self._shared.shape, within=(0, 2 * MEMORY)).astype(float)
        self._flatness = stored(
            arrays, "flatness", self._flatness.shape, within=(-10 * MEMORY, 10 * MEMORY)
        ).astype(float)
        self._flatness[1] = np.maximum(self._flatness[1], 0)
        self._tabulate()

    def _visits(self) -> float:
        return float(self._traffic.mean()) / (2 * np.pi * REACH**2)

    def _tabulate(self) -> None:
        traffic = (self._traffic + UNSEEN_TRAFFIC) / (self._traffic.mean() + UNSEEN_TRAFFIC)
        usual = max(self._shared[0].sum() / (self._shared[1].sum() + 2 * PRIOR_WEIGHT), SHARED_PRIOR)
        shared = (self._shared[0] + usual * PRIOR_WEIGHT) / (self._shared[1] + PRIOR_WEIGHT)
        overall = self._flatness[0].sum() / (self._flatness[1].sum() + PRIOR_WEIGHT)
        flatness = (self._flatness[0] + overall * PRIOR_WEIGHT) / (self._flatness[1] + PRIOR_WEIGHT)
        self._table = np.stack([ANYWHERE + (1 - ANYWHERE) * traffic, shared.clip(*SHARED_BOUNDS), flatness])
