"""Read an export line by line, checking everything that scoring relies on."""

import io
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from cmap_live.config.limits import MAX_CAMERAS, MAX_DETECTIONS, MIB
from cmap_live.errors import InputError

log = logging.getLogger(__name__)

MAX_LINE_LENGTH = 64 * MIB  # holds the most cameras with the most detections, each predicted in every view
_BLANK = " \t\n\ufeff\x00\x1a"  # with the marks of joined files, and the zeros that a power cut leaves

_Number = Annotated[float, Field(ge=-1e12, le=1e12, allow_inf_nan=False)]
_Index = Annotated[int, Field(ge=0, lt=2**53)]


class _Detection(BaseModel):
    box: tuple[_Number, _Number, Annotated[_Number, Field(ge=0)], Annotated[_Number, Field(ge=0)]]
    point: tuple[_Number, _Number]
    id: Annotated[int, Field(gt=-(2**53), lt=2**53)] | None = None


class _View(BaseModel):
    detections: Annotated[list[_Detection], Field(max_length=MAX_DETECTIONS)]


class _Match(BaseModel):
    views: tuple[_Index, _Index]
    detections: tuple[_Index, _Index]
    confidence: Annotated[float, Field(ge=0, le=1)]


class _Prediction(BaseModel):
    views: tuple[_Index, _Index]
    detection: _Index
    point: tuple[_Number, _Number]


class _Line(BaseModel):
    frame: _Index
    time: _Number
    views: Annotated[list[_View], Field(max_length=MAX_CAMERAS)]
    matches: list[_Match]
    predictions: list[_Prediction]

    @model_validator(mode="after")
    def _check_indices(self) -> Self:
        named = [pair for match in self.matches for pair in zip(match.views, match.detections, strict=True)]
        named += [(prediction.views[0], prediction.detection) for prediction in self.predictions]
        for view, detection in named:
            if view >= len(self.views) or detection >= len(self.views[view].detections):
                raise ValueError(f"it refers to detection {detection} of view {view}, which is not there")
        return self


def read_export(path: Path, *, views: int = 2) -> Iterator[dict[str, Any]]:
    """Yield the lines, each of which must have at least this many `views`.

    A last line that breaks off, as a killed run leaves it, is skipped with a warning.
    """
    frames: set[int] = set()
    broken: int | None = None
    for number, text in _numbered_lines(path):
        if broken is not None:
            raise InputError(f"{path}, line {broken}: breaks off; an export has one JSON object on each line")
        try:
            line = _Line.model_validate_json(text)
        except ValidationError as error:
            if not _breaks_off(error):
                raise InputError(f"{path}, line {number}: {_explain(error)}") from None
            broken = number
            continue
        if len(line.views) < views:
            raise InputError(f"{path}, line {number}: has no view {views - 1}; views count from 0")
        if line.frame in frames:
            raise InputError(
                f"{path}, line {number}: frame {line.frame} comes twice; score one run at a time"
            )
        frames.add(line.frame)
        yield line.model_dump()
    if not frames:
        raise InputError(f"{path}: holds no whole line; make an export with run --export")
    if broken is not None:
        log.warning("%s, line %d: breaks off, and is left out", path, broken)


def _numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, without ever holding the whole file."""
    try:
        with path.open("rb") as file:
            text = io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), errors="replace")
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH), ""), 1):
                if len(line) == MAX_LINE_LENGTH:
                    raise InputError(f"{path}, line {number}: longer than {MAX_LINE_LENGTH // MIB} MiB")
                if content := line.strip(_BLANK).rstrip("\ufffd"):  # a cut can halve a character
                    yield number, content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _breaks_off(error: ValidationError) -> bool:
    problem = error.errors()[0]
    return problem["type"] == "json_invalid" and "EOF while parsing" in problem["msg"]


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    if problem["type"] in ("json_invalid", "model_type") and not problem["loc"]:
        return "not a JSON object; an export has one on each line"
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in problem["loc"]).lstrip(".")
    message = problem["msg"].removeprefix("Value error, ")
    return f"{place}: {message[0].lower()}{message[1:]}" if place else message
