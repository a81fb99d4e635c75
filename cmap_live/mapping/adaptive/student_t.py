"""Errors of position, as Student's t in two dimensions, whose heavy tails allow for bad boxes."""

import numpy as np

from cmap_live.data import Array

FREEDOM = 4.0
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def determinant(matrices: Array) -> Array:
    """Return the determinants of (..., 2, 2)."""
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def inverse(covariances: Array) -> Array:
    """Invert symmetric (N, 2, 2), several times as fast as LAPACK does."""
    return covariances[:, ::-1, ::-1] * _COFACTOR_SIGNS / determinant(covariances)[:, None, None]


def density(expected: Array, covariances: Array, points: Array) -> Array:
    """Return (N, M): the density at `points` (M, 2) around each of `expected` (N, 2).

    `covariances` is (N, 1, 2, 2), or (N, M, 2, 2) where it depends on both.
    """
    x, y = points[:, 0] - expected[:, :1], points[:, 1] - expected[:, 1:]
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    area = xx * yy - xy * xy
    distance = (x * (yy * x - 2 * xy * y) + xx * y * y) / area
    return falloff(distance) / (2 * np.pi * np.sqrt(area))


def falloff(distance: Array) -> Array:
    """Return the density at this squared Mahalanobis distance, over that at its peak."""
    return (1 + distance / FREEDOM) ** (-FREEDOM / 2 - 1)


def robust_weight(distance: Array) -> Array:
    """Return the weight in a fit of an error at this squared Mahalanobis distance."""
    return (FREEDOM + 2) / (FREEDOM + distance)


def radius(covariances: Array) -> Array:
    """Return (N,) the distance within which about four errors in five fall."""
    return 1.5 * np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])


def expit(log_odds: Array) -> Array:
    """Return the probabilities. Importing scipy.special for this would cost a tenth of a second."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
