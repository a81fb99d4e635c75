"""One estimate of an offset from the two independent ones, with an error that covers their disagreement."""

import math
from typing import NamedTuple

from cmap_live.mapping.offset.recurrence import Proposal
from cmap_live.mapping.offset.refinement import Refinement

# Unrelated views reach a strength of about 5, with margins of 2 s and more.
_MIN_STRENGTH, _MAX_MARGIN = 6.0, 1.0
# Two or three passers-by can agree on a peak that is this many seconds off, where the views overlap in part.
_MIN_SUPPORT, _ERROR_OF_FEW = 7.0, 0.3
_MIN_CONTRAST = 1.25  # a wrong offset gives about 1
# Seconds. Resampling cannot see an error that all the evidence shares. A proposal has more of that, as it
# also compares motion that only one camera sees.
_LEAST_PROPOSAL_ERROR, _LEAST_REFINED_ERROR = 0.08, 0.02


class Estimate(NamedTuple):
    shift: float
    error: float  # its standard error


def combine(proposal: Proposal, refinement: Refinement | None) -> Estimate | None:
    """Return their mean, weighted by precision; a sure proposal alone; or None if neither is sound."""
    if refinement and refinement.contrast >= _MIN_CONTRAST:  # which proves that the peak is the right one
        parts = [
            Estimate(proposal.shift, math.hypot(proposal.error, _LEAST_PROPOSAL_ERROR)),
            Estimate(refinement.shift, math.hypot(refinement.error, _LEAST_REFINED_ERROR)),
        ]
    elif proposal.strength >= _MIN_STRENGTH and proposal.margin <= _MAX_MARGIN:
        least = _LEAST_PROPOSAL_ERROR if proposal.support >= _MIN_SUPPORT else _ERROR_OF_FEW
        parts = [Estimate(proposal.shift, math.hypot(proposal.margin / 2, least))]
    else:
        return None
    precision = sum(part.error**-2 for part in parts)
    shift = sum(part.shift * part.error**-2 for part in parts) / precision
    disagreement = sum(((part.shift - shift) / part.error) ** 2 for part in parts)
    return Estimate(shift, math.sqrt(max(disagreement, 1) / precision))
