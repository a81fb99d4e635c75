"""The chance that two detections which fit each other are really of one person, rather than bad boxes.

Geometry alone is too sure of itself on a detector's output: a box around two people, around half of one, or
around nobody can sit just where a match should be. This is a logistic model of that risk. Its five numbers
were fitted once to all the public and simulated scenes together; docs/method.md has the details.
"""

import numpy as np
from scipy.special import expit

from cmap_live.data import Array
from cmap_live.learning.adaptive.ground import Reading
from cmap_live.learning.adaptive.view import People, View

BASE = -5.8
PER_FIT = 0.55  # the logarithm of the frame's likelihood ratio
PER_SHARED = 9.9  # how often people in the less shared of the two places get a match
PER_MISFIT = -9.9  # how far the ratio of the two heights is from the usual one there, in logarithms
PER_CUT = -7.5  # how far either box runs out of the side of its frame, from 0 to 1
# A person is in view in full this many body heights from the side. One who fills the frame counts as smaller.
SIDE_MARGIN = 0.3
TALLEST = 0.5


def soundness(reading: Reading, views: tuple[View, View]) -> Array:
    """Return (N, M) from 0 to 1."""
    first, second = (_cut(people, view) for people, view in zip(reading.people, views, strict=True))
    shared = np.minimum(reading.known[0].shared[:, None], reading.known[1].shared)
    return expit(
        BASE
        + PER_FIT * np.log(reading.ratios)
        + PER_SHARED * shared
        + PER_MISFIT * reading.misfit
        + PER_CUT * np.maximum(first[:, None], second)
    )


def _cut(people: People, view: View) -> Array:
    if not people.boxed:
        return np.zeros(len(people.points))
    room = np.maximum(view.corner[0] - np.abs(people.points[:, 0]), 0)
    return np.maximum(1 - room / (SIDE_MARGIN * np.minimum(people.heights, TALLEST)), 0) ** 2
