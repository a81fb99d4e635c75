"""A detection file that holds several cameras stands for one source each."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cmap_live.config.validation import validate
from cmap_live.sources.opening import gives_boxes, is_path

log = logging.getLogger(__name__)

Settings = dict[str, Any]


def one_for_each_camera(entries: Sequence[Settings]) -> list[Settings]:
    """Repeat such an entry for each camera. Where the file is listed once for each, take them in turn."""
    cameras = []
    for index, entry in enumerate(entries):
        ids = camera_ids(entry)
        listed = [at for at, other in enumerate(entries) if ids and other["source"] == entry["source"]]
        if not ids:
            cameras.append(entry)
        elif len(listed) == len(ids):
            cameras.append(entry | {"camera_id": ids[listed.index(index)]})
        else:
            log.info(
                "%s holds the cameras %s, which are taken in this order", entry["source"], ", ".join(ids)
            )
            cameras += [entry | {"camera_id": own, "name": _name(entry.get("name"), own)} for own in ids]
    return cameras


def camera_ids(entry: Settings) -> list[str]:
    """Return the cameras in an entry's source, if it has several and the entry does not choose one."""
    source = str(entry.get("source", ""))
    if entry.get("camera_id") is not None or "\0" in source or not (is_path(source) and gives_boxes(source)):
        return []
    from cmap_live.sources.boxes.formats import cameras_in

    columns = validate({"columns": entry.get("columns")}, lambda _: "--columns").columns
    return cameras_in(Path(source), columns)


def _name(given: str | None, camera_id: str) -> str | None:
    """A number is no name: cameras are numbered by their order."""
    if given:
        return f"{given} {camera_id}"
    return None if camera_id.isdecimal() else camera_id
