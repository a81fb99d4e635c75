"""What the scene looks like with nobody in it, and where a frame departs from that."""

import math

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.detection.motion.disturbances import view_changed
from cmap_live.detection.motion.exposure import (
    BRIGHT,
    SAMPLE_STRIDE,
    Floats,
    Mask,
    distance,
    follow_jump,
    sample,
)
from cmap_live.detection.motion.scenery import Scenery
from cmap_live.detection.motion.shadows import Foreground, classify

# The least difference that counts is a share of the scene's brightness, as changes of light are, within
# these grey levels. An edge adds a share of its own contrast, since it shimmers in compressed video.
CONTRAST, LEAST_CONTRAST, MOST_CONTRAST = 0.08, 4.0, 14.0
EDGE_SHIMMER = 0.1
NOISE_MARGIN = 2.3  # the threshold, in multiples of a pixel's noise
# In e-folds a second. They balance where the noise is passed a third of the time.
NOISE_RISE, NOISE_FALL = 0.4, 0.2
GAIN_TOLERANCE = 0.008  # a smaller change of exposure is not worth a new expected picture

ADAPTATION_TIME = 5.0  # seconds in which the scene follows slow changes of light
UPSET_TIME = 0.7  # seconds for which the whole view must differ; a passing crowd or a flash is over sooner
YOUTH = 0.015  # or this share of the scene's age, since a young one may be full of people

_SQUARE = np.ones((3, 3), np.uint8)


class Background:
    """One colour and one noise level for each pixel. Call `subtract` on each frame, and `learn` on some."""

    def __init__(self, image: Image, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._picture = _planes(image)
        self._start_over()

    def _start_over(self) -> None:
        shape = self._picture.shape[1:]
        self._scene = self._picture.astype(np.float32)
        self._earlier = self._picture
        self._noise = np.zeros(shape, np.float32)
        self._medians = [0.0, 255.0]
        self.distance = np.zeros(shape, np.uint8)
        self._changed: Mask = np.zeros(shape, bool)
        self._scenery = Scenery(shape)
        self._age = self._upset_for = 0.0
        self._expect(np.ones(3, np.float32))
        self._set_thresholds()

    def subtract(self, image: Image) -> Foreground:
        """Compare a BGR frame with the scene."""
        self._picture = _planes(image)
        self._follow_exposure()
        self.distance = distance(self._picture, self._expected)
        self._changed = self.distance > self._threshold
        return classify(self._picture, self._expected, self._changed, self._threshold, self._sensitivity)

    def _follow_exposure(self) -> None:
        samples = sample(self._scene, self._picture, self._changed)
        gain = samples.gain()
        if samples.jumped(gain):
            follow_jump(self._scene, self._picture, samples)
            self._scenery.expose(gain)
            self._expect(np.ones(3, np.float32))
            self._set_thresholds()
        elif np.abs(gain - self._gain).max() > GAIN_TOLERANCE:
            self._expect(gain)

    def _expect(self, gain: Floats) -> None:
        """Work out the empty scene as the camera would show it with this gain for each colour."""
        self._gain, self._expected = gain, np.empty_like(self._picture)
        for colour, factor in enumerate(gain.tolist()):
            cv2.convertScaleAbs(self._scene[colour], self._expected[colour], factor)

    def learn(self, step: float, patience: Floats) -> None:
        """Learn from the frame last subtracted, which stands for `step` seconds.

        `patience` is 0 but where people are; there it is the seconds for which they may stand still.
        """
        flicker = distance(self._picture, self._earlier)
        lasting = self._changed & (flicker < self._threshold)
        self._earlier = self._picture
        self._age += step
        upset = view_changed(self._scene, self._changed, lasting)
        self._upset_for = self._upset_for + step if upset else 0.0
        if self._upset_for > min(UPSET_TIME, YOUTH * self._age):
            self._start_over()
            return
        if (self._gain != 1).any():
            self._take_gain()
        people = patience > 0
        settled = self._scenery.count(self._picture, self._changed, self._threshold, step)
        self._learn_noise(step, people | lasting)
        self._medians = [_median(self.distance), _median(flicker), self._medians[1]]
        self._follow_light(step, people)
        self._scenery.revise(
            self._scene, self._picture, self._changed, settled, patience, self._changed > lasting, step
        )
        self._expect(np.ones(3, np.float32))
        self._set_thresholds()

    def _take_gain(self) -> None:
        for scene, seen, factor in zip(self._scene, self._picture, self._gain.tolist(), strict=True):
            clipped = scene > BRIGHT
            scene *= factor
            # What was clipped may be brighter than it looked, and so need not dim with the rest.
            np.maximum(scene, seen, out=scene, where=clipped)
        self._scenery.expose(self._gain)

    def _learn_noise(self, step: float, occupied: Mask) -> None:
        """Track a quantile of each pixel's distance, so that grain, shake and rippling water fall silent."""
        loud = (self.distance > self._noise) > occupied
        self._noise *= math.exp(-NOISE_FALL * step)
        cv2.accumulate(
            self._noise * math.expm1((NOISE_RISE + NOISE_FALL) * step), self._noise, loud.view("u1")
        )

    def _set_thresholds(self) -> None:
        brightness = self._expected.max(0)
        least = cv2.convertScaleAbs(brightness, alpha=CONTRAST).clip(int(LEAST_CONTRAST), int(MOST_CONTRAST))
        edges = cv2.morphologyEx(brightness, cv2.MORPH_GRADIENT, _SQUARE)
        least = np.maximum(
            least, cv2.convertScaleAbs(edges, alpha=EDGE_SHIMMER, beta=NOISE_MARGIN * min(self._medians))
        )
        np.maximum(self._noise, least * np.float32(1 / NOISE_MARGIN), out=self._noise)
        threshold = cv2.convertScaleAbs(self._noise, alpha=NOISE_MARGIN / self._sensitivity)
        self._threshold = np.asarray(threshold, np.uint8)

    def _follow_light(self, step: float, people: Mask) -> None:
        fringes = cv2.dilate(self._changed.view(np.uint8), _SQUARE).view(bool) & people
        quiet = ~(fringes | self._changed)
        for scene, seen in zip(self._scene, self._picture, strict=True):
            # A pixel that is clipped in the frame may be brighter than it looks.
            known = quiet > ((seen > BRIGHT) & (scene > 255))
            cv2.accumulateWeighted(seen, scene, step / ADAPTATION_TIME, known.view(np.uint8))


def _median(picture: Image) -> float:
    some = picture.ravel()[::SAMPLE_STRIDE]
    return float(np.partition(some, len(some) // 2)[len(some) // 2])


def _planes(image: Image) -> Image:
    planes = np.empty((3, *image.shape[:2]), np.uint8)
    cv2.split(image, list(planes))
    return planes
