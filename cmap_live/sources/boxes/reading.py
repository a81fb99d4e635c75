"""MOTChallenge text, the format of detection and label files: frame, id, left, top, width, height, ..."""

import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cmap_live.config.limits import MAX_BOX_FILE_BYTES, MAX_DETECTIONS, MAX_FRAME_NUMBER, MAX_FRAME_SIDE
from cmap_live.data import Array
from cmap_live.errors import InputError
from cmap_live.sources.boxes.number_table import LineError, NumberTable
from cmap_live.sources.text import read_text

# Each column in its standard place, with the names that a header may give it.
_COLUMNS = {
    "frame": {"frame", "frameid", "frameno", "framenumber", "frameindex"},
    "id": {"id", "trackid", "personid", "objectid"},
    "left": {"left", "bbleft", "bboxleft", "x", "x1", "xmin"},
    "top": {"top", "bbtop", "bboxtop", "y", "y1", "ymin"},
    "width": {"width", "bbwidth", "bboxwidth", "w"},
    "height": {"height", "bbheight", "bboxheight", "h"},
    "flag": {"flag", "conf", "confidence", "score"},
}
_CORNER_NAMES = {"right", "bottom", "x2", "y2", "xmax", "ymax"}
_DEFAULTS = {"id": -1.0, "flag": 1.0}
_MIN_COLUMNS, _MAX_COLUMNS = 6, 10
_MAX_COORDINATE = 100 * MAX_FRAME_SIDE  # projected boxes can reach far outside the frame
_MAX_ID = 2**53


@dataclass(frozen=True, eq=False)
class BoxFile:
    """N boxes, sorted by frame."""

    frames: NDArray[np.int64]  # (N,) from 1
    ids: NDArray[np.int64]  # (N,) -1 for nobody
    boxes: Array  # (N, 4)
    visible: NDArray[np.bool_]  # (N,) False where a label marks a hidden person

    def rows_of(self, frame: int) -> slice:
        """Return where one frame's boxes are."""
        return slice(*self.frames.searchsorted((frame, frame + 1)))


def read_boxes(path: Path) -> BoxFile:
    """Read a detection or label file. One that has a frame 0 is taken to count from 0."""
    table = NumberTable(read_text(Path(path), max_bytes=MAX_BOX_FILE_BYTES, lossy=True))
    try:
        rows = _read_rows(table)
    except LineError as error:
        raise InputError(f"{path}, {error}") from None
    if not len(rows):
        raise InputError(f"{path}: holds no boxes; each row should be frame, id, left, top, width, height")
    # Sorting by box too makes results independent of the order of the rows.
    rows = rows[np.lexsort(rows[:, [5, 4, 3, 2, 0]].T)]
    frames = rows[:, 0].astype(np.int64) + (rows[0, 0] == 0)
    return BoxFile(frames, rows[:, 1].astype(np.int64), rows[:, 2:6].copy(), rows[:, 6] != 0)


def _read_rows(table: NumberTable) -> Array:
    values = array("d")
    counts: dict[float, int] = {}
    places: dict[str, int] = {}
    for line, cells in table.rows():
        places = places or _column_places(table.header, line)
        row = _read_row(table, line, cells, places)
        counts[row[0]] = counts.get(row[0], 0) + 1
        if counts[row[0]] > MAX_DETECTIONS:
            raise LineError(line, f"frame {row[0]:.0f} has more than the limit of {MAX_DETECTIONS:,} boxes")
        values.extend(row)
    return np.array(values).reshape(-1, len(_COLUMNS))


def _column_places(header: list[str], line: int) -> dict[str, int]:
    """Follow the header where it names every needed column, else the standard order."""
    names = [re.sub(r"\(.*\)|[^a-z0-9]", "", cell.lower()) for cell in header]
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        # The standard header ends in a world position, which is no box.
        if names[place : place + 3] == ["x", "y", "z"]:
            break
        for column, spellings in _COLUMNS.items():
            if name in spellings:
                places.setdefault(column, place)
    if places.keys() | _DEFAULTS.keys() == _COLUMNS.keys():
        return places
    if _CORNER_NAMES.intersection(names):
        raise LineError(line, "the header names corners, but boxes must be left, top, width, height")
    return {column: place for place, column in enumerate(_COLUMNS)}


def _read_row(table: NumberTable, line: int, cells: list[str], places: dict[str, int]) -> list[float]:
    fewest = min(_MIN_COLUMNS, len(table.header) or _MIN_COLUMNS)
    if not fewest <= len(cells) <= max(_MAX_COLUMNS, len(table.header)):
        raise LineError(
            line,
            f"{len(cells)} columns, but {_MIN_COLUMNS} to {_MAX_COLUMNS} are expected: frame, id, left, top, "
            "width, height, ...; decimal commas need semicolons or tabs between the columns",
        )
    row = []
    for column in _COLUMNS:
        place = places.get(column, len(cells))
        cell = cells[place] if place < len(cells) else ""
        value = _DEFAULTS[column] if not cell and column in _DEFAULTS else table.number(cell, line, column)
        if problem := _problem_with(column, value):
            raise LineError(line, f"{column} is {cell}, but {problem}")
        row.append(value)
    return row


def _problem_with(column: str, value: float) -> str | None:
    if value != value:
        return "it must be a number"
    if column == "flag":
        return None
    if column == "id":
        return None if abs(value) < _MAX_ID and value.is_integer() else "it must be a whole number"
    if value < 0 and column in ("frame", "width", "height"):
        return "it cannot be negative"
    if column == "frame":
        if value > MAX_FRAME_NUMBER:
            return f"the limit is {MAX_FRAME_NUMBER:,}"
        return None if value.is_integer() else "it must be a whole number"
    return None if abs(value) <= _MAX_COORDINATE else "that is far outside any frame"
