"""Tell files by their endings, put them in order, and tell what a folder of them is."""

import re
from pathlib import Path
from typing import Literal

from cmap_live.errors import InputError

IMAGES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}
VIDEOS = {
    ".264", ".265", ".3gp", ".asf", ".avi", ".dav", ".flv", ".h264", ".h265", ".hevc", ".m2ts", ".m4v",
    ".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".ogv", ".ts", ".webm", ".wmv",
}  # fmt: skip
LABELS = {".txt"}
BOX_FILES = {".csv", ".cvml", ".json", ".tsv", ".txt", ".xml"}
DIGITS = re.compile(r"([0-9]+)")

_DATED = re.compile(r"[0-9]|dav$")  # Dahua puts `dav` between the day and the hour
_FEW_PER_VIDEO = 3  # thumbnails or notes that a recorder may keep beside each segment
_MOST_LEVELS = 4  # of folders in a recorder's folder: year, month, day and hour


def has_ending(path: Path, endings: set[str]) -> bool:
    return path.suffix.lower() in endings and not path.name.startswith(".")


def natural_key(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """Sort 2 before 10, whatever the letter case."""
    parts = DIGITS.split(name.casefold())
    numbers = [part.lstrip("0") for part in parts]
    return [(len(numbers[at]), numbers[at]) if at % 2 else part for at, part in enumerate(parts)], name


def path_key(path: Path) -> tuple[list[str | tuple[int, str]], str]:
    """The natural order of paths, whatever their endings."""
    return natural_key(str(path.parent / path.stem))[0], path.name


def files_in(folder: Path, endings: set[str], *, levels: int = 0) -> list[Path]:
    """Return the files with these endings in natural order, also from so many `levels` of folders below."""
    try:
        entries = sorted(folder.iterdir(), key=path_key)
        files = [path for path in entries if has_ending(path, endings) and path.is_file()]
        if files or not levels:
            return files
        # Only dated folders are entered. Others are more likely to be different cameras.
        below = [path for path in entries if _DATED.match(path.name) and path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return [file for path in below for file in files_in(path, endings, levels=levels - 1)]


def videos_in(folder: Path) -> list[Path]:
    return files_in(folder, VIDEOS, levels=_MOST_LEVELS)


def folder_kind(folder: Path) -> Literal["images", "videos", "labels"]:
    """Return what a folder is to be read as. Images that each have a label file beside them are images."""
    files = files_in(folder, IMAGES | LABELS)
    images = sum(has_ending(path, IMAGES) for path in files)
    labels = len(files) - images
    if 0 < _FEW_PER_VIDEO * len(videos_in(folder)) >= max(images, labels):
        return "videos"
    return "labels" if labels > 2 * images + bool(images) else "images"
