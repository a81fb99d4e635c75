"""How accurate the default learner is, beside the paper's, and what each of its parts adds.

Every run starts from nothing and is scored from its first frame, but for the bumped camera's.
"""

import math
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import data_folder, print_table
from cmap_live.evaluation.score import Scores
from tests.support.cases import CASES, UNRELATED, Case, measure, results, sure_share

PACKAGE = "cmap_live.mapping.adaptive"
# What to replace, to take each part out.
WITHOUT = {
    "CMaps": {"local.LocalMap.learn": lambda *_: None, "local.HALF_SUPPORT": math.inf},
    "sharpening": {"local.HALF_SUPPORT": math.inf},
    "plane": {"search.PlaneSearch.better_than": lambda *_: None},
    "track evidence": {"evidence.LOOKS": 0.0},
    "soundness": {"soundness.Soundness.judge": lambda *_: 1.0},
    "box tops": {"reading.WRONG_END": 0.0},
    "lag": {"lag.LONGEST": 0.0},
    "challenger": {"watch.DOUBTED": -math.inf},
}


SHORT_CASES = ("pets2009 1, 6", "wildtrack 1, 3", "cmc1 1, 2", "stairs")


def scores(data: Path, case: Case, *, method: str = "cmap", without: str | None = None) -> Scores:
    with ExitStack() as stack:
        for name, value in WITHOUT.get(without, {}).items():
            stack.enter_context(patch(f"{PACKAGE}.{name}", value))
        return measure(data, case, method=method)[0]


def on_all(pool: Executor, data: Path, *, swapped: bool = False, **options: str) -> dict[str, Scores]:
    runs = {
        name: pool.submit(scores, data, case.swapped() if swapped else case, **options)
        for name, case in CASES.items()
    }
    return {name: run.result() for name, run in runs.items()}


def print_accuracy(ours: dict[str, Scores], paper: dict[str, Scores], swapped: dict[str, Scores]) -> None:
    header = ["case", "F1", "paper's F1", "swapped", "error, px", "paper's error", "predicted", "calibration"]
    rows = (
        (
            name, own.f1, paper[name].f1, swapped[name].f1,
            f"{own.median_error_px:.1f}", f"{paper[name].median_error_px:.1f}",
            own.predicted_share, own.calibration_error,
            *("never" if run.frames_to_learn is None else run.frames_to_learn for run in (own, paper[name])),
        )
        for name, own in ours.items()
    )  # fmt: skip
    print_table([*header, "frames to 0.8", "paper's frames"], rows)


def print_parts(pool: Executor, data: Path, ours: dict[str, Scores]) -> None:
    runs = {
        (part, name): pool.submit(scores, data, CASES[name], without=part)
        for part in WITHOUT
        for name in (["terrace, bumped"] if part == "challenger" else SHORT_CASES)
    }
    reduced = {key: run.result() for key, run in runs.items()}
    parts = [part for part in WITHOUT if part != "challenger"]
    print_table(
        ["F1", "all parts", *(f"no {part}" for part in parts)],
        ((name, ours[name].f1, *(reduced[part, name].f1 for part in parts)) for name in SHORT_CASES),
    )
    for label, field, part in (
        ("link switches a person and minute", "link_switches_per_minute", "track evidence"),
        ("calibration error", "calibration_error", "soundness"),
        ("median error, px", "median_error_px", "lag"),
        ("median error, px", "median_error_px", "challenger"),
    ):
        without = {name: run for (left_out, name), run in reduced.items() if left_out == part}
        rows = ((name, getattr(ours[name], field), getattr(run, field)) for name, run in without.items())
        print_table([label, "all parts", f"no {part}"], rows)


def main() -> None:
    data = data_folder()
    with ProcessPoolExecutor() as pool:
        ours = on_all(pool, data)
        print_accuracy(ours, on_all(pool, data, method="paper"), on_all(pool, data, swapped=True))
        share, phase = sure_share(results(data, UNRELATED))
        print(
            f"\nUnrelated views: {share:.2%} of detections get a confidence of 0.8; the status is {phase!r}."
        )
        print_parts(pool, data, ours)


if __name__ == "__main__":
    main()
