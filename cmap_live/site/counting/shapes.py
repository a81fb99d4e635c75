"""How far a person is from a zone's edge or from a line, in metres: on the plan, or else in the picture."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import NO_PLAN, Array, Calibration, Line, Outline, Plan, Point, Size, Zone

# Without a plan, a step away from the camera is taken to look half as long as a step sideways, as it does for
# a camera that looks down by 30 degrees. This only sets the width of the margins, not where the edges are.
_FORESHORTENING = 0.5
_POINTS_PER_EDGE = 16  # of an outline in a picture, where the lens bends straight edges
_REFINED = 0.3  # metres by which a better fit may shift what an unmoved camera shows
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
    """A zone or line. It follows its camera's calibration, but stays in place when that camera is moved."""

    def __init__(self, drawn: Zone | Line) -> None:
        self.name, self.view = drawn.name, drawn.view
        self.outline = Outline((), None)
        self.picture_is_stale = False  # its camera is off a plan that goes on, so it may have been moved
        self._closed = isinstance(drawn, Zone)
        self._size: Size | None = None
        self._earlier = NO_PLAN  # the latest plan that its camera was on
        self._interrupted = False
        self._corners: Array | None = None
        self._on_floor: _Edges | None = None
        self._draw(np.array(drawn.points, float))

    def resize(self, size: Size | None) -> None:
        """It was drawn for the first size that its camera had."""
        if size and self._size and size != self._size:
            self._draw(self.pixels * size / self._size)
        self._size = size or self._size

    def follow(self, plan: Plan, views: int) -> bool:
        """Take a new plan. Say whether its camera turned out to be moved, so that `pixels` have changed."""
        camera = plan.cameras[self.view] if plan.known else None
        moved = camera is not None and self._interrupted and self._redraw_if_moved(camera, plan)
        if camera:
            self._corners, self._earlier = _on_floor(self.pixels, camera), plan
        self._interrupted = camera is None
        corners = self._corners if plan.known else None
        self.picture_is_stale = camera is None and corners is not None
        # Flipping y gives the plan the handedness of a picture.
        self._on_floor = None if corners is None else _Edges(corners * (1, -1), closed=self._closed)
        self.outline = self._outline(corners, plan, views)
        return moved

    def from_place(self, place: Point | None) -> Offset | None:
        """Measure from a place on the plan; None unless both it and the shape are on the plan."""
        if place is None or self._on_floor is None:
            return None
        return self._on_floor.offset(place[0], -place[1])

    def from_feet(self, feet: Feet) -> Offset:
        """Measure from a point in the picture that the shape was drawn in."""
        across, along = self._in_picture.offset(feet.point[0], feet.point[1] / _FORESHORTENING)
        return Offset(across / feet.scale, along)

    def _draw(self, pixels: Array) -> None:
        self.pixels = pixels
        self._in_picture = _Edges(pixels / (1, _FORESHORTENING), closed=self._closed)

    def _redraw_if_moved(self, camera: Calibration, plan: Plan) -> bool:
        """A camera was moved if it shows other floor than before, while another shows the same."""
        pairs = enumerate(zip(self._earlier.cameras, plan.cameras, strict=False))
        unchanged = {view for view, (old, new) in pairs if old and new and _same_view(old, new)}
        if self._corners is None or not unchanged or self.view in unchanged:
            return False
        pixels = camera.to_pixels(self._corners)
        if visible := bool(np.isfinite(pixels).all()):
            self._draw(pixels)
        return visible

    def _outline(self, corners: Array | None, plan: Plan, count: int) -> Outline:
        views: list[Array | None] = [None] * count
        if corners is not None:
            points = _subdivided(corners, closed=self._closed)
            views = [_in_front(camera.to_pixels(points)) if camera else None for camera in plan.cameras]
        if views[self.view] is None and not self.picture_is_stale:
            views[self.view] = self.pixels
        return Outline(tuple(views), corners)


class _Edges:
    """A zone's polygon or a line's two ends, in coordinates with y down."""

    def __init__(self, points: Array, *, closed: bool) -> None:
        self._polygon = points.astype(np.float32) if closed else None
        self._start, self._step = points[0].tolist(), (points[1] - points[0]).tolist()

    def offset(self, x: float, y: float) -> Offset:
        if self._polygon is not None:
            return Offset(cv2.pointPolygonTest(self._polygon, (x, y), measureDist=True))
        x, y = x - self._start[0], y - self._start[1]
        dx, dy = self._step
        length = max(math.hypot(dx, dy), 1e-9)
        return Offset((dx * y - dy * x) / length, (dx * x + dy * y) / length**2)


def _same_view(old: Calibration, new: Calibration) -> bool:
    """Compare the floor that they show in the lower half of the picture, where it is nearest."""
    shares = np.array([(0.2, 0.9), (0.8, 0.9), (0.5, 0.6)])
    shifts = np.linalg.norm(old.to_floor(shares * old.size) - new.to_floor(shares * new.size), axis=1)
    return not (shifts > _REFINED).any()


def _on_floor(pixels: Array, camera: Calibration) -> Array | None:
    corners = camera.to_floor(pixels)
    return corners if (np.abs(corners - camera.position[:2]) < _FARTHEST).all() else None


def _subdivided(corners: Array, *, closed: bool) -> Array:
    ends = np.vstack([corners, corners[:1]]) if closed else corners
    points = np.linspace(ends[:-1], ends[1:], _POINTS_PER_EDGE, endpoint=False, axis=1).reshape(-1, 2)
    return points if closed else np.vstack([points, ends[-1:]])


def _in_front(pixels: Array) -> Array | None:
    """Drop the points behind the camera. The gap that this leaves lies far outside the frame."""
    pixels = pixels[np.isfinite(pixels).all(axis=1)]
    return pixels if len(pixels) > 1 else None
