"""The report as one HTML file, with no script and nothing to fetch."""

from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element, tostring

from cmap_live.outputs.report.charts import crossings_chart, occupancy_chart, time_label
from cmap_live.outputs.report.history import History
from cmap_live.outputs.report.maps import Map, floor_map, picture_map
from cmap_live.outputs.report.markup import table, tag
from cmap_live.outputs.report.summary import Summary, appeared_inside, duration

_MOST_ROWS = 24


def render_page(export_name: str, summary: Summary, history: History) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Visitor report: {export_name}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", files(__package__).joinpath("page.css").read_text(encoding="utf-8")),
    )
    body = tag(
        "body",
        tag("header", tag("h1", "Visitor report"), tag("p", _period(export_name, summary, history))),
        _overview(summary, history),
        *_places(history),
        _cards("Zones", [_zone(name, zone, history) for name, zone in summary["zones"].items()]),
        _cards("Lines", [_line(name, line, history) for name, line in summary["lines"].items()]),
        tag("footer", "Made by cmap-live. This page holds counts and paths, and no picture of anyone."),
    )
    return "<!DOCTYPE html>\n" + tostring(tag("html", head, body, lang="en"), "unicode", method="html")


def _period(export_name: str, summary: Summary, history: History) -> str:
    parts = [export_name, f"{len(history.layout.names)} cameras"]
    if summary["runs"] > 1:
        parts.append(f"{summary['runs']} runs")
    start, end = map(history.local_time, (history.timeline.start, history.timeline.end))
    if start and end:
        day = "" if start.date() == end.date() else f"{end.day} {end:%B}, "
        parts.insert(0, f"{start:%A} {start.day} {start:%B %Y, %H:%M} to {day}{end:%H:%M}")
    return " · ".join(parts)


def _figures(figures: dict[str, str]) -> Element:
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures.items()))


def _overview(summary: Summary, history: History) -> Element:
    length = history.timeline.length_for(_MOST_ROWS)
    periods = history.timeline.periods("people", length)
    busiest = max(periods, key=lambda index: periods[index].mean)
    figures = {
        "People": f"{summary['people']:,}",
        "Most at once": f"{max(period.highest for period in periods.values()):,.0f}",
        "Time covered": duration(summary["duration"]),
        "Busiest from": time_label(history, busiest * length) if summary["people"] else "–",
    }
    chart = occupancy_chart(history, "people", "People in view over time")
    return tag("section.card", _figures(figures), chart, tag("p.note", summary["note"]))


def _places(history: History) -> list[Element]:
    floor, names = history.floor, history.layout.names
    sections = []
    if floor.seconds:
        text = "The floor plan, seen from above. It was worked out from people walking, so it has no walls."
        if history.plans > 1:
            text += f" The plan was learned anew {history.plans - 1} times; this one was in use for longest."
        sections.append(_maps("Where people went", text, floor_map(floor, names)))
    for view, name in enumerate(names):
        on_plan = floor.seconds and all(floor.plan.cameras[view : view + 1])
        if view in history.pictures and not on_plan:
            reason = f" ({history.plan_status})" if history.plan_status else ""
            text = (
                f"There is no floor plan here{reason}, so this shows people's feet in the camera's picture."
            )
            sections.append(_maps(f"Where people went: {name}", text, picture_map(history, view)))
    return sections


def _maps(title: str, text: str, drawn: Map) -> Element:
    shown, walked = len(drawn.traces.paths), drawn.traces.paths_seen
    sample = tag("span.key", f"{shown:,} of {walked:,}, picked at random") if walked > shown else None
    paths = tag("figure", tag("figcaption", tag("b", "Paths"), sample), drawn.paths())
    key = tag("span.key.heat", "less to more time spent")
    heat = tag("figure", tag("figcaption", tag("b", "Heat map"), key), drawn.heat())
    return tag(
        "section", tag("h2", title), tag("div.card", tag("div.pair", paths, heat), tag("p.hint", text))
    )


def _cards(title: str, cards: list[Element]) -> Element | None:
    return tag("section", tag("h2", title), *cards) if cards else None


def _zone(name: str, zone: dict[str, Any], history: History) -> Element:
    totals = {
        "Visitors": f"{zone['visitors']:,}",
        "Visits": f"{zone['visits']:,}",
        "Time spent, by everyone": duration(zone["seconds"]),
        "Average visit": duration(zone["seconds"] / zone["visits"]) if zone["visits"] else "–",
        "Most at once": f"{zone['most_at_once']:,}",
    }
    columns = {
        "Visits": (("enter", name), "{0.total:,.0f}"),
        "Average inside": (("inside", name), "{0.mean:.1f}"),
        "Most at once": (("inside", name), "{0.highest:,.0f}"),
    }
    chart = occupancy_chart(history, ("inside", name), "People inside over time")
    return _card(name, totals, chart, appeared_inside(zone), _by_period(history, columns))


def _line(name: str, line: dict[str, int], history: History) -> Element:
    totals = {
        "Forward": f"{line['forward']:,}",
        "Backward": f"{line['backward']:,}",
        "Both ways": f"{line['forward'] + line['backward']:,}",
    }
    columns = {kind.title(): ((kind, name), "{0.total:,.0f}") for kind in ("forward", "backward")}
    hint = "Forward is the way that the line's arrow points in the drawings above."
    return _card(name, totals, crossings_chart(history, name), hint, _by_period(history, columns))


def _card(name: str, totals: dict[str, str], chart: Element, hint: str, periods: Element) -> Element:
    rows = (tag("tr", tag("th", key, scope="row"), tag("td", value)) for key, value in totals.items())
    both = tag("div.pair.uneven", tag("table.totals", tag("tbody", *rows)), chart)
    return tag("article.card", tag("h3", name), both, tag("p.hint", hint) if hint else None, periods)


def _by_period(history: History, columns: dict[str, tuple[tuple[str, str], str]]) -> Element:
    """`columns` gives for each heading a series of the timeline, and how to format one of its periods."""
    length = history.timeline.length_for(_MOST_ROWS)
    series = [(history.timeline.periods(key, length), form) for key, form in columns.values()]
    rows = (
        [time_label(history, index * length), *(form.format(periods[index]) for periods, form in series)]
        for index in history.timeline.periods("people", length)
    )
    return tag("details", tag("summary", "Figures by time"), table(["From", *columns], rows))
