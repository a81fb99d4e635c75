"""How far a person is from a zone's edge or from a line, in metres: on the plan, or else in the picture."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Array, Calibration, Line, Outline, Plan, Point, Zone

# Without a plan, a step away from the camera is taken to look half as long as a step sideways, as it does for
# a camera that looks down by 30 degrees. This only sets the width of the margins, not where the edges are.
_FORESHORTENING = 0.5
_POINTS_PER_EDGE = 16  # of an outline in a picture, where the lens bends straight edges
_FARTHEST = 200.0  # metres; a corner beyond this is on the horizon rather than on the floor


class Feet(NamedTuple):
    """Where someone stands in a picture, and how many pixels a metre is there."""

    point: Point
    scale: float


class Offset(NamedTuple):
    """`across` is in metres: positive inside a zone, and on the forward side of a line."""

    across: float
    along: float = 0.0  # from 0 to 1 between a line's ends


class Shape:
    """A zone or line, which follows the calibration of the camera that it was drawn in.

    If that camera is moved while the plan lasts, the shape stays where it was on the floor.
    """

    def __init__(self, drawn: Zone | Line) -> None:
        self.drawn = drawn
        self.camera_moved = False
        self._in_picture = _Edges(drawn, np.array(drawn.points) / (1, _FORESHORTENING))
        self._corners: Array | None = None
        self._on_floor: _Edges | None = None
        self.outline = Outline((), None)

    def follow(self, plan: Plan, views: int) -> None:
        camera = plan.cameras[self.drawn.view] if plan.known else None
        if not plan.known:
            self._corners, self.camera_moved = None, False
        elif camera is None:
            self.camera_moved = self._corners is not None
        elif not self.camera_moved:
            self._corners = _on_floor(self.drawn, camera)
        # Flipping y gives the plan the handedness of a picture.
        self._on_floor = None if self._corners is None else _Edges(self.drawn, self._corners * (1, -1))
        self.outline = self._outline(plan, views)

    def from_place(self, place: Point | None) -> Offset | None:
        """Measure from a place on the plan; None unless both it and the shape are on the plan."""
        if place is None or self._on_floor is None:
            return None
        return self._on_floor.offset(place[0], -place[1])

    def from_feet(self, feet: Feet) -> Offset:
        """Measure from a point in the picture that the shape was drawn in."""
        across, along = self._in_picture.offset(feet.point[0], feet.point[1] / _FORESHORTENING)
        return Offset(across / feet.scale, along)

    def _outline(self, plan: Plan, count: int) -> Outline:
        views: list[Array | None] = [None] * count
        if self._corners is not None:
            points = _subdivided(self._corners, closed=isinstance(self.drawn, Zone))
            views = [_in_front(camera.to_pixels(points)) if camera else None for camera in plan.cameras]
        if views[self.drawn.view] is None and not self.camera_moved:
            views[self.drawn.view] = np.array(self.drawn.points, float)
        return Outline(tuple(views), self._corners)


class _Edges:
    """A zone's polygon or a line's two ends, in coordinates with y down."""

    def __init__(self, drawn: Zone | Line, points: Array) -> None:
        self._polygon = points.astype(np.float32) if isinstance(drawn, Zone) else None
        self._start, self._step = points[0].tolist(), (points[1] - points[0]).tolist()

    def offset(self, x: float, y: float) -> Offset:
        if self._polygon is not None:
            return Offset(cv2.pointPolygonTest(self._polygon, (x, y), measureDist=True))
        x, y = x - self._start[0], y - self._start[1]
        dx, dy = self._step
        length = max(math.hypot(dx, dy), 1e-9)
        return Offset((dx * y - dy * x) / length, (dx * x + dy * y) / length**2)


def _on_floor(drawn: Zone | Line, camera: Calibration) -> Array | None:
    corners = camera.to_floor(drawn.points)
    return corners if (np.abs(corners - camera.position[:2]) < _FARTHEST).all() else None


def _subdivided(corners: Array, *, closed: bool) -> Array:
    ends = np.vstack([corners, corners[:1]]) if closed else corners
    points = np.linspace(ends[:-1], ends[1:], _POINTS_PER_EDGE, endpoint=False, axis=1).reshape(-1, 2)
    return points if closed else np.vstack([points, ends[-1:]])


def _in_front(pixels: Array) -> Array | None:
    """Drop the points behind the camera. The gap that this leaves lies far outside the frame."""
    pixels = pixels[np.isfinite(pixels).all(axis=1)]
    return pixels if len(pixels) > 1 else None
