"""Tells people from the posters, chairs and coat stands that a network takes for people.

Someone who walked in differs from the empty scene, however still they sit. Someone who has sat there from the
start is part of that scene, but stirs now and then. Scenery does neither.
"""

import numpy as np

from cmap_live.data import Array, Image, Size
from cmap_live.detection.network.boxes import NO_BOXES, Mask, corners, overlaps
from cmap_live.detection.network.selection import Candidates

# Shares of a box that differ from the empty scene.
ARRIVED = 0.15
STIRRING = 0.02
MIN_VISIBLE = 0.25  # share of a box that others must leave free for either to be measured

# Each place has a credit in seconds, which stirring raises and stillness uses up.
GAIN = 20.0  # for a second of stirring
MOST_CREDIT, LEAST_CREDIT = 300.0, -10.0
FIRST_CREDIT = 3.0  # of a very good box at the start, when nobody has had time to move
VERY_GOOD = 0.7

SAME_PLACE = 0.6  # intersection over union
FORGET_TIME = 10.0  # seconds for which a place is kept without a box
MAX_PLACES = 200
LONGEST_STEP = 2.0  # seconds


class Scenery:
    def __init__(self) -> None:
        self._places = NO_BOXES
        self._credits, self._seen = np.zeros((2, 0))
        self._first = True

    def people(self, candidates: Candidates, foreground: Image, size: Size, time: float, step: float) -> Mask:
        """Return which candidates are not scenery. `foreground` is a mask over a frame of `size`."""
        boxes = candidates.boxes
        shares = _own_shares(candidates, foreground, size)
        fit = overlaps(boxes, self._places)
        known = (fit > SAME_PLACE).any(1)
        nearest = fit[known].argmax(1) if known.any() else np.zeros(0, int)
        credits = FIRST_CREDIT * (self._first & (candidates.scores > VERY_GOOD))
        credits[known] = self._credits[nearest] - np.minimum(abs(time - self._seen[nearest]), LONGEST_STEP)
        credits += GAIN * step * ((shares > STIRRING) & known)
        covered = np.isnan(shares)
        people = (shares > ARRIVED) | (credits > 0) | (covered & ~known)

        remembered = np.abs(time - self._seen) < FORGET_TIME
        remembered[nearest[~covered[known]]] = False
        self._places = np.concatenate([boxes[~covered], self._places[remembered]])[:MAX_PLACES]
        credits = credits.clip(LEAST_CREDIT, MOST_CREDIT)
        self._credits = np.concatenate([credits[~covered], self._credits[remembered]])[:MAX_PLACES]
        self._seen = np.concatenate([np.full((~covered).sum(), time), self._seen[remembered]])[:MAX_PLACES]
        self._first = False
        return people


def _own_shares(candidates: Candidates, foreground: Image, size: Size) -> Array:
    """Return the share of foreground in what other people leave free of each box; NaN if that is little."""
    cells = np.rint(corners(candidates.boxes) * np.divide(foreground.shape[::-1] * 2, size * 2)).astype(int)
    windows = [
        np.s_[top : max(bottom, top + 1), left : max(right, left + 1)] for left, top, right, bottom in cells
    ]
    shares = np.array(
        [np.count_nonzero(foreground[window]) / max(foreground[window].size, 1) for window in windows]
    )
    free = np.ones(foreground.shape, bool)
    for index in np.argsort(-(shares + candidates.sure), kind="stable"):
        window = windows[index]
        visible = np.count_nonzero(free[window])
        own = np.count_nonzero(foreground[window] & free[window])
        shares[index] = own / visible if visible > MIN_VISIBLE * free[window].size else np.nan
        if candidates.sure[index] and shares[index] > ARRIVED:
            free[window] = False
    return shares
