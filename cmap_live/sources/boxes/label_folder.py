"""Ultralytics' label folders: a file for each frame, with `class cx cy w h [score] [id]` in each row."""

import math
from pathlib import Path

from cmap_live.config.limits import MAX_BOX_FILE_BYTES, MIB
from cmap_live.errors import InputError
from cmap_live.sources.boxes.classes import NAME_LISTS, class_of, names_beside, names_of_data_set
from cmap_live.sources.boxes.delimited import Numbers, Row, is_number, split_rows
from cmap_live.sources.boxes.records import ContentError, Records
from cmap_live.sources.boxes.series import place_names, split_name
from cmap_live.sources.file_names import LABELS, files_in
from cmap_live.sources.text import read_text

_PLAIN, _WITH_BOTH = 5, 7  # cells in a row


def list_labels(folder: Path) -> dict[Path, tuple[str, int]]:
    """Return the camera and frame of each label file. A list of classes or a README is none."""
    paths = [path for path in files_in(folder, LABELS) if path.name.lower() not in NAME_LISTS]
    paths = [path for path in paths if split_name(path.name)[1] is not None] or paths
    return dict(zip(paths, place_names([path.name for path in paths]), strict=True))


def read_label_folder(folder: Path) -> Records:
    labels = list_labels(folder)
    if sum(path.stat().st_size for path in labels) > MAX_BOX_FILE_BYTES:
        raise InputError(f"{folder}: its labels are larger than the limit of {MAX_BOX_FILE_BYTES // MIB} MiB")
    records, number = Records(), Numbers()
    records.class_names = names_beside(folder, first=0) or names_of_data_set(folder)
    for path, (camera, frame) in labels.items():
        records.add_frame(path.name, frame, camera)
        text = read_text(path, max_bytes=MAX_BOX_FILE_BYTES, lossy=True)
        for row in split_rows(text, prefix=f"{path.name}, "):
            if not row.comment and any(map(is_number, row.cells)):
                _add(records, row, number, camera, frame)
    return records


def _add(records: Records, row: Row, number: Numbers, camera: str, frame: int) -> None:
    if not _PLAIN <= len(row.cells) <= _WITH_BOTH:
        raise ContentError(
            row.place,
            f"{len(row.cells)} columns, but a folder's files are read as Ultralytics' boxes: class, cx, cy, "
            "width, height, and a score, an id or both; name a detection file itself, not its folder",
        )
    x, y, width, height, *rest = (number(cell, row.place, "each value") for cell in row.cells[1:])
    if len(rest) == 1:  # an id is a whole number, and a score is not
        rest = [math.nan, rest[0]] if rest[0].is_integer() else [rest[0], -1]
    score, track = rest or (math.nan, -1)
    box = (x - width / 2, y - height / 2, width, height)
    records.add(row.place, frame, box, camera=camera, track=track, score=score, kind=class_of(row.cells[0]))
