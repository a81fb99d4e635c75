"""The whole picture."""

from cmap_live.data import Image
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay import panels
from cmap_live.outputs.overlay.layout import Layout, arrange
from cmap_live.outputs.overlay.people import draw_people
from cmap_live.outputs.overlay.style import BACKGROUND
from cmap_live.outputs.overlay.text import filled


def draw(display: Display, layout: Layout | None = None, *, note: str = "") -> Image:
    """Return the overlay as a new BGR image. A `note` takes the legend's place in the status line."""
    layout = layout or arrange(display.sizes)
    result = display.result
    canvas = filled(layout.size, BACKGROUND)
    shown = {}
    for index, (tile, view, camera) in enumerate(
        zip(layout.tiles, result.views, result.cameras, strict=True)
    ):
        picture, size = canvas[tile.picture.area], (tile.picture.width, tile.picture.height)
        if view.frame is None or camera.state != "live":
            panels.draw_notice(picture, camera, layout)
        else:
            picture[:] = view.frame.image(size) if view.frame.pixels else panels.plain_canvas(size)
            shown[index] = view.frame.size
    draw_people(canvas, display, layout, shown)
    for index, (tile, camera) in enumerate(zip(layout.tiles, result.cameras, strict=True)):
        panels.draw_header(canvas[tile.header.area], index, camera, layout)  # over the links that cross it
    if layout.status:
        panels.draw_status(canvas[layout.status.area], display, layout, note=note)
    return canvas
