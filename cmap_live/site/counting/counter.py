"""The way into counting."""

from collections.abc import Sequence
from dataclasses import replace

from cmap_live.data import METRE_DECIMALS, TIME_DECIMALS, Crossing, Event, Line, Plan, Result, Zone
from cmap_live.site.counting.feet import FeetFinder
from cmap_live.site.counting.id_set import IdSet
from cmap_live.site.counting.shapes import Feet, Offset, Shape
from cmap_live.site.counting.tallies import LineTally, ZoneTally

_WORDS = {
    "enter": "person {id} entered {name}",
    "leave": "person {id} left {name} after {seconds:.0f} s",
    "forward": "person {id} crossed {name} forward",
    "backward": "person {id} crossed {name} backward",
}


class Counter:
    """Takes a run's results in order, and adds the counts to each.

    It reads only what an export holds, rounded as there, so that a report gives the same counts as the run.
    """

    def __init__(self, zones: Sequence[Zone], lines: Sequence[Line]) -> None:
        self._feet = FeetFinder()
        self._people = IdSet()
        self.start(zones, lines)

    def start(self, zones: Sequence[Zone], lines: Sequence[Line]) -> None:
        """Count these from now on, and from zero."""
        self._zones = [(Shape(zone), ZoneTally(zone.name)) for zone in zones]
        self._lines = [(Shape(line), LineTally(line.name)) for line in lines]
        self._all: list[tuple[Shape, ZoneTally | LineTally]] = [*self._zones, *self._lines]
        self._views = {shape.view for shape, _ in self._all}
        self._plan: Plan | None = None

    def count(self, result: Result) -> Result:
        for person in result.people:
            self._people.add(int(person.id))
        events = self._follow(result) if result.layout or result.plan is not self._plan else []
        crossings: list[Crossing] = []
        if self._all and not result.idle:
            time = round(float(result.time), TIME_DECIMALS)
            self._feet.observe(time, result, self._views)
            for (_, tally), offsets in zip(self._all, self._offsets(result), strict=True):
                crossings += tally.update(time, offsets)
        return self._with_counts(result, crossings, events)

    def finish(self, last: Result) -> Result:
        """Return the last result again, with the ends of the visits that were still going on."""
        crossings = [crossing for _, tally in self._zones for crossing in tally.finish()]
        return self._with_counts(replace(last, events=()), crossings, [])

    def _follow(self, result: Result) -> list[Event]:
        self._plan = result.plan
        events = []
        for shape, _ in self._all:
            if result.layout:
                shape.resize(result.layout.sizes[shape.view])
            if shape.follow(result.plan, len(result.views)):
                points = shape.pixels.round().astype(int).tolist()
                text = f"{shape.name} is now at {points} in camera {shape.view + 1}, which was moved"
                events.append(Event(result.time, f"{text}; put that in the config"))
        return events

    def _offsets(self, result: Result) -> list[dict[int, Offset]]:
        """Measure everyone against each shape: on the plan where both are on it, else in its picture."""
        places = {
            person: (round(place[0], METRE_DECIMALS), round(place[1], METRE_DECIMALS))
            for person, place in result.people
            if place
        }
        feet: dict[int, dict[int, Feet]] = {}
        measured = []
        for shape, _ in self._all:
            offsets = {p: offset for p, place in places.items() if (offset := shape.from_place(place))}
            if len(offsets) < len(result.people) and not shape.picture_is_stale:
                view = shape.view
                if view not in feet:
                    feet[view] = self._feet.find(result, view)
                offsets |= {p: shape.from_feet(own) for p, own in feet[view].items() if p not in offsets}
            measured.append(offsets)
        return measured

    def _with_counts(self, result: Result, crossings: list[Crossing], events: list[Event]) -> Result:
        events += [Event(each.time, _WORDS[each.kind].format(**each._asdict())) for each in crossings]
        return replace(
            result,
            zones=tuple(tally.count(shape.outline) for shape, tally in self._zones),
            lines=tuple(tally.count(shape.outline) for shape, tally in self._lines),
            people_so_far=len(self._people),
            crossings=tuple(crossings),
            events=(*result.events, *events),
        )
