"""Temporal filtering: sums each pair of tracks' evidence over time, and turns it into probabilities."""

import math

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.learning.adaptive.view import Both
from cmap_live.learning.tracks import LONGEST_GAP_SECONDS

# Evidence fades over this time. Errors persist from frame to frame, so that all of it counts as this many
# independent looks, and one frame never stands for more than this long.
MEMORY_SECONDS = 1.5
LOOKS = 3.0
LONGEST_LOOK = 0.3
# A track may have jumped to another person, so its past can only say this much, in log odds.
STRONGEST_PAST = 6.0
PRESENT = 0.7
CAV = 0.0
NEW = 0.0
ROUNDS = 6


class Evidence:
    def __init__(self) -> None:
        self._time = -math.inf
        self._last_seen: tuple[dict[int, float], dict[int, float]] = ({}, {})  # in the table's order
        self._table = np.zeros((1, 1))  # its last row and column stay 0, for newcomers

    def weigh(self, time: float, people: Both, ratios: Array, prior: Array) -> Array:
        """Return probabilities (N, M), given this frame's likelihood ratios and the prior odds."""
        gap = time - self._time if time >= self._time else math.inf
        self._time = time
        rows, columns = (self._reorder(view, people[view].tracks) for view in (0, 1))
        self._table = self._table[rows[:, None], columns] * math.exp(-gap / MEMORY_SECONDS)
        past = self._table[: ratios.shape[0], : ratios.shape[1]]
        present = np.log(ratios)
        scores = marginals(
            prior * np.exp(PRESENT * present + STRONGEST_PAST * np.tanh(past / STRONGEST_PAST))
        )
        rivals = np.minimum(scores.sum(axis=0) + scores.sum(axis=1)[:, None] - 2 * scores, 1)
        past -= math.expm1(-min(gap, LONGEST_LOOK) / MEMORY_SECONDS) * (LOOKS * present - CAV * rivals)
        return scores

    def forget(self) -> None:
        self._table[:] = 0

    def _reorder(self, view: int, tracks: NDArray[np.int64]) -> NDArray[np.intp]:
        """Put this frame's tracks first and drop those long gone. Return where each was in the old table."""
        last_seen = self._last_seen[view]
        places = {track: place for place, track in enumerate(last_seen)}
        kept = dict.fromkeys(tracks.tolist(), self._time)
        for track, time in last_seen.items():
            if 0 < self._time - time <= LONGEST_GAP_SECONDS and len(kept) < 2 * len(tracks) + 16:
                kept.setdefault(track, time)
        last_seen.clear()
        last_seen.update(kept)
        return np.array([*(places.get(track, -1) for track in kept), -1])


def marginals(odds: Array) -> Array:
    """Return the probability (N, M) of each pair, when nobody has two partners and anybody may have none.

    This is loopy belief propagation over the assignments. Rows and columns sum to at most 1.
    """
    offers = odds
    for _ in range(ROUNDS):
        claims = odds / (1 + offers.sum(axis=1, keepdims=True) - offers)
        offers = odds / (1 + claims.sum(axis=0) - claims)
    return np.minimum(offers / (1 + offers.sum(axis=1, keepdims=True)), claims / (1 + claims.sum(axis=0)))
