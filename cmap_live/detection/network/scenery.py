"""What a fixed camera knows of its scene: where something moves, and which boxes are on scenery.

A network takes posters, chairs and coat stands for people. A person differs from the empty scene, and stirs
now and then. Both are measured as the loss of correlation within a box, which a change of light hardly
affects and which shows dark clothes in a dim room. Pictures are small and grey, with boxes in their pixels.
"""

import math
from collections import deque

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Image
from cmap_live.detection.network.boxes import Mask, corners
from cmap_live.detection.network.selection import Candidates

Floats = NDArray[np.float32]
Window = tuple[slice, slice]

# One minus the squared correlation. Furniture stays under 0.005, and someone who stands and talks over 0.02.
CHANGED = 0.02
NOISE_MARGIN = 3.0  # a change must also be this many times the noise
MIN_NOISE = 0.4  # grey levels
MIN_VISIBLE = 0.25  # share of a box that other people must leave free for it to be judged
MARGIN = 0.05  # around a person, in their height

# Seconds.
LEARNING_TIME = 10.0  # in which the empty scene follows the picture
CLEAR_PATIENCE, PATIENCE = (
    600.0,
    20.0,
)  # for which someone may be wholly still, with a clear score and without
CLEAR_SCORE = 0.7
STIR_PICTURES = 4  # stirring is measured over this many runs of the network

MIN_CONTRAST = 6.0  # grey levels of movement, at sensitivity 1
CONTRAST_SHARE = 0.08  # and more in bright places, for shadows and compression
LIGHT_JUMP, UPSET_SHARE = 0.15, 0.4  # of the brightness, or of all pixels: a light was switched
LONGEST_UPSET = 2.0  # seconds; after that it is the camera that moves


class Scenery:
    """Call `see`, then `people`, then `learn`, for each run of the network."""

    def __init__(self, grey: Image, time: float, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._pictures = deque([grey.astype(np.float32)], maxlen=STIR_PICTURES + 1)
        self._empty: Floats = self._pictures[0].copy()
        self._stirred_at = np.full(grey.shape, -np.inf)
        self._free = np.ones(grey.shape, np.uint8)  # where nobody is
        self._noise = MIN_NOISE
        self._began_at = self._calm_at = self._time = time
        self._step = 0.0

    def see(self, grey: Image, time: float) -> Image:
        """Return a mask of 0 and 1: where something has moved to since the last picture."""
        self._step, self._time = abs(time - self._time), time
        picture, before = grey.astype(np.float32), self._pictures[-1]
        self._pictures.append(picture)
        gain = _gain(picture, before)
        difference = cv2.absdiff(picture, before * gain)
        self._noise = max(1.5 * _median(difference), MIN_NOISE)
        threshold = (CONTRAST_SHARE * picture + max(MIN_CONTRAST, 4 * self._noise)) / self._sensitivity
        moving = difference > threshold
        if abs(gain - 1) < LIGHT_JUMP and np.count_nonzero(moving) < UPSET_SHARE * moving.size:
            self._calm_at = time
        elif abs(time - self._calm_at) < LONGEST_UPSET:
            self._empty *= gain
            cv2.copyTo(picture, self._free, self._empty)
        arrived = cv2.absdiff(picture, self._empty * _gain(picture, self._empty)) > threshold
        return np.asarray(moving & arrived).view(np.uint8)

    def people(self, candidates: Candidates) -> Mask:
        """Return which candidates are not scenery. The most changed account for their pixels first."""
        windows, around = _windows(candidates.boxes, 0), _windows(candidates.boxes, MARGIN)
        changes = np.array([self._change(self._empty, window) for window in windows])
        people = np.zeros(len(windows), bool)
        free = np.ones(self._empty.shape, bool)
        for index in np.argsort(-(changes + candidates.sure), kind="stable"):
            window = windows[index]
            visible = free[window]
            if changes[index] < CHANGED:
                continue
            if np.count_nonzero(visible) <= MIN_VISIBLE * visible.size:
                people[index] = True
            elif visible.all() or self._change(self._empty, window, visible) >= CHANGED:
                people[index] = self._stirred_lately(window, visible, candidates.scores[index])
            if people[index] and candidates.sure[index]:
                free[around[index]] = False
        return people

    def learn(self, people: Array) -> None:
        """Let the empty scene follow the picture, outside the boxes of `people`."""
        self._free.fill(1)
        for window in _windows(people, MARGIN):
            self._free[window] = 0
        memory = min(LEARNING_TIME, abs(self._time - self._began_at) + 1)
        cv2.accumulateWeighted(
            self._pictures[-1], self._empty, 1 - math.exp(-self._step / memory), self._free
        )

    def _stirred_lately(self, window: Window, visible: Mask, score: float) -> bool:
        if self._change(self._pictures[0], window, visible) >= CHANGED:
            self._stirred_at[window][visible] = self._time
            return True
        patience = CLEAR_PATIENCE if score >= CLEAR_SCORE else PATIENCE
        return bool((np.abs(self._time - self._stirred_at[window][visible]) < patience).mean() > 0.5)

    def _change(self, earlier: Floats, window: Window, visible: Mask | None = None) -> float:
        """Return the share of the variance in `window` that neither `earlier` nor noise explains."""
        now, then = self._pictures[-1][window], earlier[window]
        now, then = (now.ravel(), then.ravel()) if visible is None else (now[visible], then[visible])
        if not len(now):
            return 0.0
        now, then = now - now.sum() / len(now), then - then.sum() / len(now)
        variance = float(now @ now)
        unexplained = variance - max(float(now @ then), 0) ** 2 / (float(then @ then) + 1e-6)
        return unexplained / variance if unexplained > len(now) * (NOISE_MARGIN * self._noise) ** 2 else 0.0


def _windows(boxes: Array, margin: float) -> list[Window]:
    wider = corners(boxes) + (margin * boxes[:, 3:] + 0.5) * (-1, -1, 1, 1)
    return [
        np.s_[top:bottom, left:right]
        for left, top, right, bottom in np.rint(wider).clip(0).astype(int).tolist()
    ]


def _median(picture: NDArray[np.generic]) -> float:
    """Of a sample of its pixels."""
    sample = picture[::6, ::6].ravel()
    return float(np.partition(sample, len(sample) // 2)[len(sample) // 2])


def _gain(picture: Floats, earlier: Floats) -> float:
    return (_median(picture) + 1) / (_median(earlier) + 1)
