"""Find the images that a folder, a glob or a `%04d` pattern names, in natural order."""

import glob
import logging
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact

log = logging.getLogger(__name__)

_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}
_DIGITS = re.compile(r"([0-9]+)")
_COUNTER = re.compile(r"%0?[0-9]*d")


def names_images(address: str) -> bool:
    """Whether an address stands for images. An existing path is itself, whatever its name holds."""
    path = Path(address)
    try:
        if path.exists():
            return path.is_dir() or _is_image(path)
    except OSError as error:  # such as a folder that may not be entered
        raise InputError(f"{redact(address)}: cannot be read: {error.strerror}") from None
    return "://" not in address and (_is_image(path) or "*" in address or bool(_COUNTER.search(path.name)))


def list_images(address: str) -> list[Path]:
    """Return the images, with 2.jpg before 10.jpg and without stray files."""
    try:
        paths = [path for path in _candidates(Path(address)) if _is_image(path) and path.is_file()]
    except OSError as error:
        raise InputError(f"{address}: cannot be read: {error.strerror}") from None
    if not paths:
        raise InputError(f"{address}: no images found ({' '.join(sorted(_SUFFIXES))})")
    return sorted(_without_strays(paths), key=_natural_key)


def numbers_in_names(paths: list[Path]) -> list[int] | None:
    """Return the frame numbers, from 1, that the names imply, or None if the names do not count evenly."""
    counters = [int(found[-1]) for path in paths if (found := _DIGITS.findall(path.stem))]
    steps = [later - earlier for earlier, later in pairwise(counters)]
    if len(counters) < len(paths) or not steps or min(steps) <= 0:
        return None
    step = Counter(steps).most_common(1)[0][0]
    if any(other % step for other in steps):
        return None
    return [(counter - counters[0]) // step + 1 for counter in counters]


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
    wildcard = str(rest.with_suffix(f".{suffix}") if _is_image(rest) else rest)
    return [root / name for name in glob.glob(wildcard, root_dir=root, recursive=True)]  # noqa: PTH207


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")


def _without_strays(paths: list[Path]) -> list[Path]:
    """Drop a lone cover.jpg or "0001 (copy).jpg" from among a numbered series."""
    shapes = [_DIGITS.sub("#", path.stem.casefold()) for path in paths]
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


def _natural_key(path: Path) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(str(path.with_suffix("")).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
