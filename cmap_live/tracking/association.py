"""Which track each detection of a view continues.

`gains` (tracks, detections) are the log odds that a detection is that track's, rather than a newcomer's
while the track is missed. `rows` (detections,) hold the chosen track of each detection, or -1.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array
from cmap_live.tracking.kalman import Rows
from cmap_live.tracking.track import CERTAIN, Track


def assign(gains: Array) -> Rows:
    continued = np.full(gains.shape[1], -1)
    rows, columns = linear_sum_assignment(np.maximum(gains, 0), maximize=True)
    gained = gains[rows, columns] > 0
    continued[columns[gained]] = rows[gained]
    return continued


def second_opinion(tracks: list[Track], others: list[Track], gains: Array, trust: Array) -> Array:
    """Return what another view adds to the gains of `tracks`, for detections that are matched there.

    `gains` are those of its tracks, `others`, with the partners of these detections. It cannot say more than
    `trust`, the log odds of each match.
    """
    row_of = {other.person: row for row, other in enumerate(others) if other.is_latest}
    theirs = np.vstack([gains, np.zeros(gains.shape[1])])  # the last row is for people that it does not know
    theirs = np.maximum(theirs - theirs.max(axis=0), -trust)
    return theirs[[row_of.get(track.person, -1) for track in tracks]] - theirs[-1]


def share_evidence(tracks: list[Track], gains: Array, rows: Rows) -> None:
    """Give each track its rivals' evidence, less the log odds by which a swap with them lost."""
    columns = np.flatnonzero(rows >= 0)
    taking = np.zeros((len(gains), len(gains)))  # [t, u]: the gain of track t with what u got
    taking[:, rows[columns]] = np.maximum(gains[:, columns], 0)
    own, swapped = taking.diagonal(), taking + taking.T
    margins = np.where(swapped > 0, np.maximum(own[:, None] + own - swapped, 0) / 2, math.inf)
    np.fill_diagonal(margins, math.inf)
    first, second = np.nonzero(margins < CERTAIN)
    rivals = {row: dict(tracks[row].evidence) for row in second.tolist()}
    for track, gain in zip(tracks, own.tolist(), strict=True):
        if 0 < gain < CERTAIN:  # it may be a newcomer
            track.evidence = {person: min(odds, gain) for person, odds in track.evidence.items()}
    for row, rival, margin in zip(
        first.tolist(), second.tolist(), margins[first, second].tolist(), strict=True
    ):
        evidence = tracks[row].evidence
        for person, odds in rivals[rival].items():
            if odds - margin > evidence.get(person, 0.0):
                evidence[person] = odds - margin
