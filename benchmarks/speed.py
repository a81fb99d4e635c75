"""Whole processes side by side: python -m benchmarks.speed [TABLE ...]

The tables are floor, person, boxes, cameras, live, memory and stages.
"""

import contextlib
import json
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.common import COMMAND, OUT, ROOT, data_folder, print_table
from benchmarks.detection import MODEL, videos_of
from benchmarks.live_cameras import live_cameras
from benchmarks.processes import HD_RATE, Cost, compile_package, enlarge, measure, released
from cmap_live.cli.tuning import tune_process
from cmap_live.config.loading import load_config
from cmap_live.data import CameraStatus, Moment
from cmap_live.detection import make_detector
from cmap_live.outputs.display import History
from cmap_live.outputs.export import encode_line
from cmap_live.outputs.recorder import RecordedFrame, Recorder
from cmap_live.pipeline.loop import Pipeline
from cmap_live.tracking.colours import ColourMeter

ROUNDS = 3
MEMORY_FRAMES = 300, 3000
PERSON_FRAMES, BOX_FRAMES, BOX_CAMERAS = 750, 600, 16
HD_FRAMES = 500  # of pets2009, played at 25 fps, so that six people or so hurry through every view
HD_CAMERAS = {"motion": 6, "person": 4}
LIVE_SECONDS, LIVE_WARM_UP = 18, 4
STAGE_BATCH = 16

Rows = Iterator[Sequence[object]]


def run(data: Path, folder: Path, sources: Sequence[object], detector: str = "motion") -> list[object]:
    model = ["--model", data / MODEL] if detector in ("person", "onnx") else []
    export = ["--show", "none", "--export", folder / "run.jsonl"]
    return ["run", *sources, "--detector", detector, *model, *export]


def medians(commands: dict[str, list[object]], rounds: int) -> dict[str, Cost]:
    """The rounds are interleaved, since a shared machine's speed drifts."""
    costs = zip(*([measure(command) for command in commands.values()] for _ in range(rounds)), strict=True)
    return {
        name: Cost(*map(statistics.median, zip(*own, strict=True)))
        for name, own in zip(commands, costs, strict=True)
    }


def cells(cost: Cost) -> list[str]:
    return [f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.mebibytes:.0f}"]


COST = "seconds", "CPU seconds", "peak MiB"


def floor(data: Path, folder: Path) -> Rows:
    yield "pets2009, motion", *COST, "times as long as decoding"
    videos = videos_of(data, "pets2009")
    export = [*COMMAND, *run(data, folder, videos)]
    commands = {
        "decoding only": [sys.executable, data.parent / "tools" / "plain_loop.py", "decode", *videos],
        "`--export`": export,
        "`--export` and `--record`": [*export, "--record", folder / "run.mp4"],
    }
    costs = medians(commands, ROUNDS)
    for name, cost in costs.items():
        yield name, *cells(cost), f"{cost.seconds / costs['decoding only'].seconds:.2f}"


def against_released(old: list[object], new: list[object], folder: Path, names: Sequence[str]) -> Rows:
    costs = medians(dict(zip(names, ([*released(folder), *old], [*COMMAND, *new]), strict=True)), 1)
    for name, cost in costs.items():
        yield name, *cells(cost), f"{costs[names[0]].seconds / cost.seconds:.2f}"


def person(data: Path, folder: Path) -> Rows:
    yield f"terrace, {PERSON_FRAMES} frames", *COST, "times as fast"
    old, new = (
        [*run(data, folder, videos_of(data, "terrace"), detector), "--max-frames", PERSON_FRAMES]
        for detector in ("onnx", "person")
    )
    yield from against_released(old, new, folder, ["`onnx` of the first release", "`person`"])


def boxes(data: Path, folder: Path) -> Rows:
    yield f"{BOX_CAMERAS} cameras of boxes, {BOX_FRAMES} frames", *COST, "times as fast"
    files = [data / "tracks" / "street" / f"cam{1 + camera % 2}.txt" for camera in range(BOX_CAMERAS)]
    arguments = [*run(data, folder, files), "--size", "1280x720", "--fps", 10, "--max-frames", BOX_FRAMES]
    yield from against_released(arguments, arguments, folder, ["the first release", "now"])


