"""What the map makes of one frame: for every two detections, how likely they are as one person."""

from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.learning.adaptive.local import Guess, LocalMap
from cmap_live.learning.adaptive.places import SHARED_BOUNDS, Known
from cmap_live.learning.adaptive.plane import Plane
from cmap_live.learning.adaptive.spread import expit
from cmap_live.learning.adaptive.view import Both
from cmap_live.learning.pair import Positions

# How sharply the better predictor takes over, and the least share that is left to the other.
DECISIVENESS = 3.0
LEAST_SHARE = 0.02
# Where people find no match the plane may be to blame, so its share falls this fast with their chance of one.
BLAME = 0.6
# The likelihood ratio of a true pair that is nowhere near where it should be, as when feet are hidden.
STRAY = 0.03
# Boxes whose ratio of heights is this far from the usual one there, in logarithms, are half as likely a pair.
HEIGHT_TOLERANCE = 0.2
# The points of close-ups lie on no ground. Two at once have at least this likelihood ratio, anywhere.
CLOSE_UP_RATIO = 1.3


class Reading(NamedTuple):
    people: Both
    known: tuple[Known, Known]
    guesses: tuple[Guess, Guess]
    ratios: Array  # (N, M) how many times as likely the two points are for one person as for two
    local: Array  # (N, M) the same by the CMaps alone
    flat: Array  # (N, M) and by the plane alone
    misfit: Array  # (N, M) of the ratio of their heights, in logarithms
    positions: dict[int, Positions]  # by view, filled in when first asked for


def read(
    people: Both,
    known: tuple[Known, Known],
    maps: tuple[LocalMap, LocalMap],
    guesses: tuple[Guess, Guess],
    plane: Plane | None,
) -> Reading:
    """Both directions count alike, by their geometric mean, so the order of the cameras does not matter."""
    first, second = people
    forward = maps[0].density(guesses[0], second, known[1].traffic)
    backward = maps[1].density(guesses[1], first, known[0].traffic)
    chance = np.sqrt(known[0].traffic[:, None] * known[1].traffic)
    local = np.sqrt(np.maximum(forward * backward.T, 0)) / chance
    flat = local if plane is None else plane.density(first, second) / chance

    misfit = _misfit(people, guesses)
    ratios = (local + _plane_share(known) * (flat - local)) / (1 + (misfit / HEIGHT_TOLERANCE) ** 2) + STRAY
    ratios += np.minimum(first.close_up[:, None], second.close_up) * (CLOSE_UP_RATIO - ratios / 2)
    return Reading(people, known, guesses, ratios, local, flat, misfit, {})


def _plane_share(known: tuple[Known, Known]) -> Array:
    earned = expit((known[0].flatness[:, None] + known[1].flatness) * (DECISIVENESS / 2))
    unmatched = SHARED_BOUNDS[1] - np.maximum(known[0].shared[:, None], known[1].shared)
    return np.minimum(np.maximum(earned, LEAST_SHARE), 1 - np.maximum(BLAME * unmatched, LEAST_SHARE))


def _misfit(people: Both, guesses: tuple[Guess, Guess]) -> Array:
    growth = np.log(people[1].heights / people[0].heights[:, None])
    forward = np.abs(growth - guesses[0].growth[:, None]) * guesses[0].support[:, None]
    return np.minimum(forward, np.abs(growth + guesses[1].growth) * guesses[1].support)
