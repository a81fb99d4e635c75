"""From a camera's settings to a detector with a network."""

from collections.abc import Sequence
from pathlib import Path

from cmap_live.data import Detector
from cmap_live.detection.network.fetching import default_model
from cmap_live.detection.network.model import open_model
from cmap_live.detection.network.person import PersonDetector
from cmap_live.detection.network.squeezed import Unsqueezing
from cmap_live.detection.network.whole_frame import WholeFrameDetector
from cmap_live.errors import InputError


def make_network_detector(
    kind: str,
    path: Path | None,
    *,
    sensitivity: float,
    min_score: float | None,
    classes: Sequence[str] | None,
    accelerator: str,
) -> Detector:
    if kind == "onnx" and path is None:
        raise InputError("the onnx detector needs --model FILE; --detector person fetches a model by itself")
    model = open_model(Path(path or default_model()), classes=classes, accelerator=accelerator)
    if kind == "onnx":
        return Unsqueezing(WholeFrameDetector(model, min_score=min_score))
    return Unsqueezing(PersonDetector(model, min_score=min_score, sensitivity=sensitivity))
