"""What every kind of source offers to the readers."""

from collections.abc import Iterator
from typing import Protocol

from cmap_live.data import Frame


class Source(Protocol):
    """A camera or a recording. Making one checks what can be checked at once, and raises InputError."""

    @property
    def live(self) -> bool:
        """Whether frames come at their own pace, whether or not they are read."""

    @property
    def rate(self) -> float | None:
        """Frames a second, where known."""

    @property
    def frame_count(self) -> int | None:
        """The number of frames, where known."""

    def frames(self) -> Iterator[Frame]:
        """Yield frames in order of time; a recording's first is at time 0. Closing it frees the source."""