def hd_videos(data: Path, count: int) -> list[Path]:
    """They are kept, since encoding takes longer than the benchmark."""
    OUT.mkdir(exist_ok=True)
    paths = [OUT / f"1080p-{video.name}" for video in videos_of(data, "pets2009")]
    for video, path in zip(videos_of(data, "pets2009"), paths, strict=True):
        if not path.exists():
            enlarge(video, path.with_name("partial.mp4"), HD_FRAMES).replace(path)
    return paths * (count // 2)


def cameras(data: Path, folder: Path) -> Rows:
    yield f"1080p files at {HD_RATE} fps", "cameras", *COST, "times real time"
    for detector, count in HD_CAMERAS.items():
        cost = measure([*COMMAND, *run(data, folder, hd_videos(data, count), detector)])
        yield f"`{detector}`", count, *cells(cost), f"{HD_FRAMES / HD_RATE / cost.seconds:.2f}"


def live(data: Path, folder: Path) -> Rows:
    yield f"1080p live at {HD_RATE} fps", "cameras", *COST, "frames a second"
    for detector, count in HD_CAMERAS.items():
        with live_cameras(hd_videos(data, count)) as addresses:
            cost = measure([*COMMAND, *run(data, folder, addresses, detector)], stop_after=LIVE_SECONDS)
        lines = [json.loads(line) for line in (folder / "run.jsonl").read_text().splitlines()]
        lines = [line for line in lines if line["time"] > LIVE_WARM_UP]
        handled = {
            (k, view["frame"]) for line in lines[1:] for k, view in enumerate(line["views"]) if view["frame"]
        }
        rate = len(handled) / count / (lines[-1]["time"] - lines[0]["time"])
        yield f"`{detector}`", count, *cells(cost), f"{rate:.1f}"


def memory(data: Path, folder: Path) -> Rows:
    yield "peak MiB on terrace", *(f"{frames} frames" for frames in MEMORY_FRAMES)
    for detector in HD_CAMERAS:
        command = [*COMMAND, *run(data, folder, videos_of(data, "terrace"), detector), "--max-frames"]
        yield f"`{detector}`", *(f"{measure([*command, frames]).mebibytes:.0f}" for frames in MEMORY_FRAMES)


def stages(data: Path, folder: Path) -> Rows:
    """Run the stages in turn in this thread, each on several frames in a row as the command does."""
    yield "stage, on pets2009 with motion", "CPU ms for a pair of frames"
    tune_process(flat_out=True)
    spent: Counter[str] = Counter()

    @contextlib.contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        spent[name] += time.thread_time() - start

    config = load_config(list(map(str, videos_of(data, "pets2009"))), None, {})
    parts, history = Pipeline(config), History(config.names, live=False)
    pairs = zip(*(source.frames() for source in parts.sources), strict=False)
    finders = [(make_detector("motion"), ColourMeter()) for _ in parts.sources]
    statuses = tuple(CameraStatus(name, "live") for name in config.names)
    recorder = Recorder(folder / "stages.mp4", rate=parts.sources[0].rate or 0, segment=None, overwrite=True)
    count = 0
    while True:
        with stage("decode"):
            batch = [
                Moment(a.number, a.time, (a, b), statuses)
                for _, (a, b) in zip(range(STAGE_BATCH), pairs, strict=False)
            ]
        if not batch:
            break
        count += len(batch)
        with stage("scale, detect and measure colours"):
            found = [
                [meter(moment.frames[view], detect(moment.frames[view])) for moment in batch]
                for view, (detect, meter) in enumerate(finders)
            ]
        for moment, *own in zip(batch, *found, strict=True):
            with stage("track, match and learn"):
                result = parts.matcher.result(moment, own)
                parts.rig.learn()
            with stage("floor plan and counts"):
                result = parts.site.place(result)
            with stage("export"):
                encode_line(result)
            with stage("draw, with `--record`"):
                frame = RecordedFrame(history.add(result))
                frame.draw()
            with stage("encode, with `--record`"):
                recorder.write(frame)
    recorder.close()
    yield from ([name, f"{1000 * seconds / count:.2f}"] for name, seconds in spent.items())


def main() -> None:
    tables = {table.__name__: table for table in (floor, person, boxes, cameras, live, memory, stages)}
    if not tables.keys() >= set(sys.argv[1:]):
        raise SystemExit(__doc__)
    data = data_folder()
    compile_package(ROOT)
    print(f"{os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or tables:
            rows = tables[name](data, Path(folder))
            print_table(next(rows), rows)


if __name__ == "__main__":
    main()
