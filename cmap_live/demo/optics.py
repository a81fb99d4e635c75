"""How a scene is seen: through a wide-angle lens, and from the sun. The world is in metres, with z up."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmap_live.data import Array, Size

Floats = NDArray[np.float32]

_WIDEST = 1.5  # radians; what lies beside or behind a lens lands far outside its picture


class Eye(Protocol):
    size: Size

    def project(self, points: Array) -> tuple[Array, Array]:
        """Return the pixels (..., 2) and the distances (...) of world points (..., 3)."""

    def rays(self) -> tuple[Floats, Floats]:
        """Return each pixel's ray as an origin and a unit direction, to broadcast to (height, width, 3)."""


def _axes(forward: Array, up: ArrayLike) -> Array:
    """Return the unit vectors to the right, down and ahead, as rows."""
    right = np.cross(forward, np.asarray(up, dtype=np.float64))
    axes = np.array([right, np.cross(forward, right), forward])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _from_centre(size: Size) -> tuple[Floats, Floats]:
    x, y = (np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in size)
    return x[None, :], y[:, None]


class Lens:
    """A ray at an angle a to the axis lands tan(k a) / k focal lengths from the centre, with k = 1 - fisheye.

    So `fisheye` goes from 0, a pinhole, through barrel distortion to 1, an equidistant fisheye.
    """

    def __init__(
        self, position: ArrayLike, target: ArrayLike, degrees: float, size: Size, fisheye: float = 1.0
    ) -> None:
        self.position = np.array(position, dtype=np.float64)
        self.size = size
        self._k = max(1 - fisheye, 1e-6)
        self.focal = size[0] / 2 / float(self._radius(np.radians(degrees) / 2))  # px a radian, at the centre
        self._axes = _axes(np.array(target, dtype=np.float64) - self.position, (0, 0, 1))

    def project(self, points: Array) -> tuple[Array, Array]:
        local = (points - self.position) @ self._axes.T
        aside = np.maximum(np.hypot(local[..., 0], local[..., 1]), 1e-9)
        scale = self.focal * self._radius(np.arctan2(aside, local[..., 2])) / aside
        pixels = local[..., :2] * scale[..., None] + (np.array(self.size) - 1) / 2
        return pixels, np.hypot(aside, local[..., 2])

    def rays(self) -> tuple[Floats, Floats]:
        x, y = _from_centre(self.size)
        radius = np.maximum(np.hypot(x, y), 1e-6)
        angle = np.arctan(self._k * radius / self.focal) / self._k
        aside = np.sin(angle) / radius
        local = np.stack([x * aside, y * aside, np.cos(angle)], axis=-1)
        return self.position.astype(np.float32), local @ self._axes.astype(np.float32)

    def _radius(self, angle: Array) -> Array:
        return np.tan(np.minimum(self._k * angle, _WIDEST)) / self._k


class Sun:
    """Parallel light from `direction` on a square `span` metres wide. Distances run from 0 to `span`."""

    size = (1024, 1024)

    def __init__(self, direction: ArrayLike, span: float) -> None:
        self._axes = _axes(-np.array(direction, dtype=np.float64), (0, 0, 1))
        self.direction = -self._axes[2]
        self.span = span
        self.scale = self.size[0] / span  # px a metre

    def project(self, points: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        local = points @ self._axes.T.astype(points.dtype)
        return local[..., :2] * self.scale + (self.size[0] - 1) / 2, local[..., 2] + self.span / 2

    def rays(self) -> tuple[Floats, Floats]:
        x, y = _from_centre(self.size)
        right, down, ahead = self._axes.astype(np.float32)
        return (x[..., None] * right + y[..., None] * down) / self.scale - ahead * (self.span / 2), ahead
