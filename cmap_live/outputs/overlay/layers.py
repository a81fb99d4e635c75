"""What a viewer has chosen to see."""

from collections.abc import Mapping
from typing import NamedTuple

from cmap_live.outputs.colours import Colour
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay.style import FADED


class Layers(NamedTuple):
    boxes: bool = True
    ids: bool = True
    links: bool = True
    predictions: bool = True
    trails: bool = True
    person: int | None = None  # the id to highlight

    def highlighted(self, display: Display) -> int | None:
        """Return `person` while they are in sight."""
        return self.person if self.person in display.colours else None

    def colours(self, display: Display) -> Mapping[int, Colour]:
        """Return the colour of each id. Beside a highlighted person, the others fade."""
        if (chosen := self.highlighted(display)) is None:
            return display.colours
        return dict.fromkeys(display.colours, FADED) | {chosen: display.colours[chosen]}


ALL_LAYERS = Layers()
