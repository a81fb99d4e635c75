"""People's labels, and where to put them so that they can be read in a crowd."""

from collections.abc import Iterator
from functools import lru_cache

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.outputs.colours import Colour
from cmap_live.outputs.overlay.layout import Rect
from cmap_live.outputs.overlay.marks import Corners
from cmap_live.outputs.overlay.style import CHIP_GREY, DARK, INK
from cmap_live.outputs.overlay.text import label, paste

_STOREYS = 4  # labels pile up this high above a box, and then as deep below it
_TALL = 6  # a box as high as this many labels has room for one inside


@lru_cache(maxsize=256)
def tag(person: int | None, colour: Colour | None, percent: int | None, size: int) -> Image | None:
    """Return the person's number on their colour, followed by the confidence of their match."""
    parts = []
    if person is not None:
        paper = colour or CHIP_GREY
        light = np.dot(paper, (0.114, 0.587, 0.299)) > 128
        parts.append(label(str(person), size, DARK if light else INK, paper, margin=size // 4))
    if percent is not None:
        parts.append(label(f"{percent}%", size, INK, DARK, margin=size // 4))
    return np.concatenate(parts, axis=1) if parts else None


class Labels:
    """Puts each label at the nearest place to its box that earlier labels have left free."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self._taken = np.zeros(image.shape[:2], bool)
        self._placed: list[tuple[Image, Rect]] = []

    def place(self, picture: Image, corners: Corners, colour: Colour) -> None:
        """Choose the place, and draw a line to the box if they are apart. With none free, leave it out."""
        spot = next(
            (spot for spot in self._spots(picture, corners) if not self._taken[spot.area].any()), None
        )
        if spot is None:
            return
        self._taken[spot.area] = True
        self._placed.append((picture, spot))
        left, top, right, bottom = corners
        x = min(max(spot.left + spot.height // 2, left), right)
        start = min(max(x, spot.left), spot.left + spot.width)
        if spot.top + spot.height < top or spot.top > bottom:
            end = (x, top if spot.top < top else bottom)
            cv2.line(self._image, (start, spot.top + spot.height // 2), end, colour, 1, cv2.LINE_AA)

    def draw(self) -> None:
        for picture, spot in self._placed:
            paste(self._image, picture, spot.left, spot.top)

    def _spots(self, picture: Image, corners: Corners) -> Iterator[Rect]:
        left, top, right, bottom = corners
        height, width = picture.shape[:2]
        rows, columns = self._image.shape[:2]
        step = height + 2
        above = [top - height - storey * step for storey in range(_STOREYS)]
        below = [bottom + height // 2 + storey * step for storey in range(_STOREYS)]
        if bottom - top > _TALL * height:
            above.insert(2, top + 2)
        for y in (*above, *below):
            for x in (left - 1, right + 2 - width):
                yield Rect(max(min(x, columns - width), 0), max(min(y, rows - height), 0), width, height)
