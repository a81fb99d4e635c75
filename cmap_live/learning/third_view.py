"""Lets third views vouch for a match, or speak against it."""

from collections.abc import Mapping

import numpy as np

from cmap_live.data import Array

Views = tuple[int, int]


def revise(scores: Mapping[Views, Array]) -> dict[Views, Array]:
    return dict(scores)
