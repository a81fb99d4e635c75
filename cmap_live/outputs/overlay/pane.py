"""A view's picture on the canvas, with its people in pixels of that picture."""

from dataclasses import dataclass
from typing import Self

from cmap_live.data import Image, Result, Size
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay.labels import Labels
from cmap_live.outputs.overlay.layout import Layout, Rect
from cmap_live.outputs.overlay.marks import Corners, Pixel, near

_SMALL_VIEW = 300  # px high at scale 1


@dataclass(frozen=True, eq=False)
class Pane:
    index: int
    ids: tuple[int | None, ...]
    image: Image
    rect: Rect
    factors: tuple[float, float]  # from the frame's pixels to the picture's
    corners: list[Corners]
    points: list[Pixel]
    labels: Labels
    fine: bool  # marks are kept small, for a crowd or a small view
    text_size: int

    @classmethod
    def of(cls, canvas: Image, display: Display, layout: Layout, index: int, size: Size) -> Self:
        view, rect = display.result.views[index], layout.tiles[index].picture
        x, y = rect.width / size[0], rect.height / size[1]
        # For a few boxes plain numbers are quicker than arrays.
        corners = [
            (near(left * x), near(top * y), near((left + width) * x), near((top + height) * y))
            for left, top, width, height in view.detections.boxes.tolist()
        ]
        # Feet below the frame's edge are marked at the edge, so that their link ends in the right view.
        points = [
            (min(max(near(u * x), 0), rect.width - 1), min(max(near(v * y), 0), rect.height - 1))
            for u, v in view.detections.points.tolist()
        ]
        fine = display.crowded or rect.height < _SMALL_VIEW * layout.scale
        image, text_size = canvas[rect.area], layout.px(11 if fine else 12.5)
        return cls(index, view.ids, image, rect, (x, y), corners, points, Labels(image), fine, text_size)

    def on_canvas(self, detection: int) -> Pixel:
        x, y = self.points[detection]
        return self.rect.left + x, self.rect.top + y

    def boxes_on_canvas(self) -> list[tuple[int, Corners]]:
        """Return each id with its box, cut to the picture."""
        x, y, width, height = self.rect
        return [
            (person, (x + max(left, 0), y + max(top, 0), x + min(right, width), y + min(bottom, height)))
            for person, (left, top, right, bottom) in zip(self.ids, self.corners, strict=True)
            if person is not None
        ]


def shown_sizes(result: Result) -> dict[int, Size]:
    """Return the views that have a picture to show, each with the size of its frame."""
    views = enumerate(zip(result.views, result.cameras, strict=True))
    return {
        index: view.frame.size for index, (view, camera) in views if view.frame and camera.state == "live"
    }
