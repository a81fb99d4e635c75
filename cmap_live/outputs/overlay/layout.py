"""Where each view and the plan lie on the canvas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from cmap_live.data import Size

_SCREEN = (1920, 1080)
# Small views are enlarged until labels fit beside people, and large ones reduced. Drawing and encoding cost
# by the pixel, so a recording, which does both for every frame, gets half of the cameras' height.
_VIEW_HEIGHTS = (480, 576)
_RECORDED_HEIGHTS, _RECORDED_SHARE = (336, 540), 0.5
_MOST_PIXELS = 2_500_000  # of all views together, whatever a page asks for
_LEAST_HEIGHT = 16
_CELL_ASPECTS = (0.55, 3.6)  # a view of a more extreme shape gets margins
_UNKNOWN_SIZE = (640, 480)
_WIDEST_PLAN = 1.6  # a plan makes no use of more width than this many times its height
_PHONE_WIDTH = 700  # at scale 1; in less, the views are stacked
_PANELS_WIDTH = 306  # at scale 1; a page puts its panels in so much spare width, and less goes to the plan

# Lengths at scale 1.
_GAP = 4
_HEADER = 24
_STATUS = 32
_MIN_WIDTH = 960  # room for the status line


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


@dataclass(frozen=True, eq=False)
class Layout:
    size: Size  # even, as H.264 needs
    tiles: tuple[Tile, ...]
    plan: Tile | None
    status: Rect | None
    scale: float  # of text and lines

    def px(self, length: float) -> int:
        return round(length * self.scale) or 1


class _Grid(NamedTuple):
    """The views in rows, and the plan's place. Lengths are in units of a view's height."""

    rows: list[list[float]]  # the width of each view
    place: Literal["beside", "below", "last cell", "nowhere"]
    plan: tuple[float, float]  # its width and height

    @property
    def width(self) -> float:
        return max(map(sum, self.rows)) + (self.plan[0] if self.place == "beside" else 0)

    @property
    def height(self) -> float:
        return len(self.rows) + (self.plan[1] if self.place == "below" else 0)

    @property
    def used(self) -> float:
        """The share of the canvas that shows something."""
        plan = min(self.plan[0], _WIDEST_PLAN * self.plan[1]) * self.plan[1]
        return (sum(map(sum, self.rows)) + plan) / (self.width * self.height)


@lru_cache(maxsize=4)
def for_screen(sizes: tuple[Size | None, ...]) -> Layout:
    """Lay out the window and snapshots."""
    return _with_status(sizes, _clip(_tallest(sizes), *_VIEW_HEIGHTS))


@lru_cache(maxsize=4)
def for_recording(sizes: tuple[Size | None, ...]) -> Layout:
    return _with_status(sizes, _clip(_tallest(sizes) * _RECORDED_SHARE, *_RECORDED_HEIGHTS))


@lru_cache(maxsize=8)
def for_page(sizes: tuple[Size | None, ...], room: Size, scale: float, *, plan: bool) -> Layout:
    """Fill a page's `room`, in which a CSS pixel is `scale` px. A phone scrolls, so there height is free."""
    grids = list(_grids(sizes, plan=plan))
    if room[0] < _PHONE_WIDTH * scale:
        grids = [
            grid for grid in grids if len(grid.rows) == len(sizes) and grid.place in ("below", "nowhere")
        ]
        room = (room[0], _MOST_PIXELS)
    grid, height = _best(grids, room, math.inf, scale)
    layout = _place(sizes, grid, height, scale, status=False)
    spare = room[0] - layout.size[0]
    if grid.place == "beside" and 0 < spare < _PANELS_WIDTH * scale:
        grid = grid._replace(plan=(grid.plan[0] + spare / height, grid.plan[1]))
    return _place(sizes, grid, height, scale, status=False)


