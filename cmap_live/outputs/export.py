"""Results as JSON Lines: one line for each processed frame. docs/formats.md describes the line."""

import json
from pathlib import Path
from typing import Any

from cmap_live.data import Result, View
from cmap_live.outputs.files import OutputFile

VERSION = 1

# Decimals kept: finer than any detector, map or camera clock, and short enough to read.
_PIXEL_DECIMALS = 2
_CONFIDENCE_DECIMALS = 4
_TIME_DECIMALS = 6
_METRE_DECIMALS = 3

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def export_line(result: Result) -> dict[str, Any]:
    """Return the result as plain lists, dicts and numbers."""
    return {
        "version": VERSION,
        "frame": int(result.frame),
        "time": round(float(result.time), _TIME_DECIMALS),
        "views": [_view(view) for view in result.views],
        "matches": [
            {
                "views": [int(first), int(second)],
                "detections": [int(i), int(j)],
                "confidence": round(float(confidence), _CONFIDENCE_DECIMALS),
            }
            for (first, second), (i, j), confidence in result.matches
        ],
        "predictions": [
            {
                "views": [int(source), int(target)],
                "detection": int(detection),
                "point": [round(float(x), _PIXEL_DECIMALS), round(float(y), _PIXEL_DECIMALS)],
                "confidence": round(float(confidence), _CONFIDENCE_DECIMALS),
            }
            for (source, target), detection, (x, y), confidence, _ in result.predictions
        ],
        "people": [
            {"id": int(person), "floor": floor and [round(metres, _METRE_DECIMALS) for metres in floor]}
            for person, floor in result.people
        ],
    }


def _view(view: View) -> dict[str, Any]:
    boxes = view.detections.boxes.astype(float, copy=False).round(_PIXEL_DECIMALS).tolist()
    points = view.detections.points.astype(float, copy=False).round(_PIXEL_DECIMALS).tolist()
    return {
        "frame": None if view.frame is None else int(view.frame.number),
        "detections": [
            {"box": box, "point": point, "id": None if person is None else int(person)}
            for box, point, person in zip(boxes, points, view.ids, strict=True)
        ],
    }


def encode_line(result: Result) -> bytes:
    return _encode(export_line(result)).encode() + b"\n"


class Exporter:
    """Writes each line in one piece and unbuffered, so that a killed run leaves whole lines."""

    def __init__(self, path: Path) -> None:
        self.written: list[Path] = []
        self._path = path
        self._file: OutputFile | None = None

    def write(self, line: bytes) -> None:
        if self._file is None:
            self._file = OutputFile(self._path)
            self.written.append(self._path)
        self._file.write(line)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
