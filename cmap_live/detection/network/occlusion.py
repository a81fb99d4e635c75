"""Gives people who are behind others their whole size, since a network boxes only what shows of them."""

from collections import deque

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Size
from cmap_live.detection.network.boxes import Mask, clipped, corners, in_front
from cmap_live.detection.network.selection import Candidates

# Where a person would go on if their box were cut short, in shares of it: left, right and below.
BEYOND = np.array([[(-0.05, 0.3), (-0.05, 0.6)], [(1.05, 0.3), (1.05, 0.6)], [(0.35, 1.02), (0.65, 1.02)]])
HEAD_REACH = 0.22  # in heights: how far the top of a box may be from where it was expected
TALLER = 1.2  # a box this much taller than the expected one is someone else
# A box with hidden feet may end at the nearer person's shoulder, or take in their legs. Under this share of
# the expected height it gets that height, and otherwise it moves this share of the way there.
CUT_SHORT, DOUBT = 0.88, 0.5
REMEMBERED_ASPECTS = 200


class Occlusion:
    def __init__(self) -> None:
        self._aspects: deque[float] = deque(maxlen=REMEMBERED_ASPECTS)

    def whole(self, candidates: Candidates, expected: Array, size: Size) -> Candidates:
        """Bring boxes with hidden sides to the height that was expected, and to the usual width."""
        boxes, _, sure = candidates
        left, right, below = _hidden_sides(boxes, sure).T
        clear = sure & ~(left | right | below)
        self._aspects.extend((boxes[clear, 2] / boxes[clear, 3]).tolist())
        if clear.all() or not self._aspects:
            return candidates
        boxes = boxes.copy()
        heights = _expected_heights(boxes, below, expected)
        doubt = np.where(boxes[:, 3] < CUT_SHORT * heights, 1, DOUBT) * (below & (heights > 0))
        boxes[:, 3] += doubt * (heights - boxes[:, 3])
        usual = sorted(self._aspects)[len(self._aspects) // 2]
        more = np.maximum(usual * boxes[:, 3] - boxes[:, 2], 0) * (left | right)
        boxes[:, 0] -= more * left / np.where(left & right, 2, 1)
        boxes[:, 2] += more
        return candidates._replace(boxes=clipped(boxes, size))


def _hidden_sides(boxes: Array, sure: Mask) -> Mask:
    """Return (N, 3): whether a nearer person is at the left, the right and the bottom of each box."""
    points = (boxes[:, None, None, :2] + boxes[:, None, None, 2:] * BEYOND)[..., None, :]
    ends = corners(boxes)
    nearer = in_front(boxes, boxes) & sure
    np.fill_diagonal(nearer, False)
    covered = ((points > ends[:, :2]) & (points < ends[:, 2:])).all(-1) & nearer[:, None, None]
    return np.asarray(covered.any(-1).any(-1))


def _expected_heights(boxes: Array, cut: Mask, expected: Array) -> Array:
    """Pair boxes with the expected by their tops, which are seldom hidden. The unpaired get 0."""
    offsets = (
        boxes[:, None, :2] + boxes[:, None, 2:] * (0.5, 0) - expected[:, :2] - expected[:, 2:] * (0.5, 0)
    )
    growth = boxes[:, 3:] / expected[:, 3]
    shorter = np.maximum(1 - growth, 0) * np.where(cut, 0.1, 1)[:, None]
    distances = np.hypot(*offsets.transpose(2, 0, 1)) / expected[:, 3]
    fit = np.maximum(
        1 - distances / HEAD_REACH - shorter * 2 - np.maximum(growth - 1, 0) / (TALLER - 1) / 2, 0
    )
    rows, columns = linear_sum_assignment(fit, maximize=True)
    heights = np.zeros(len(boxes))
    heights[rows] = expected[columns, 3] * (fit[rows, columns] > 0)
    return heights
