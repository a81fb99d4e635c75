"""Which pairs of cameras get to work on a frame."""

from collections.abc import Sequence

from cmap_live.data import PairStatus

Views = tuple[int, int]


class Schedule:
    def __init__(self, cameras: int) -> None:
        pass

    def pick(self, statuses: Sequence[PairStatus], counts: dict[int, int]) -> list[Views]:
        return [status.views for status in statuses]
