"""How well ids and links stay with people over time. Frame scores are given in the order of their frames."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from cmap_live.evaluation.judge import UNLABELLED, FrameScore


def idf1(scored: Sequence[FrameScore], labelled: int) -> float:
    """Return IDF1 (Ristani et al., 2016) over both views, which hold `labelled` visible people in all.

    Each person gets one id for the whole run, and each id one person, so that the most detections agree.
    """
    named = Counter((s.person, s.id) for each in scored for s in each.sightings if s.id is not None)
    together = {pair: count for pair, count in named.items() if pair[0] != UNLABELLED}
    if not together:
        return 0.0
    people, ids = (np.unique(side, return_inverse=True)[1] for side in zip(*together, strict=True))
    # A spare id for each person lets everyone be assigned. An edge cannot weigh 0, so each is 1 too heavy.
    edges = sparse.coo_array((np.array(list(together.values())) + 1.0, (people, ids)))
    graph = sparse.hstack([edges, sparse.eye_array(edges.shape[0])], format="csr")
    agreeing = graph[min_weight_full_bipartite_matching(graph, maximize=True)].sum() - edges.shape[0]
    return 2 * float(agreeing) / (labelled + named.total())


def id_switches(scored: Sequence[FrameScore]) -> int:
    """Count how often a person's id in one view differs from the last one they had there."""
    last: dict[tuple[int, int], int] = {}
    switches = 0
    for each in scored:
        for view, person, given in each.sightings:
            if person != UNLABELLED and given is not None:
                switches += last.get((view, person), given) != given
                last[view, person] = given
    return switches


def link_switches(scored: Sequence[FrameScore]) -> int:
    """Count how often a link appears, vanishes or jumps to another while its person is in both views."""
    return sum(
        before.partners.get(person, partners) != partners
        for before, after in pairwise(scored)
        for person, partners in after.partners.items()
    )
