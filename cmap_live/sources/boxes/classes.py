"""The classes of a file's boxes, and which of them to keep."""

import logging
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import yaml

from cmap_live.config.limits import MAX_CONFIG_BYTES
from cmap_live.errors import InputError
from cmap_live.sources.boxes.delimited import is_number
from cmap_live.sources.boxes.records import NO_CLASS, ObjectClass
from cmap_live.sources.text import read_text

log = logging.getLogger(__name__)

PEOPLE = {"person", "persons", "people", "pedestrian", "pedestrians", "human", "man", "woman", "child"}
# What bare numbers mean to a network that was trained on COCO: people and road traffic.
COCO_CLASSES = {0: "person", 1: "bicycle", 2: "car", 3: "motorcycle", 5: "bus", 6: "train", 7: "truck"}
_MOT17 = (
    "pedestrian,person on vehicle,car,bicycle,motorbike,non-motorized vehicle,static person,distractor,"
    "occluder,occluder on the ground,occluder full,reflection,crowd"
)
MOT17_CLASSES = dict(enumerate(_MOT17.split(","), start=1))
NAME_LISTS = ("classes.txt", "labels.txt", "obj.names")
_MOST_LISTED = 10


@lru_cache(maxsize=1024)
def class_of(*cells: str) -> ObjectClass:
    """Take the first number and the first name among a row's class cells. A negative number is none."""
    numbers = [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]
    names = [_plain_name(cell) for cell in cells if cell and not is_number(cell)]
    number = next((int(number) for number in numbers if number >= 0 and number.is_integer()), None)
    return ObjectClass(number, next((name for name in names if name in PEOPLE), names[0] if names else None))


def _plain_name(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().strip(".\0")


def names_beside(folder: Path, *, first: int) -> dict[int, str]:
    """Return the names in a list that a labelling tool left in the folder, counted from `first`."""
    for path in (folder / name for name in NAME_LISTS):
        if path.is_file() and path.stat().st_size <= MAX_CONFIG_BYTES:
            names = read_text(path, max_bytes=MAX_CONFIG_BYTES, lossy=True).lower().strip().split("\n")
            if all(name.strip()[:1].isalpha() and "," not in name for name in names):
                return dict(enumerate(map(str.strip, names), start=first))
    return {}


def names_of_data_set(folder: Path) -> dict[int, str]:
    """Return the names in the `data.yaml` of the Ultralytics data set that a label folder belongs to."""
    for path in (parent / "data.yaml" for parent in [folder, *folder.absolute().parents[:2]]):
        if path.is_file():
            try:
                names = yaml.load(read_text(path, max_bytes=MAX_CONFIG_BYTES), yaml.BaseLoader)["names"]
                pairs = names.items() if isinstance(names, dict) else enumerate(names)
                return {int(number): name.lower() for number, name in pairs}
            except (yaml.YAMLError, RecursionError, LookupError, TypeError, ValueError, AttributeError):
                raise InputError(f"{path}: should list the classes under `names:`") from None
    return {}


def choose_classes(
    present: Sequence[ObjectClass], names: Mapping[int, str], wanted: Sequence[str] | None, owner: Path
) -> list[bool]:
    """Return whether to keep each class: those `wanted`, else people, else all. Boxes without one stay."""
    assumed = not names and not any(kind.name for kind in present)
    known = COCO_CLASSES if assumed else names
    kinds = [
        kind._replace(name=kind.name or known.get(-1 if kind.number is None else kind.number))
        for kind in present
    ]
    classed = [kind for kind in kinds if kind != NO_CLASS]
    if not classed:
        if wanted:
            log.warning("%s has no classes, so --classes leaves all its boxes in", owner)
        return [True] * len(kinds)
    for word in wanted or ():
        if not any(_is_called(kind, word) for kind in classed):
            if not any(_is_called(kind, other) for kind in classed for other in wanted or ()):
                raise InputError(f"{owner}: no box is of --classes {word}; it has {_listed(classed)}")
            log.warning("%s: no box is of class %s; it has %s", owner, word, _listed(classed))
    kept = [
        kind for kind in classed if any(_is_called(kind, word) for word in wanted or ["person"])
    ] or classed
    chosen = {NO_CLASS, *kept}
    if not wanted and len(classed) > 1:
        left_out = [kind for kind in classed if kind not in chosen]
        outcome = f"leaving out {_listed(left_out)}" if left_out else "as none is known to be people"
        level = logging.WARNING if assumed else logging.INFO
        log.log(level, "%s: keeping class %s, %s; --classes chooses others", owner, _listed(kept), outcome)
    return [kind in chosen for kind in kinds]


def _is_called(kind: ObjectClass, word: str) -> bool:
    if word.isdecimal():
        return kind.number == int(word)
    return kind.name == word or (word in ("person", "people") and kind.name in PEOPLE)


def _listed(kinds: Sequence[ObjectClass]) -> str:
    words = [" ".join(str(part)[:40] for part in kind if part is not None) for kind in kinds[:_MOST_LISTED]]
    return ", ".join(words) + ", ..." * (len(kinds) > _MOST_LISTED)
