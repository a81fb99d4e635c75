"""The chance that two detections which fit each other are really of one person, rather than bad boxes.

Geometry alone is too sure of itself on a detector's output: a box around two people, around half of one, or
around nobody can sit just where a match should be. This is a logistic model of that risk. Its weights were
fitted once, to many scenes together; docs/measurements/learner.md names them.
"""

import math

import numpy as np

from cmap_live.data import Array
from cmap_live.learning.adaptive.reading import Reading
from cmap_live.learning.adaptive.spread import expit
from cmap_live.learning.adaptive.view import People, View

BASE = -1.75
PER_FIT = 0.5  # the logarithm of the frame's likelihood ratio
PER_SHARED = 5.5  # how often people in the less shared of the two places get a match
PER_MISFIT = -4.0  # how far the ratio of the two heights is from the usual one there, in logarithms
PER_FORM = 3.8  # the logarithm of the map's form
PER_CUT = -4.3  # how far a box runs out of the side of its frame, from 0 to 1
PER_FIXTURE = -9.0  # how far a box looks like furniture: still, and cut off by the bottom of the frame
# How near to the side, and to the bottom, a box begins to be cut off, and how slow is still; in body heights.
SIDE_MARGIN = 0.3
BOTTOM_MARGIN = 0.1
STILL = 0.35


def soundness(reading: Reading, views: tuple[View, View], form: float) -> Array:
    """Return (N, M) from 0 to 1. `form` is from `Skill.form`."""
    first, second = (_flaws(people, view, form) for people, view in zip(reading.people, views, strict=True))
    shared = np.minimum(reading.known[0].shared[:, None], reading.known[1].shared)
    fit = PER_FIT * np.log(reading.ratios) + PER_MISFIT * reading.misfit + PER_SHARED * shared
    return expit(fit + np.minimum(first[:, None], second) + BASE)


def _flaws(people: People, view: View, form: float) -> Array:
    """Return (N,) what counts against each detection. Close-ups are excused: they are always cut off."""
    flaws = np.full(len(people.points), PER_FORM * math.log(form))
    if people.boxed:
        x, y = people.points.T
        cut = np.interp((view.corner[0] - np.abs(x)) / people.heights, (0, SIDE_MARGIN), (1, 0)) ** 2
        low = np.interp((view.corner[1] - y) / people.heights, (0, BOTTOM_MARGIN), (1, 0))
        flaws += PER_CUT * cut + PER_FIXTURE * low * np.exp(people.speeds / people.heights / -STILL)
    return flaws * (1 - people.close_up)
