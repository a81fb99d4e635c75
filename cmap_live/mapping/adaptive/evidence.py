"""Temporal filtering: sums each pair of tracks' evidence over time, and turns it into probabilities."""

import math

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive.view import Both

# Evidence fades over this time. Errors persist from frame to frame, so that all of it counts as this many
# independent looks, and one frame never stands for more than this long.
MEMORY_SECONDS = 1.0
LOOKS = 2.0
LONGEST_LOOK = 0.3
# A track may have jumped to another person, so its past can only say this much, in log odds.
STRONGEST_PAST = 4.0
# Tracks that were missed are remembered for this long, and up to this many besides as many as are in view.
LONGEST_GAP_SECONDS = 3.0
MOST_MISSED = 16
# Rounds of belief propagation; more change nothing that can be measured.
ROUNDS = 4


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
        scores = marginals(prior * ratios * np.exp(STRONGEST_PAST * np.tanh(past / STRONGEST_PAST)))
        past -= LOOKS * math.expm1(-min(gap, LONGEST_LOOK) / MEMORY_SECONDS) * np.log(ratios)
        return scores

    def _reorder(self, view: int, tracks: NDArray[np.int64]) -> NDArray[np.intp]:
        """Put this frame's tracks first and drop those long gone. Return where each was in the old table."""
        last_seen = self._last_seen[view]
        places = {track: place for place, track in enumerate(last_seen)}
        kept = dict.fromkeys(tracks.tolist(), self._time)
        for track, time in last_seen.items():
            if 0 < self._time - time <= LONGEST_GAP_SECONDS and len(kept) < 2 * len(tracks) + MOST_MISSED:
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
