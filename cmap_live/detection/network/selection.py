"""From a network's many overlapping boxes to one for each person, helped by where people are expected."""

from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.config.limits import MAX_DETECTIONS
from cmap_live.data import Array, Detections, Expected, Size
from cmap_live.detection.network.boxes import Mask, areas, clipped, in_front, intersections, overlaps, pair

# Scores from which a box is a person: anywhere; where one is expected; and there, if nobody else is near.
SURE, WEAK, FAINT = 0.5, 0.3, 0.15
APART = 0.3  # share of a faint box that others may cover
MAX_CANDIDATES = 4 * MAX_DETECTIONS

# Intersections over unions.
SAME_PERSON = 0.55  # at which boxes are averaged into one
CROWDED = 0.45  # at which the lesser of two boxes counts as weak
AS_EXPECTED = 0.3  # at which a sure box is the person expected there
WEAK_AS_EXPECTED = 0.45
DUPLICATE = 0.6  # at which an expected box of the same height is a second track of someone detected

SIDE = 0.02  # share of the frame's width
SAME_HEIGHT = 0.12  # relative difference
HALF_HIDDEN, HIDDEN = 0.5, 0.8  # shares of an expected box that are behind others
MIN_INSIDE = 0.5  # share of it that is in the frame
# Seconds for which someone who is not detected is still reported.
MISSED_TIME = 0.3
HALF_HIDDEN_TIME = 2.0  # while another camera sees them; for the wholly hidden there is then no limit


class Thresholds(NamedTuple):
    sure: float
    weak: float
    faint: float

    @classmethod
    def of(cls, min_score: float | None) -> "Thresholds":
        return cls(SURE, WEAK, FAINT) if min_score is None else cls(min_score, min_score, min_score)


class Candidates(NamedTuple):
    """Best first."""

    boxes: Array
    scores: Array
    sure: Mask

    def only(self, kept: Mask) -> "Candidates":
        return Candidates(self.boxes[kept], self.scores[kept], self.sure[kept])


def merge(boxes: Array, scores: Array, size: Size, sure: float) -> Candidates:
    """Make one candidate of each cluster of boxes: their mean, weighted by score, and cut to the frame."""
    boxes = clipped(boxes, size)
    best = np.argsort(-scores, kind="stable")[:MAX_CANDIDATES]
    best = best[(boxes[best, 2:] >= 1).all(1)]
    boxes, scores = boxes[best], scores[best]
    leaders = np.array(cv2.dnn.NMSBoxes(boxes.tolist(), scores.tolist(), 0, SAME_PERSON), int)[
        :MAX_DETECTIONS
    ]
    fit = overlaps(boxes[leaders], boxes)
    weights = (fit > SAME_PERSON) * scores
    crowded = np.tril(fit[:, leaders] > CROWDED, -1).any(1)
    means = weights @ boxes / weights.sum(1, keepdims=True)
    return Candidates(means, scores[leaders], (scores[leaders] >= sure) & ~crowded)


def accept(candidates: Candidates, expected: Array) -> Candidates:
    """Keep the sure candidates, and weak ones at those `expected` boxes that no sure one accounts for."""
    kept, weak = candidates.sure.copy(), np.flatnonzero(~candidates.sure)
    missing = np.delete(expected, pair(expected, candidates.boxes[kept], AS_EXPECTED)[0], axis=0)
    kept[weak[pair(missing, candidates.boxes[weak], WEAK_AS_EXPECTED)[1]]] = True
    return candidates.only(kept)


def without_fringes(candidates: Candidates, weak: float) -> Candidates:
    """Drop the boxes under `weak` that touch better ones. Those left may show someone behind a post."""
    better = candidates.scores >= weak
    covered = intersections(candidates.boxes, candidates.boxes[better]).sum(1)
    return candidates.only(better | (covered < APART * areas(candidates.boxes)))


def without_duplicates(candidates: Candidates) -> Candidates:
    """Drop weak boxes that repeat a sure one. Each would keep up a second track, which then expects it."""
    repeats = _duplicates(candidates.boxes, candidates.boxes[candidates.sure], CROWDED)
    return candidates.only(candidates.sure | ~repeats)


def _duplicates(boxes: Array, others: Array, overlap: float) -> Mask:
    """Return (N,): which boxes overlap one of the others that much, and are as tall."""
    alike = np.abs(np.log(np.maximum(boxes[:, 3:], 1) / others[:, 3])) < SAME_HEIGHT
    return np.asarray((alike & (overlaps(boxes, others) > overlap)).any(1))


def clear_of_sides(boxes: Array, size: Size) -> Mask:
    """Someone who is missed at the side of the frame has likely left."""
    return np.asarray(np.minimum(boxes[:, 0], size[0] - boxes[:, 0] - boxes[:, 2]) > SIDE * size[0])


def with_hidden(boxes: Array, scores: Array, expected: Expected, size: Size) -> Detections:
    """Add the expected people whom the network cannot see. Their score is 0, since they are no evidence."""
    inside = clipped(expected.boxes, size)
    missing = (areas(inside) > MIN_INSIDE * areas(expected.boxes)) & clear_of_sides(expected.boxes, size)
    missing[pair(inside, boxes, AS_EXPECTED)[0]] = False
    if missing.any():
        missing &= ~_duplicates(inside, boxes, DUPLICATE)
        covered = (intersections(inside, boxes) * in_front(inside, boxes)).sum(1) * expected.elsewhere
        patience = np.where(covered > HALF_HIDDEN * areas(inside), HALF_HIDDEN_TIME, MISSED_TIME)
        patience[covered > HIDDEN * areas(inside)] = np.inf
        added = inside[missing & (expected.unseen <= patience)][: MAX_DETECTIONS - len(boxes)]
        boxes, scores = np.concatenate([boxes, added]), np.concatenate([scores, np.zeros(len(added))])
    return Detections(boxes, Detections.from_boxes(boxes).points, scores)
