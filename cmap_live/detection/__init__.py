"""Finds the people in each camera's frames.

A finder (motion, head or yolo) reports what it sees in one frame, and `Steadied` follows that in time.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from cmap_live.config.limits import MAX_DETECTIONS
from cmap_live.data import NOBODY, Array, Detections, Detector, Frame, PointKind
from cmap_live.detection.head import HeadFinder
from cmap_live.detection.motion.detector import MotionFinder
from cmap_live.detection.network.yolo import YoloFinder
from cmap_live.detection.regions import Ignoring
from cmap_live.detection.steadying import Steadied
from cmap_live.detection.tracks import Finder
from cmap_live.errors import InputError


def make_detector(
    kind: str,
    *,
    model: Path | None = None,
    sensitivity: float = 1.0,
    min_score: float | None = None,
    ignore: Sequence[Array] = (),
    given_boxes: bool = False,
) -> Detector:
    """Return a new detector of `kind` motion, head or onnx, for one camera.

    `ignore` holds polygons (K, 2) in pixels of the camera's first frame. With `given_boxes` the frames' own
    boxes are passed on, and `kind` only says whether their points are heads or feet.
    """
    detect: Detector
    if given_boxes:
        detect = partial(_given, point="head" if kind == "head" else "feet")
    else:
        detect = Steadied(make_finder(kind, model=model, sensitivity=sensitivity, min_score=min_score))
    return Ignoring(detect, ignore) if len(ignore) else detect


def make_finder(
    kind: str, *, model: Path | None = None, sensitivity: float = 1.0, min_score: float | None = None
) -> Finder:
    """Return the part of a detector that looks at single frames."""
    if not sensitivity > 0:
        raise InputError(f"sensitivity must be above 0, not {sensitivity}")
    if kind == "motion":
        return MotionFinder(sensitivity=sensitivity)
    if kind == "head":
        return HeadFinder(sensitivity=sensitivity)
    if kind != "onnx":
        raise InputError(f"unknown detector {kind!r}; choose motion, head or onnx")
    if model is None:
        raise InputError("the onnx detector needs --model FILE; docs/detectors.md says where to get one")
    return YoloFinder(Path(model), min_score=min_score)


def _given(frame: Frame, *, point: PointKind) -> Detections:
    if frame.boxes is None:
        return NOBODY
    found = Detections.from_boxes(frame.boxes, point=point)
    return Detections(found.boxes, found.points, frame.scores, frame.track_ids).select(slice(MAX_DETECTIONS))
