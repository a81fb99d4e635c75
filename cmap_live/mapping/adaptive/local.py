"""The CMap in one direction, with its modes sharpened by the confident pairs around them.

The CMap is multimodal and follows any surface, but is only as sharp as its channels. So its strongest mode
picks out the nearby pairs that lie on the same sheet of the ground, and a weighted linear fit to those gives
the position and its covariance.
"""

from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive import student_t
from cmap_live.mapping.adaptive.samples import COLUMNS, HEIGHT, POINTS, WEIGHT
from cmap_live.mapping.adaptive.view import People, View
from cmap_live.mapping.channels import Encoded
from cmap_live.mapping.cmap import CMap, Rows, stored
from cmap_live.mapping.pair import Arrays

# Pairs count by their distance from the person in this view, and from the CMap's mode in the other, in units.
NEAR_PERSON = 0.02
NEAR_MODE = 0.06
# Before pairs show otherwise, errors are this many body heights; the guess counts as this many pairs.
USUAL_ERROR = 0.05
USUAL_ERROR_WEIGHT = 2.0
# Pairs along one track share their errors, so this many count as one.
REDUNDANCY = 4.0
# The error that unseen curvature adds, per unit of distance from the pairs.
CURVATURE = 0.15
# Pairs that spread less than this, in body heights, show no slope.
RIDGE = 0.056
# Student's t has a scale this much smaller than its variance.
SCATTER = 0.6
# The share of the density that stays with the CMap's own, so that further modes are heard.
OTHER_MODES = 0.15
# The visits to a channel, and the weight of pairs around a person, at which each is half believed.
HALF_VISITS = 0.2
HALF_SUPPORT = 0.002
# A detection whose matches sum to less than this teaches nothing worth the time.
FAINTEST = 0.05
# In a crowd only this many people of a frame are learned from, those in the least known places.
MOST_PEOPLE = 4
# Far from all pairs, the fitted logarithm of a ratio of heights is held within this.
WILDEST_GROWTH = 3.0

_EYE = np.eye(2)


class Guess(NamedTuple):
    """Where N people should be in the other view."""

    channels: Rows  # (N, channels) C w, scaled to a sum of 1
    visited: Array  # (N,) from 0 to 1: how far the CMap knows their places
    points: Array  # (N, 2)
    covariances: Array  # (N, 2, 2)
    support: Array  # (N,) from 0 to 1: how far confident pairs back `points`
    heights: Array  # (N,) that people have there
    growth: Array  # (N,) logarithm of their height there over their height here
    slopes: Array  # (N, 2, 2) how `points` move as they do

    @property
    def scale(self) -> Array:
        """(N,) their height there over their height here."""
        return np.exp(np.minimum(np.maximum(self.growth, -WILDEST_GROWTH), WILDEST_GROWTH))


