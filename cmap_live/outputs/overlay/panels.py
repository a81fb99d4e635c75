"""The words around the pictures: each view's header, the notice in place of a picture, the status line."""

from functools import lru_cache

from cmap_live.data import CameraStatus, Image, Result, Size
from cmap_live.outputs.colours import PALETTE
from cmap_live.outputs.display import Display
from cmap_live.outputs.overlay import fonts, marks
from cmap_live.outputs.overlay.layout import Layout
from cmap_live.outputs.overlay.style import BACKGROUND, DIM_INK, INK, PANEL, PROGRESS, RULE, WARNING
from cmap_live.outputs.overlay.text import (
    filled,
    fitted,
    label,
    paragraph,
    paste,
    paste_centred,
    plain,
    render,
)
from cmap_live.outputs.wording import advice, clock

_EVENT_SECONDS = 6.0  # how long an event stands in the status line
_GRID_CELLS = 12  # lines on a plain canvas, which help the eye to see movement


def draw_header(strip: Image, index: int, camera: CameraStatus, layout: Layout) -> None:
    size, gap = layout.px(15), layout.px(8)
    left = paste_centred(strip, label(str(index + 1), size - 2, INK, RULE, margin=gap * 2 // 3), gap) + gap
    if camera.state != "live":
        state = label(camera.state, size - 2, WARNING, BACKGROUND)
    else:
        state = label(_rate(camera.rate) if camera.rate else "", size - 2, DIM_INK, BACKGROUND)
    right = strip.shape[1] - gap - state.shape[1]
    paste_centred(strip, state, right)
    name = plain(camera.name)
    if not fonts.drawable(name):
        name = f"camera {index + 1}"
    paste_centred(strip, fitted(name, size + 1, INK, BACKGROUND, width=right - gap - left), left)


@lru_cache(maxsize=4)
def plain_canvas(size: Size) -> Image:
    """Return the ground for a source that has boxes but no pictures."""
    canvas = filled(size, PANEL)
    step = max(size[1] // _GRID_CELLS, 8)
    canvas[step::step] = canvas[:, step::step] = RULE
    return canvas


def draw_notice(picture: Image, camera: CameraStatus, layout: Layout) -> None:
    """Say why there is no picture."""
    height, width = picture.shape[:2]
    picture[:] = filled((width, height), PANEL)
    title = {"live": "No picture yet", "reconnecting": "Reconnecting…", "ended": "Ended"}[camera.state]
    ink, room = WARNING if camera.state == "reconnecting" else INK, width - layout.px(40)
    lines = [
        fitted(title, layout.px(24), ink, PANEL, width=room),
        *paragraph(camera.detail, layout.px(15), DIM_INK, PANEL, width=room, lines=4),
    ]
    top = (height - sum(line.shape[0] for line in lines)) // 2
    for line in lines:
        paste(picture, line, (width - line.shape[1]) // 2, top)
        top += line.shape[0] + layout.px(3)


def draw_status(bar: Image, display: Display, layout: Layout, *, note: str) -> None:
    """Draw a progress strip, the advice, and below it time and rate beside a note, an event or the legend."""
    result, width, gap = display.result, bar.shape[1], layout.px(12)
    strip, middle = layout.px(4), layout.px(35)
    bar[:strip] = filled((width, strip), RULE)
    bar[:strip, : round(width * _progress(result))] = PROGRESS
    sentence = fitted(advice(result), layout.px(18), INK, BACKGROUND, width=width - 2 * gap)
    paste_centred(bar[strip + 2 : middle], sentence, gap)

    row, size = bar[middle : -layout.px(4)], layout.px(14)
    facts = f"{clock(result.time)}  ·  frame {result.frame}  ·  {_rate(display.rate)}"
    left = paste_centred(row, render(facts, size, DIM_INK, BACKGROUND), gap) + 2 * gap
    if note := note or _recent_event(display):
        aside = fitted(note, size, WARNING, BACKGROUND, width=width - gap - left)
    else:
        aside = _legend(size, row.shape[0])
    if left + aside.shape[1] <= width - gap:
        paste_centred(row, aside, width - gap - aside.shape[1])


def _rate(rate: float) -> str:
    return f"{rate:.0f} fps" if rate >= 3 else f"{rate:.1f} fps"


def _progress(result: Result) -> float:
    shares = [pair.progress for pair in result.pairs if pair.phase not in ("waiting", "apart")]
    return min(max(sum(shares) / len(shares), 0), 1) if shares else 0


def _recent_event(display: Display) -> str:
    if display.events and display.result.time - display.events[-1].time < _EVENT_SECONDS:
        return display.events[-1].text
    return ""


@lru_cache(maxsize=4)
def _legend(size: int, height: int) -> Image:
    legend = filled((60 * size, height), BACKGROUND)
    middle, half = height // 2, size // 2

    def explain(left: int, words: str) -> int:
        return paste_centred(legend, label(words, size, DIM_INK, BACKGROUND), left + size + half) + 2 * size

    marks.box(legend, (2, middle - half, size, middle + half), PALETTE[0], thickness=2)
    left = explain(0, "matched: number, confidence")
    marks.brackets(legend, (left, middle - half, left + size, middle + half))
    left = explain(left, "unmatched")
    marks.prediction(legend, (left + half, middle), PALETTE[0], radius=half, arm=size // 4)
    return legend[:, : explain(left + 2, "expected here") - 2 * size]
