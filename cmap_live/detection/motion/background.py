"""What the scene looks like with nobody in it, and where a frame departs from that."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.detection.motion.disturbances import view_changed
from cmap_live.detection.motion.exposure import BRIGHT, Floats, Mask, distance, follow_jump, sample
from cmap_live.detection.motion.scenery import Scenery

MIN_CONTRAST = 14.0  # grey levels; below this lie compression artefacts
NOISE_MARGIN = 2.0  # the threshold, in multiples of a pixel's noise
# In e-folds a second. They balance where the noise is passed a third of the time.
NOISE_RISE, NOISE_FALL = 0.4, 0.2
DARKEST_SHADOW = 0.6  # share of the light that a shadow leaves
BRIGHTEST_PATCH = 1.2  # the same where a faint shadow has lifted, after the scene had learned it

ADAPTATION_TIME = 5.0  # seconds in which the scene follows slow changes of light
UPSET_TIME = 0.7  # seconds for which the whole view must differ; a passing crowd or a flash is over sooner
YOUTH = 0.015  # or this share of the scene's age, since a young one may be full of people

_SQUARE = np.ones((3, 3), np.uint8)


class Foreground(NamedTuple):
    """Masks of 0 and 1. `changed` pixels differ from the scene; `solid` ones in a way that no shadow does."""

    changed: Image
    solid: Image


class Background:
    """One colour and one noise level for each pixel. Call `subtract` on each frame, and `learn` on some."""

    def __init__(self, image: Image, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._picture = _planes(image)
        self._start_over()

    def _start_over(self) -> None:
        shape = self._picture.shape[1:]
        self._scene = self._picture.astype(np.float32)
        self._gain = np.ones(3, np.float32)  # of the latest frame against the scene
        self._earlier = self._picture
        self._noise = np.full(shape, MIN_CONTRAST / NOISE_MARGIN, np.float32)
        self._threshold = self._thresholds()
        self._distance = np.zeros(shape, np.uint8)
        self._changed: Mask = np.zeros(shape, bool)
        self._scenery = Scenery(shape)
        self._age = self._upset_for = 0.0

    def subtract(self, image: Image) -> Foreground:
        """Compare a BGR frame with the scene."""
        picture = self._picture = _planes(image)
        expected = self._expected()
        self._distance = distance(picture, expected)
        self._changed = self._distance > self._threshold

        # A shadow dims all three colours alike, and only so far.
        where = np.flatnonzero(self._changed)
        seen, lit = (
            planes.reshape(3, -1).take(where, 1).astype(np.float32) for planes in (picture, expected)
        )
        light = np.clip(seen.sum(0) / (lit.sum(0) + 1), DARKEST_SHADOW, BRIGHTEST_PATCH)
        solid = np.zeros(self._changed.shape, np.uint8)
        solid.ravel()[where] = np.abs(seen - light * lit).max(0) > self._threshold.take(where)
        return Foreground(self._changed.view(np.uint8), solid)

    def _expected(self) -> Image:
        """Return the empty scene as the camera would show it at its present exposure."""
        samples = sample(self._scene, self._picture, self._changed)
        self._gain = samples.gain()
        if samples.jumped(self._gain):
            follow_jump(self._scene, self._picture, samples)
            self._scenery.expose(self._gain)
            self._gain = np.ones(3, np.float32)
        expected = np.empty_like(self._picture)
        for colour, gain in enumerate(self._gain.tolist()):
            cv2.convertScaleAbs(self._scene[colour], expected[colour], gain)
        return expected

    def learn(self, step: float, patience: Floats) -> None:
        """Learn from the frame last subtracted, which stands for `step` seconds.

        `patience` is 0 but where people are; there it is the seconds for which they may stand still.
        """
        lasting = self._changed & (distance(self._picture, self._earlier) < self._threshold)
        self._earlier = self._picture
        self._age += step
        upset = view_changed(self._scene, self._changed, lasting)
        self._upset_for = self._upset_for + step if upset else 0.0
        if self._upset_for > min(UPSET_TIME, YOUTH * self._age):
            self._start_over()
            return
        self._scene *= self._gain[:, None, None]
        self._scenery.expose(self._gain)
        people = patience > 0
        settled = self._scenery.count(self._picture, self._changed, self._threshold, step)
        self._learn_noise(step, people | lasting)
        self._follow_light(step, people)
        self._scenery.revise(self._scene, self._picture, self._changed, settled, patience)

    def _learn_noise(self, step: float, occupied: Mask) -> None:
        """Track a quantile of each pixel's distance, so that grain, shake and rippling water fall silent."""
        loud = (self._distance > self._noise) > occupied
        self._noise *= math.exp(-NOISE_FALL * step)
        cv2.accumulate(
            self._noise * math.expm1((NOISE_RISE + NOISE_FALL) * step), self._noise, loud.view("u1")
        )
        np.maximum(self._noise, MIN_CONTRAST / NOISE_MARGIN, out=self._noise)
        self._threshold = self._thresholds()

    def _thresholds(self) -> Image:
        return np.asarray(cv2.convertScaleAbs(self._noise, alpha=NOISE_MARGIN / self._sensitivity), np.uint8)

    def _follow_light(self, step: float, people: Mask) -> None:
        fringes = cv2.dilate(self._changed.view(np.uint8), _SQUARE).view(bool) & people
        quiet = ~(fringes | self._changed)
        for scene, seen in zip(self._scene, self._picture, strict=True):
            # A pixel that is clipped in the frame may be brighter than it looks.
            known = quiet > ((seen > BRIGHT) & (scene > 255))
            cv2.accumulateWeighted(seen, scene, step / ADAPTATION_TIME, known.view(np.uint8))


def _planes(image: Image) -> Image:
    planes = np.empty((3, *image.shape[:2]), np.uint8)
    cv2.split(image, list(planes))
    return planes