class LocalMap:
    """From view `source`, 0 or 1, to the other."""

    def __init__(self, views: tuple[View, View], source: int) -> None:
        self._source = source
        self._here, self._there = views[source].grid, views[1 - source].grid
        self._channel_area = views[1 - source].channel_area
        self._cmap = CMap(self._here.size, self._there.size, gamma=0)
        self._visits = np.zeros(self._here.size)
        self.use(np.zeros((0, COLUMNS)))

    def guess(self, people: People) -> Guess:
        channels = np.maximum(self._cmap.predict(people.channels), 0)
        channels /= channels.sum(axis=1, keepdims=True) + 1e-12
        visits = (self._visits[people.channels.channels] * people.channels.weights).sum(axis=1)
        visited = visits / (visits + HALF_VISITS)
        modes = self._there.decode(channels).points
        modes[np.isnan(modes)] = 0
        if not len(self._moments):
            nothing = np.zeros(len(modes))
            return Guess(
                channels,
                visited,
                modes,
                np.tile(_EYE * self._channel_area, (len(modes), 1, 1)),
                nothing,
                people.heights,
                nothing,
                np.zeros((len(modes), 2, 2)),
            )
        return Guess(channels, visited, *self._sharpen(people.points, modes, visited))

    def density(self, guess: Guess, others: People, traffic: Array) -> Array:
        """Return (N, M): the density at `others`. Where the map is unknown it is their `traffic` (M,)."""
        # The paper's equation 22: vᵀ C w.
        products = (guess.channels[:, others.channels.channels] * others.channels.weights).sum(axis=2)
        broad = traffic + guess.visited[:, None] * (products / self._channel_area - traffic)
        sharp = student_t.density(guess.points, guess.covariances[:, None], others.points)
        return broad + ((1 - OTHER_MODES) * guess.support)[:, None] * (sharp - broad)

    def learn(self, here: Encoded, there: Encoded, weights: Array) -> None:
        """Run Algorithm 1 for each person, towards the others in proportion to `weights` (N, M)."""
        others = np.zeros((len(there.channels), self._there.size))
        np.put_along_axis(others, there.channels, there.weights, axis=1)
        totals = weights.sum(axis=1)
        worth = totals / (1 + self._visits[here.channels].mean(axis=1))
        ranked = np.argsort(-worth)
        for person in ranked[totals[ranked] > FAINTEST][:MOST_PEOPLE]:
            # Scaling both vectors by the root of the weight scales the step by the weight.
            root = np.sqrt(totals[person])
            w = np.zeros(self._here.size)
            w[here.channels[person]] = here.weights[person] * root
            self._cmap.learn(w, weights[person] @ others / root)
            self._visits += w * root

    def use(self, pairs: Array) -> None:
        """Take the reservoir's rows, and work out once what every frame needs of them."""
        here, there = pairs[:, POINTS[self._source]], pairs[:, POINTS[1 - self._source]]
        height = pairs[:, HEIGHT[1 - self._source]]
        growth = np.log(height / pairs[:, HEIGHT[self._source]])
        self._keys = np.stack(
            [*here.T, *there.T, (here**2).sum(axis=1), (there**2).sum(axis=1), np.ones(len(pairs))]
        ).astype(np.float32)
        self._weights = pairs[:, WEIGHT].copy()
        values = np.column_stack([here, there, growth, height])
        self._moments = np.column_stack([values, (values[:, :5, None] * values[:, None, :4]).reshape(-1, 20)])

    def arrays(self) -> Arrays:
        return {**self._cmap.arrays(), "visits": self._visits.copy()}

    def restore(self, arrays: Arrays) -> None:
        self._visits = stored(arrays, "visits", self._visits.shape, within=(0, 1e15)).astype(float)
        self._cmap.restore(arrays)

    def _nearness(self, points: Array, modes: Array, visited: Array) -> Array:
        """Return (N, pairs): (1 + d²/16)⁻⁸, a Gaussian with tails that reach places nobody has visited."""
        own, other = 1 / (16 * NEAR_PERSON**2), visited / (16 * NEAR_MODE**2)
        # The squared distances, multiplied out, are one product with the keys.
        query = np.empty((len(points), 7), np.float32)
        query[:, :2], query[:, 2:4] = -2 * own * points, -2 * other[:, None] * modes
        query[:, 4], query[:, 5] = own, other
        query[:, 6] = 1 + own * (points * points).sum(axis=1) + other * (modes * modes).sum(axis=1)
        near = query @ self._keys
        np.reciprocal(np.maximum(near, 1, out=near), out=near)
        near *= near
        nearness = near.astype(np.float64)  # the higher powers would vanish in single precision
        nearness *= nearness
        nearness *= nearness
        nearness *= self._weights
        return nearness

    def _sharpen(self, points: Array, modes: Array, visited: Array) -> tuple[Array, ...]:
        """Return the rest of a Guess, by ridge regression on the pairs near each point and its mode."""
        nearness = self._nearness(points, modes, visited)
        total = nearness.sum(axis=1)
        count = total**2 / np.einsum("ns,ns->n", nearness, nearness)
        moments = nearness @ self._moments / total[:, None]
        mean, heights = moments[:, :5], moments[:, 5]
        scatter = moments[:, 6:].reshape(-1, 5, 4) - mean[:, :, None] * mean[:, None, :4]

        precision = student_t.inverse(
            scatter[:, :2, :2] + _EYE * ((RIDGE * heights) ** 2 / count)[:, None, None]
        )
        slopes = scatter[:, 2:, :2] @ precision
        offset = (points - mean[:, :2])[:, :, None]
        expected = mean[:, 2:] + (slopes @ offset)[:, :, 0]

        residual = scatter[:, 2:4, 2:] - slopes[:, :2] @ scatter[:, :2, 2:]
        leverage = (offset * (precision @ offset)).sum(axis=(1, 2))
        share = (1 + (1 + leverage) * REDUNDANCY / count) / (count + USUAL_ERROR_WEIGHT)
        floor = share * USUAL_ERROR_WEIGHT * (USUAL_ERROR * heights) ** 2 + CURVATURE**2 * (offset**2).sum(
            axis=(1, 2)
        )
        covariances = residual * (share * count * SCATTER)[:, None, None] + _EYE * floor[:, None, None]
        support = total / (total + HALF_SUPPORT)
        return expected[:, :2], covariances, support, heights, expected[:, 2], slopes[:, :2]
