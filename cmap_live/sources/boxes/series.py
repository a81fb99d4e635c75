"""The camera and frame that the name of an image or label file stands for, as in `door_17.jpg`."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from cmap_live.config.limits import MAX_CAMERAS, MAX_FRAME_NUMBER
from cmap_live.sources.file_names import natural_key

_ENDING = re.compile(r"(_[a-z]+\.rf\.[0-9a-f]+)?\.[a-z][a-z0-9]{1,3}$", re.IGNORECASE)  # with Roboflow's hash
_UPLOAD_HASH = re.compile(r"(?:^|(?<=/))[0-9a-f]{8}-")  # which Label Studio puts before each name
_LAST_NUMBER = re.compile(r"([0-9]{1,18})([^0-9]*)$")
_TIME_OF_DAY = re.compile(r"[0-9]{2}[-_.:h][0-9]{2}$|[0-9]{8}[-_T][0-9]{6}$")
_FEWEST_TO_SHOW_A_STEP = 10


def split_name(name: str) -> tuple[str, int | None]:
    """Return what stands before the last number in a name, and that number."""
    stem = _ENDING.sub("", name.replace("\\", "/"))[-500:]
    found = _LAST_NUMBER.search(stem)
    return (stem[: found.start()].strip("_-/. "), int(found[1])) if found else (stem, None)


def place_names(names: Sequence[str]) -> list[tuple[str, int]]:
    """Return each name's camera, which is "" if there is one, and its frame.

    Names that differ before their number are different cameras. Names that do not count frames, such as
    times of day, are frames in their natural order.
    """
    hashes = {found[0] for name in names if (found := _UPLOAD_HASH.search(name))}
    if len(hashes) == len(names) and not all(own[:-1].isdecimal() for own in hashes):
        names = [_UPLOAD_HASH.sub("", name) for name in names]
    parts = [split_name(name) for name in names]
    series: dict[str, list[int]] = defaultdict(list)
    for prefix, number in parts:
        series[prefix].append(-1 if number is None else number)
    numbers = [number for own in series.values() for number in own]
    counted = min(numbers, default=0) >= 0 and max(numbers, default=0) <= MAX_FRAME_NUMBER
    if not counted or len(set(parts)) < len(parts) or not _are_cameras(list(series), len(names)):
        ranks = {name: rank for rank, name in enumerate(sorted(names, key=natural_key), start=1)}
        return [("", ranks[name]) for name in names]
    # Where only every fifth image was kept, they follow each other, as they do in a folder of images.
    first = min(numbers, default=0)
    step = math.gcd(*(number - first for number in numbers)) if len(numbers) >= _FEWEST_TO_SHOW_A_STEP else 1
    step = step or 1
    frames = [math.ceil((number or 0) / step) for _, number in parts]
    return [(prefix * (len(series) > 1), frame) for (prefix, _), frame in zip(parts, frames, strict=True)]


def _are_cameras(prefixes: Sequence[str], names: int) -> bool:
    """Whether names that begin in these ways are of so many cameras, and not of so many minutes."""
    if len(prefixes) <= 1:
        return True
    timed = any(_TIME_OF_DAY.search(prefix) for prefix in prefixes)
    return len(prefixes) <= MAX_CAMERAS and names > len(prefixes) and not timed
