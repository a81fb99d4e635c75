"""The shapes that people are marked with. A dark edge keeps each visible on any ground."""

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.outputs.colours import Colour
from cmap_live.outputs.overlay.style import DARK, GREY

Pixel = tuple[int, int]
Corners = tuple[int, int, int, int]  # left, top, right, bottom


def box(image: Image, corners: Corners, colour: Colour, *, thickness: int) -> None:
    left, top, right, bottom = corners
    for inset in range(-1, thickness):
        ink = colour if inset >= 0 else DARK
        cv2.rectangle(image, (left + inset, top + inset), (right - inset, bottom - inset), ink)


def brackets(image: Image, corners: Corners) -> None:
    """Mark an unmatched person by grey corners, which differ from a box also where colours do not."""
    left, top, right, bottom = corners
    arm = max(2, min(right - left, bottom - top) // 3)
    shapes = np.array(
        [
            [(x + dx, y), (x, y), (x, y + dy)]
            for x, dx in ((left, arm), (right, -arm))
            for y, dy in ((top, arm), (bottom, -arm))
        ],
        np.int32,
    )
    cv2.polylines(image, list(shapes), False, DARK, 4)
    cv2.polylines(image, list(shapes), False, GREY, 2)


def dot(image: Image, centre: Pixel, colour: Colour, *, radius: int) -> None:
    cv2.circle(image, centre, radius + 1, DARK, cv2.FILLED, cv2.LINE_AA)
    cv2.circle(image, centre, radius, colour, cv2.FILLED, cv2.LINE_AA)


def link(image: Image, start: Pixel, end: Pixel, colour: Colour, *, bold: bool) -> None:
    # Thin lines side by side cost a fraction of one thick smooth line.
    dx, dy = (0, 1) if abs(end[0] - start[0]) > abs(end[1] - start[1]) else (1, 0)
    for shift, ink in ((1, DARK), (-1, colour), (0, colour)) if bold else ((0, colour),):
        x, y = shift * dx, shift * dy
        cv2.line(image, (start[0] + x, start[1] + y), (end[0] + x, end[1] + y), ink, 1, cv2.LINE_AA)


def prediction(
    image: Image, centre: Pixel, colour: Colour, *, radius: int, arm: int, bold: bool = True
) -> None:
    """Draw a cross where someone is expected, in a ring for the uncertainty."""
    radius = max(radius, arm)
    for grown, ink in ((2, DARK), (1, colour), (0, colour)) if bold else ((0, colour),):
        cv2.circle(image, centre, radius + grown, ink, 1, cv2.LINE_AA)
    cv2.drawMarker(image, centre, DARK, cv2.MARKER_CROSS, 2 * arm, 3)
    cv2.drawMarker(image, centre, colour, cv2.MARKER_CROSS, 2 * arm, 2)
