"""Temporal filtering: sums each pair of tracks' evidence over time, and turns it into probabilities."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive.view import Both

# Seconds over which each part of a History fades. For those who stand, the evidence fades this much
# slower; walking begins at this many body heights a second.
MEMORY_SECONDS = np.array([1.0, 1.0, 3.0, 4.0, 3.0])
SLOWEST, WALKING = 0.05, 0.3
# Errors persist from frame to frame, so all the evidence counts as this many independent looks, and one frame
# never stands for more than this many seconds.
LOOKS = 2.0
LONGEST_LOOK = 0.3
FORGOTTEN = 1000.0  # seconds; a gap this long, or a step back in time, erases everything
# A track may have jumped to another person, so its past can only say this much, in log odds.
STRONGEST_PAST = 4.0
# Tracks that were missed are remembered for this long, and up to this many besides as many as are in view.
LONGEST_GAP_SECONDS = 3.0
MOST_MISSED = 16
# Rounds of belief propagation; more change nothing that can be measured.
ROUNDS = 4


class History(NamedTuple):
    """The past of each two tracks, (N, M). All but `evidence` grow from 0 towards 1."""

    evidence: Array  # the sum of their log likelihood ratios
    lately: Array  # their mean probability over the last moments
    walking: Array  # the same over the last seconds in which they walked
    seen: Array  # how long both have been in view
    alone: Array  # how far one stood still over the last seconds in which the other walked


class Evidence:
    def __init__(self) -> None:
        self._time = -math.inf
        self._last_seen: tuple[dict[int, float], dict[int, float]] = ({}, {})  # in the table's order
        self._tables = np.zeros((5, 1, 1))  # a History; its last row and column stay 0, for newcomers
        self.history = History(*self._tables)  # of the latest frame's people, that frame included

    def weigh(self, time: float, people: Both, ratios: Array, alone: Array, prior: Array) -> Array:
        """Return probabilities (N, M), given this frame's likelihood ratios, speed misfit and prior odds."""
        gap = min(time - self._time, FORGOTTEN) if time >= self._time else FORGOTTEN
        self._time = time
        rows, columns = (self._reorder(view, people[view].tracks) for view in (0, 1))
        self._tables = self._tables[:, rows[:, None], columns]
        present = self._tables[:, : ratios.shape[0], : ratios.shape[1]]
        # People who stand still only repeat themselves, so what was known while they walked stays.
        first, second = (np.minimum(own.speeds / own.heights / WALKING, 1) ** 2 for own in people)
        rates = np.empty(present.shape)
        rates[:] = 1 / MEMORY_SECONDS[:, None, None]
        either = np.maximum(first[:, None], second)
        rates[0] *= np.maximum(either, SLOWEST)
        rates[2::2] *= either**2
        kept = present * np.exp(-gap * rates)
        self._tables *= np.exp(-gap / MEMORY_SECONDS)[:, None, None]
        scores = marginals(prior * ratios * np.exp(STRONGEST_PAST * np.tanh(kept[0] / STRONGEST_PAST)))
        shares = -np.expm1(-min(gap, LONGEST_LOOK) * rates)
        shares[0] *= LOOKS * np.log(ratios)
        shares[1:3] *= scores
        shares[2] *= 1 - alone
        shares[4] *= alone
        present[:] = kept + shares
        self.history = History(*present)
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
