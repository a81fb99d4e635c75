"""Follows the fraction of a second by which two cameras are out of step, as their delays drift.

A camera that lags shows everyone a little behind where the other puts them, along the way that they walk.
"""

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive import student_t
from cmap_live.mapping.adaptive.combined import CONFIDENT
from cmap_live.mapping.adaptive.likelihood import Likelihoods

# In seconds: the standard deviation of the lag at first, and of its drift in one second.
FIRST_DOUBT = 0.2
DRIFT = 0.03
# An estimate below the first is mostly noise, and is faded out. Past the second, people may have turned.
NEGLIGIBLE = 0.04
LONGEST = 1.0
# Pairs along one track share their errors, and each is seen from both views, so this many count as one.
REDUNDANCY = 8.0


class Lag:
    """A Kalman filter for one number: the second view shows at t + `seconds` what the first shows at t."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._estimate = 0.0
        self._variance = FIRST_DOUBT**2

    def lead(self, view: int) -> float:
        """Return how far to move a view's people on, in seconds, so that the two views meet halfway."""
        return self.seconds * (view - 0.5)

    def learn(self, gap: float, likelihoods: Likelihoods, weights: Array) -> None:
        """Take one update, `gap` seconds after the last, with how much each pair (N, M) counts."""
        first, second = _ahead(likelihoods, 1, weights.T), _ahead(likelihoods, 0, weights)
        pull, certainty = first[0] - second[0], first[1] + second[1]
        self._variance = min(self._variance + DRIFT**2 * gap, FIRST_DOUBT**2)
        self._variance /= 1 + self._variance * certainty
        step = self._variance * (pull + certainty * (self.seconds - self._estimate))
        self._estimate = min(max(self._estimate + step, -LONGEST), LONGEST)
        self.seconds = self._estimate**3 / (self._estimate**2 + NEGLIGIBLE**2)


def _ahead(likelihoods: Likelihoods, source: int, weights: Array) -> tuple[float, float]:
    """Regress the misses of one view's predictions on the velocities of the partners, robustly.

    Return the normal equation's two sides: their ratio is the time by which the partners are ahead.
    """
    here, there = np.nonzero(weights > CONFIDENT)
    found, others = likelihoods.located[source], likelihoods.people[1 - source]
    precision = student_t.inverse(found.covariances[here])
    misses, velocities = others.points[there] - found.points[here], others.velocities[there]
    distance = np.einsum("ni,nij,nj->n", misses, precision, misses)
    counts = weights[here, there] * found.confidence[here] * student_t.robust_weight(distance) / REDUNDANCY
    weighted = np.einsum("n,ni,nij->nj", counts, velocities, precision)
    return float((weighted * misses).sum()), float((weighted * velocities).sum())
