"""Charts of counts over time."""

import math
from xml.etree.ElementTree import Element

from cmap_live.outputs.report.history import History
from cmap_live.outputs.report.markup import coordinates, label, tag
from cmap_live.outputs.report.summary import duration

_WIDTH, _HEIGHT = 1000, 200
_MOST_STEPS, _MOST_BARS, _MOST_TICKS = 150, 30, 5
_DAY = 86400


def time_label(history: History, time: float) -> str:
    """Return the time of day where it is known, and else the time into the export."""
    span = history.timeline.end - history.timeline.start
    if local := history.local_time(time):
        return (
            f"{local.day} {local:%b %H:%M}" if span > _DAY else f"{local:%H:%M:%S}"[: 5 if span > 720 else 8]
        )
    minutes, seconds = divmod(round(time), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02} h" if history.timeline.end > 3600 else f"{minutes}:{seconds:02}"
    )


def occupancy_chart(history: History, key: object, title: str) -> Element:
    length = history.timeline.length_for(_MOST_STEPS)
    periods = history.timeline.periods(key, length)
    axes = _Axes(history, length, max((period.highest for period in periods.values()), default=0))
    highest = "".join(axes.bar(index, 1, period.highest) for index, period in periods.items())
    mean = "".join(axes.bar(index, 1, period.mean) for index, period in periods.items())
    legend = {"mean": "average", "highest": f"most in each {duration(length).replace('.0', '')}"}
    return axes.figure(title, legend, tag("path.highest", d=highest), tag("path.mean", d=mean))


def crossings_chart(history: History, name: str) -> Element:
    length = history.timeline.length_for(_MOST_BARS)
    series = {kind: history.timeline.periods((kind, name), length) for kind in ("forward", "backward")}
    axes = _Axes(
        history, length, max((p.total for each in series.values() for p in each.values()), default=0)
    )
    bars = [
        tag(f"path.{kind}", d="".join(axes.bar(index + shift, 0.4, p.total) for index, p in periods.items()))
        for (kind, periods), shift in zip(series.items(), (0.1, 0.5), strict=True)
    ]
    title = f"Crossings in each {duration(length).replace('.0', '')}"
    return axes.figure(title, {kind: kind for kind in series}, *bars)


class _Axes:
    def __init__(self, history: History, length: int, highest: float) -> None:
        self._history = history
        self._length = length
        self._first = history.timeline.start // length
        self._periods = history.timeline.end // length + 1 - self._first
        self._top = 2 * max(math.ceil(highest / 2), 1)  # even, so that the middle is a whole number

    def bar(self, period: float, width: float, value: float) -> str:
        left, right = ((edge - self._first) / self._periods * _WIDTH for edge in (period, period + width))
        top = _HEIGHT * (1 - value / self._top)
        return (
            f"M{coordinates([(left, _HEIGHT), (left, top), (right, top), (right, _HEIGHT)])}z"
            if value
            else ""
        )

    def figure(self, title: str, legend: dict[str, str], *marks: Element) -> Element:
        shares = (0, 0.5, 1)
        grid = tag("path.grid", d="".join(f"M0,{share * _HEIGHT}H{_WIDTH}" for share in shares))
        box = f"0 0 {_WIDTH} {_HEIGHT}"
        drawing = tag(
            "svg", grid, *marks, viewBox=box, preserveAspectRatio="none", role="img", aria_label=title
        )
        counts = [label("count", f"{self._top * share:,.0f}", 0, 1 - share) for share in shares]
        keys = (tag(f"span.key.{kind}", text) for kind, text in legend.items())
        return tag(
            "figure",
            tag("figcaption", tag("b", title), *keys),
            tag("div.chart", drawing, *counts, *self._ticks()),
        )

    def _ticks(self) -> list[Element]:
        start, span = self._first * self._length, self._periods * self._length
        step = self._history.timeline.length_for(2 * _MOST_TICKS)
        step *= 1 if span <= step * _MOST_TICKS else 2
        times = range(math.ceil(start / step) * step, int(start + 0.95 * span) + 1, step)
        return [label("tick", time_label(self._history, time), (time - start) / span, 1) for time in times]
