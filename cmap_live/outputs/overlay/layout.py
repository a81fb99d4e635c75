"""Where each view lies on the canvas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from cmap_live.data import Size

# Views keep their own height within this range: smaller ones are enlarged until labels fit beside people,
# and larger ones are reduced, as drawing and encoding cost by the pixel.
_VIEW_HEIGHTS = (480, 576)
_MAX_WIDTH = 1920
_MAX_VIEWS_HEIGHT = 1080
_MIN_WIDTH = 960  # room for the status line
_STACKED_WIDTH = 640
_CELL_ASPECTS = (0.55, 3.6)  # a view of a more extreme shape gets margins
_UNKNOWN_SIZE = (640, 480)

# Lengths at scale 1, which suits a canvas of _PLAIN_WIDTH. A larger one is shown reduced, so its text grows.
_PLAIN_WIDTH = 1200
_MAX_SCALE = 1.35
_GAP = 4
_HEADER = 28
_STATUS = 62


class Rect(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def area(self) -> tuple[slice, slice]:
        """Its rows and columns, to index an image with."""
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


class Tile(NamedTuple):
    header: Rect
    picture: Rect


@dataclass(frozen=True)
class Layout:
    size: Size  # even, as H.264 needs
    tiles: tuple[Tile, ...]
    status: Rect | None
    scale: float  # of text and lines

    def px(self, length: float) -> int:
        return max(1, round(length * self.scale))


@lru_cache(maxsize=8)
def arrange(sizes: tuple[Size | None, ...], *, status: bool = True, stacked: bool = False) -> Layout:
    """Lay views out in rows of one height: two side by side, more as a grid, or `stacked` for a phone.

    A camera that has sent no frame yet is taken to be like the first that has.
    """
    usual = next((size for size in sizes if size), _UNKNOWN_SIZE)
    known = [size or usual for size in sizes]
    columns = math.ceil(math.sqrt(len(known)))
    if stacked:
        columns = 1 if len(known) <= 4 else 2
    rows = [known[start : start + columns] for start in range(0, len(known), columns)]
    height = _view_height(rows, stacked=stacked)
    widths = [sum(_cell_width(size, height) + _GAP for size in row) - _GAP for row in rows]
    width = _even(max(*widths, _MIN_WIDTH if status else 0))
    scale = _MAX_SCALE if len(rows) > 1 else min(max(width / _PLAIN_WIDTH, 1), _MAX_SCALE)

    header, top, tiles = round(_HEADER * scale), 0, []
    for row, row_width in zip(rows, widths, strict=True):
        left = (width - row_width) // 2
        for size in row:
            cell = Rect(left, top + header, _cell_width(size, height), height)
            tiles.append(Tile(Rect(left, top, cell.width, header), fit(size, cell)))
            left += cell.width + _GAP
        top += header + height
    bar = Rect(0, top, width, round(_STATUS * scale)) if status else None
    return Layout((width, _even(top + (bar.height if bar else 0))), tuple(tiles), bar, scale)


def fit(size: Size, cell: Rect) -> Rect:
    """Return the largest rectangle of the shape of `size` in the middle of `cell`."""
    factor = min(cell.width / size[0], cell.height / size[1])
    width, height = (max(2, round(side * factor)) for side in size)
    if cell.width - width <= 2 and cell.height - height <= 2:  # only rounding tells them apart
        return cell
    return Rect(cell.left + (cell.width - width) // 2, cell.top + (cell.height - height) // 2, width, height)


def _view_height(rows: Sequence[Sequence[Size]], *, stacked: bool) -> int:
    widest = max(sum(_aspect(size) for size in row) for row in rows)
    tallest = max(size[1] for row in rows for size in row)
    wanted = min(max(tallest, _VIEW_HEIGHTS[0]), _VIEW_HEIGHTS[1])
    if stacked:
        return _even(min(wanted, _STACKED_WIDTH * len(rows[0]) / widest))
    return _even(min(wanted, _MAX_WIDTH / widest, _MAX_VIEWS_HEIGHT / len(rows)))


def _aspect(size: Size) -> float:
    return min(max(size[0] / size[1], _CELL_ASPECTS[0]), _CELL_ASPECTS[1])


def _cell_width(size: Size, height: int) -> int:
    return _even(_aspect(size) * height)


def _even(length: float) -> int:
    return (round(length) + 1) // 2 * 2
