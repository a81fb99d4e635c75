"""From pixels to matches: python -m benchmarks.detection [accuracy] [variants] [cost]"""

import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import av
import cv2

import cmap_live
from benchmarks.common import data_folder, print_table
from cmap_live.detection import make_detector
from cmap_live.evaluation.score import Scorer, Scores
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import BoxFile, read_boxes
from cmap_live.sources.opening import open_source

CAMERAS = {"terrace": ("cam1", "cam2"), "pets2009": ("cam1", "cam1_fisheye")}
TARGETS = {
    ("terrace", "motion"): 0.60,
    ("pets2009", "motion"): 0.82,
    ("pets2009", "head"): 0.70,
    ("terrace", "onnx"): 0.78,
    ("pets2009", "onnx"): 0.88,
}
MODEL = "models/yolox_nano.onnx"
COST_FRAMES = 400


@dataclass(frozen=True)
class Footage:
    videos: list[Path]
    labels: list[BoxFile]

    @classmethod
    def named(cls, data: Path, name: str) -> "Footage":
        videos = [data / "video" / name / f"{camera}.mp4" for camera in CAMERAS[name]]
        return cls(videos, [read_boxes(video.with_suffix(".gt.txt")) for video in videos])


@dataclass(frozen=True)
class Variant:
    """The same footage, altered and encoded again."""

    mirrored: bool = False
    scale: int = 1
    skipped: float = 0.0  # share of the frames

    def of(self, footage: Footage, folder: Path) -> Footage:
        videos = [folder / video.name for video in footage.videos]
        return Footage(videos, list(map(self._write, footage.videos, footage.labels, videos)))

    def _write(self, source: Path, labels: BoxFile, target: Path) -> BoxFile:
        with av.open(source) as original, av.open(target, "w") as copy:
            stream = original.streams.video[0]
            first, width, height = int(self.skipped * stream.frames), stream.width, stream.height
            encoder = copy.add_stream("libx264", stream.average_rate, {"preset": "ultrafast", "crf": "18"})
            encoder.width, encoder.height = size = (width * self.scale, height * self.scale)
            for frame in itertools.islice(original.decode(stream), first, None):
                image = frame.to_ndarray(format="bgr24")
                image = cv2.resize(cv2.flip(image, 1) if self.mirrored else image, size)
                copy.mux(encoder.encode(av.VideoFrame.from_ndarray(image, format="bgr24")))
            copy.mux(encoder.encode())
        boxes = labels.boxes.copy()
        if self.mirrored:
            boxes[:, 0] = width - boxes[:, 0] - boxes[:, 2]
        # Frames before the first get numbers below 1, which are not scored.
        return replace(labels, frames=labels.frames - first, boxes=boxes * self.scale)


VARIANTS = {
    "mirrored": Variant(mirrored=True),
    "enlarged twice": Variant(scale=2),
    "from a third in": Variant(skipped=1 / 3),
    "from halfway": Variant(skipped=1 / 2),
}


def measure(
    data: Path, footage: Footage, kind: str, *, make=make_detector, frames: int | None = None
) -> Scores:
    """Run the pipeline with its default settings, and score it."""
    scorer = Scorer(*footage.labels, frames=(1, frames) if frames else None, heads=kind == "head")
    detectors = [make(kind, model=data / MODEL) for _ in footage.videos]
    for result in cmap_live.run(footage.videos, detectors=detectors, max_frames=frames):
        scorer.add(export_line(result))
    return scorer.summary()


def accuracy(data: Path) -> Iterator[tuple]:
    yield "footage", "detector", "goal", "F1", "precision", "recall", "F1 of the boxes"
    for (name, kind), target in TARGETS.items():
        scores = measure(data, Footage.named(data, name), kind)
        yield name, kind, f"{target:.2f}", scores.f1, scores.precision, scores.recall, scores.detection.f1


def variants(data: Path) -> Iterator[tuple]:
    yield "footage", "variant", "F1 by detector"
    for name, (title, variant) in itertools.product(CAMERAS, VARIANTS.items()):
        with tempfile.TemporaryDirectory() as folder:
            footage = variant.of(Footage.named(data, name), Path(folder))
            kinds = [kind for own, kind in TARGETS if own == name]
            yield name, title, ", ".join(f"{kind} {measure(data, footage, kind).f1:.3f}" for kind in kinds)


def cost(data: Path) -> Iterator[tuple]:
    yield "detector", "CPU ms a frame", "times stock MOG2"
    cv2.setNumThreads(1)
    mog2 = cv2.createBackgroundSubtractorMOG2()
    detectors = {"stock MOG2": lambda frame: mog2.apply(frame.image())}
    detectors |= {kind: make_detector(kind, model=data / MODEL) for kind in ("motion", "head", "onnx")}
    spent = {}
    for kind, detect in detectors.items():
        spent[kind] = 0.0
        source = open_source(str(Footage.named(data, "pets2009").videos[0]))
        for frame in itertools.islice(source.frames(), COST_FRAMES):
            start = time.process_time()
            detect(frame)
            spent[kind] += (time.process_time() - start) * 1000 / COST_FRAMES
        yield kind, f"{spent[kind]:.1f}", f"{spent[kind] / spent['stock MOG2']:.2f}"


def main() -> None:
    tables = {table.__name__: table for table in (accuracy, variants, cost)}
    if not tables.keys() >= set(sys.argv[1:]):
        raise SystemExit(__doc__)
    data = data_folder()
    for name in sys.argv[1:] or ["accuracy", "cost"]:
        rows = tables[name](data)
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
