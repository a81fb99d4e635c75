"""Boxes, links, predictions and labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cmap_live.data import Array, Image, Match, Prediction, Result, Size, View
from cmap_live.outputs.colours import Colour, Sighting
from cmap_live.outputs.overlay import marks
from cmap_live.outputs.overlay.layout import Layout, Rect
from cmap_live.outputs.overlay.marks import Corners, Pixel
from cmap_live.outputs.overlay.style import CHIP_GREY, DARK, GREY, INK
from cmap_live.outputs.overlay.text import label, paste
from cmap_live.outputs.situation import Situation

_CROWD = 8  # with more links than this, or more people in a view, marks get finer
_FAR = 4096  # px; what lies further outside a view is brought in to here, so that it fits an integer


@dataclass(frozen=True, eq=False)
class _Pane:
    """A view that has a picture, with its people in pixels of that picture."""

    image: Image
    rect: Rect
    factors: Array  # (2,) from the frame's pixels to the picture's
    corners: list[Corners]
    points: list[Pixel]

    def on_canvas(self, detection: int) -> Pixel:
        x, y = self.points[detection]
        return self.rect.left + x, self.rect.top + y


def draw_people(canvas: Image, situation: Situation, layout: Layout, shown: Mapping[int, Size]) -> None:
    """Mark everyone in the views that are `shown`, which maps each to the size of its frame."""
    result = situation.result
    panes = {
        index: _pane(canvas, layout.tiles[index].picture, result.views[index], size)
        for index, size in shown.items()
    }
    links = [match for match in _links(result) if all(view in panes for view in match.views)]
    for match in links:
        first, second = _ends(match)
        start, end = (panes[view].on_canvas(detection) for view, detection in (first, second))
        marks.link(canvas, start, end, situation.colours[first], bold=len(links) <= _CROWD)
    confidences = {end: m.confidence for m in sorted(result.matches, key=_confidence) for end in _ends(m)}
    expected = _expected(result)
    for index, pane in panes.items():
        _draw_boxes(pane, index, situation, layout)
        labels = _Labels(pane.image)
        size = layout.px(15 if len(pane.points) <= _CROWD and len(layout.tiles) <= 4 else 12)
        _draw_predictions(pane, expected.get(index, []), situation, layout, size)
        for detection in sorted(range(len(pane.points)), key=lambda d: (index, d) not in confidences):
            sighting = (index, detection)
            person, colour = result.views[index].ids[detection], situation.colours.get(sighting)
            labels.place(_tag(person, colour, confidences.get(sighting), size), pane.corners[detection])
        labels.draw()


def _pane(canvas: Image, rect: Rect, view: View, size: Size) -> _Pane:
    factors = np.array([rect.width / size[0], rect.height / size[1]])
    boxes = view.detections.boxes
    corners = np.hstack([boxes[:, :2] * factors, (boxes[:, :2] + boxes[:, 2:]) * factors])
    # Feet below the frame's edge are marked at the edge, so that their link ends in the right view.
    points = np.clip(view.detections.points * factors, 0, (rect.width - 1, rect.height - 1))
    return _Pane(canvas[rect.area], rect, factors, _pixels(corners), _pixels(points))


def _pixels(rows: Array) -> list:
    return [tuple(row) for row in np.rint(np.clip(rows, -_FAR, _FAR)).astype(int).tolist()]


def _ends(match: Match) -> tuple[Sighting, Sighting]:
    return (match.views[0], match.detections[0]), (match.views[1], match.detections[1])


def _confidence(item: Match | Prediction) -> float:
    return item.confidence


def _links(result: Result) -> Iterator[Match]:
    """Yield the matches to draw: of a person in three views or more, only enough to join them all."""
    joined: dict[Sighting, set[Sighting]] = {}
    for match in sorted(result.matches, key=lambda match: match.views[1] - match.views[0]):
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


def _draw_boxes(pane: _Pane, index: int, situation: Situation, layout: Layout) -> None:
    for detection, (corners, point) in enumerate(zip(pane.corners, pane.points, strict=True)):
        colour = situation.colours.get((index, detection))
        if colour is None:
            marks.brackets(pane.image, corners)
        else:
            marks.box(pane.image, corners, colour, thickness=2)
        marks.dot(pane.image, point, colour or GREY, radius=layout.px(3))


def _draw_predictions(
    pane: _Pane, guesses: list[Prediction], situation: Situation, layout: Layout, size: int
) -> None:
    views, arm = situation.result.views, layout.px(4)
    for guess in guesses:
        source, target = guess.views
        x, y = guess.point[0] * pane.factors[0], guess.point[1] * pane.factors[1]
        if not (abs(x) < _FAR and abs(y) < _FAR):
            continue
        centre = (round(x), round(y))
        colour = situation.colours.get((source, guess.detection))
        radius = round(min(_FAR, guess.radius * pane.factors[1]))
        marks.prediction(pane.image, centre, colour or GREY, radius=radius, arm=arm)
        person = views[source].ids[guess.detection]
        if person is not None and person not in views[target].ids:  # no box here tells who is meant
            paste(pane.image, _number(person, colour, size - 2), centre[0] + arm + 2, centre[1] + arm)


def _number(person: int, colour: Colour | None, size: int) -> Image:
    if colour is None:
        return label(str(person), size, INK, CHIP_GREY, margin=size // 4)
    blue, green, red = colour
    light = 0.114 * blue + 0.587 * green + 0.299 * red > 128
    return label(str(person), size, DARK if light else INK, colour, margin=size // 4)


def _tag(person: int | None, colour: Colour | None, confidence: float | None, size: int) -> Image | None:
    parts = [] if person is None else [_number(person, colour, size)]
    if confidence is not None:
        parts.append(label(f"{confidence:.0%}", size, INK, DARK, margin=size // 4))
    return np.concatenate(parts, axis=1) if parts else None


class _Labels:
    """Puts each label on its box where it covers least of the labels placed before it."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self._taken = np.zeros(image.shape[:2], bool)
        self._placed: list[tuple[Image, Rect]] = []

    def place(self, tag: Image | None, corners: Corners) -> None:
        if tag is None:
            return
        best, least = None, tag.size
        for spot in self._spots(tag, corners):
            if (covered := int(np.count_nonzero(self._taken[spot.area]))) < least:
                best, least = spot, covered
            if not least:
                break
        if best:
            self._taken[best.area] = True
            self._placed.append((tag, best))

    def draw(self) -> None:
        for tag, spot in reversed(self._placed):  # the first placed matter most, and end up on top
            paste(self._image, tag, spot.left, spot.top)

    def _spots(self, tag: Image, corners: Corners) -> Iterator[Rect]:
        left, top, right, bottom = corners
        height, width = tag.shape[:2]
        rows, columns = self._image.shape[:2]
        for y in (top - height, top, top + height, bottom - 2 * height, bottom + 4):
            for x in (left - 1, right + 2 - width):
                yield Rect(max(min(x, columns - width), 0), max(min(y, rows - height), 0), width, height)
