"""Lets third views vouch for a match, or speak against it."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.rig.map_set import Views

# The share of a score that is lost when a third view sees the two as different people. The third view takes
# two matches to say so, and either may be the wrong one.
VETO = 0.5
# A score rises this share of the way to a better route's. The best of several, in full, is overconfident.
LIFT = 0.8


def revise(scores: Mapping[Views, Array]) -> dict[Views, Array]:
    """Return each pair's probabilities (N, M), in the light of the views that are matched with both.

    With A (N, K) and B (M, K) the scores of the two views against a third, A Bᵀ is the probability that two
    detections are one person there. A score never rises past it: the three maps err together, as when feet
    are hidden, so their agreement is no reason to be surer than the better route.
    """
    tables: dict[int, dict[int, Array]] = defaultdict(dict)
    for (a, b), table in scores.items():
        if table.size:
            tables[a][b], tables[b][a] = table, table.T
    revised = dict(scores)
    for (a, b), table in scores.items():
        if thirds := [(tables[a][c], tables[b][c]) for c in tables[a] if c in tables[b]]:
            revised[a, b] = _revise(table, thirds)
    return revised


def _revise(table: Array, thirds: list[tuple[Array, Array]]) -> Array:
    same = np.array([first @ second.T for first, second in thirds])
    both_seen = np.array([np.outer(first.sum(axis=1), second.sum(axis=1)) for first, second in thirds])
    table = table * (1 - VETO * (both_seen - same).mean(axis=0))
    table += LIFT * np.maximum(same.max(axis=0) - table, 0)
    return table / np.maximum(np.maximum(table.sum(axis=1, keepdims=True), table.sum(axis=0)), 1)
