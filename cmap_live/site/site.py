"""The way into this stage."""

from dataclasses import replace

from cmap_live.data import Result
from cmap_live.site.floor.floor import Floor


class Site:
    """Adds people's places on the floor to each result."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor

    def place(self, result: Result, *, learn: bool = True) -> Result:
        """Take the results in order. With `learn`, the plan learns from each after placing its people."""
        placed = replace(result, people=self.floor.locate(result), plan=self.floor.plan)
        if learn and (events := self.floor.learn(result)):
            placed = replace(placed, events=placed.events + events)
        return placed

    def forget(self) -> None:
        self.floor.forget()
