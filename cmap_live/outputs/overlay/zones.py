"""Zones and lines with their counts, in a camera's view or on the plan."""

import math
from collections.abc import Callable
from operator import itemgetter

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Image, LineCount, Outline, Result, ZoneCount
from cmap_live.outputs.colours import Colour
from cmap_live.outputs.overlay import marks
from cmap_live.outputs.overlay.labels import Labels
from cmap_live.outputs.overlay.layout import Layout
from cmap_live.outputs.overlay.style import (
    BACKGROUND,
    DARK,
    DIM_INK,
    OCCUPIED,
    OCCUPIED_FLOOR,
    ZONE,
    ZONE_FLOOR,
)
from cmap_live.outputs.overlay.text import fitted, paste

_LONGEST_NAME = 24  # letters; the count after it must stay in sight

Shape = ZoneCount | LineCount
Outlined = list[tuple[Shape, NDArray[np.int32]]]


def draw_outlines(
    image: Image,
    result: Result,
    layout: Layout,
    locate: Callable[[Outline], Array | None],
    *,
    fill: bool = False,
) -> Outlined:
    """Draw each zone and line that `locate` gives pixels for, and return them with those pixels."""
    drawn: Outlined = []
    for shape in _shapes(result):
        points = locate(shape.outline)
        if points is None or len(points := points[np.isfinite(points).all(axis=1)]) < 2:
            continue
        outline, closed = marks.pixels(points), isinstance(shape, ZoneCount)
        if fill and isinstance(shape, ZoneCount):
            cv2.fillPoly(image, [outline], OCCUPIED_FLOOR if shape.inside else ZONE_FLOOR)
        marks.path(image, outline + layout.px(1), DARK, thickness=layout.px(1), closed=closed)
        marks.path(image, outline, _colour(shape), thickness=layout.px(1), closed=closed)
        if not closed:
            _draw_forward_arrow(image, outline, layout.px(7))
        drawn.append((shape, outline))
    return drawn


def place_names(labels: Labels, image: Image, drawn: Outlined, size: int) -> None:
    """Label each outline with its name and count, out of people's way: below a zone, and left of a line."""
    rows, columns = image.shape[:2]
    for shape, outline in drawn:
        corners = [(x, y) for x, y in outline.tolist() if 0 <= x < columns and 0 <= y < rows]
        if not corners:
            continue
        count = len(shape.inside) if isinstance(shape, ZoneCount) else f"{shape.forward} | {shape.backward}"
        text = fitted(f"{_name(shape)}: {count}", size, DARK, _colour(shape), width=columns, margin=size // 3)
        height, width = text.shape[:2]
        if isinstance(shape, ZoneCount):
            x, y = max(corners, key=itemgetter(1))
            x -= width // 2
        else:
            x, y = min(corners)
            x -= width
        labels.place(text, (x, y + height + 3, x + width, y + height + 3), _colour(shape))


def draw_totals(image: Image, result: Result, layout: Layout) -> int:
    """List as many zones and lines along the bottom as fit a quarter of it. Return the height left above."""
    rows, columns = image.shape[:2]
    size, step, margin = layout.px(13), layout.px(19), layout.px(10)
    shapes = _shapes(result)[: rows // 4 // step]
    if not shapes:
        return rows
    top = rows - len(shapes) * step - margin
    for row, shape in enumerate(shapes):
        y, room = top + margin // 2 + row * step, columns - 2 * margin
        totals = fitted(_totals(shape), size, DIM_INK, BACKGROUND, width=room)
        paste(image, totals, columns - margin - totals.shape[1], y)
        paste(
            image,
            fitted(_name(shape), size, _colour(shape), BACKGROUND, width=room - margin - totals.shape[1]),
            margin,
            y,
        )
    return top


def _shapes(result: Result) -> list[Shape]:
    return [*result.zones, *result.lines]


def _name(shape: Shape) -> str:
    return shape.name if len(shape.name) <= _LONGEST_NAME else f"{shape.name[:_LONGEST_NAME]}…"


def _colour(shape: Shape) -> Colour:
    return OCCUPIED if isinstance(shape, ZoneCount) and shape.inside else ZONE


def _totals(shape: Shape) -> str:
    if isinstance(shape, ZoneCount):
        return f"{len(shape.inside)} inside, {shape.visitors} visitor{'s' * (shape.visitors != 1)}"
    return f"{shape.forward} forward, {shape.backward} backward"


def _draw_forward_arrow(image: Image, outline: NDArray[np.int32], size: int) -> None:
    """Point from the line's middle to the right hand of someone who looks along it."""
    points = outline.tolist()
    (ax, ay), (bx, by) = points[(len(points) - 1) // 2], points[len(points) // 2]
    x, y = (ax + bx) / 2, (ay + by) / 2
    (ax, ay), (bx, by) = points[0], points[-1]
    step = size / (math.hypot(bx - ax, by - ay) or 1)
    dx, dy = (bx - ax) * step, (by - ay) * step
    arrow = marks.pixels([(x - dx, y - dy), (x + dx, y + dy), (x - 1.5 * dy, y + 1.5 * dx)])
    cv2.fillConvexPoly(image, arrow, ZONE, cv2.LINE_AA)
    cv2.polylines(image, [arrow], True, DARK, 1, cv2.LINE_AA)
