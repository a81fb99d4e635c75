"""How accurate matches and ids are on detection files, beside the paper's method, and what each part adds.

Every run starts from nothing and is scored from its first frame, but for the bumped camera's.
"""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks.common import data_folder, print_table
from tests.support.cases import BOXES, UNRELATED, Measured, measure, own_tracks, results, sure_share

# What to replace, to take each part out.
WITHOUT = {
    "CMaps": {"local.LocalMap.learn": lambda *_: None, "local.HALF_SUPPORT": math.inf},
    "sharpening": {"local.HALF_SUPPORT": math.inf},
    "plane": {"search.PlaneSearch.better_than": lambda *_: None},
    "box tops": {"likelihood.WRONG_END": 0.0},
    "confidence model": {"confidence.Confidence.judge": lambda _self, _time, _fit, scores, *_, **__: scores},
}
SHORT_CASES = ("pets2009 1, 6", "wildtrack 1, 3", "cmc1 1, 2", "stairs", "auditorium")


def run(data: Path, name: str, *, without: str | None = None, **options: Any) -> Measured:
    with ExitStack() as stack:
        for target, value in WITHOUT.get(without, {}).items():
            stack.enter_context(patch(f"cmap_live.mapping.adaptive.{target}", value))
        return measure(data, BOXES[name], **options)


def accuracy_rows(pool: Executor, data: Path) -> Iterator[tuple]:
    runs = {name: pool.submit(run, data, name) for name in BOXES}
    for name, future in runs.items():
        own = future.result()
        yield (
            name, own.scores.f1, own.idf1, f"{own.ids_per_person:.2f}", own.scores.calibration_error,
            own.sure_right, f"{own.scores.median_error_px:.1f}", own.phases.get("ready", "never"),
        )  # fmt: skip


def print_accuracy(pool: Executor, data: Path) -> None:
    header = [
        "F1",
        "IDF1",
        "ids a person",
        "calibration error",
        "right at 0.8",
        "error, px",
        "ready at frame",
    ]
    print_table(["scene", *header], accuracy_rows(pool, data))
    with TemporaryDirectory() as folder:
        sources = own_tracks(data, BOXES["office 1, 2"], Path(folder))
        joined = run(data, "office 1, 2", sources=sources, track_ids=True)
        print(f"\nOffice with --track-ids: IDF1 {joined.idf1:.3f}")
    share, phase = sure_share(results(data, UNRELATED))
    print(f"Unrelated views: {share:.2%} of detections get a confidence of 0.8; the status is {phase!r}.")


def print_parts(pool: Executor, data: Path) -> None:
    variants = {
        "all parts": {},
        **{f"no {part}": {"without": part} for part in WITHOUT},
        "the paper's": {"method": "paper"},
    }
    runs = {name: [pool.submit(run, data, name, **own) for own in variants.values()] for name in SHORT_CASES}
    print_table(
        ["F1", *variants], ((name, *(each.result().scores.f1 for each in own)) for name, own in runs.items())
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", action="store_true", help="take out one part of the method at a time")
    with ProcessPoolExecutor() as pool:
        (print_parts if parser.parse_args().parts else print_accuracy)(pool, data_folder())


if __name__ == "__main__":
    main()
