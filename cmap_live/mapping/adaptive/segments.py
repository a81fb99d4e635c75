"""Pairs of short tracks, one in each view, that might be one person: the raw material of the plane search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive.samples import COLUMNS, HEIGHT, POINTS, WEIGHT
from cmap_live.mapping.adaptive.view import Both

# Two tracks must share this many frames, and only the likeliest pairs of the longest tracks are kept.
SHORTEST = 3
MOST_TRACKS = 48
MOST_SEGMENTS = 200
# A track that spreads over this many body heights counts in full. One that stands still proves little.
FULL_MOVEMENT = 0.15
STANDING = 0.1
# A true plane misses a point by less than this, in body heights, and a ratio of heights by less than this.
POSITION_TOLERANCE = 0.3
HEIGHT_TOLERANCE = 0.4
# The map's own belief guides the guesses only mildly, as a young map is often wrong.
LEAST_BELIEF = 0.1
BELIEF_POWER = 0.25


class Segments(NamedTuple):
    forward: Array  # (P, 10, 10) see `equations`
    backward: Array  # (P, 10, 10)
    promise: Array  # (P,) how often to try each
    worth: Array  # (P,) what it counts for if it fits
    pairs: Array  # (P, T, 7) the reservoir's rows, with weight 0 where a track was missed
    leads: NDArray[np.bool_]  # (P,) true for the first of the segments that share a track of the first view


def equations(pairs: Array, source: int = 0) -> Array:
    """Return Q (P, 10, 10) for groups of rows (P, T, 7): [h, 1] Q [h, 1]ᵀ is the mean squared miss of h.

    Besides the two usual linear equations there is a third: a homography's denominator is the ratio of a
    point's depths, which is the inverse ratio of a person's heights. It fixes the scale of h, and rules out
    the wild planes that fit any two short tracks.
    """
    here, there = pairs[..., POINTS[source]], pairs[..., POINTS[1 - source]]
    height, other_height = pairs[..., HEIGHT[source], None], pairs[..., HEIGHT[1 - source], None]
    lifted = np.concatenate([here, np.ones_like(height)], axis=2) / height
    rows = np.zeros((*pairs.shape[:2], 3, 10))
    rows[..., 0, :3] = rows[..., 1, 3:6] = lifted / POSITION_TOLERANCE
    rows[..., :2, 6:9] = -there[..., None] * lifted[..., None, :] / POSITION_TOLERANCE
    rows[..., 2, 6:9], rows[..., 2, 9] = lifted * other_height / HEIGHT_TOLERANCE, -1 / HEIGHT_TOLERANCE
    shares = pairs[..., WEIGHT] / pairs[..., WEIGHT].sum(axis=1, keepdims=True)
    rows = (rows * np.sqrt(shares)[..., None, None]).reshape(len(pairs), 3 * pairs.shape[1], 10)
    return rows.transpose(0, 2, 1) @ rows


def cut(frames: Sequence[tuple[Both, Array]]) -> Segments:
    """Make the segments of a few consecutive frames, each given with its matching probabilities (N, M)."""
    (first, first_rows), (second, second_rows) = (_paths(frames, view) for view in (0, 1))
    belief = np.zeros((len(first) + 1, len(second) + 1))
    for (_, scores), rows, columns in zip(frames, first_rows, second_rows, strict=True):
        belief[rows[:, None], columns] += scores
    shared = first[..., 3] @ second[..., 3].T
    i, j = np.nonzero(shared >= SHORTEST)
    pairs = np.empty((len(i), len(frames), COLUMNS))
    for view, path in enumerate((first[i], second[j])):
        pairs[..., POINTS[view]], pairs[..., HEIGHT[view]] = path[..., :2], path[..., 2]
    pairs[..., WEIGHT] = first[i, :, 3] * second[j, :, 3]

    movement = (
        np.minimum(np.minimum(_spread(pairs, 0), _spread(pairs, 1)) / FULL_MOVEMENT, 1)
        * shared[i, j]
        / len(frames)
    )
    promise = (belief[i, j] / shared[i, j] + LEAST_BELIEF) ** BELIEF_POWER * movement**2 + 1e-9
    kept = np.sort(np.argsort(-promise, kind="stable")[:MOST_SEGMENTS])
    pairs = pairs[kept]
    return Segments(
        equations(pairs),
        equations(pairs, 1),
        promise[kept],
        movement[kept] + STANDING,
        pairs,
        np.diff(i[kept], prepend=-1) > 0,
    )


def _paths(frames: Sequence[tuple[Both, Array]], view: int) -> tuple[Array, list[NDArray[np.intp]]]:
    """Return x, y, height and presence (tracks, T, 4), and for each frame which of them its people are."""
    seen = [both[view] for both, _ in frames]
    tracks, lengths = np.unique(np.concatenate([people.tracks for people in seen]), return_counts=True)
    slots = np.minimum(np.argsort(np.argsort(-lengths, kind="stable")), MOST_TRACKS)
    count = min(len(tracks), MOST_TRACKS)
    paths = np.tile([0.0, 0.0, 1.0, 0.0], (count + 1, len(frames), 1))  # the last takes the tracks left out
    rows = [slots[np.searchsorted(tracks, people.tracks)] for people in seen]
    for frame, (people, row) in enumerate(zip(seen, rows, strict=True)):
        paths[row, frame] = np.column_stack([people.points, people.heights, np.ones(len(row))])
    return paths[:count], rows


def _spread(pairs: Array, view: int) -> Array:
    """Return (P,) the root mean square distance of each path from its middle, in body heights."""
    shares = pairs[..., WEIGHT] / pairs[..., WEIGHT].sum(axis=1, keepdims=True)
    points = pairs[..., POINTS[view]]
    offsets = points - np.einsum("pt,ptd->pd", shares, points)[:, None]
    return np.sqrt(np.einsum("pt,ptd->p", shares, offsets**2)) / (shares * pairs[..., HEIGHT[view]]).sum(
        axis=1
    )
