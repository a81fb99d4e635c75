"""The cos² channels of Felsberg et al., equations 1 to 5: points to soft histograms, and back.

Along each axis, channel k of N is centred at low + (k - 1/2) d, with d = (high - low) / (N - 2). A point
excites three channels an axis, with weights that sum to 1. The first axis runs fastest in a channel vector,
so the vector of an image, reshaped, is (rows, columns).
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmap_live.data import Array
from cmap_live.errors import InputError

WINDOW = 3  # channels that one point excites along an axis


class Encoded(NamedTuple):
    """P points, each as the K = 3^D channels that it excites."""

    channels: NDArray[np.intp]  # (P, K)
    weights: Array  # (P, K); each row sums to 1


class Decoded(NamedTuple):
    points: Array  # (P, D); NaN where the vector has no positive window
    confidence: Array  # (P,) the sum of the coefficients in the window, equation 5


class ChannelGrid:
    """`counts` channels along each of D axes, covering `low` (by default 0) to `high`."""

    def __init__(self, high: Sequence[float], counts: Sequence[int], *, low: Sequence[float] | None = None):
        if min(counts) < WINDOW:
            raise InputError(f"a grid needs at least {WINDOW} channels along each axis, not {min(counts)}")
        self.counts = tuple(int(count) for count in counts)
        self.size = math.prod(self.counts)
        self.low = np.zeros(len(counts)) if low is None else np.array(low, dtype=np.float64)
        self.high = np.array(high, dtype=np.float64)
        self._cells = np.array(self.counts) - 2
        self.spacing = (self.high - self.low) / self._cells
        self._strides = np.cumprod((1, *self.counts[:-1]))
        steps = np.array(list(itertools.product(range(WINDOW), repeat=len(counts))))
        self._window = steps @ self._strides
        self._corners = np.indices(self._cells[::-1].tolist()).reshape(len(counts), -1).T[:, ::-1].copy()
        self._first_channels = self._corners @ self._strides
        self._phases = np.exp(2j * np.pi * steps / WINDOW)

    def encode(self, points: ArrayLike) -> Encoded:
        """Encode finite points (P, D) one by one (equation 1). Those outside count as on the nearest edge."""
        rows = np.asarray(points, dtype=np.float64).reshape(-1, len(self.counts))
        place = np.minimum(np.maximum((rows - self.low) / self.spacing, 0), self._cells)
        corner = np.minimum(place.astype(np.intp), self._cells - 1)
        distance = (place - corner)[:, :, None] - (np.arange(WINDOW) - 0.5)
        by_axis = 2 / WINDOW * np.cos(np.pi / WINDOW * distance) ** 2
        weights = by_axis[:, 0]
        for axis in range(1, len(self.counts)):
            weights = (weights[:, :, None] * by_axis[:, None, axis]).reshape(-1, WINDOW ** (axis + 1))
        return Encoded((corner @ self._strides)[:, None] + self._window, weights)

    def vector(self, points: ArrayLike) -> Array:
        """Return the channel vector (size,) of a whole set of points (equation 2)."""
        channels, weights = self.encode(points)
        return np.bincount(channels.ravel(), weights.ravel(), self.size).astype(np.float64, copy=False)

    def decode(self, vectors: NDArray[Any]) -> Decoded:
        """Return the strongest mode of each channel vector (P, size): equations 3 to 5."""
        corners, sums = self._strongest_windows(vectors)
        return Decoded(self._locate(vectors, corners, sums), sums)

    def modes(self, vector: NDArray[Any], limit: int) -> Decoded:
        """Return up to `limit` modes of one channel vector (size,), strongest first."""
        rest = np.array(vector, dtype=np.float64)[None]
        points, confidence = [], []
        for _ in range(limit):
            corners, sums = self._strongest_windows(rest)
            if sums[0] <= 0:
                break
            points.append(self._locate(rest, corners, sums)[0])
            confidence.append(sums[0])
            # A learned mode is wider than one window, and its flanks are no modes of their own.
            around = [slice(max(first - 1, 0), first + WINDOW + 1) for first in corners[0, ::-1]]
            rest.reshape(self.counts[::-1])[tuple(around)] = 0
        return Decoded(np.array(points).reshape(-1, len(self.counts)), np.array(confidence))

    def cells(self, vector: NDArray[Any]) -> Array:
        """Return a channel vector as equal cells from `low` to `high`: (rows, columns) for an image."""
        inner = (slice(1, -1),) * len(self.counts)
        return np.array(vector.reshape(self.counts[::-1])[inner], dtype=np.float64)

    def _strongest_windows(self, vectors: NDArray[Any]) -> tuple[NDArray[np.intp], Array]:
        """Equation 5: the first channel (P, D) of each vector's best window, and that window's sum (P,)."""
        sums = vectors
        for stride in self._strides[::-1].tolist():
            sums = sums[:, : -2 * stride] + sums[:, stride:-stride] + sums[:, 2 * stride :]
        sums = sums.take(self._first_channels, axis=1)  # the other windows wrap around an edge
        best = sums.argmax(axis=1)
        return self._corners[best], sums[np.arange(len(sums)), best].astype(np.float64)

    def _locate(self, vectors: NDArray[Any], corners: NDArray[np.intp], sums: Array) -> Array:
        """Equations 3 and 4, with the argument taken in [0, 2 pi)."""
        channels = (corners @ self._strides)[:, None] + self._window
        phasors = vectors[np.arange(len(vectors))[:, None], channels] @ self._phases
        angles = np.arctan2(phasors.imag, phasors.real) % (2 * np.pi)
        points = self.low + self.spacing * (corners - 0.5 + WINDOW * angles / (2 * np.pi))
        points[sums <= 0] = np.nan
        return points
