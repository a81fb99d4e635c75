"""Text as small opaque pictures, cached, so that drawing a label is only a copy."""

import textwrap
import unicodedata
from functools import lru_cache

import cv2
import numpy as np

from cmap_live.data import Image
from cmap_live.outputs.colours import Colour
from cmap_live.outputs.overlay import fonts

_WEIGHT = 500
# Above and below the baseline, in font sizes. Other scripts reach further than Latin.
_LATIN_REACH = (1.03, 0.33)
_OTHER_REACH = (1.2, 0.55)
_MAX_LETTERS = 200


def plain(text: str) -> str:
    """Return it as one line of bounded length, without control characters or undecodable bytes."""
    letters = unicodedata.normalize("NFC", text[:_MAX_LETTERS])
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in letters).strip()


def render(text: str, size: int, ink: Colour, paper: Colour, *, margin: int = 0) -> Image:
    """Return one line of text, `size` px high, with `margin` px of paper on either side."""
    above, below = _LATIN_REACH if text.isascii() else _OTHER_REACH
    with fonts.lock:
        runs = fonts.runs(plain(text))
        widths = [_width(run, font, size) for run, font in runs]
        picture = filled((max(sum(widths), 1) + 2 * margin, round(size * (above + below))), paper)
        left = margin
        for (run, font), width in zip(runs, widths, strict=True):
            origin = (left, round(size * above))
            cv2.putText(picture, run, origin, ink, font, size, _WEIGHT, cv2.PUT_TEXT_ALIGN_LEFT)
            left += width
    return picture


# For short text that recurs. Text that changes with every frame would only fill the cache.
label = lru_cache(maxsize=256)(render)


def _width(text: str, font: cv2.FontFace, size: int) -> int:
    return cv2.getTextSize((0, 0), text, (0, 0), font, size, _WEIGHT, cv2.PUT_TEXT_ALIGN_LEFT)[2]


def write(
    image: Image, text: str, origin: tuple[int, int], size: int, ink: Colour, *, centred: bool = False
) -> None:
    """Draw our own words straight onto an image. `origin` is on the baseline."""
    with fonts.lock:
        font = fonts.built_in()
        left = origin[0] - (_width(text, font, size) // 2 if centred else 0)
        cv2.putText(image, text, (left, origin[1]), ink, font, size, _WEIGHT, cv2.PUT_TEXT_ALIGN_LEFT)


@lru_cache(maxsize=128)
def fitted(text: str, size: int, ink: Colour, paper: Colour, *, width: int, margin: int = 0) -> Image:
    """Return a label that is cut short, if need be, to be no wider than `width`."""
    text = plain(text)
    picture = render(text, size, ink, paper, margin=margin)
    while picture.shape[1] > width and text:
        text = text[: min(len(text) - 1, len(text) * max(width, 0) // picture.shape[1])]
        picture = render(f"{text}…", size, ink, paper, margin=margin)
    return picture


def paragraph(text: str, size: int, ink: Colour, paper: Colour, *, width: int, lines: int) -> list[Image]:
    letters = max(8, round(width / size * 1.8))  # a letter is a little over half as wide as it is high
    wrapped = textwrap.wrap(plain(text), letters, max_lines=lines, placeholder=" …")
    return [fitted(line, size, ink, paper, width=width) for line in wrapped]


def filled(size: tuple[int, int], colour: Colour) -> Image:
    picture = np.empty((size[1], size[0], 3), np.uint8)
    picture[0] = colour
    picture[1:] = picture[0]  # copying rows is many times as fast as broadcasting a colour
    return picture


def paste(canvas: Image, picture: Image, left: int, top: int) -> int:
    """Copy what fits of a picture onto the canvas, and return where its right edge is."""
    height, width = picture.shape[:2]
    if 0 <= left <= canvas.shape[1] - width and 0 <= top <= canvas.shape[0] - height:
        canvas[top : top + height, left : left + width] = picture
        return left + width
    x, y = max(left, 0), max(top, 0)
    part = picture[y - top : max(canvas.shape[0] - top, 0), x - left : max(canvas.shape[1] - left, 0)]
    canvas[y : y + part.shape[0], x : x + part.shape[1]] = part
    return left + width


def paste_centred(strip: Image, picture: Image, left: int) -> int:
    """Paste at half the strip's height."""
    return paste(strip, picture, left, (strip.shape[0] - picture.shape[0]) // 2)
