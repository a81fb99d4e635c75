"""Sampled people under given cameras: where they stand, how tall they are, and how well that fits the boxes.

Each box has three errors: sideways, at the head and at the feet. They are measured in box heights, in which
a detector's noise is about the same near and far, and are positive where the box's edge lies higher.
"""

from typing import NamedTuple

import numpy as np

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor.samples import Samples

HEAVY_TAIL = 2.5  # in standard deviations: from here on an error loses weight (Cauchy)
HIDDEN_DENSITY = 0.5  # of a bottom edge that furniture sets, for each box height; 1 for feet in view
_LONGEST_STEP = 3.0  # metres
_STATURES = (0.5, 2.6)


class Equations(NamedTuple):
    """One weighted least-squares step for each of N people, in x, y and stature."""

    errors: Array  # (N, 2, 3)
    slopes: Array  # (N, 2, 3, 3) the errors' derivatives
    weights: Array  # (N, 2, 3)
    covariance: Array  # (N, 3, 3)
    step: Array  # (N, 3, 1)


class People:
    """`states` (N, 3) holds x, y and stature. `usable` (N, 2, 3) is false for edges that the frame cuts."""

    def __init__(self, samples: Samples, cameras: Array, noise: float) -> None:
        self.samples = samples
        self._boxes = np.moveaxis(samples.boxes, -1, 0)
        self.usable = ~np.stack(b.cut_edges(self._boxes), -1)
        seen = self.bearings(cameras)
        self.states = self._from_sizes(cameras, seen)
        for step in range(5):  # the feet may be hidden, so they get their say last
            weights = self.usable * np.array([1, 1, 0.02]) if step < 3 else None
            self.move(self.equations(*self.errors(cameras, seen), noise, weights).step)

    def bearings(self, cameras: Array) -> b.Bearing:
        """Take cameras (..., views, 9) and return angles (..., N, 2)."""
        return b.bearing(b.optics(cameras)[..., self.samples.views], self._boxes)

    def errors(self, cameras: Array, seen: b.Bearing) -> tuple[Array, Array]:
        """Return the errors (..., N, 2, 3), and their derivatives by the states for the first of `seen`."""
        cameras = cameras[self.samples.views]
        height = np.exp(cameras[..., b.HEIGHT])
        x, y = self.states[:, :1] - cameras[..., b.X], self.states[:, 1:2] - cameras[..., b.Y]
        distance = np.hypot(x, y) + 1e-6
        far, near, rise = distance + b.HEAD_RADIUS, distance - b.FEET_RADIUS, self.states[:, 2:] - height
        per_tall = 1 / np.maximum(seen.head - seen.feet, 1e-3)
        level = np.cos((seen.head + seen.feet) / 2) * per_tall
        turn = (seen.azimuth + (cameras[..., b.PAN] - np.arctan2(y, x) + np.pi)) % (2 * np.pi) - np.pi
        head, feet = seen.head - np.arctan2(rise, far), seen.feet + np.arctan2(height, near)
        errors = np.stack([turn * level, head * per_tall, feet * per_tall], -1)

        x, y, zero = x / distance, y / distance, np.zeros_like(x)
        side, per_tall = level.reshape(-1, *x.shape)[0] / distance, per_tall.reshape(-1, *x.shape)[0]
        head, feet = per_tall / (rise**2 + far**2), -per_tall * height / (height**2 + near**2)
        slopes = (
            *(side * y, -side * x, zero),
            *(head * rise * x, head * rise * y, -head * far),
            *(feet * x, feet * y, zero),
        )
        return errors, np.stack(slopes, -1).reshape(-1, 2, 3, 3)

    def equations(
        self, errors: Array, slopes: Array, noise: float, weights: Array | None = None
    ) -> Equations:
        weights = (self._robust_weights(errors, noise) if weights is None else weights) / noise**2
        weighted = (slopes * weights[..., None]).reshape(-1, 6, 3).swapaxes(1, 2)
        normal = weighted @ slopes.reshape(-1, 6, 3) + 0.01 * np.eye(3)
        gradient = weighted @ errors.reshape(-1, 6, 1)
        taller = self.states[:, 2] - b.STATURE
        usual = 1 / (b.STATURE_SPREAD**2 + (taller / HEAVY_TAIL) ** 2)
        normal[:, 2, 2] += usual
        gradient[:, 2, 0] += usual * taller
        covariance = np.linalg.inv(normal)
        return Equations(errors, slopes, weights, covariance, -covariance @ gradient)

    def move(self, step: Array) -> None:
        step = step[..., 0]
        self.states = self.states + step / np.maximum(1, np.hypot(step[:, :1], step[:, 1:2]) / _LONGEST_STEP)
        self.states[:, 2] = self.states[:, 2].clip(*_STATURES)

    def noise(self, equations: Equations) -> float:
        """Estimate the boxes' standard deviation, from all errors but those that hidden feet could cause."""
        errors, slopes, weights, covariance, _ = equations
        # Part of each error is absorbed by the person's state. Where nearly all is, the rest says nothing.
        left = 1 - weights * ((slopes @ covariance[:, None]) * slopes).sum(-1)
        counted = self.usable & (left > 0.2)
        counted[..., 2] &= errors[..., 2] < 0
        return (
            1.48 * float(np.median(np.abs(errors[counted]) / np.sqrt(left[counted])))
            if counted.any()
            else 1.0
        )

    def _robust_weights(self, errors: Array, noise: float) -> Array:
        squares = (errors / noise) ** 2
        weights = self.usable / (1 + squares / HEAVY_TAIL**2)
        # Furniture only ever raises a box's bottom edge. Weigh it by the odds that these are the feet.
        raised = np.where(errors[..., 2] > 0, squares[..., 2], 0)
        in_view = np.exp(-raised / 2) / (noise * np.sqrt(2 * np.pi))
        weights[..., 2] *= in_view / (in_view + HIDDEN_DENSITY)
        return weights

    def _from_sizes(self, cameras: Array, seen: b.Bearing) -> Array:
        cameras = cameras[self.samples.views]
        reach = b.STATURE / np.maximum(np.tan(seen.head) - np.tan(seen.feet), 1e-3)
        way = np.exp(1j * (seen.azimuth + cameras[..., b.PAN]))
        places = np.average(cameras[..., b.X] + 1j * cameras[..., b.Y] + reach * way, 1, reach**-2)
        return np.column_stack([places.real, places.imag, np.full(len(places), b.STATURE)])
