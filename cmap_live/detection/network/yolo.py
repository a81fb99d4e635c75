"""Runs the user's own YOLOX or Ultralytics model through onnxruntime."""

import os
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.config.limits import MAX_DETECTIONS, check_frame_size
from cmap_live.data import Array, Frame, Size
from cmap_live.detection.tracks import Sighting, Track
from cmap_live.errors import InputError

MIN_SCORE = 0.55
WEAK_SHARE = 0.5  # of that score, at which a box may still continue a track
SAME_PERSON = 0.55  # intersection over union at which boxes are averaged into one
CROWDED = 0.45  # the same, at which the weaker box may only continue a track
DEFAULT_SIDE = 640  # for models that take any size
PADDING = 114  # the grey that both families were trained with
STRIDES = ((8, 16, 32), (8, 16, 32, 64))
ULTRALYTICS_ROWS = 84  # a box and COCO's 80 classes
UNDECODED_LIMIT = 16  # raw YOLOX centres are offsets of a few cells; decoded ones span the picture

_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_WHAT_WORKS = (
    "Use a YOLOX export (output 1xNx85) or an Ultralytics detection model exported without NMS "
    "(output 1x84xN), with the person as class 0; see docs/detectors.md"
)


class YoloFinder:
    """Tells the two families apart by the shape of what the model gives for a blank picture."""

    def __init__(self, path: Path, *, min_score: float | None) -> None:
        self._path = path
        self._min_score = MIN_SCORE if min_score is None else min_score
        self._session = _open(path)
        self._input_name, self._size, self._type = self._describe_input()
        blank = self._run(np.full((3, *self._size[::-1]), 0.5))
        grids = [_grid(self._size, strides) for strides in STRIDES]
        rows, columns = blank.shape[1:] if blank.ndim == 3 else (0, 0)
        self._grid = next((grid for grid in grids if len(grid) == rows and columns > 5), None)
        by_column = rows == ULTRALYTICS_ROWS or (rows > 4 and any(len(grid) == columns for grid in grids))
        if self._grid is None and not by_column:
            raise self._unknown(f"its output is {'x'.join(map(str, blank.shape))}")
        self._decoded = self._grid is None or blank[0, :, :2].max() > UNDECODED_LIMIT

    def __call__(self, frame: Frame, tracks: list[Track]) -> list[Sighting]:
        scale = min(self._size[0] / frame.size[0], self._size[1] / frame.size[1])
        width, height = (max(1, round(side * scale)) for side in frame.size)
        planes = np.full((3, *self._size[::-1]), PADDING, np.float32)
        planes[:, :height, :width] = frame.image((width, height)).transpose(2, 0, 1)
        boxes, scores = self._ultralytics(planes) if self._grid is None else self._yolox(planes, self._grid)
        boxes[:, :2] -= boxes[:, 2:] / 2
        return select(boxes / scale, scores, self._min_score)

    def _ultralytics(self, planes: NDArray[Any]) -> tuple[Array, Array]:
        """RGB from 0 to 1 in; a column of centre, size and class scores out."""
        output = self._run(planes[::-1] / 255)[0]
        return output[:4].T.astype(float), output[4].astype(float)

    def _yolox(self, planes: NDArray[Any], grid: Array) -> tuple[Array, Array]:
        """BGR from 0 to 255 in; a row of centre, size, objectness and class scores out."""
        output = self._run(planes)[0, :, :6].astype(float)
        boxes = output[:, :4]
        if not self._decoded:
            boxes = (
                np.hstack([boxes[:, :2] + grid[:, :2], np.exp(np.minimum(boxes[:, 2:], 10))]) * grid[:, 2:]
            )
        return boxes, output[:, 4] * output[:, 5]

    def _describe_input(self) -> tuple[str, Size, type]:
        inputs = self._session.get_inputs()
        if len(inputs) != 1 or len(inputs[0].shape) != 4 or inputs[0].type not in _INPUT_TYPES:
            raise self._unknown("it does not take one picture of floating-point numbers, 1x3xHxW")
        height, width = (side if isinstance(side, int) else DEFAULT_SIDE for side in inputs[0].shape[2:])
        check_frame_size((width, height), str(self._path))
        return inputs[0].name, (width, height), _INPUT_TYPES[inputs[0].type]

    def _run(self, planes: NDArray[Any]) -> NDArray[Any]:
        try:
            return np.asarray(self._session.run(None, {self._input_name: planes[None].astype(self._type)})[0])
        except Exception as error:  # onnxruntime's errors share no base class
            raise self._unknown(f"it failed on a picture of 1x3x{self._size[1]}x{self._size[0]}") from error

    def _unknown(self, reason: str) -> InputError:
        return InputError(f"{self._path}: unknown kind of model: {reason}. {_WHAT_WORKS}")


def select(boxes: Array, scores: Array, min_score: float) -> list[Sighting]:
    """Make one sighting of each cluster of boxes (N, 4): their mean, weighted by score."""
    usable = (scores > WEAK_SHARE * min_score) & np.isfinite(boxes).all(1) & (boxes[:, 2:] >= 1).all(1)
    boxes, scores = boxes[usable], scores[usable]
    leaders = np.array(cv2.dnn.NMSBoxes(boxes.tolist(), scores.tolist(), 0, SAME_PERSON), int)[
        :MAX_DETECTIONS
    ]
    overlaps = _overlaps(boxes[leaders], boxes)
    weights = (overlaps > SAME_PERSON) * scores
    means = weights @ boxes / weights.sum(1, keepdims=True)
    crowded = np.tril(overlaps[:, leaders] > CROWDED, -1).any(1)  # leaders come best first
    sure = (scores[leaders] >= min_score) & ~crowded
    return [
        Sighting((left, top, width, height), (left + width / 2, top + height), is_sure)
        for (left, top, width, height), is_sure in zip(means.tolist(), sure.tolist(), strict=True)
    ]


def _overlaps(first: Array, second: Array) -> Array:
    """Return (N, M) intersections over unions."""
    first = first[:, None]
    ends = np.minimum(first[..., :2] + first[..., 2:], second[:, :2] + second[:, 2:])
    shared = np.maximum(ends - np.maximum(first[..., :2], second[:, :2]), 0).prod(2)
    return shared / (first[..., 2:].prod(2) + second[:, 2:].prod(1) - shared)


def _open(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(
            "the onnx detector needs onnxruntime, an optional extra. "
            'In a clone of cmap-live, run: pip install ".[onnx]"'
        ) from error
    if not path.is_file():
        raise InputError(f"{path}: no such model file; docs/detectors.md says where to get one")
    options = onnxruntime.SessionOptions()
    # At least two cameras run side by side, and threads that spin while idle would starve the other.
    options.intra_op_num_threads = min(max(1, (os.cpu_count() or 1) // 2), 4)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = 4  # failures are raised, and need not be printed as well
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no base class
        reason = str(error).strip().partition("\n")[0].rpartition("failed:")[2].strip().rstrip(".")
        raise InputError(
            f"{path}: not an ONNX model that onnxruntime can load ({reason}). Download or export it again"
        ) from error


def _grid(size: Size, strides: tuple[int, ...]) -> Array:
    """Return the column, row and stride of each cell, in the order of the model's output."""
    levels = []
    for stride in strides:
        rows, columns = np.mgrid[: size[1] // stride, : size[0] // stride].reshape(2, -1)
        levels.append(np.column_stack([columns, rows, np.full(len(rows), stride)]))
    return np.vstack(levels).astype(float)
