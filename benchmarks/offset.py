"""What a time offset costs, and how well `--offset auto` finds it.

Camera 2's detections are shifted by whole frames. F1 is over the second half of the run.
Name some of the tables `auto`, `uncorrected` and `hard` to print only those.
"""

import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cmap_live
from benchmarks.common import data_folder, print_table
from cmap_live.evaluation.score import Scorer
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes


class Case(NamedTuple):
    cameras: tuple[str, str]
    sizes: list[str]
    rate: float


class Outcome(NamedTuple):
    f1: float
    found: float | None  # frames
    when: float | None  # seconds into the run


CASES = {
    "terrace 1, 2": Case(("terrace/cam1", "terrace/cam2"), ["360x288"], 25),
    "pets2009 1, 6": Case(("pets2009/cam1", "pets2009/cam6"), ["768x576", "720x576"], 7),
    "pets2009 1, 5": Case(("pets2009/cam1", "pets2009/cam5"), ["768x576", "720x576"], 7),
    "office 1, 2": Case(("office/cam1", "office/cam2"), ["1280x720"], 10),
    "office 1, 3": Case(("office/cam1", "office/cam3"), ["1280x720"], 10),
    "street": Case(("street/cam1", "street/cam2"), ["1280x720"], 10),
    "basketball": Case(("basketball/cam1", "basketball/cam2"), ["360x288"], 12.5),
    "junction": Case(("junction/cam1", "junction/cam2"), ["1920x1080"], 10),
    "auditorium": Case(("auditorium/cam1", "auditorium/cam2"), ["1920x1080"], 10),
}
UNRELATED = Case(("plaza/cam1", "stairs/cam2"), ["768x576"], 10)
UNCORRECTED_SECONDS = (0, 0.3, 1)
SOUGHT_SECONDS = (-2.3, 4.7)
LONGEST_SECONDS = 170  # of each set that are played
CAVIAR_FRAMES = {"TwoLeaveShop2": 77, "EnterExitCrossingPaths2": 76}


def measure(data: Path, case: Case, frames: int, *, offset: str | None) -> Outcome:
    """Run a case whose second camera shows everything `frames` later."""
    first, second = (data / "tracks" / f"{camera}.txt" for camera in case.cameras)
    labels = [read_boxes(data / "tracks" / f"{camera}.gt.txt") for camera in case.cameras]
    if offset is None:  # the frames stay out of step, so each is judged by the labels of what it shows
        labels[1] = replace(labels[1], frames=labels[1].frames + frames)
    last = min(int(labels[0].frames[-1]), round(LONGEST_SECONDS * case.rate))
    scorer = Scorer(*labels, frames=(last // 2, last))
    with tempfile.TemporaryDirectory() as folder:
        rows = np.loadtxt(second, delimiter=",")
        rows[:, 0] += frames
        np.savetxt(shifted := Path(folder) / "shifted.txt", rows[rows[:, 0] >= 1], "%.10g", ",")
        events = []
        for result in cmap_live.run(
            [first, shifted], size=case.sizes, fps=case.rate, offset=offset, max_frames=last
        ):
            events += result.events
            if result.frame >= last // 2:
                scorer.add(export_line(result))
    return Outcome(scorer.summary().f1, *_reported(events, case.rate))


def _reported(events: Iterable[tuple[float, str]], rate: float) -> tuple[float | None, float | None]:
    for time, text in events:
        if found := re.search(r"--offset 2=(-?[\d.]+)", text):
            return float(found[1]) * rate, time
    return None, None


def uncorrected(data: Path) -> Iterator[list[object]]:
    for name, case in list(CASES.items())[:2]:
        shifts = [round(seconds * case.rate) for seconds in UNCORRECTED_SECONDS]
        yield [name, *(measure(data, case, frames, offset=None).f1 for frames in shifts)]


def sought(data: Path) -> Iterator[list[object]]:
    for name, case in CASES.items():
        shifts = [round(seconds * case.rate) for seconds in SOUGHT_SECONDS]
        outcomes = {frames: measure(data, case, frames, offset="auto") for frames in shifts}
        found = {frames: outcome for frames, outcome in outcomes.items() if outcome.found is not None}
        times = [outcome.when for outcome in found.values()]
        yield [
            name,
            f"{len(found)} of {len(shifts)}",
            f"{max((abs(outcome.found - frames) for frames, outcome in found.items()), default=np.nan):.1f}",
            f"{min(times, default=np.nan):.0f} to {max(times, default=np.nan):.0f}",
            measure(data, case, 0, offset=None).f1,
            min(outcome.f1 for outcome in outcomes.values()),
        ]


def hard_cases(data: Path) -> Iterator[list[object]]:
    yield [
        "plaza 1 with stairs 2",
        "unrelated",
        measure(data, UNRELATED, 0, offset="auto").found or "no guess",
    ]
    for name, frames in CAVIAR_FRAMES.items():
        videos = [data / "video" / "caviar" / f"{name}{view}.mpg" for view in ("cor", "front")]
        found, _ = _reported(
            (event for result in cmap_live.run(videos, offset="auto") for event in result.events), 25
        )
        yield [f"CAVIAR {name}", frames, found or "no guess"]


def main() -> None:
    data = data_folder()
    tables = {
        "auto": (
            ["pair", "found", "worst error, frames", "found after, s", "F1 in step", "lowest F1"],
            sought,
        ),
        "uncorrected": (["F1 with an offset of", *(f"{s} s" for s in UNCORRECTED_SECONDS)], uncorrected),
        "hard": (["case", "true offset, frames", "found"], hard_cases),
    }
    for name in sys.argv[1:] or tables:
        header, rows = tables[name]
        print_table(header, rows(data))


if __name__ == "__main__":
    main()
