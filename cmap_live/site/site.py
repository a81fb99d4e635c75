"""The way into this stage."""

from collections.abc import Sequence
from dataclasses import replace

from cmap_live.data import Line, Result, Zone
from cmap_live.site.counting.counter import Counter
from cmap_live.site.floor.floor import Floor
from cmap_live.site.layout import LayoutWatcher


class Site:
    """Adds to each result people's places on the floor, and the counts of zones and lines."""

    def __init__(self, floor: Floor, zones: Sequence[Zone] = (), lines: Sequence[Line] = ()) -> None:
        self.floor = floor
        self._counter = Counter(zones, lines)
        self._layout = LayoutWatcher(zones, lines)

    def place(self, result: Result, *, learn: bool = True) -> Result:
        """Take the results in order. With `learn`, the plan learns from each after placing its people."""
        placed = replace(result, people=self.floor.locate(result), plan=self.floor.plan)
        events = self.floor.observe(result, learn=learn)
        placed = replace(placed, events=placed.events + events, layout=self._layout.due(placed))
        return self._counter.count(placed)

    def forget(self) -> None:
        self.floor.forget()
