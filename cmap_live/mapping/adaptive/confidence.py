"""The probability that two detections are one person, given all that is known of their fit and their past.

Geometry alone is too sure of a young map and of bad boxes, and too unsure of someone who has sat down. So a
small model turns the features below into a probability. benchmarks/confidence fits its weights.
"""

import json
import math
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive.evidence import History
from cmap_live.mapping.adaptive.likelihood import Likelihoods
from cmap_live.mapping.adaptive.student_t import expit
from cmap_live.mapping.adaptive.validation import Validation
from cmap_live.mapping.adaptive.view import People, View

# Pairs that are less likely than this, now and lately, are left at 0.
CANDIDATE = 0.03
# How near to the side, and to the bottom, a box begins to be cut off, and how slow is still; in body heights.
SIDE_MARGIN, BOTTOM_MARGIN, STILL = 0.3, 0.1, 0.35
# The detector's error is a mean misfit of heights over this time. It leans on the usual misfit as on this
# many people in view, and no match counts as better or worse than the bounds.
ERROR_SECONDS = 4.0
USUAL_MISFIT, USUAL_WEIGHT = 0.04, 0.2
MISFIT_BOUNDS = (0.01, 0.3)

FEATURES = (
    "probability", "log odds", "log ratio", "past evidence", "matched lately", "matched while walking",
    "seen together", "moved alone", "height misfit", "velocity misfit",
    "least shared", "least support", "least inside", "least free", "least moving", "least measured",
    "least distant",
    "most shared", "most support", "most inside", "most free", "most moving", "most measured", "most distant",
    "trust", "proven", "recent gain", "usual gain", "detector error", "boxes",
)  # fmt: skip
WEIGHTS = {
    name: np.array(values)
    for name, values in json.loads(files(__package__).joinpath("confidence.json").read_text()).items()
}


def probability(features: Array, weights: dict[str, Array]) -> Array:
    """Return (K,) for (K, FEATURES): a logistic model with one small hidden layer beside it."""
    hidden = np.tanh(features @ weights["hidden"] + weights["hidden_bias"])
    return expit(features @ weights["direct"] + hidden @ weights["output"] + weights["bias"])


class Confidence:
    def __init__(self, views: tuple[View, View]) -> None:
        self._views = views
        self._time = -math.inf
        self._misfit = self._matches = 0.0  # running means of each frame's sums

    def judge(
        self,
        time: float,
        fit: Likelihoods,
        scores: Array,
        history: History,
        record: Validation,
        *,
        fresh: bool,
    ) -> Array:
        """Return (N, M), given the assignment probabilities (N, M). Rows and columns sum to at most 1."""
        self._note_errors(time, fit, scores)
        pairs = np.nonzero(np.maximum(scores, history.lately) > CANDIDATE)
        table = np.zeros(scores.shape)
        if len(pairs[0]):
            features = self.features(pairs, fit, scores, history, record, fresh)
            table[pairs] = probability(features, WEIGHTS)
        return table / np.maximum(np.maximum(table.sum(axis=0), table.sum(axis=1, keepdims=True)), 1)

    def features(
        self, pairs: tuple, fit: Likelihoods, scores: Array, history: History, record: Validation, fresh: bool
    ) -> Array:
        """Return (K, FEATURES) for the rows and columns in `pairs`, whichever view comes first."""
        first, second = (self._of_people(fit, view)[:, rows] for view, rows in enumerate(pairs))
        own = scores[pairs]
        table = np.empty((len(FEATURES), len(own)))
        table[0], table[1] = own, np.log((own + 0.005) / (1.005 - own)) / 3
        table[2] = np.minimum(np.log(fit.ratios[pairs]), 6) / 3
        table[3] = np.tanh(history.evidence[pairs] / 6)
        table[4:8] = [part[pairs] for part in history[1:]]
        table[8] = np.minimum(fit.misfit[pairs], 0.6) * 3
        table[9] = (_velocity_misfit(fit, 0, *pairs) + _velocity_misfit(fit, 1, *pairs[::-1])) / 2
        table[10:17], table[17:24] = np.minimum(first, second), np.maximum(first, second)
        error = (self._misfit / USUAL_MISFIT + USUAL_WEIGHT) / (self._matches + USUAL_WEIGHT)
        gains = (math.tanh(gain / 2) for gain in (record.recent if fresh else record.usual, record.usual))
        boxed = fit.people[0].boxed and fit.people[1].boxed
        table[24:].T[:] = record.trust, record.established, *gains, math.log(error), boxed
        return table.T

    def _of_people(self, fit: Likelihoods, view: int) -> Array:
        """Return (7, N), each from 0 to 1. A close-up is always cut off, so that does not count."""
        people, corner = fit.people[view], self._views[view].corner
        table = np.ones((7, len(people.points)))
        table[0], table[1] = fit.known[view].shared, fit.guesses[view].support
        table[4] = 1 - np.exp(people.speeds / people.heights / -STILL)
        table[5], table[6] = people.measured, 1 - people.close_up
        if people.boxed:
            x, y = people.detected.T
            table[2] -= _nearness(corner[0] - np.abs(x), SIDE_MARGIN, people) ** 2 * table[6]
            table[3] -= _nearness(corner[1] - y, BOTTOM_MARGIN, people) * table[6]
        return table

    def _note_errors(self, time: float, fit: Likelihoods, scores: Array) -> None:
        if fit.people[0].boxed and fit.people[1].boxed:
            share, self._time = -math.expm1(-abs(time - self._time) / ERROR_SECONDS), time
            misfit = float((scores * np.minimum(fit.misfit + MISFIT_BOUNDS[0], MISFIT_BOUNDS[1])).sum())
            self._misfit += share * (misfit - self._misfit)
            self._matches += share * (float(scores.sum()) - self._matches)


def _nearness(distances: Array, margin: float, people: People) -> Array:
    return np.minimum(np.maximum(1 - distances / (margin * people.heights), 0), 1)


def _velocity_misfit(fit: Likelihoods, source: int, rows: NDArray, partners: NDArray) -> Array:
    """Return (K,) from 0 to 1: how far one's velocity, carried into the other view, is from the partner's."""
    own, other = fit.people[source], fit.people[1 - source]
    carried = (fit.located[source].slopes[rows] @ own.velocities[rows, :, None])[:, :, 0]
    total = np.hypot(*carried.T) + other.speeds[partners] + STILL * other.heights[partners]
    return np.hypot(*(carried - other.velocities[partners]).T) / total
