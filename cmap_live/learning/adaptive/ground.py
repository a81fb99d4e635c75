"""The map between two views: a CMap each way and a plane, weighed place by place by how well each predicts."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cmap_live.data import Array
from cmap_live.learning.adaptive import spread
from cmap_live.learning.adaptive.local import Guess, LocalMap
from cmap_live.learning.adaptive.places import Known, Places
from cmap_live.learning.adaptive.plane import Plane
from cmap_live.learning.adaptive.samples import COLUMNS, Samples, pair_rows
from cmap_live.learning.adaptive.saving import nest, part
from cmap_live.learning.adaptive.view import Both, People, View
from cmap_live.learning.pair import Arrays, Positions

# A lesson waits this long. Learned at once, a wrong match would predict its own next step, and look right.
DELAY_SECONDS = 1.5
MOST_WAITING = 16
# Pairs above this probability join the reservoir. The CMap learns from all, each by its probability.
CONFIDENT = 0.5
# How sharply the better predictor takes over, the least share left to the other, and the most that one pair says.
DECISIVENESS = 3.0
LEAST_SHARE = 0.02
STRONGEST_VOTE = 3.0
# The likelihood ratio of a true pair that is nowhere near where it should be, as when feet are hidden.
STRAY = 0.03
# The pairs that the search found steer the plane until the reservoir has gained this many.
SEED_LIFE = 300
# The plane is refitted when the reservoir has gained this share of its size.
REFIT_SHARE = 0.05
# Boxes whose ratio of heights is this far from the usual one there, in logarithms, are half as likely a pair.
HEIGHT_TOLERANCE = 0.2
# The CMaps are handed the reservoir again when it has gained this share of its size.
SHARE_AGAIN = 0.02


class Reading(NamedTuple):
    """What the map makes of one frame."""

    people: Both
    known: tuple[Known, Known]
    guesses: tuple[Guess, Guess]
    ratios: Array  # (N, M) how many times as likely the two points are for one person as for two
    local: Array  # (N, M) the same by the CMap alone
    flat: Array  # (N, M) and by the plane alone
    misfit: Array  # (N, M) of the ratio of their heights, in logarithms


class Ground:
    def __init__(self, views: tuple[View, View]) -> None:
        self.views = views
        self.local = (LocalMap(views, 0), LocalMap(views, 1))
        self.places = (Places(views[0]), Places(views[1]))
        self.samples = Samples()
        self.plane: Plane | None = None
        self._waiting: deque[tuple[float, Both, Array, Array]] = deque()
        self._seeds = np.zeros((0, COLUMNS))
        self._seeded_at = self._fitted_at = self._shared_at = 0  # by the count of pairs added

    def read(self, people: Both) -> Reading:
        first, second = people
        known = self.places[0].at(first), self.places[1].at(second)
        guesses = self.local[0].guess(first), self.local[1].guess(second)
        forward = self.local[0].density(guesses[0], second, known[1].traffic)
        backward = self.local[1].density(guesses[1], first, known[0].traffic)
        chance = np.sqrt(known[0].traffic[:, None] * known[1].traffic)
        local = np.sqrt(np.maximum(forward * backward.T, 0)) / chance
        flat = local if self.plane is None else self.plane.density(first, second) / chance
        share = expit((known[0].flatness[:, None] + known[1].flatness) * (DECISIVENESS / 2))
        share = LEAST_SHARE + (1 - 2 * LEAST_SHARE) * share
        misfit = _misfit(people, guesses)
        ratios = (local + share * (flat - local)) / (1 + (misfit / HEIGHT_TOLERANCE) ** 2) + STRAY
        return Reading(people, known, guesses, ratios, local, flat, misfit)

    def locate(self, source: int, people: People, guess: Guess) -> Positions:
        """Carry people of view `source` into the other, in units, by whichever predicts better where they are."""
        points, covariances, belief = guess.points, guess.covariances, guess.support
        if self.plane is not None:
            plane = self.plane.reverse if source else self.plane
            carried, blur = plane.carry(
                people._replace(heights=guess.heights * np.exp(-guess.growth.clip(-3, 3)))
            )
            flatness = self.places[source].at(people).flatness
            flat = flatness > -(1 - guess.support)
            points = np.where(flat[:, None], carried.points, points)
            covariances = np.where(flat[:, None, None], blur + plane.own_noise(guess.heights), covariances)
            belief = np.where(flat, carried.in_front, belief)
        return Positions(points, belief, spread.radius(covariances))

    def learn(self, time: float, reading: Reading, scores: Array, activity: tuple[Array, Array]) -> None:
        """Learn from one frame, given its probabilities (N, M) and how much each person counts."""
        votes = (
            np.log((reading.flat + 0.1) / (reading.local + 0.1)).clip(-STRONGEST_VOTE, STRONGEST_VOTE)
            * scores
        )
        for view, places in enumerate(self.places):
            places.learn(
                reading.people[view], activity[view], scores.sum(axis=1 - view), votes.sum(axis=1 - view)
            )
        weights = scores * np.maximum(activity[0][:, None], activity[1])
        self._waiting.append(
            (time, reading.people, weights, pair_rows(reading.people, weights, scores > CONFIDENT))
        )

    def catch_up(self, time: float) -> None:
        """Take in the lessons that have waited long enough."""
        while self._waiting and (
            abs(time - self._waiting[0][0]) >= DELAY_SECONDS or len(self._waiting) > MOST_WAITING
        ):
            _, (first, second), weights, pairs = self._waiting.popleft()
            self.local[0].learn(first.channels, second.channels, weights)
            self.local[1].learn(second.channels, first.channels, weights.T)
            self.samples.add(pairs)
        if self.samples.added - self._shared_at > SHARE_AGAIN * len(self.samples.rows):
            self._share_samples()

    def refit(self) -> None:
        """Bring the plane up to date, if enough is new."""
        pairs, added = self.samples.rows, self.samples.added
        if self.plane is None or added - self._fitted_at <= REFIT_SHARE * len(pairs) + 2:
            return
        if added - self._seeded_at < SEED_LIFE:
            pairs = np.concatenate([pairs, self._seeds])
        self.plane, self._fitted_at = self.plane.refit(pairs, 2), added

    def adopt(self, plane: Plane, seeds: Array) -> None:
        self.plane, self._seeds = plane, seeds
        self._seeded_at = self._fitted_at = self.samples.added
        for places in self.places:
            places.start_over()

    def arrays(self) -> Arrays:
        return nest(
            forward=self.local[0].arrays(), backward=self.local[1].arrays(),
            first=self.places[0].arrays(), second=self.places[1].arrays(),
            samples=self.samples.arrays(), plane=self.plane.arrays() if self.plane else {},
        )  # fmt: skip

    def restore(self, arrays: Arrays) -> None:
        parts = (*self.local, *self.places, self.samples)
        for name, owner in zip(("forward", "backward", "first", "second", "samples"), parts, strict=True):
            owner.restore(part(arrays, name))
        self.plane = Plane.restored(saved) if (saved := part(arrays, "plane")) else None
        self._fitted_at = self.samples.added
        self._share_samples()

    def _share_samples(self) -> None:
        self._shared_at = self.samples.added
        for local in self.local:
            local.use(self.samples.rows)


def _misfit(people: Both, guesses: tuple[Guess, Guess]) -> Array:
    growth = np.log(people[1].heights / people[0].heights[:, None])
    forward = np.abs(growth - guesses[0].growth[:, None]) * guesses[0].support[:, None]
    return np.minimum(forward, np.abs(growth + guesses[1].growth) * guesses[1].support)
