"""A simulated camera: the backdrop, with shadows, people and sensor noise added in each frame."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from cmap_live.data import Array, Frame, Image
from cmap_live.demo.backdrop import FINE, SHIFT, Backdrop
from cmap_live.demo.figures import RADII, Walker
from cmap_live.demo.optics import Lens, Sun
from cmap_live.sources.pixels import ArrayPixels

RATE = 15.0
FRAMES = 900
NOISE = 2.5  # grey levels, standard deviation
EXPOSURE_SWING = 0.03
EXPOSURE_PERIOD = 23.0  # seconds
NOISE_ROWS = 256  # spare rows in the one noise picture, of which each frame takes another stretch
DEPTH_STEP = 0.02  # metres for each level of the channel that holds a limb's distance
FORWARD = 0.25  # metres by which a limb counts as nearer than its axis, so that the ground never hides a foot


class SceneCamera:
    """A Source that renders its frames. They are the same in every run."""

    live = False
    rate = RATE
    frame_count = FRAMES

    def __init__(
        self, lens: Lens, sun: Sun, backdrop: Backdrop, walkers: Sequence[Walker], seed: int
    ) -> None:
        self.lens, self.backdrop, self.walkers = lens, backdrop, walkers
        self._sun = sun
        rng = np.random.default_rng(seed)
        width, height = lens.size
        noise = NOISE * rng.standard_normal(((height + NOISE_ROWS) * width, 3), dtype=np.float32)
        self._noise = (noise + 128).round().astype(np.uint8)
        self._noise_starts = rng.choice(NOISE_ROWS * width, FRAMES, replace=False)

    def frames(self) -> Iterator[Frame]:
        for index in range(FRAMES):
            yield Frame(index + 1, index / RATE, self.lens.size, ArrayPixels(self.render(index)))

    def render(self, index: int) -> Image:
        """Return the frame with this index, from 0, as BGR."""
        present = [
            (one, one.limbs[index - one.start]) for one in self.walkers if one.start <= index < one.stop
        ]
        picture = self._shadowed([limbs for _, limbs in present])
        present.sort(key=lambda pair: -np.linalg.norm(pair[1].mean(axis=(0, 1)) - self.lens.position))
        for walker, limbs in present:
            self._draw(picture, walker, limbs)
        noise = self._noise[self._noise_starts[index] :][: picture.size // 3].reshape(picture.shape)
        exposure = 1 + EXPOSURE_SWING * np.sin(2 * np.pi * index / RATE / EXPOSURE_PERIOD)
        cv2.addWeighted(picture, exposure, noise, 1, -128, dst=picture)
        return picture

    def _shadowed(self, people: Sequence[Array]) -> Image:
        """Draw the people as the sun sees them, and take the sunlight from whatever lies behind them."""
        nearest = np.full(self._sun.size, 255, np.uint8)
        widths = (2 * RADII * self._sun.scale).round().astype(int).tolist()
        for limbs in people:
            pixels, distances = self._sun.project(limbs)
            levels = (distances.min(axis=1) - FORWARD) * 255 / self._sun.span
            for (a, b), level, width in zip(_fixed(pixels), levels.tolist(), widths, strict=True):
                cv2.line(nearest, a, b, (level,), width, cv2.LINE_8, SHIFT)
        backdrop = self.backdrop
        seen = cv2.remap(nearest, backdrop.in_sun, None, cv2.INTER_NEAREST, borderValue=255)
        shade = cv2.resize(
            cv2.blur(cv2.compare(seen, backdrop.sun_distance, cv2.CMP_LT), (2, 2)), self.lens.size
        )
        lost = cv2.multiply(backdrop.sunlight, cv2.cvtColor(shade, cv2.COLOR_GRAY2BGR), scale=1 / 255)
        return np.asarray(cv2.subtract(backdrop.picture, lost), np.uint8)

    def _draw(self, picture: Image, walker: Walker, limbs: Array) -> None:
        """Draw one person, except where the backdrop is nearer."""
        pixels, distances = self.lens.project(limbs)
        distances = distances.mean(axis=1)
        radii = RADII * walker.scale * self.lens.focal / distances
        left, top = np.maximum(pixels.min(axis=(0, 1)) - radii.max() - 1, 0).astype(int)
        right, bottom = np.minimum(pixels.max(axis=(0, 1)) + radii.max() + 2, self.lens.size).astype(int)
        if right <= left or bottom <= top:
            return
        behind = self.backdrop.distance[FINE * top : FINE * bottom, FINE * left : FINE * right]
        levels = np.minimum(1 + (distances - distances.min()) / DEPTH_STEP, 255)
        figure = np.zeros((*behind.shape, 4), np.uint8)
        ends = FINE * (pixels - (left, top) + 0.5) - 0.5
        _draw_limbs(figure, ends, FINE * radii, np.column_stack([walker.colours, levels]))

        level = figure[..., 3]
        shown = (level > 0) & (level * np.float32(DEPTH_STEP) + float(distances.min() - FORWARD) < behind)
        patch = picture[top:bottom, left:right]
        fine = cv2.resize(patch, behind.shape[::-1], interpolation=cv2.INTER_NEAREST)
        cv2.copyTo(cv2.cvtColor(figure, cv2.COLOR_BGRA2BGR), shown.view(np.uint8), fine)
        patch[:] = cv2.resize(fine, patch.shape[1::-1], interpolation=cv2.INTER_AREA)


def _fixed(pixels: Array) -> list[list[list[int]]]:
    return (pixels * 2**SHIFT).round().astype(int).tolist()


def _draw_limbs(figure: Image, ends: Array, radii: Array, colours: Array) -> None:
    """Draw limbs from far to near: a dark stroke and on it a narrower, lighter one, so that they look round.

    The fourth value of each colour is the limb's distance.
    """
    strokes = [
        (
            _fixed(ends - lift * radii[:, None, None]),
            (colours * (light, light, light, 1)).tolist(),
            np.maximum(2 * width * radii - 0.5, 1).astype(int).tolist(),
        )
        for light, width, lift in ((0.76, 1.0, 0.0), (1.0, 0.66, 0.2))
    ]
    for limb in np.argsort(-colours[:, 3]).tolist():
        for lines, inks, widths in strokes:
            cv2.line(figure, lines[limb][0], lines[limb][1], inks[limb], widths[limb], cv2.LINE_8, SHIFT)
