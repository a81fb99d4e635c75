"""A homography with its uncertainty: exact on flat ground, and a guide to where nobody has walked yet.

Detection noise is taken to grow with a person's height, with its own variance along each axis of each view.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.mapping.adaptive import student_t
from cmap_live.mapping.adaptive.samples import HEIGHT, POINTS, WEIGHT
from cmap_live.mapping.adaptive.view import People
from cmap_live.mapping.cmap import stored
from cmap_live.mapping.pair import Arrays

# Detection noise in body heights: the first guess, which counts as two pairs, and its bounds.
USUAL_NOISE = 0.03
NOISE_BOUNDS = (0.006, 0.15)
# Pairs along one track share their errors, so this many count as one.
REDUNDANCY = 4.0
# A pair at this squared Mahalanobis distance counts half: it is likelier a wrong match than noise.
OUTLIER = 40.0
# Near the horizon the map blows up. These keep it finite.
SMALLEST_DEPTH = 1e-3
STEEPEST = 50.0
# Bounds the step, and the doubt, in directions that the pairs leave open.
DAMPING = 10.0

_EYE = np.eye(2)


class Projection:
    """Points (N, 2) carried through a homography, with the derivatives."""

    def __init__(self, matrix: Array, points: Array) -> None:
        lifted = np.ones((len(points), 3))
        lifted[:, :2] = points
        carried = lifted @ matrix.T
        depth = np.maximum(carried[:, 2:], SMALLEST_DEPTH)
        self.in_front: NDArray[np.bool_] = carried[:, 2] > SMALLEST_DEPTH
        self.points = carried[:, :2] / depth
        slopes = (matrix[:2, :2] - self.points[:, :, None] * matrix[2, :2]) / depth[:, :, None]
        self.by_point = np.minimum(np.maximum(slopes, -STEEPEST), STEEPEST)  # (N, 2, 2)
        lifted /= depth
        self.by_matrix = np.zeros((len(points), 2, 9))
        self.by_matrix[:, 0, :3] = self.by_matrix[:, 1, 3:6] = lifted
        self.by_matrix[:, :, 6:] = -self.points[:, :, None] * lifted[:, None]


@dataclass(frozen=True, eq=False)
class Plane:
    matrix: Array  # (3, 3) of norm 1, from the first view to the second
    noise: Array  # (4,) variances of x and y in the first view and in the second, in body heights squared
    doubt: Array  # (9, 9) the matrix's covariance is doubt doubtᵀ

    @classmethod
    def through(cls, pairs: Array, start: Array) -> "Plane":
        """Fit the pairs' rows, starting from the matrix `start`."""
        return cls(start / np.linalg.norm(start), np.full(4, USUAL_NOISE**2), np.zeros((9, 9))).refit(
            pairs, 4
        )

    @cached_property
    def reverse(self) -> "Plane":
        """The same plane from the second view to the first."""
        inverse = np.linalg.pinv(self.matrix + 1e-12 * np.eye(3))
        norm = np.linalg.norm(inverse)
        return Plane(inverse / norm, np.roll(self.noise, 2), np.kron(inverse, inverse.T) @ self.doubt / norm)

    def carry(self, people: People) -> tuple[Projection, Array]:
        """Return where they go, and its covariance (N, 2, 2) without the other view's own noise."""
        carried = Projection(self.matrix, people.points)
        blur = carried.by_point * people.heights[:, None, None]
        doubt = carried.by_matrix @ self.doubt
        covariances = (blur * self.noise[:2]) @ blur.transpose(0, 2, 1) + doubt @ doubt.transpose(0, 2, 1)
        # The slightly heavier diagonal keeps a needle-thin covariance invertible.
        return carried, covariances * (1 + 1e-4 * _EYE)

    def own_noise(self, heights: Array) -> Array:
        """Return the covariances (M, 2, 2) of detections in the second view."""
        return (heights**2)[:, None, None] * (_EYE * self.noise[2:])

    def density(self, first: People, second: People) -> Array:
        """Return (N, M): the geometric mean of the densities p(second | first) and p(first | second)."""
        carried, covariances = self.carry(first)
        forward = student_t.density(
            carried.points, covariances[:, None] + self.own_noise(second.heights), second.points
        )
        return (
            forward * (np.sqrt(np.abs(student_t.determinant(carried.by_point))) * carried.in_front)[:, None]
        )

    def refit(self, pairs: Array, steps: int) -> "Plane":
        """Return the plane after some steps of robust Gauss-Newton, each with an EM step for the noise."""
        plane = self
        for _ in range(steps):
            plane = plane._step(pairs)
        return plane

    def arrays(self) -> Arrays:
        return {"matrix": self.matrix.copy(), "noise": self.noise.copy(), "doubt": self.doubt.copy()}

    @classmethod
    def restored(cls, arrays: Arrays) -> "Plane":
        return cls(
            stored(arrays, "matrix", (3, 3), within=(-1, 1)).astype(float),
            stored(arrays, "noise", (4,), within=(NOISE_BOUNDS[0] ** 2, NOISE_BOUNDS[1] ** 2)).astype(float),
            stored(arrays, "doubt", (9, 9), within=(-1, 1)).astype(float),
        )

    def _step(self, pairs: Array) -> "Plane":
        carried = Projection(self.matrix, pairs[:, POINTS[0]])
        errors = (pairs[:, POINTS[1]] - carried.points)[:, :, None]
        # How each of the four noises moves the error: (S, 2, 4).
        effects = np.concatenate(
            [carried.by_point * pairs[:, HEIGHT[0], None, None], _EYE * pairs[:, HEIGHT[1], None, None]],
            axis=2,
        )
        precision = student_t.inverse((effects * self.noise) @ effects.transpose(0, 2, 1))
        pulls = precision @ errors
        distance = np.einsum("sij,sij->s", pulls, errors)
        counts = pairs[:, WEIGHT] * carried.in_front / (1 + (distance / OUTLIER) ** 2)
        weights = counts * student_t.robust_weight(distance)

        weighted = ((precision * weights[:, None, None]) @ carried.by_matrix).reshape(-1, 9).T
        normal = weighted @ carried.by_matrix.reshape(-1, 9)
        entries = self.matrix.ravel()
        # The matrix's scale is free, so that direction is pinned.
        values, axes = np.linalg.eigh(normal + np.trace(normal) * np.outer(entries, entries))
        root = axes / np.sqrt(np.maximum(values, 0) + DAMPING)
        entries = entries + root @ (root.T @ (weighted @ errors.ravel()))

        seen = weights @ np.einsum("sij,sik->sk", pulls, effects) ** 2 * self.noise**2
        due = counts @ np.einsum("sik,sik->sk", precision @ effects, effects) * self.noise
        noise = ((seen + 2 * USUAL_NOISE**2) / (due + 2)).clip(NOISE_BOUNDS[0] ** 2, NOISE_BOUNDS[1] ** 2)
        return replace(
            self,
            matrix=(entries / np.linalg.norm(entries)).reshape(3, 3),
            noise=noise,
            doubt=root * np.sqrt(REDUNDANCY),
        )
