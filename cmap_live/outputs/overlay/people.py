"""Boxes, links, predictions and labels."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cmap_live.data import Array, Image, Match, Prediction, Result, Size
from cmap_live.outputs.colours import Sighting
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay import marks
from cmap_live.outputs.overlay.labels import Labels, tag
from cmap_live.outputs.overlay.layout import Layout, Rect
from cmap_live.outputs.overlay.marks import Corners, Pixel
from cmap_live.outputs.overlay.style import GREY
from cmap_live.outputs.overlay.text import paste

_SMALL_VIEW = 300  # px high
_FAR = 4096  # px; what lies further outside a view is brought in to here, so that it fits an integer


@dataclass(frozen=True, eq=False)
class _Pane:
    """A view that has a picture, with its people in pixels of that picture."""

    image: Image
    rect: Rect
    factors: Array  # (2,) from the frame's pixels to the picture's
    corners: list[Corners]
    points: list[Pixel]
    fine: bool  # marks are kept small, for a crowd or a small view
    text_size: int

    def on_canvas(self, detection: int) -> Pixel:
        x, y = self.points[detection]
        return self.rect.left + x, self.rect.top + y


def draw_people(canvas: Image, display: Display, layout: Layout, shown: Mapping[int, Size]) -> None:
    """Mark everyone in the views that are `shown`, which maps each to the size of its frame."""
    result = display.result
    panes = {index: _pane(canvas, display, layout, index, size) for index, size in shown.items()}
    links = [match for match in _links(result, layout) if all(view in panes for view in match.views)]
    for match in links:
        first, second = _ends(match)
        start, end = (panes[view].on_canvas(detection) for view, detection in (first, second))
        marks.link(canvas, start, end, display.colours[first], bold=not display.crowded)
    percents = {end: _percent(m) for m in sorted(result.matches, key=_confidence) for end in _ends(m)}
    expected = _expected(result)
    for index, pane in panes.items():
        _draw_boxes(pane, index, display, layout)
        _draw_predictions(pane, expected.get(index, []), display, layout)
        _draw_labels(pane, index, display, percents)


def _pane(canvas: Image, display: Display, layout: Layout, index: int, size: Size) -> _Pane:
    view, rect = display.result.views[index], layout.tiles[index].picture
    factors = np.array([rect.width / size[0], rect.height / size[1]])
    boxes = view.detections.boxes
    corners = np.hstack([boxes[:, :2] * factors, (boxes[:, :2] + boxes[:, 2:]) * factors])
    # Feet below the frame's edge are marked at the edge, so that their link ends in the right view.
    points = np.clip(view.detections.points * factors, 0, (rect.width - 1, rect.height - 1))
    fine = display.crowded or rect.height < _SMALL_VIEW
    text_size = layout.px(11.5 if fine else 13.5)
    return _Pane(canvas[rect.area], rect, factors, _pixels(corners), _pixels(points), fine, text_size)


def _pixels(rows: Array) -> list:
    return [tuple(row) for row in np.rint(np.clip(rows, -_FAR, _FAR)).astype(int).tolist()]


def _ends(match: Match) -> tuple[Sighting, Sighting]:
    return (match.views[0], match.detections[0]), (match.views[1], match.detections[1])


def _percent(match: Match) -> int:
    return min(round(match.confidence * 100), 99)  # no match is certain, however it rounds


def _confidence(item: Match | Prediction) -> float:
    return item.confidence


def _links(result: Result, layout: Layout) -> Iterator[Match]:
    """Yield the matches to draw: of a person in three views or more, the shortest that join them."""
    places = [tile.picture[:2] for tile in layout.tiles]
    joined: dict[Sighting, set[Sighting]] = {}
    for match in sorted(result.matches, key=lambda match: math.dist(*(places[view] for view in match.views))):
        first, second = (joined.setdefault(end, {end}) for end in _ends(match))
        if first is not second or len(result.views) == 2:
            first |= second
            joined.update(dict.fromkeys(second, first))
            yield match


def _expected(result: Result) -> dict[int, list[Prediction]]:
    """Return for each view the surest prediction of each person."""
    surest: dict[int, dict[object, Prediction]] = {}
    for guess in sorted(result.predictions, key=_confidence):
        source, target = guess.views
        person = result.views[source].ids[guess.detection]
        surest.setdefault(target, {})[(source, guess.detection) if person is None else person] = guess
    return {target: list(guesses.values()) for target, guesses in surest.items()}


def _draw_predictions(pane: _Pane, guesses: list[Prediction], display: Display, layout: Layout) -> None:
    views, arm = display.result.views, layout.px(4 if pane.fine else 5)
    for guess in guesses:
        source, target = guess.views
        x, y = guess.point[0] * pane.factors[0], guess.point[1] * pane.factors[1]
        if not (abs(x) < _FAR and abs(y) < _FAR):
            continue
        centre = (round(x), round(y))
        colour = display.colours.get((source, guess.detection))
        radius = round(min(_FAR, guess.radius * pane.factors[1]))
        marks.prediction(pane.image, centre, colour or GREY, radius=radius, arm=arm, bold=not pane.fine)
        person = views[source].ids[guess.detection]
        missed = not pane.fine and person not in views[target].ids  # no box here tells who is meant
        if missed and (number := tag(person, colour, None, pane.text_size - 2)) is not None:
            paste(pane.image, number, centre[0] + arm, centre[1] + arm)


def _draw_boxes(pane: _Pane, index: int, display: Display, layout: Layout) -> None:
    for detection, (corners, point) in enumerate(zip(pane.corners, pane.points, strict=True)):
        colour = display.colours.get((index, detection))
        if colour is None:
            marks.brackets(pane.image, corners)
        else:
            marks.box(pane.image, corners, colour, thickness=2 if pane.fine else 3)
        marks.dot(pane.image, point, colour or GREY, radius=layout.px(2.5))


def _draw_labels(pane: _Pane, index: int, display: Display, percents: Mapping[Sighting, int]) -> None:
    ids, labels = display.result.views[index].ids, Labels(pane.image)
    # The matched choose first, and always in the same order, so that labels keep their places.
    for detection in sorted(range(len(ids)), key=lambda d: ((index, d) not in display.colours, ids[d] or 0)):
        colour = display.colours.get((index, detection))
        picture = tag(ids[detection], colour, percents.get((index, detection)), pane.text_size)
        if picture is not None and (colour or not display.crowded):
            labels.place(picture, pane.corners[detection], colour or GREY)
    labels.draw()
