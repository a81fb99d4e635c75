"""Finds heads."""

from cmap_live.data import Frame
from cmap_live.detection.motion import MotionFinder
from cmap_live.detection.tracks import Sighting, Track


class HeadFinder:
    def __init__(self, *, sensitivity: float) -> None:
        self._bodies = MotionFinder(sensitivity=sensitivity)

    def __call__(self, frame: Frame, tracks: list[Track]) -> list[Sighting]:
        bodies = self._bodies(frame, tracks)
        return [body._replace(point=(body.point[0], body.box[1] + 0.1 * body.box[3])) for body in bodies]