def fit(size: Size, cell: Rect) -> Rect:
    """Return the largest rectangle of the shape of `size` in the middle of `cell`."""
    factor = min(cell.width / size[0], cell.height / size[1])
    width, height = (max(2, round(side * factor)) for side in size)
    if cell.width - width <= 3 and cell.height - height <= 3:  # only rounding tells them apart
        return cell
    return Rect(cell.left + (cell.width - width) // 2, cell.top + (cell.height - height) // 2, width, height)


def _with_status(sizes: tuple[Size | None, ...], tallest: float) -> Layout:
    grid, height = _best(list(_grids(sizes, plan=True)), _SCREEN, tallest, 1)
    # A canvas that is larger than a laptop's screen is shown reduced, so its text grows.
    scale = _clip(height * max(grid.width / 1440, grid.height / 760), 1, 1.35)
    return _place(sizes, grid, height, scale, status=True)


def _grids(sizes: Sequence[Size | None], *, plan: bool) -> Iterator[_Grid]:
    widths = [_clip(width / height, *_CELL_ASPECTS) for width, height in _known(sizes)]
    for columns in range(len(widths), 0, -1):
        rows = [widths[start : start + columns] for start in range(0, len(widths), columns)]
        widest = max(map(sum, rows))
        if not plan:
            yield _Grid(rows, "nowhere", (0, 0))
            continue
        if widest - sum(rows[-1]) >= 1:
            yield _Grid(rows, "last cell", (widest - sum(rows[-1]), 1))
        yield _Grid(rows, "beside", (max(0.92, 0.75 * len(rows)), len(rows)))
        yield _Grid(rows, "below", (widest, widest if columns == 1 else min(max(1, widest / 2), 1.5)))


def _best(grids: Sequence[_Grid], room: Size, tallest: float, scale: float) -> tuple[_Grid, int]:
    """Return the grid that shows the views large and leaves little empty, and the views' height in it."""

    def height(grid: _Grid) -> float:
        across = (room[0] - _GAP * scale * (len(grid.rows[0]) - (grid.place != "beside"))) / grid.width
        down = (room[1] - _HEADER * scale * (len(grid.rows) + (grid.place == "below"))) / grid.height
        affordable = math.sqrt(_MOST_PIXELS / sum(map(sum, grid.rows)))
        return max(min(across, down, affordable, tallest), _LEAST_HEIGHT)

    best = max(grids, key=lambda grid: round(height(grid) * math.sqrt(grid.used)))
    return best, int(height(best))


def _place(sizes: Sequence[Size | None], grid: _Grid, height: int, scale: float, *, status: bool) -> Layout:
    header, gap = round(_HEADER * scale), round(_GAP * scale)

    def tile(left: int, top: int, width: int, tall: int) -> Tile:
        return Tile(Rect(left, top, width, header), Rect(left, top + header, width, tall))

    rows = [[int(width * height) for width in row] for row in grid.rows]
    spans = [sum(row) + gap * (len(row) - 1) for row in rows]
    beside = gap + int(grid.plan[0] * height) if grid.place == "beside" else 0
    width = _even(max(max(spans) + beside, _MIN_WIDTH if status else 0))
    cells, top, left = [], 0, 0
    for row, span in zip(rows, spans, strict=True):
        left = (width - beside - (max(spans) if grid.place == "last cell" else span)) // 2
        for cell_width in row:
            cells.append(tile(left, top, cell_width, height))
            left += cell_width + gap
        top += header + height

    plan = None
    if grid.place == "beside":
        plan = tile(width - beside + gap, 0, beside - gap, top - header)
    elif grid.place == "last cell":
        plan = tile(left, top - header - height, width - left, height)
    elif grid.place == "below":
        plan = tile(0, top, width, int(grid.plan[1] * height))
        top += header + plan.picture.height
    views = zip(cells, _known(sizes), strict=True)
    tiles = tuple(Tile(cell.header, fit(size, cell.picture)) for cell, size in views)
    bar = Rect(0, top, width, round(_STATUS * scale)) if status else None
    return Layout((width, _even(top + (bar.height if bar else 0))), tiles, plan, bar, scale)


def _known(sizes: Sequence[Size | None]) -> list[Size]:
    """Take a camera that has sent no frame yet to be like the first that has."""
    usual = next((size for size in sizes if size), _UNKNOWN_SIZE)
    return [size or usual for size in sizes]


def _tallest(sizes: Sequence[Size | None]) -> int:
    return max(height for _, height in _known(sizes))


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _even(length: int) -> int:
    return length + length % 2
