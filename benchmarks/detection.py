"""From pixels to matches: python -m benchmarks.detection [variants] [motion] [head] [person] [onnx]"""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import av
import cv2

import cmap_live
from benchmarks.common import data_folder, print_table
from cmap_live.detection import BACKGROUND_DETECTORS, NETWORK_DETECTORS
from cmap_live.evaluation.score import Scorer, Scores
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import BoxFile, read_boxes
from tests.support import cases

PAIRS = {
    "terrace": ("terrace/cam1", "terrace/cam2"),
    "campus 1, 2": ("campus/cam1", "campus/cam2"),
    "campus 2, 3": ("campus/cam2", "campus/cam3"),
    "dim_lab": ("dim_lab/cam1", "dim_lab/cam2"),
    "pets2009": ("pets2009/cam1", "pets2009/cam1_fisheye"),
}
MODEL = "models/yolox_nano.onnx"


def videos_of(data: Path, name: str) -> list[Path]:
    return [data / "video" / f"{camera}.mp4" for camera in PAIRS[name]]


@dataclass(frozen=True)
class Footage:
    videos: list[Path]
    labels: list[BoxFile]

    @classmethod
    def named(cls, data: Path, name: str) -> "Footage":
        videos = videos_of(data, name)
        return cls(videos, [read_boxes(video.with_suffix(".gt.txt")) for video in videos])


@dataclass(frozen=True)
class Variant:
    """The same footage, altered and encoded again."""

    mirrored: bool = False
    scale: int = 1
    squeezed: int = 1  # how many times narrower the picture is stored; the file does not say so
    skipped: float = 0.0  # share of the frames

    def of(self, footage: Footage, folder: Path) -> Footage:
        videos = [folder / video.name for video in footage.videos]
        return Footage(videos, list(map(self._write, footage.videos, footage.labels, videos)))

    def _write(self, source: Path, labels: BoxFile, target: Path) -> BoxFile:
        with av.open(source) as original, av.open(target, "w") as copy:
            stream = original.streams.video[0]
            first, width, height = int(self.skipped * stream.frames), stream.width, stream.height
            encoder = copy.add_stream("libx264", stream.average_rate, {"preset": "ultrafast", "crf": "18"})
            encoder.width, encoder.height = size = (width * self.scale // self.squeezed, height * self.scale)
            for frame in itertools.islice(original.decode(stream), first, None):
                image = frame.to_ndarray(format="bgr24")
                image = cv2.resize(cv2.flip(image, 1) if self.mirrored else image, size)
                copy.mux(encoder.encode(av.VideoFrame.from_ndarray(image, format="bgr24")))
            copy.mux(encoder.encode())
        boxes = labels.boxes.copy()
        if self.mirrored:
            boxes[:, 0] = width - boxes[:, 0] - boxes[:, 2]
        # Frames before the first get numbers below 1, which are not scored.
        return replace(
            labels, frames=labels.frames - first, boxes=boxes * self.scale / ((self.squeezed, 1) * 2)
        )


VARIANTS = {
    "mirrored": Variant(mirrored=True),
    "enlarged twice": Variant(scale=2),
    "half as wide": Variant(squeezed=2),
    "from halfway": Variant(skipped=1 / 2),
}


def measure(data: Path, footage: Footage, kind: str, *, frames: int | None = None) -> Scores:
    """Run the pipeline with its default settings, and score it."""
    scorer = Scorer(*footage.labels, frames=(1, frames) if frames else None, heads=kind == "head")
    model = {"model": data / MODEL} if kind in NETWORK_DETECTORS else {}
    for result in cmap_live.run(footage.videos, detector=kind, max_frames=frames, **model):
        scorer.add(export_line(result))
    return scorer.summary()


def accuracy(data: Path, kinds: list[str]) -> Iterator[tuple]:
    yield "footage", "detector", "match F1", "IDF1", "ids a person", "precision of boxes", "recall of boxes"
    for name, kind in itertools.product(PAIRS, kinds):
        own = cases.measure(data, cases.VIDEOS[f"{name} video, motion"]._replace(detector=kind))
        boxes = own.scores.detection
        yield name, kind, own.scores.f1, own.idf1, f"{own.ids_per_person:.1f}", boxes.precision, boxes.recall


def variants(data: Path, kinds: list[str]) -> Iterator[tuple]:
    yield "footage", "variant", *(f"match F1, {kind}" for kind in kinds)
    for name, (title, variant) in itertools.product(("terrace", "pets2009"), VARIANTS.items()):
        with tempfile.TemporaryDirectory() as folder:
            footage = variant.of(Footage.named(data, name), Path(folder))
            yield name, title, *(measure(data, footage, kind).f1 for kind in kinds)


def main() -> None:
    words = sys.argv[1:]
    kinds = [word for word in words if word != "variants"]
    if not {*BACKGROUND_DETECTORS, *NETWORK_DETECTORS} >= set(kinds):
        raise SystemExit(__doc__)
    rows = (variants if "variants" in words else accuracy)(data_folder(), kinds or ["motion", "person"])
    print_table(next(rows), rows)


if __name__ == "__main__":
    main()
