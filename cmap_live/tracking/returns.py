"""The odds that a newcomer is someone who left all views, from when and where each did so.

Where strangers keep coming, as in a street, an arrival soon after a departure means nothing. Where they are
rare, as on a court, it is mostly the same person. Both rates are learned from the arrivals so far.
"""

import math
from collections import deque

import numpy as np

from cmap_live.data import Array
from cmap_live.tracking.groups import Group
from cmap_live.tracking.track import Person

RETURN_SECONDS = 4.0  # half of those who return do so within this; the rest take far longer
# How far from where they left someone returns, in body heights: at once, and more for each root of a second.
SPREAD, SPREAD_GROWTH = 0.2, 0.2
DEPTH = 2.0  # body heights of distance that a change in the logarithm of a box's height stands for
ANYWHERE = 0.03  # the nearness of a place that is far from where they left
# Before any were seen: this many strangers come in this many seconds, and this share of so many returns.
PRIOR_STRANGERS, PRIOR_SECONDS = 2.0, 20.0
PRIOR_CHANCE, PRIOR_LEAVERS = 0.45, 16.0
# In steady traffic, any share of returns explains the arrivals about as well. So each counts for only this
# much, which lets the share sink unless arrivals really follow departures.
CREDIT = 0.7
MEMORY_SECONDS = 300.0
ARRIVALS = 60  # whose places are kept
PRIOR_ARRIVALS, PRIOR_NEARNESS = 3.0, 0.1
# Those who are found this early in a run were there before it. Each stands for this much of a stranger,
# until arrivals have shown their rate.
OPENING_SECONDS, OPENING_SHARE = 3.0, 0.5
HALF_REAL = 1.0  # seconds in view after which a person is as likely real as a false box


class Returns:
    def __init__(self) -> None:
        self._strangers = self._returns = self._seconds = self._opening = 0.0
        self._arrivals: deque[dict[int, list[float]]] = deque(maxlen=ARRIVALS)

    def advance(self, step: float) -> None:
        self._seconds += step
        self._opening *= math.exp(-step / PRIOR_SECONDS)
        if self._seconds > 2 * MEMORY_SECONDS:
            self._strangers, self._returns = self._strangers / 2, self._returns / 2
            self._seconds = MEMORY_SECONDS

    def log_odds(self, group: Group, absent: list[Person], time: float) -> dict[Person, float]:
        """Return for each absent person the log odds that the group is them, rather than a stranger."""
        if not absent:
            return {}
        strangers = self._strangers + (1 - CREDIT) * self._returns + PRIOR_STRANGERS
        arrivals = self._returns + self._strangers
        chance = (CREDIT * self._returns + PRIOR_CHANCE * PRIOR_LEAVERS) / (arrivals + PRIOR_LEAVERS)
        gaps, known = np.array([(abs(time - person.seen), person.seconds) for person in absent]).T
        away = RETURN_SECONDS / (
            RETURN_SECONDS + gaps
        )  # of those who will return, the share that has not yet
        rates = chance * away**2 / RETURN_SECONDS / (1 - chance + chance * away) * known / (known + HALF_REAL)
        odds = np.log(rates * (self._seconds + PRIOR_SECONDS) / (strangers + self._opening) + 1e-9)
        return dict(zip(absent, (odds + self._log_nearness(group, absent, time)).tolist(), strict=True))

    def note(self, group: Group, stranger: float) -> None:
        """Take an arrival, and the probability that it is a stranger."""
        if self._seconds <= OPENING_SECONDS:
            self._opening += OPENING_SHARE
            return
        self._strangers += stranger
        self._returns += 1 - stranger
        self._arrivals.append({view: track.state for view, track in group.items()})

    def correct(self, stranger: float) -> None:
        """Take back an arrival's probability of being a stranger."""
        self._strangers, self._returns = max(self._strangers - stranger, 0), self._returns + stranger

    def _log_nearness(self, group: Group, absent: list[Person], time: float) -> Array:
        """Compare the group's distance from where each left with that of other arrivals, as at one door."""
        sums, views = np.zeros((2, len(absent)))
        for view, track in group.items():
            if rows := [row for row, person in enumerate(absent) if view in person.exits]:
                seen, exits = map(np.array, zip(*(absent[row].exits[view] for row in rows), strict=True))
                places = np.array([track.state, *(each[view] for each in self._arrivals if view in each)])
                near = _nearness(places, exits, SPREAD + SPREAD_GROWTH * np.sqrt(np.abs(time - seen)))
                usual = (near[1:].sum(axis=0) + PRIOR_ARRIVALS * PRIOR_NEARNESS) / (
                    len(self._arrivals) + PRIOR_ARRIVALS
                )
                sums[rows] += np.log((near[0] + ANYWHERE) / (usual + ANYWHERE))
                views[rows] += 1
        return sums / np.maximum(views, 1)


def _nearness(places: Array, exits: Array, spreads: Array) -> Array:
    """Return (places, exits) from 0 to 1. Both are states of boxes."""
    (x, top, height), (exit_x, exit_top, exit_height) = places.T[:3, :, None], exits.T[:3]
    apart = (x - exit_x) ** 2 + (top + height - exit_top - exit_height) ** 2
    height, exit_height = np.maximum(height, 1.0), np.maximum(exit_height, 1.0)
    squares = apart / (height * exit_height) + (DEPTH * np.log(height / exit_height)) ** 2
    return (1 + squares / (4 * spreads**2)) ** -3
