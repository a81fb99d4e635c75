"""Finds a font for a text.

OpenCV's own font has Latin, Cyrillic, Arabic and Hebrew. OpenCV also shapes any other script, given a font
file that has it, so the system's fonts are searched when a text needs one, and only then.
"""

import logging
import os
import threading
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import cv2
import numpy as np

logger = logging.getLogger(__name__)

# OpenCV's fonts keep their size and weight as state, so only one thread may use them at a time.
lock = threading.RLock()

_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "C:/Windows/Fonts",
)
_UNSUITED = ("emoji", "lastresort", "italic", "oblique")  # bitmaps, placeholders and slants
_NO_FONT_HAS = "\u0378"  # an unassigned code point, which shows how a font draws what it lacks


def runs(text: str) -> list[tuple[str, cv2.FontFace]]:
    """Cut a text into pieces that one font can draw each. What no font has comes out as question marks."""
    if font := _font_with(_beyond_built_in(text)):
        return [(text, font)]
    return [(f"{word} ", _font_with(_beyond_built_in(word)) or built_in()) for word in text.split()]


@lru_cache(maxsize=64)
def drawable(text: str) -> bool:
    """Whether there are fonts for all of a text. Says once what to do if not."""
    with lock:
        found = all(_font_with(_beyond_built_in(word)) for word in text.split())
    if not found:
        logger.warning("no installed font can draw %r: install one for its script, such as Noto Sans", text)
    return found


@cache
def built_in() -> cv2.FontFace:
    return cv2.FontFace("sans")


def _beyond_built_in(text: str) -> frozenset[str]:
    return frozenset(letter for letter in text if not letter.isascii() and not _built_in_has(letter))


@lru_cache(maxsize=1024)
def _built_in_has(letter: str) -> bool:
    invisible = unicodedata.category(letter) in ("Cf", "Zs")
    return invisible or _has(built_in(), letter)


@lru_cache(maxsize=64)
def _font_with(letters: frozenset[str]) -> cv2.FontFace | None:
    if not letters:
        return built_in()
    return next((font for font in _system_fonts() if all(_has(font, letter) for letter in letters)), None)


def _has(font: cv2.FontFace, letter: str) -> bool:
    return not np.array_equal(_sample(font, letter), _sample(font, _NO_FONT_HAS))


def _sample(font: cv2.FontFace, letter: str) -> cv2.typing.MatLike:
    paper = np.zeros((32, 48), np.uint8)
    return cv2.putText(paper, letter, (16, 22), (255,), font, 16, 400, cv2.PUT_TEXT_ALIGN_LEFT)[1]


def _system_fonts() -> Iterator[cv2.FontFace]:
    for path in _font_files():
        font = cv2.FontFace()
        if font.set(str(path)):
            yield font


@cache
def _font_files() -> list[Path]:
    """Return the system's font files, the plainest first."""
    files = [
        Path(folder, name)
        for root in _FOLDERS
        for folder, _, names in os.walk(os.path.expanduser(root))  # noqa: PTH111 - Path's fails with no home
        for name in names
        if name.lower().endswith((".ttf", ".otf", ".ttc"))
        and not any(word in name.lower() for word in _UNSUITED)
    ]
    return sorted(
        (path for path in files if str(path).isprintable()),
        key=lambda path: ("sans" not in path.name.lower(), "bold" in path.name.lower(), len(path.name), path),
    )
