"""The chance that two detections which fit each other are really of one person, rather than bad boxes.

Geometry alone is too sure of itself on a detector's output: a box around two people, around half of one, or
around nobody can sit just where a match should be. This is a logistic model of that risk. Its weights were
fitted once, to many scenes together; docs/measurements/learner.md names them.
"""

import math

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive.likelihood import Likelihoods
from cmap_live.mapping.adaptive.student_t import expit
from cmap_live.mapping.adaptive.view import People, View

BASE = -2.5
PER_FIT = 0.31  # the logarithm of the frame's likelihood ratio
PER_SHARED = 6.2  # how often people in the less shared of the two places get a match
PER_MISFIT = -4.1  # how far the ratio of the two heights is from the usual one there, in logarithms
PER_FORM = 1.5  # the logarithm of the map's form
PER_ROUGHNESS = -1.55  # the logarithm of the roughness
PER_CUT = -2.7  # how far a box runs out of the side of its frame, from 0 to 1
PER_FIXTURE = -9.8  # how far a box looks like furniture: still, and cut off by the bottom of the frame
# How near to the side, and to the bottom, a box begins to be cut off, and how slow is still; in body heights.
SIDE_MARGIN = 0.3
BOTTOM_MARGIN = 0.1
STILL = 0.35
# Roughness is a mean misfit over this time. It leans on the usual misfit as on this many people in view.
ROUGHNESS_SECONDS = 4.0
USUAL_MISFIT, USUAL_WEIGHT = 0.04, 0.2
# No match counts as better than the first, or as worse than the second.
LEAST_MISFIT, WORST_MISFIT = 0.01, 0.3


class Soundness:
    def __init__(self, views: tuple[View, View]) -> None:
        self._views = views
        self._time = -math.inf
        self._misfit = self._matches = 0.0  # running means of each frame's sums

    @property
    def roughness(self) -> float:
        """How far the heights of matched boxes have lately disagreed, over what is usual for a detector."""
        return (self._misfit / USUAL_MISFIT + USUAL_WEIGHT) / (self._matches + USUAL_WEIGHT)

    def judge(self, time: float, likelihoods: Likelihoods, scores: Array, form: float) -> Array:
        """Return (N, M) from 0 to 1, given the frame's probabilities (N, M) and `Validation.form`."""
        self._note(time, likelihoods, scores)
        first, second = (_flaws(*each, form) for each in zip(likelihoods.people, self._views, strict=True))
        shared = np.minimum(likelihoods.known[0].shared[:, None], likelihoods.known[1].shared)
        fit = PER_FIT * np.log(likelihoods.ratios) + PER_MISFIT * likelihoods.misfit + PER_SHARED * shared
        overall = BASE + PER_ROUGHNESS * math.log(self.roughness)
        return expit(fit + np.minimum(first[:, None], second) + overall)

    def _note(self, time: float, likelihoods: Likelihoods, scores: Array) -> None:
        if likelihoods.people[0].boxed and likelihoods.people[1].boxed:
            share, self._time = -math.expm1(-abs(time - self._time) / ROUGHNESS_SECONDS), time
            misfit = float((scores * np.minimum(likelihoods.misfit + LEAST_MISFIT, WORST_MISFIT)).sum())
            self._misfit += share * (misfit - self._misfit)
            self._matches += share * (float(scores.sum()) - self._matches)


def _flaws(people: People, view: View, form: float) -> Array:
    """Return (N,) what counts against each detection. Close-ups are excused: they are always cut off."""
    flaws = np.full(len(people.points), PER_FORM * math.log(form))
    if people.boxed:
        x, y = people.detected.T
        cut = np.interp((view.corner[0] - np.abs(x)) / people.heights, (0, SIDE_MARGIN), (1, 0)) ** 2
        low = np.interp((view.corner[1] - y) / people.heights, (0, BOTTOM_MARGIN), (1, 0))
        flaws += PER_CUT * cut + PER_FIXTURE * low * np.exp(people.speeds / people.heights / -STILL)
    return flaws * (1 - people.close_up)
