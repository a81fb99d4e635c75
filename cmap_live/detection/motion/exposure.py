"""Measures how the camera's exposure has changed since the empty scene was last learned.

Pictures are colour planes (3, height, width). The scene is float32 and may pass 255, where the camera clips.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Image

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

SAMPLE_STRIDE = 97  # about 500 pixels; a prime, so that they do not line up in columns
MIN_SAMPLES = 30
DARK, BRIGHT = 12, 245  # outside these a pixel may be clipped, and says nothing about gain
JUMP = 10.0  # grey levels by which a plain gain may miss
LARGEST_GAIN = 1.2  # beyond this, or its inverse, a change is not trusted to be a plain gain
TONE_STEPS = 8


class Samples(NamedTuple):
    """The colours (3, N) of the same pixels in the scene and in a frame."""

    scene: Floats
    frame: Image

    def gain(self) -> Floats:
        """Return each colour's median ratio, which people cannot sway while they cover less than half."""
        if self.scene.shape[1] < MIN_SAMPLES:
            return np.ones(3, np.float32)
        middle = self.scene.shape[1] // 2
        return np.partition(self.frame.astype(np.float32) / self.scene, middle, axis=1)[:, middle]

    def jumped(self, gain: Floats) -> bool:
        """Whether the `gain` is large, or fails to explain most of them."""
        missed = np.abs(self.frame - self.scene * gain[:, None]) > JUMP
        large = not all(1 / LARGEST_GAIN < factor < LARGEST_GAIN for factor in gain.tolist())
        return self.scene.shape[1] >= MIN_SAMPLES and (large or int(missed.sum()) > missed.size / 2)


def distance(first: Image, second: Image) -> Image:
    """Return each pixel's largest difference over the three colours."""
    return cv2.absdiff(first.reshape(3, -1), second.reshape(3, -1)).max(0).reshape(first.shape[1:])


def sample(scene: Floats, picture: Image, busy: Mask) -> Samples:
    """Pick pixels to judge the exposure by, keeping clear of the `busy` ones if enough are left."""
    old, new = (planes.reshape(3, -1)[:, ::SAMPLE_STRIDE].copy() for planes in (scene, picture))
    usable = (old.min(0) > DARK) & (old.max(0) < BRIGHT)
    free = usable > busy.ravel()[::SAMPLE_STRIDE]
    chosen = free if np.count_nonzero(free) >= MIN_SAMPLES else usable
    return Samples(old.compress(chosen, 1), new.compress(chosen, 1))


def follow_jump(scene: Floats, picture: Image, samples: Samples) -> None:
    """Put `scene` through a fitted tone curve, in place: thermal cameras also shift their levels."""
    exposed = np.stack([_tone_curve(*colour) for colour in zip(scene, *samples, strict=True)])
    # Burnt-in text and black borders do not follow the exposure.
    burnt_in = np.abs(picture - scene).max(0) < JUMP / 2
    np.copyto(scene, exposed, where=~burnt_in)


def _tone_curve(plane: Floats, old: Floats, new: Image) -> Floats:
    steps = np.array_split(np.argsort(old), TONE_STEPS)
    before, after = (np.array([np.median(levels[step]) for step in steps], float) for levels in (old, new))
    gains = np.interp(np.arange(256), before, np.maximum(after, 1) / before).astype(np.float32)
    return plane * gains.take(plane.astype(np.intp), mode="clip")
