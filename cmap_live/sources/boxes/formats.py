"""Choose the reader for a file or folder. A new format needs a reader that fills Records, and a line here."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from cmap_live.config.limits import MAX_BOX_FILE_BYTES
from cmap_live.errors import InputError
from cmap_live.sources.boxes.coco import read_coco
from cmap_live.sources.boxes.cvml import read_cvml
from cmap_live.sources.boxes.label_folder import list_labels, read_label_folder
from cmap_live.sources.boxes.records import ContentError, Records
from cmap_live.sources.boxes.table import Table, has_camera_column
from cmap_live.sources.file_names import natural_key
from cmap_live.sources.text import read_text

_READERS = {".json": read_coco, ".xml": read_cvml, ".cvml": read_cvml}


def read_records(path: Path, columns: Sequence[str] | None) -> Records:
    with _named(path):
        if path.is_dir():
            return read_label_folder(path, columns)
        text = read_text(path, max_bytes=MAX_BOX_FILE_BYTES, lossy=True)
        reader = _READERS.get(path.suffix.lower())
        return reader(text) if reader else Table(path, text, columns).read()


def read_shared_records(path: Path, columns: Sequence[str] | None) -> Records:
    """Read a file of several cameras once for all of them, as long as it does not change."""
    if not path.is_file():
        return read_records(path, columns)
    state = path.stat()
    return _remembered(path.absolute(), tuple(columns or ()), (state.st_mtime_ns, state.st_size))


def cameras_in(path: Path, columns: Sequence[str] | None) -> list[str]:
    """Return the cameras of a file or folder that has several, in natural order, and otherwise none."""
    if path.is_dir():
        cameras = {camera for camera, _ in list_labels(path).values()}
    elif path.is_file() and _may_have_cameras(path, columns):
        cameras = set(read_shared_records(path, columns).cameras)
    else:
        return []
    return sorted(cameras, key=natural_key) if len(cameras) > 1 else []


def _may_have_cameras(path: Path, columns: Sequence[str] | None) -> bool:
    if reader := _READERS.get(path.suffix.lower()):
        return reader is read_coco
    with _named(path):
        text = read_text(path, max_bytes=MAX_BOX_FILE_BYTES, lossy=True)
        return has_camera_column(text, columns)


@lru_cache(maxsize=1)
def _remembered(path: Path, columns: tuple[str, ...], version: object) -> Records:
    return read_records(path, columns)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except ContentError as error:
        raise InputError(f"{path}, {error}") from None
