"""What the scene looks like with nobody in it, and where a frame departs from that."""

from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.detection.exposure import Mask, Planes, follow_exposure

MIN_CONTRAST = 14.0  # grey levels; below this lie compression artefacts
NOISE_MARGIN = 2.0  # the threshold, in multiples of what a pixel's noise seldom passes
NOISE_RISE, NOISE_FALL = 0.4, 0.2  # e-folds a second; they balance where the noise is passed 13% of the time
DARKEST_SHADOW = 0.6  # share of the light that a shadow leaves

UPKEEP_PERIOD = 0.2  # seconds; the scene changes too slowly to be worth learning from every frame
LONGEST_STEP = 1.0  # seconds that one frame may count for, after a gap
ADAPTATION_TIME = 2.0  # seconds in which the scene follows slow changes of light
GHOST_TIME = 0.35  # seconds that a patch must be still before its outline is judged
GHOST_EDGES = 1.3  # how much sharper that outline must be in the scene than in the frame
GHOST_OUTLINE = 16
GHOST_SHARE = 0.6
OBJECT_TIME = 8.0  # seconds after which a still thing that did not walk in is scenery
PERSON_TIME = 600.0  # the same for one that did, which by then is likely a parked car
UPHEAVAL = 0.8  # share of the frame that differs when the camera was turned or the lights switched

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_SQUARE = np.ones((3, 3), np.uint8)


class Foreground(NamedTuple):
    """Masks of 0 and 1. `changed` pixels differ from the scene; `solid` ones in a way that no shadow does."""

    changed: Image
    solid: Image


class Background:
    """One colour and one noise level for each pixel. Call `subtract`, then `learn`, on each frame."""

    def __init__(self, image: Image, time: float, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._picture = _planes(image)
        self._start_over(time)

    def _start_over(self, time: float) -> None:
        shape = self._picture.shape[1:]
        self._scene = self._picture.copy()
        self._earlier = self._picture
        self._learned_at = time
        self._noise = np.full(shape, MIN_CONTRAST / NOISE_MARGIN, np.float32)
        self._threshold = self._noise * (NOISE_MARGIN / self._sensitivity)
        self._distance = np.zeros(shape, np.float32)
        self._changed: Mask = np.zeros(shape, bool)
        self._still_for = np.zeros(shape, np.float32)
        self._trusted_for = np.zeros(shape, np.float32)

    def subtract(self, image: Image) -> Foreground:
        """Compare a BGR frame with the scene."""
        picture = self._picture = _planes(image)
        follow_exposure(self._scene, picture, self._changed)
        expected = _clipped(self._scene)
        self._distance = _distance(picture, expected)
        self._changed = self._distance > self._threshold

        where = np.flatnonzero(self._changed)
        seen, lit = picture.reshape(3, -1).take(where, 1), expected.reshape(3, -1).take(where, 1)
        light = np.clip(seen.sum(0) / (lit.sum(0) + 1), DARKEST_SHADOW, 1)
        solid = np.zeros(self._changed.shape, np.uint8)
        solid.ravel()[where] = np.abs(seen - light * lit).max(0) > self._threshold.take(where)
        return Foreground(self._changed.view(np.uint8), solid)

    def due(self, time: float) -> bool:
        """Whether it is time to call `learn`."""
        return not 0 <= time - self._learned_at < UPKEEP_PERIOD

    def learn(self, time: float, people: Mask) -> None:
        """Learn from the frame last subtracted, but leave the scene behind `people` as it is."""
        step = min(abs(time - self._learned_at), LONGEST_STEP)
        self._learned_at = time
        if np.count_nonzero(self._changed) > UPHEAVAL * self._changed.size:
            self._start_over(time)
            return
        still = _distance(self._picture, self._earlier) < self._threshold
        self._earlier = self._picture
        self._still_for += step
        self._still_for *= still & self._changed
        self._trusted_for += ~self._changed * np.float32(step)
        self._learn_noise(step, ~people, still)
        self._follow_light(step, people)
        self._absorb(people)

    def _learn_noise(self, step: float, free: Mask, still: Mask) -> None:
        """Track a high quantile of each pixel's distance, so that leaves, water and screens fall silent."""
        loud = (self._distance > self._noise) & free & ~(still & self._changed)
        self._noise *= np.exp(-NOISE_FALL * step).item()
        self._noise += self._noise * loud * np.expm1((NOISE_RISE + NOISE_FALL) * step).item()
        np.maximum(self._noise, MIN_CONTRAST / NOISE_MARGIN, out=self._noise)
        self._threshold = self._noise * (NOISE_MARGIN / self._sensitivity)

    def _follow_light(self, step: float, people: Mask) -> None:
        near_change = cv2.dilate(self._changed.view(np.uint8), _SQUARE).view(bool)
        quiet = ~(near_change & people | self._changed)
        for scene, seen in zip(self._scene, self._picture, strict=True):
            # A pixel that is clipped in the frame may be brighter than it looks.
            known = quiet & ((seen < 250) | (scene < seen))
            cv2.accumulateWeighted(seen, scene, step / ADAPTATION_TIME, known.view(np.uint8))

    def _absorb(self, people: Mask) -> None:
        """Make scenery of what has been still for long, and of what people uncovered as they left."""
        settled = self._still_for > GHOST_TIME
        if not settled.any():
            return
        scenery = settled & (self._still_for > np.minimum(self._trusted_for, OBJECT_TIME)) & ~people
        scenery |= (self._still_for > PERSON_TIME) | self._ghosts(settled)
        where = np.flatnonzero(scenery)
        self._scene.reshape(3, -1)[:, where] = self._picture.reshape(3, -1)[:, where]
        self._still_for.ravel()[where] = 0

    def _ghosts(self, settled: Mask) -> Mask:
        """Find the patches whose outline is in the scene but not in the frame: something has left them."""
        ghosts = np.zeros(settled.shape, np.uint8)
        outlines = cv2.findContours(settled.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        outlines = [outline for outline in outlines if len(outline) >= GHOST_OUTLINE]
        if outlines:
            now, before = _edges(self._picture[1]), _edges(self._scene[1])
            inside = cv2.erode(self._changed.view(np.uint8), _SQUARE)
        for outline in outlines:
            place = outline[:, 0, 1], outline[:, 0, 0]
            left_behind = (before[place] > GHOST_EDGES * now[place]) > inside[place]
            if np.count_nonzero(left_behind) > GHOST_SHARE * len(outline):
                cv2.drawContours(ghosts, [outline], 0, 1, cv2.FILLED)
        return ghosts.view(bool) & settled


def _planes(image: Image) -> Planes:
    return np.array(cv2.split(image), np.float32)


def _clipped(planes: Planes) -> Planes:
    rows = planes.reshape(-1, planes.shape[2])
    return cv2.threshold(rows, 255, 255, cv2.THRESH_TRUNC)[1].reshape(planes.shape)


def _distance(first: Planes, second: Planes) -> Planes:
    """The largest difference over the three colours."""
    return cv2.absdiff(first.reshape(3, -1), second.reshape(3, -1)).max(0).reshape(first.shape[1:])


def _edges(plane: Planes) -> Planes:
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, _CROSS)
