"""The overlay in an OpenCV window. All of it must run in the main thread."""

import logging
import os
import subprocess
import sys
import time

import cv2

from cmap_live.errors import CmapLiveError
from cmap_live.outputs.archive import Archive
from cmap_live.outputs.controls import Controls
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay.canvas import draw

logger = logging.getLogger(__name__)

TITLE = "cmap-live"

_FIRST_WIDTH = 1280  # fits a small laptop; users may drag it larger
_REDRAW_SECONDS = 1 / 60
_NOTE_SECONDS = 4.0
_ESCAPE = "\x1b"
_TRIAL = "import cv2; cv2.namedWindow('cmap-live trial'); cv2.waitKey(1)"
_TRIAL_SECONDS = 20


def why_no_window() -> str:
    """Return what keeps a window from opening and what to do about it, or "" if one can open."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "there is no display. Use --show web"
    if not cv2.currentUIFramework():
        return (
            "this OpenCV was built without windows. Use --show web, or swap it: "
            "pip uninstall -y opencv-python-headless && pip install --force-reinstall --no-deps opencv-python"
        )
    # With a dead display OpenCV aborts the whole process, so another process has to try.
    try:
        subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            stdin=subprocess.DEVNULL, capture_output=True, timeout=_TRIAL_SECONDS, check=True,
        )  # fmt: skip
    except (subprocess.SubprocessError, OSError):
        return "the display does not answer, or a library that windows need is missing. Use --show web"
    return ""


def _is_visible() -> bool:
    try:
        return cv2.getWindowProperty(TITLE, cv2.WND_PROP_VISIBLE) >= 1
    except cv2.error:  # the last window is gone
        return False


class Window:
    def __init__(self, controls: Controls, archive: Archive) -> None:
        self._controls = controls
        self._archive = archive
        self._drawn: tuple[Display, str] | None = None
        self._drawn_at = 0.0
        self._shape: tuple[int, ...] = ()
        self._note = ("q quits  ·  space pauses  ·  n steps  ·  s saves a snapshot", time.monotonic())
        if not controls.can_pause:
            self._note = ("q quits  ·  s saves a snapshot", time.monotonic())
        cv2.namedWindow(TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_KEEPRATIO | cv2.WINDOW_GUI_NORMAL)
        self._seen_open = _is_visible()  # now, as the very first poll may find it closed

    def update(self, display: Display) -> None:
        """Show the display if it is new, and obey the keys pressed since the last call."""
        if self._controls.stopped:
            return  # showing a picture would open a closed window again
        wanted, now = (display, self._current_note()), time.monotonic()
        if wanted != self._drawn and now - self._drawn_at >= _REDRAW_SECONDS:
            self._drawn, self._drawn_at = wanted, now
            self._show(*wanted)
        if (key := cv2.pollKey()) >= 0:
            self._obey(chr(key & 0xFF).lower(), display)
        if self._was_closed():
            self._controls.stop()

    def close(self) -> None:
        cv2.destroyAllWindows()
        cv2.pollKey()  # on macOS the window goes only once events are handled

    def _show(self, display: Display, note: str) -> None:
        picture = draw(display, note=note).image
        cv2.imshow(TITLE, picture)
        if picture.shape != self._shape:
            height, width, _ = self._shape = picture.shape
            factor = min(1, _FIRST_WIDTH / max(width, height * 16 / 9))
            cv2.resizeWindow(TITLE, round(width * factor), round(height * factor))

    def _current_note(self) -> str:
        text, since = self._note
        if time.monotonic() - since < _NOTE_SECONDS and text:
            return text
        return "Paused: space goes on, n steps" if self._controls.paused else ""

    def _obey(self, key: str, display: Display) -> None:
        note = ""
        if key in ("q", _ESCAPE):
            self._controls.stop()
        elif key == "s":
            note = self._snapshot(display)
        elif key in " n" and not self._controls.can_pause:
            note = "Live cameras cannot be paused"
        elif key == " ":
            self._controls.pause(not self._controls.paused)
        elif key == "n":
            self._controls.step()
        self._note = (note, time.monotonic())

    def _snapshot(self, display: Display) -> str:
        try:
            return self._archive.snapshot(display)
        except CmapLiveError as error:
            logger.warning("%s", error)
            return str(error)

    def _was_closed(self) -> bool:
        """Some backends never report a window as visible, so only a change counts."""
        if sys.platform == "darwin":
            return False  # there it has no close button, and is invisible only while minimised or hidden
        visible = _is_visible()
        self._seen_open |= visible
        return self._seen_open and not visible
