"""Find the images or videos that a folder, a glob or a `%04d` pattern names, in natural order."""

import glob
import logging
import re
from collections import Counter
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact
from cmap_live.sources.file_names import (
    DIGITS,
    IMAGES,
    LABELS,
    VIDEOS,
    folder_kind,
    has_ending,
    path_key,
    videos_in,
)

log = logging.getLogger(__name__)

_COUNTER = re.compile(r"%0?[0-9]*d")
_MOST_LOOKED_AT, _MOST_SUGGESTED = 100_000, 6


def names_images(address: str) -> bool:
    """Whether an address stands for images. An existing path is itself, whatever its name holds."""
    path = Path(address)
    try:
        if path.exists():
            return folder_kind(path) == "images" if path.is_dir() else _is_image(path)
    except OSError as error:  # such as a folder that may not be entered
        raise InputError(f"{redact(address)}: cannot be read: {error.strerror}") from None
    is_pattern = ("*" in address or bool(_COUNTER.search(path.name))) and not has_ending(path, VIDEOS)
    return "://" not in address and (_is_image(path) or is_pattern)


def list_segments(address: str) -> list[Path]:
    """Return the videos of a folder or a glob in natural order, or none if it names something else."""
    path = Path(address)
    try:
        if path.is_dir():
            return videos_in(path) if folder_kind(path) == "videos" else []
        if path.exists() or "*" not in address or not has_ending(path, VIDEOS):
            return []
        return sorted((found for found in _candidates(path) if found.is_file()), key=path_key)
    except OSError as error:
        raise InputError(f"{address}: cannot be read: {error.strerror}") from None


def list_images(address: str) -> list[Path]:
    """Return the images, with 2.jpg before 10.jpg and without stray files."""
    try:
        paths = [path for path in _candidates(Path(address)) if _is_image(path) and path.is_file()]
    except OSError as error:
        raise InputError(f"{address}: cannot be read: {error.strerror}") from None
    if not paths:
        cause = f"no images found ({' '.join(sorted(IMAGES))}), and no videos or labels"
        below = _folders_below(Path(address))
        raise InputError(f"{address}: {cause}" + f"; name a folder in it: {', '.join(below)}" * bool(below))
    return sorted(_without_strays(paths), key=path_key)


def numbers_in_names(paths: list[Path]) -> list[int] | None:
    """Return the frame numbers, from 1, that the names imply, or None if the names do not count evenly."""
    counters = [int(found[-1]) for path in paths if (found := DIGITS.findall(path.stem))]
    steps = [later - earlier for earlier, later in pairwise(counters)]
    if len(counters) < len(paths) or not steps or min(steps) <= 0:
        return None
    step = Counter(steps).most_common(1)[0][0]
    if any(other % step for other in steps):
        return None
    return [(counter - counters[0]) // step + 1 for counter in counters]


def _folders_below(folder: Path) -> list[str]:
    """Return the first few folders in or just below `folder` that hold something to play."""
    files = (path for pattern in ("*/*", "*/*/*") for path in islice(folder.glob(pattern), _MOST_LOOKED_AT))
    with suppress(OSError):
        playable = {str(path.parent) for path in files if has_ending(path, IMAGES | VIDEOS | LABELS)}
        return sorted(playable)[:_MOST_SUGGESTED]
    return []


def _candidates(pattern: Path) -> list[Path]:
    if pattern.exists():
        return list(pattern.iterdir()) if pattern.is_dir() else [pattern]
    if _COUNTER.search(pattern.name):
        name = re.compile("[0-9]+".join(map(re.escape, _COUNTER.split(pattern.name))), re.IGNORECASE)
        return [path for path in pattern.parent.iterdir() if name.fullmatch(path.name)]
    # Folders that exist are taken as they are, so that brackets in their names are no wildcards.
    root = next(parent for parent in pattern.parents if parent.is_dir())
    rest = pattern.relative_to(root)
    suffix = "".join(f"[{letter.lower()}{letter.upper()}]" for letter in rest.suffix[1:])
    wildcard = str(rest.with_suffix(f".{suffix}") if has_ending(rest, IMAGES | VIDEOS) else rest)
    return [root / name for name in glob.glob(wildcard, root_dir=root, recursive=True)]  # noqa: PTH207


def _is_image(path: Path) -> bool:
    return has_ending(path, IMAGES)


def _without_strays(paths: list[Path]) -> list[Path]:
    """Drop a lone cover.jpg or "0001 (copy).jpg" from among a numbered series."""
    shapes = [DIGITS.sub("#", path.stem.casefold()) for path in paths]
    counts = Counter(shapes)
    if 2 * max(counts.values()) <= len(paths):
        return paths
    kept = []
    for path, shape in zip(paths, shapes, strict=True):
        if counts[shape] > 1 or len(paths) == 1:
            kept.append(path)
        else:
            log.warning("%s is left out: its name is unlike those of the other images", path)
    return kept
