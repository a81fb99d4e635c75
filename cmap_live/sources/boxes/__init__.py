"""Detection and label files, in the formats that people have."""

from collections.abc import Sequence
from typing import NamedTuple


class Selection(NamedTuple):
    """How to read a file, and what to take from it. The fields are the config's keys."""

    columns: Sequence[str] | None = None
    classes: Sequence[str] | None = None
    min_score: float | None = None
    camera_id: str | None = None
    track_ids: bool = False


EVERYTHING = Selection()
