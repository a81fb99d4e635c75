"""A picture of what has been learned: coverage, and a grid of one view carried into the other."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnnotationBbox, OffsetImage

from cmap_live.data import Array, Maps, PairStatus, Size
from cmap_live.errors import InputError
from cmap_live.outputs.files import OutputFile, check_writable
from cmap_live.outputs.overlay import fonts
from cmap_live.outputs.overlay.text import fitted, plain

_LINES = 13  # of the grid, each way
_STEPS = 4  # points from one line to the next, so that curves show
_LEAST_COVERAGE = 0.15  # where the map is known less well, the grid is left out
_JUMP = 5  # a step this many times the usual one is a break in the map, such as the edge of a stair
_MOST_PAIRS = 24
_PANEL_INCHES = (4.2, 3.7)


def plot_maps(
    maps: Maps, names: Sequence[str], sizes: Sequence[Size | None], pairs: Sequence[PairStatus], path: Path
) -> None:
    """Write a PNG file with a row for each pair that overlaps, the best-learned first if there are many."""
    check_writable(path)
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: this plot is a PNG picture, so end the name in .png")
    overlapping = [pair for pair in pairs if pair.phase not in ("waiting", "apart")]
    shown = sorted(sorted(overlapping, key=lambda pair: -pair.progress)[:_MOST_PAIRS])
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(4 * width, max(len(shown), 1) * height), layout="constrained")
    if not shown:
        figure.text(0.5, 0.5, "No two views are known to overlap yet.", ha="center", fontsize=18)
    elif len(shown) < len(overlapping):
        figure.suptitle(f"The {len(shown)} best-learned of {len(overlapping)} pairs")
    for pair, row in zip(shown, figure.subplots(len(shown), 4, squeeze=False) if shown else [], strict=True):
        _plot_pair(row, maps, pair, names, [size or (4, 3) for size in sizes])
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    file = OutputFile(path)
    file.write(picture.getvalue())
    file.close()


def _plot_pair(
    row: Sequence[Axes], maps: Maps, pair: PairStatus, names: Sequence[str], sizes: list[Size]
) -> None:
    first, second = pair.views
    panels = (
        (first, f"coverage towards camera {second + 1}"),
        (second, f"coverage towards camera {first + 1}"),
        (first, "a grid, where the map knows it"),
        (second, "that grid, carried over"),
    )
    for axes, (view, title) in zip(row, panels, strict=True):
        _frame(axes, view, names[view], sizes[view], title)
    for axes, (source, target) in zip(row, ((first, second), (second, first)), strict=False):
        extent = (0, sizes[source][0], sizes[source][1], 0)
        image = axes.imshow(maps.coverage(source, target), cmap="cividis", vmin=0, vmax=1, extent=extent)
    row[1].figure.colorbar(image, ax=row[1], shrink=0.7, label="how well it is known")
    shades = np.linspace(0, 0.85, _LINES)  # lines differ, so that a mirrored or turned grid shows as such
    colours = [*colormaps["autumn"](shades), *colormaps["winter"](shades)]
    for colour, line in zip(colours, _grid_lines(), strict=True):
        carried = _carry(maps, first, second, line)
        row[2].plot(*(line * sizes[first]).T, color="0.92", linewidth=0.8, zorder=1)
        row[2].plot(*(np.where(np.isnan(carried), np.nan, line) * sizes[first]).T, color=colour)
        row[3].plot(*(_broken_at_jumps(carried) * sizes[second]).T, color=colour)


def _frame(axes: Axes, view: int, name: str, size: Size, title: str) -> None:
    axes.set(xlim=(0, size[0]), ylim=(size[1], 0), aspect="equal")
    axes.set_title(f"Camera {view + 1}: {title}", fontsize=11)
    axes.tick_params(labelsize=8)
    axes.set_xlabel(" ", fontsize=14)  # room for the name
    if fonts.drawable(plain(name)):
        # Drawn as in the overlay, as matplotlib knows few scripts and reads $ as mathematics.
        picture = fitted(name, 15, (0, 0, 0), (255, 255, 255), width=360)
        box = AnnotationBbox(
            OffsetImage(picture, dpi_cor=False), (0.5, 0.5), xycoords=axes.xaxis.label, frameon=False
        )
        axes.add_artist(box)


def _grid_lines() -> list[Array]:
    """Return the horizontal lines and then the vertical ones, each (K, 2) in shares of the frame."""
    along = np.linspace(0.02, 0.98, (_LINES - 1) * _STEPS + 1)
    horizontal = [np.column_stack([along, np.full_like(along, y)]) for y in along[::_STEPS]]
    return horizontal + [line[:, ::-1] for line in horizontal]


def _carry(maps: Maps, source: int, target: int, line: Array) -> Array:
    """Return the best mode of each point, (K, 2), with NaN where the map does not know."""
    coverage = maps.coverage(source, target)
    columns, rows = (line * coverage.shape[::-1]).astype(int).T
    carried = np.full_like(line, np.nan)
    for index in np.flatnonzero(coverage[rows, columns] >= _LEAST_COVERAGE):
        if modes := maps.modes(source, target, (line[index, 0], line[index, 1])):
            carried[index] = modes[0].point
    return carried


def _broken_at_jumps(line: Array) -> Array:
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    if np.isnan(steps).all():
        return line
    return np.insert(line, np.flatnonzero(steps > _JUMP * np.nanmedian(steps)) + 1, np.nan, axis=0)
