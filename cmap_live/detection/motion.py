"""Finds people as what differs from the empty scene."""

import math

import cv2
import numpy as np

from cmap_live.data import Frame, Image, Size
from cmap_live.detection import figures
from cmap_live.detection.background import Background, Foreground
from cmap_live.detection.blobs import Blob, find_blobs
from cmap_live.detection.figures import Explanation, Figure
from cmap_live.detection.sizes import Sizes
from cmap_live.detection.tracks import Sighting, Track

WORKING_PIXELS = 256 * 192  # every camera is scaled to this area, so that its resolution changes nothing


def working_size(size: Size) -> Size:
    scale = math.sqrt(WORKING_PIXELS / (size[0] * size[1]))
    return max(8, 8 * round(size[0] * scale / 8)), max(8, 8 * round(size[1] * scale / 8))


class MotionFinder:
    def __init__(self, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._background = None

    def __call__(self, frame: Frame, tracks: list[Track]) -> list[Sighting]:
        if self._background is None:
            self._size = working_size(frame.size)
            self._background = Background(frame.image(self._size), frame.time, sensitivity=self._sensitivity)
            self._sizes = Sizes(self._size)
        sx, sy = frame.size[0] / self._size[0], frame.size[1] / self._size[1]
        boxes = [(track.box / (sx, sy, sx, sy)).tolist() for track in tracks]
        foreground = self.foreground = self._background.subtract(frame.image(self._size))
        if self._sizes.known:
            found = self._figures(foreground, boxes)
        else:
            found = [
                Sighting(
                    (b.left, b.top, b.width, b.height), ((b.left + b.right) / 2, b.bottom), must_walk=True
                )
                for b in find_blobs(foreground.solid)
                if b.area > 25
            ]
        if self._background.due(frame.time):
            people = np.zeros(self._size[::-1], bool)
            for (left, top, width, height), track in zip(boxes, tracks):
                if track.walked:
                    m = 0.1 * height
                    people[
                        max(0, int(top - m)) : max(0, int(top + height + m)),
                        max(0, int(left - m)) : max(0, int(left + width + m)),
                    ] = True
            self._background.learn(frame.time, people)
            self._sizes.learn(
                [
                    b
                    for b in find_blobs(foreground.solid)
                    if people[(b.top + b.bottom) // 2, (b.left + b.right) // 2]
                ],
                foreground.solid,
            )
        return [
            s._replace(
                box=(s.box[0] * sx, s.box[1] * sy, s.box[2] * sx, s.box[3] * sy),
                point=(s.point[0] * sx, s.point[1] * sy),
            )
            for s in found
        ]

    def _figures(self, foreground, boxes):
        explanation = Explanation(foreground, self._sizes)
        found = (
            explanation.follow([Figure(l + w / 2, t, t + h) for l, t, w, h in boxes]) + explanation.discover()
        )
        a = self._sizes.aspect
        return [
            Sighting(
                (f.x - a * f.height / 2, f.top, a * f.height, f.height),
                (f.x, f.bottom),
                f.gain > figures.SURE_GAIN,
            )
            for f in found
        ]
