"""Kalman filters for all the boxes of one view, which learn how noisy the boxes are and how people move.

A box is four numbers with a velocity each: its middle, its top, its height and its width. So when a desk
hides someone's feet, only the height jumps. Variances are in box sizes squared, which makes them hold at any
distance and resolution. Errors follow Student's t, whose heavy tails allow for such jumps.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array

Rows = NDArray[np.intp]

FREEDOM = 4.0
# Standard deviations in box sizes, at the start and their bounds: of a detection, of the change in velocity
# over a second, and of a newcomer's velocity. They start as for a fair detector and people who walk.
NOISE = np.array([0.03, 0.03, 0.05, 0.05])
NOISE_BOUNDS = (0.005, 0.15)
ACCELERATION = np.array([0.4, 0.15, 0.1, 0.05])
ACCELERATION_BOUNDS = (ACCELERATION / 10, ACCELERATION * 8)
SPEED = np.array([0.6, 0.25, 0.15, 0.05])
# Poses change, which moves a box's edges without setting them in motion; in detection errors over a second.
WANDER = 1.0
# Seconds over which an unseen person's velocity is forgotten.
VELOCITY_SECONDS = 3.0
# The learned deviations average over this many detections, at first and at most.
FIRST_SAMPLES, MOST_SAMPLES = 30, 1500

_LOG_PEAK = math.lgamma((FREEDOM + 1) / 2) - math.lgamma(FREEDOM / 2) - math.log(FREEDOM * math.pi) / 2
_POSITION, _VELOCITY, _VARIANCE, _COVARIANCE, _VELOCITY_VARIANCE, _LAST_ERROR = range(6)


def to_states(boxes: Array) -> Array:
    """Return middle, top, height and width (N, 4) of boxes."""
    states = boxes[:, [0, 1, 3, 2]]
    states[:, 0] += boxes[:, 2] / 2
    return states


def to_boxes(states: Array) -> Array:
    boxes = states[:, [0, 1, 3, 2]]
    boxes[:, 0] -= states[:, 3] / 2
    return boxes


def sizes_of(states: Array) -> Array:
    """Return (N, 1) the longer side of each box, which is the unit of its errors."""
    return np.maximum(np.maximum(states[:, 2:3], states[:, 3:]), 1.0)


class BoxFilters:
    """One filter a row."""

    def __init__(self) -> None:
        self._table = np.zeros((6, 0, 4))
        self._noise, self._acceleration, self._speed = NOISE**2, ACCELERATION**2, SPEED**2
        self._samples = FIRST_SAMPLES

    @property
    def states(self) -> Array:
        return self._table[_POSITION]

    @property
    def velocities(self) -> Array:
        return self._table[_VELOCITY]

    def predict(self, step: float) -> None:
        position, velocity, variance, covariance, velocity_variance, _ = self._table
        # The velocity is an Ornstein-Uhlenbeck process, which these formulas follow exactly for any step.
        kept, seconds = math.exp(-step / VELOCITY_SECONDS), VELOCITY_SECONDS
        reach, settled = seconds * (1 - kept), seconds * (1 - kept**2) / 2
        position += reach * velocity
        velocity *= kept
        variance += reach * (2 * covariance + reach * velocity_variance)
        variance += self._acceleration * (seconds**2 * (step - 2 * reach + settled)) + self._noise * (
            WANDER**2 * step
        )
        covariance[:] = kept * (covariance + reach * velocity_variance) + self._acceleration * (reach**2 / 2)
        velocity_variance[:] = kept**2 * velocity_variance + self._acceleration * settled
        np.maximum(position[:, 2:], 1.0, out=position[:, 2:])

    def log_densities(self, states: Array) -> Array:
        """Return (filters, N): the log density of each detection, with lengths in box sizes."""
        variance = self._table[_VARIANCE] + self._noise
        units = (sizes_of(self.states) * sizes_of(states).T)[:, :, None]
        errors = (states - self.states[:, None]) ** 2 / (units * (FREEDOM * variance)[:, None])
        peak = 4 * _LOG_PEAK - np.log(variance.prod(axis=1, keepdims=True)) / 2
        return peak - (FREEDOM + 1) / 2 * np.log((1 + errors).prod(axis=2))

    def correct(self, rows: Rows, states: Array, *, steady: NDArray[np.bool_]) -> None:
        """Update these filters. The `steady` ones, seen in the last frames too, teach the deviations."""
        table = self._table[:, rows]
        position, velocity, variance, covariance, velocity_variance, last_error = table
        sizes, miss = sizes_of(states), states - position
        error = miss / (sizes * np.sqrt(variance + self._noise))
        weight = (FREEDOM + 1) / (FREEDOM + error**2)
        total = variance + self._noise / np.minimum(weight, 1)
        position += variance / total * miss
        velocity += covariance / total * miss
        velocity_variance -= covariance**2 / total
        covariance *= 1 - variance / total
        variance *= 1 - variance / total
        error *= np.sqrt(weight)
        self._learn(error[steady], last_error[steady], (velocity / sizes)[steady])
        last_error[:] = error
        self._table[:, rows] = table

    def place(self, rows: Rows, states: Array, variance: float) -> None:
        """Move these filters to where other cameras put their people."""
        self._table[_POSITION, rows] = states
        self._table[_VELOCITY : _COVARIANCE + 1, rows] = 0
        self._table[_VARIANCE, rows] = variance
        self._table[_VELOCITY_VARIANCE, rows] = self._speed

    def add(self, states: Array) -> None:
        new = np.zeros((6, len(states), 4))
        new[_POSITION], new[_VARIANCE], new[_VELOCITY_VARIANCE] = states, self._noise, self._speed
        self._table = np.concatenate([self._table, new], axis=1)

    def keep(self, rows: list[int]) -> None:
        self._table = self._table[:, rows]

    def rescale(self, across: float, down: float) -> None:
        self._table[: _VELOCITY + 1] *= (across, down, down, across)

    def _learn(self, errors: Array, last_errors: Array, velocities: Array) -> None:
        """Errors should have variance 1. They repeat if the filter lags, and alternate if it chases noise."""
        count = len(errors)
        if not count:
            return
        self._samples = min(self._samples + count, max(MOST_SAMPLES, count))
        excess = ((errors**2).sum(axis=0) - count) / self._samples * 2
        repeat = (errors * last_errors).sum(axis=0) / self._samples * 4
        noise, acceleration = (
            self._noise * np.exp(excess - repeat),
            self._acceleration * np.exp(excess + repeat),
        )
        self._noise = np.minimum(np.maximum(noise, NOISE_BOUNDS[0] ** 2), NOISE_BOUNDS[1] ** 2)
        self._acceleration = np.minimum(
            np.maximum(acceleration, ACCELERATION_BOUNDS[0] ** 2), ACCELERATION_BOUNDS[1] ** 2
        )
        seen = (velocities**2).sum(axis=0) + count * (SPEED / 3) ** 2
        self._speed = self._speed + (seen - count * self._speed) / self._samples
