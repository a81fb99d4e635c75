"""Tells things from changes of light, such as shadows and the dim reflections in a floor.

Light scales all three colours alike, and only so far. Dark clothes before a dark wall do the same, but they
hide the wall's texture and have a sharp outline, while indoor shadows are soft. The sun's are sharp too, so
on a bright scene an outline counts only if its shape stands upright.
"""

from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.detection.motion.blobs import MIN_UPRIGHTNESS, find_pieces, standing_part
from cmap_live.detection.motion.exposure import Mask, distance
from cmap_live.detection.motion.sizes import Sizes

DARKEST_SHADOW = 0.6  # share of the light that a shadow leaves
BRIGHTEST_PATCH = 1.2  # the same where a faint shadow has lifted, after the scene had learned it
SHARP = 0.14  # change in that share across three pixels, which a soft shadow does not reach
INSIDE = (7, 11)  # rows and columns of the largest gap between sharp pixels that is the inside of a body
DIM = 100  # grey levels of a scene below which colours are too weak to tell a person from a shadow
DARK = 70  # the same, below which dark clothes often do not show at all

MIN_FIGURE = 40  # pixels of the small picture
MOSTLY_SOLID = 0.75  # share of a patch at which it needs no help
HARDLY_SOLID = 0.3  # with more, its faint part may be the shadow of the rest
SIZE_TOLERANCE = 0.25

_ONE = 128  # shares of light are bytes, with this for 1
_SQUARE = np.ones((3, 3), np.uint8)


class Foreground(NamedTuple):
    """Masks of 0 and 1. Each of the first three lies within the one before."""

    changed: Image  # differs from the scene
    outlined: Image  # in a way that no soft shadow does
    solid: Image  # and is taken for a thing
    dark: Image  # the scene is dark there


def classify(
    picture: Image, expected: Image, changed: Mask, threshold: Image, sensitivity: float
) -> Foreground:
    """Sort the `changed` pixels of a picture (3, height, width), given the scene and the thresholds."""
    light = cv2.divide(picture[1], expected[1], scale=_ONE)
    shade = light.clip(round(DARKEST_SHADOW * _ONE), round(BRIGHTEST_PATCH * _ONE))
    shaded = np.empty_like(expected)
    for colour in range(3):
        cv2.multiply(expected[colour], shade, shaded[colour], 1 / _ONE)
    coloured = changed & (distance(picture, shaded) > threshold)
    sharp = changed & (
        cv2.morphologyEx(light, cv2.MORPH_GRADIENT, _SQUARE) > round(min(SHARP / sensitivity, 1) * _ONE)
    )
    closed = cv2.morphologyEx((coloured | sharp).view(np.uint8), cv2.MORPH_CLOSE, np.ones(INSIDE, np.uint8))
    outlined = changed & closed.view(bool)
    solid = coloured | (outlined & (expected[1] < DIM))
    return Foreground(*(mask.view(np.uint8) for mask in (changed, outlined, solid, expected[1] < DARK)))


def with_pale_people(foreground: Foreground, sizes: Sizes) -> Image:
    """Return the solid mask, plus what has the colour of a shadow but is part of something that stands."""
    outlined, solid = foreground.outlined, foreground.solid.copy()
    for piece in find_pieces(outlined, min_area=MIN_FIGURE):
        if np.count_nonzero(solid[piece.window]) > MOSTLY_SOLID * piece.area:
            continue
        body = standing_part(piece, outlined)
        if body.height < MIN_UPRIGHTNESS * body.width:
            continue
        sure = solid[body.window]
        # No shadow falls between a head and feet.
        between = np.maximum.accumulate(sure) & np.maximum.accumulate(sure[::-1])[::-1]
        sure |= between & outlined[body.window]
        ratio = body.height / sizes.height(body.middle, body.bottom) if sizes.known else 1
        if np.count_nonzero(sure) < HARDLY_SOLID * body.area and abs(ratio - 1) < SIZE_TOLERANCE:
            sure |= outlined[body.window]
    return solid
