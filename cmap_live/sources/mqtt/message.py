"""The messages that a publisher sends, version 1. docs/mqtt.md describes them for other detectors."""

import json
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cmap_live.config.limits import MAX_DETECTIONS, MAX_FRAME_SIDE
from cmap_live.data import Array, Frame, Size
from cmap_live.errors import InputError

VERSION = 1
# The most detections that a frame may have take about 90 kB with every digit written out.
MAX_MESSAGE_BYTES = 256 * 1024
_FAR_OUTSIDE = 100 * MAX_FRAME_SIDE

_Side = Annotated[int, Field(ge=1, le=MAX_FRAME_SIDE)]
_Place = Annotated[float, Field(ge=-_FAR_OUTSIDE, le=_FAR_OUTSIDE)]
_Length = Annotated[float, Field(ge=0, le=_FAR_OUTSIDE)]


class _Envelope(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    version: Literal[1]
    closed: bool = False


class FrameMessage(_Envelope):
    """`time` is Unix time of capture if `live`, or else seconds into the recording."""

    frame: Annotated[int, Field(ge=1, lt=2**53)]
    time: Annotated[float, Field(ge=0, lt=1e11)]
    live: bool = False
    size: tuple[_Side, _Side]
    boxes: Annotated[list[tuple[_Place, _Place, _Length, _Length]], Field(max_length=MAX_DETECTIONS)]

    def as_frame(self) -> Frame:
        return Frame(self.frame, self.time, self.size, boxes=np.array(self.boxes, np.float64).reshape(-1, 4))


def encode_frame(number: int, time: float, size: Size, boxes: Array, *, live: bool) -> bytes:
    fields = {"frame": number, "time": round(time, 6), "live": live, "size": [int(side) for side in size]}
    return encode({"version": VERSION, **fields, "boxes": np.round(boxes, 2).tolist()})


def encode_closing() -> bytes:
    return encode({"version": VERSION, "closed": True})


def encode(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def decode(payload: bytes) -> FrameMessage | None:
    """Return a frame's message, or None for the closing one. Raise InputError for anything else."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it has {len(payload):,} bytes, past the limit of {MAX_MESSAGE_BYTES:,}")
    try:
        closed = _Envelope.model_validate_json(payload).closed
        return None if closed else FrameMessage.model_validate_json(payload)
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        where = ".".join(map(str, problem["loc"]))
        raise InputError(f"{where}: {problem['msg']}" if where else problem["msg"]) from None
