"""Tells people from the ground that they hide, while the scene is too young for time to tell.

Those who were in the first frame are in the scene, and in a crowd the true ground may show for only a moment.
But ground is like the ground around it. So where a frame and the scene differ, the odd one out is the person.
"""

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.detection.motion.exposure import Floats, Mask, distance

COARSENESS = 4  # the surroundings are found in a picture this many times smaller
WINDOW = 21  # pixels of that: a third of its width, so that a few people are outvoted
BORDER = 2  # pixels of that
ODDER, MARGIN = 2.0, 20.0  # the odd one is this many times as far from them, and this many grey levels more

_SQUARE = np.ones((3, 3), np.uint8)


def odd_ones_out(scene: Floats, picture: Image, changed: Mask) -> tuple[Mask, Mask]:
    """Return the `changed` pixels where the scene seems to hold a person, and where the frame does."""
    levels = np.array([cv2.convertScaleAbs(plane) for plane in scene], np.uint8)
    around = np.array([_surroundings(plane) for plane in levels])
    old, new = distance(levels, around), distance(picture, around)
    ghosts = changed & (old > cv2.convertScaleAbs(new, alpha=ODDER, beta=MARGIN))
    things = changed & (new > cv2.convertScaleAbs(old, alpha=ODDER, beta=MARGIN))
    # Railings and table legs are odd too, but thin.
    return ghosts, cv2.morphologyEx(things.view(np.uint8), cv2.MORPH_OPEN, _SQUARE).view(bool)


def _surroundings(plane: Image) -> Image:
    height, width = plane.shape
    small = cv2.resize(plane, (width // COARSENESS, height // COARSENESS), interpolation=cv2.INTER_AREA)
    # OpenCV repeats the outermost pixels, and so a thin black border would outvote the ground.
    if min(small.shape) > 2 * BORDER:
        inner = small[BORDER:-BORDER, BORDER:-BORDER]
        small = cv2.copyMakeBorder(inner, BORDER, BORDER, BORDER, BORDER, cv2.BORDER_REPLICATE)
    return np.asarray(cv2.resize(cv2.medianBlur(small, WINDOW), (width, height)), np.uint8)
