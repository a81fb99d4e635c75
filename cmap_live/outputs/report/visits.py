"""The CSV of visits: one row as each ends."""

import csv
from datetime import datetime, timedelta
from typing import TextIO

from cmap_live.data import Result

_HEADER = ("run", "zone", "id", "enter", "leave", "seconds", "enter_local", "leave_local")
_UTF8_MARK = "\ufeff"  # without it Excel reads the file in the system's code page
_FORMULA_STARTS = ("=", "+", "-", "@")


class VisitTable:
    def __init__(self, file: TextIO) -> None:
        file.write(_UTF8_MARK)
        self._rows = csv.writer(file)
        self._rows.writerow(_HEADER)
        self._run = 1
        self._started: datetime | None = None
        self._entered: dict[tuple[str, int], float] = {}

    def add(self, result: Result) -> None:
        if result.layout:
            self._started = result.layout.started
        for time, kind, zone, person, seconds in result.crossings:
            if kind == "enter":
                self._entered[zone, person] = time
            elif kind == "leave":
                entered = self._entered.pop((zone, person))
                times = (f"{each:.2f}" for each in (entered, time, seconds))
                self._rows.writerow(
                    [self._run, _as_text(zone), person, *times, *map(self._local, (entered, time))]
                )

    def end_run(self, last: Result) -> None:
        self.add(last)
        self._run += 1

    def _local(self, time: float) -> str:
        return f"{self._started + timedelta(seconds=time):%Y-%m-%d %H:%M:%S}" if self._started else ""


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name
