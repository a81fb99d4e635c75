"""HTML and SVG as a tree, so that users' names are escaped wherever they go."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from cmap_live.data import Point


def tag(name: str, /, *children: Element | str | None, **attributes: object) -> Element:
    """`tag("p.note", "Text", aria_label=...)` is a paragraph of class note. Text comes before elements."""
    kind, *classes = name.split(".")
    element = Element(kind, {key.replace("_", "-"): str(value) for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    element.text = "".join(child for child in children if isinstance(child, str))
    element.extend(child for child in children if isinstance(child, Element))
    return element


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Element:
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))


def label(kind: str, text: str, across: float, down: float) -> Element:
    """Text over a drawing, at shares of its size. It is HTML, so that it keeps its size on a phone."""
    return tag(f"span.{kind}", text, style=f"left:{100 * across:.1f}%;top:{100 * down:.1f}%")


def coordinates(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
