"""The empty scene as one camera sees it. It is rendered once; only the people are drawn in every frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Image, Size
from cmap_live.demo.mesh import Part, colour
from cmap_live.demo.optics import Eye, Floats, Lens, Sun

FINE = 2  # everything is drawn this many times too large, and shrunk, to smooth its edges
SHIFT = 4  # OpenCV takes coordinates in units of 2^-SHIFT px
SKY = colour("a9cdec")
SKYLIGHT = np.array((0.76, 0.71, 0.68), np.float32)  # BGR: shade is bluish
SUNLIGHT = np.array((0.30, 0.38, 0.44), np.float32)
SHADOW_BIAS = 0.1  # metres; keeps a face from shading itself
VIGNETTE = 0.2  # light lost in the corners
FAR = 1e3


class Surface(NamedTuple):
    """What each pixel's ray meets first."""

    part: NDArray[np.int16]  # (H, W); -1 for the sky
    distance: Floats  # (H, W)
    points: Floats  # (H, W, 3)
    normals: Floats  # (H, W, 3), on the side of the eye


class Backdrop(NamedTuple):
    picture: Image
    sunlight: Image  # the share of the picture that a shadow takes away
    distance: Floats  # of what each pixel shows, FINE times as large as the picture
    in_sun: NDArray[
        np.int16
    ]  # (H / 2, W / 2, 2): the sun's pixel for each of these; half size softens shadows
    sun_distance: Image  # (H / 2, W / 2), in 255ths of the sun's span


def trace(parts: Sequence[Part], eye: Eye) -> Surface:
    """Paint the faces' numbers from far to near, then meet each pixel's ray with the plane of its face."""
    faces = np.concatenate([part.faces for part in parts])
    owners = np.repeat(np.arange(len(parts), dtype=np.int16), [len(part.faces) for part in parts])
    pixels, distances = eye.project(faces)
    numbers = _paint_numbers(pixels, distances.max(axis=1), eye.size)

    origins, directions = eye.rays()
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    normals *= np.where(eye.project(faces[:, 0] + 1e-3 * normals)[1] < distances[:, 0], 1, -1)[:, None]

    def by_pixel(values: NDArray[Any]) -> Floats:
        return values.astype(np.float32).take(numbers, axis=0)

    normal = by_pixel(normals)
    normal[numbers < 0] = 0
    gap = by_pixel(_dot(normals, faces[:, 0])) - _dot(normal, origins)
    distance = gap / np.minimum(_dot(normal, directions), -1e-6)
    distance = np.clip(distance, by_pixel(distances.min(axis=1) - 0.05), by_pixel(distances.max(axis=1)))
    distance[numbers < 0] = FAR
    part = np.where(numbers < 0, -1, owners[numbers])
    return Surface(part, distance, origins + directions * distance[..., None], normal)


def render_backdrop(parts: Sequence[Part], fine_lens: Lens, sun: Sun, sun_reach: Floats) -> Backdrop:
    """Light the parts. `sun_reach` is the distance that `trace` gives for the sun."""
    surface = trace(parts, fine_lens)
    in_sun, sun_distance = sun.project(surface.points)
    reach = cv2.remap(sun_reach, in_sun, None, cv2.INTER_NEAREST, borderValue=FAR)
    lit = cv2.blur((sun_distance < reach + SHADOW_BIAS).astype(np.float32), (5, 5))
    direct = lit * np.maximum(_dot(surface.normals, sun.direction.astype(np.float32)), 0)
    ambient = 1 + 0.06 * surface.normals[..., 0]  # so that walls in the shade still differ

    size = (fine_lens.size[0] // FINE, fine_lens.size[1] // FINE)
    paint = _paint(parts, surface)
    sunlight, skylight = (
        cv2.resize(paint * light[..., None], size, interpolation=cv2.INTER_AREA) * tint * _vignette(size)
        for light, tint in ((direct, SUNLIGHT), (ambient, SKYLIGHT))
    )
    coarse = np.s_[FINE :: 2 * FINE, FINE :: 2 * FINE]
    return Backdrop(
        np.clip(skylight + sunlight, 0, 255).astype(np.uint8),
        np.clip(sunlight, 0, 255).astype(np.uint8),
        surface.distance,
        np.clip(in_sun[coarse].round(), -1, sun.size[0]).astype(np.int16),
        np.clip(sun_distance[coarse] * 255 / sun.span, 0, 255).astype(np.uint8),
    )


def _dot(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    return np.einsum("...i,...i->...", a, b)


def _paint_numbers(pixels: NDArray[Any], distances: NDArray[Any], size: Size) -> NDArray[np.int32]:
    low, high = pixels.min(axis=1), pixels.max(axis=1)
    # A face behind a fisheye lands on all sides of the picture at once.
    shown = np.flatnonzero(((high >= 0) & (low < size) & (high - low < size[0] / 2)).all(axis=1))
    corners = (pixels * 2**SHIFT).round().astype(np.int32)
    numbers = np.full(size[::-1], -1, np.int32)
    for face in shown[np.argsort(-distances[shown], kind="stable")].tolist():
        cv2.fillConvexPoly(numbers, corners[face], (face,), cv2.LINE_8, SHIFT)
    return numbers


def _paint(parts: Sequence[Part], surface: Surface) -> Floats:
    points = surface.points.reshape(-1, 3)
    paint = np.full(points.shape, SKY / SKYLIGHT)
    for number, part in enumerate(parts):
        own = np.flatnonzero(surface.part == number)
        paint[own] = part.paint(points.take(own, axis=0))
    return paint.reshape(surface.points.shape)


def _vignette(size: Size) -> Floats:
    x, y = (np.linspace(-1, 1, side, dtype=np.float32) ** 2 for side in size)
    return (1 - VIGNETTE * ((x + y[:, None]) / 2) ** 2)[..., None]
