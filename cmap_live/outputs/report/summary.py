"""A report's totals, as `report --json` prints them, and in words."""

from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

from cmap_live.data import Result

Summary = dict[str, Any]

LOST_IDS = (
    "Someone who loses their id, by being hidden or by leaving and coming back, may be counted again. "
    "Where that happened, the counts of people, visitors and visits are too high. "
    "Time in zones and crossings depend far less on ids."
)


def summarize(last: Result) -> Summary:
    """Return the counts of a run from its latest result."""
    return _counts([last])


class Totals:
    """Adds up the runs of an export."""

    def __init__(self) -> None:
        self._endings: list[Result] = []
        self._start: float | None = None
        self._frames = self._people = self._placed = 0
        self._seconds = 0.0

    def add(self, result: Result) -> None:
        if self._start is None:
            self._start = result.time
        self._frames += 1
        self._people += len(result.people)
        self._placed += sum(person.floor is not None for person in result.people)

    def end_run(self, last: Result) -> None:
        self._seconds += last.time - (self._start or 0.0)
        self._start = None
        self._endings.append(last)

    def summary(self) -> Summary:
        return _counts(self._endings) | {
            "runs": len(self._endings),
            "frames": self._frames,
            "duration": round(self._seconds, 1),
            "placed": round(self._placed / max(self._people, 1), 3),
        }


def _counts(endings: Sequence[Result]) -> Summary:
    zones: dict[str, dict[str, float]] = {}
    lines: dict[str, dict[str, int]] = {}
    for last in endings:
        for zone in last.zones:
            total = zones.setdefault(zone.name, {})
            for key in ("visitors", "visits", "seconds", "most_at_once", "appeared_inside"):
                before, own = total.get(key, 0), getattr(zone, key)
                total[key] = max(before, own) if key == "most_at_once" else round(before + own, 1)
        for line in last.lines:
            crossed = lines.setdefault(line.name, {"forward": 0, "backward": 0})
            crossed["forward"] += line.forward
            crossed["backward"] += line.backward
    people = sum(last.people_so_far for last in endings)
    return {"people": people, "zones": zones, "lines": lines, "note": LOST_IDS}


def duration(seconds: float) -> str:
    """Return 4.5 s, 2 min 5 s or 3 h 12 min."""
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if minutes else f"{hours:,} h"


def appeared_inside(zone: dict[str, Any]) -> str:
    """Say how many of a zone's visitors are in doubt, if any are."""
    if not zone["appeared_inside"]:
        return ""
    return (
        f"{zone['appeared_inside']:,} of {zone['visitors']:,} visitors first appeared inside. "
        "Unless the zone has a door or a hidden entrance, they may have been counted before."
    )


def describe(summary: Summary) -> str:
    """Return the summary as text for a terminal."""
    heading = f"{summary['people']:,} {'person' if summary['people'] == 1 else 'people'}"
    if "frames" in summary:
        runs = f", {summary['runs']} runs" if summary["runs"] > 1 else ""
        plan = f"{summary['placed']:.0%} of sightings are on the" if summary["placed"] else "There is no"
        heading += (
            f" in {duration(summary['duration'])} ({summary['frames']:,} frames{runs}). {plan} floor plan."
        )
    parts = [heading]
    if zones := summary["zones"].items():
        rows = [
            [name, *(f"{zone[key]:,}" for key in ("visitors", "visits", "seconds", "most_at_once"))]
            for name, zone in zones
        ]
        parts.append(_table(["zone", "visitors", "visits", "seconds", "most at once"], rows))
    if lines := summary["lines"].items():
        rows = [[name, f"{line['forward']:,}", f"{line['backward']:,}"] for name, line in lines]
        parts.append(_table(["line", "forward", "backward"], rows))
    if not zones and not lines:
        parts.append("No zones or lines. To count some, add --config with a file that has them.")
    doubts = [f"{name}: {text}" for name, zone in zones if (text := appeared_inside(zone))]
    return "\n\n".join([*parts, "\n".join([LOST_IDS, *doubts])])


def _table(header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(_width, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        name + " " * (widths[0] - _width(name)) + "".join(map(str.rjust, cells, (w + 2 for w in widths[1:])))
        for name, *cells in (header, *rows)
    )


def _width(text: str) -> int:
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)
