"""What a third camera adds to each pair, and how well ids stay with people: python -m benchmarks.site"""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from benchmarks.common import data_folder, print_table
from cmap_live import run
from cmap_live.evaluation.score import Scorer, Scores
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes

# For each folder of detections: its frame rate, and the size of each camera.
SITES = {
    "terrace": (25, {1: "360x288", 2: "360x288"}),
    "pets2009": (7, {1: "768x576", 5: "720x576", 6: "720x576"}),
    "wildtrack": (2, {1: "1920x1080", 3: "1920x1080", 6: "1920x1080"}),
}
MEASURES = {"F1": "f1", "calibration error": "calibration_error", "IDF1": "idf1"}


def score(data: Path, site: str, cameras: Sequence[int]) -> dict[tuple[int, int], Scores]:
    """Run these cameras together, and score each pair of them."""
    (rate, sizes), folder = SITES[site], data / "tracks" / site
    labels = [read_boxes(folder / f"cam{camera}.gt.txt") for camera in cameras]
    scorers = {
        (cameras[a], cameras[b]): Scorer(labels[a], labels[b], views=(a, b))
        for a, b in combinations(range(len(cameras)), 2)
    }
    sources = [folder / f"cam{camera}.txt" for camera in cameras]
    for result in run(sources, size=[sizes[camera] for camera in cameras], fps=rate):
        line = export_line(result)
        for scorer in scorers.values():
            scorer.add(line)
    return {pair: scorer.summary() for pair, scorer in scorers.items()}


def rows(data: Path):
    for site, (_, sizes) in SITES.items():
        together = score(data, site, list(sizes)) if len(sizes) > 2 else {}
        for pair in combinations(sizes, 2):
            runs = score(data, site, pair)[pair], together.get(pair)
            figures = [
                getattr(scores, name) if scores else "" for name in MEASURES.values() for scores in runs
            ]
            yield f"{site} {pair[0]}, {pair[1]}", *figures


def main() -> None:
    header = [f"{measure}, {cameras}" for measure in MEASURES for cameras in ("alone", "of three")]
    print_table(["pair", *header], rows(data_folder()))


if __name__ == "__main__":
    main()
