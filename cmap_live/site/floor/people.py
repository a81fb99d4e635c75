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
OUTLIER = 12.0  # the sum of squared deviations that one true sample in a hundred exceeds
HIDDEN_DENSITY = 0.5  # of a bottom edge that furniture sets, for each box height; 1 for feet in view
_LONGEST_STEP = 3.0  # metres
_STATURES = (0.5, 2.6)


class Equations(NamedTuple):
    """One weighted least-squares step for each of N people, in x, y and stature."""

    errors: Array  # (N, 7): three for each box, and the stature's from the usual
    slopes: Array  # (N, 7, 3) their derivatives
    weights: Array  # (N, 7) their inverse variances
    gain: Array  # (N, 3, 7) turns errors into the step
    step: Array  # (N, 3, 1)


class People:
    """`states` (N, 3) holds x, y and stature. `usable` (N, 2, 3) is false for edges that the frame cuts."""

    def __init__(self, samples: Samples, cameras: Array, shapes: Array, noise: float) -> None:
        self.samples, self._shapes = samples, shapes
        self._boxes = np.moveaxis(samples.boxes, -1, 0)
        self._velocities = np.moveaxis(samples.velocities, -1, 0)
        self._tall = (self._boxes[3] - self._boxes[1]) / shapes[samples.views]  # in frame widths
        self.usable = ~np.stack(b.cut_edges(self._boxes), -1)
        seen = self.seen(cameras)
        self.states = self._from_sizes(cameras, seen[0])
        for step in range(5):  # the feet may be hidden, so they get their say last
            weights = self.usable * np.array([1, 1, 0.02]) if step < 3 else None
            self.move(self.equations(*self.errors(cameras, *seen), noise, weights).step)

    def seen(self, cameras: Array) -> tuple[b.Bearing, Array]:
        """Take cameras (..., views, 9). Return the bearings (..., N, 2), and box heights per radian sideways.

        Errors must count in pixels: in angles, a fit would pick the lens that shrinks the detector's noise.
        """
        optics = b.optics(cameras, self._shapes)[..., self.samples.views]
        lags = cameras[..., b.LAG][..., self.samples.views]
        boxes = [edge + lags * velocity for edge, velocity in zip(self._boxes, self._velocities, strict=True)]
        return b.bearing(optics, boxes), 1 / (b.sweep(optics, self._boxes) * self._tall)

    def errors(self, cameras: Array, seen: b.Bearing, level: Array) -> tuple[Array, Array]:
        """Return the errors (..., N, 2, 3), and their derivatives by the states for the first of `seen`."""
        cameras = cameras[self.samples.views]
        height = np.exp(cameras[..., b.HEIGHT])
        x, y = self.states[:, :1] - cameras[..., b.X], self.states[:, 1:2] - cameras[..., b.Y]
        distance = np.hypot(x, y) + 1e-6
        far, near, rise = distance + b.HEAD_RADIUS, distance - b.FEET_RADIUS, self.states[:, 2:] - height
        per_tall = 1 / np.maximum(seen.head - seen.feet, 1e-3)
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
        count, taller = len(errors), self.states[:, 2] - b.STATURE
        weights = (self._robust_weights(errors, noise) if weights is None else weights) / noise**2
        usual = 1 / (b.STATURE_SPREAD**2 + (taller / HEAVY_TAIL) ** 2)
        weights = np.column_stack([weights.reshape(count, 6), usual])
        errors = np.column_stack([errors.reshape(count, 6), taller])
        slopes = np.concatenate([slopes.reshape(count, 6, 3), np.broadcast_to([0, 0, 1], (count, 1, 3))], 1)
        weighted = (slopes * weights[..., None]).swapaxes(1, 2)
        gain = -np.linalg.inv(weighted @ slopes + 0.01 * np.eye(3)) @ weighted
        return Equations(errors, slopes, weights, gain, gain @ errors[..., None])

    def inliers(self, errors: Array, noise: float) -> Array:
        """Return how likely each sample is one upright adult, and not a wrong match, from 0 to 1.

        Heavy tails alone would leave wrong matches enough pull to bend what the others determine weakly.
        """
        squares = (errors * self.usable / noise) ** 2
        squares[..., 2] *= errors[..., 2] < 0
        unusual = (self.states[:, 2] - b.STATURE) ** 2 / (b.STATURE_SPREAD**2 + (b.STATURE * noise) ** 2)
        return 1 / (1 + ((squares.sum((1, 2)) + unusual) / OUTLIER) ** 4)

    def move(self, step: Array) -> None:
        step = step[..., 0]
        self.states = self.states + step / np.maximum(1, np.hypot(step[:, :1], step[:, 1:2]) / _LONGEST_STEP)
        self.states[:, 2] = self.states[:, 2].clip(*_STATURES)

    def noise(self, equations: Equations) -> float:
        """Estimate the boxes' standard deviation, from all errors but those that hidden feet could cause."""
        errors, slopes, _, gain, _ = equations
        # Part of each error is absorbed by the person's state. Where nearly all is, the rest says nothing.
        left, errors = 1 + np.einsum("nij,nji->ni", slopes, gain)[:, :6], errors[:, :6]
        counted = self.usable.reshape(-1, 6) & (left > 0.2)
        counted[:, 2::3] &= errors[:, 2::3] < 0
        if not counted.any():
            return np.inf
        return 1.48 * float(np.median(np.abs(errors[counted]) / np.sqrt(left[counted])))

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
