"""The default method: the paper's CMap, made accurate and honest. docs/method.md explains the parts.

Inside this package a point is measured from the centre of its frame, in units of the frame's mean side,
so that every view has an area of 1. View 0 is the first of the pair and view 1 the second.
"""

from cmap_live.mapping.adaptive.model import AdaptivePair

__all__ = ["AdaptivePair"]
