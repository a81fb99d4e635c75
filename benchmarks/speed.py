"""Whole processes side by side on the pets2009 video pair: time, peak memory, and where the time goes.

The references are the two modes of `tools/plain_loop.py`, which lies beside the data folder.
"""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2

# isort: split
import av
import psutil

from benchmarks.common import COMMAND, data_folder, print_table
from cmap_live.data import CameraStatus, Result, View
from cmap_live.detection import make_detector
from cmap_live.mapping.rig import Rig
from cmap_live.outputs.display import History
from cmap_live.outputs.export import encode_line
from cmap_live.outputs.recorder import RecordedFrame, Recorder
from cmap_live.pipeline.matcher import Matcher
from cmap_live.sources.video import VideoFile

ROUNDS = 3
LONGER = 10
SAMPLE_INTERVAL = 0.5
HD_SIZE, HD_RATE, HD_BIT_RATE, HD_FRAMES = (1920, 1080), 25, 4_000_000, 500


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def measure(command: Sequence[object]) -> Cost:
    """Memory is the sampled peak over the command and its children, with what they share counted once."""
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    process = psutil.Process(child.pid)
    samples, done = [0], threading.Event()

    def sample() -> None:
        while not done.wait(SAMPLE_INTERVAL):
            with contextlib.suppress(psutil.Error):
                samples.append(sum(each.memory_full_info().pss for each in [process, *process.children()]))

    threading.Thread(target=sample).start()
    status = child.wait()
    done.set()
    if status:
        raise SystemExit(f"{command} failed with status {status}")
    return Cost(time.perf_counter() - start, max(samples) / 2**20)


def side_by_side(videos: list[Path], plain_loop: Path, folder: Path) -> Iterator[list[object]]:
    export = ["--show", "none", "--export", folder / "run.jsonl"]
    commands = {
        "plain loop, decoding only": [sys.executable, plain_loop, "decode", *videos],
        "plain loop, MOG2": [sys.executable, plain_loop, "mog2", *videos],
        "cmap-live, export": [*COMMAND, "run", *videos, *export],
        "cmap-live, export and record": [*COMMAND, "run", *videos, *export, "--record", folder / "run.mp4"],
        "cmap-live --help": [*COMMAND, "--help"],
    }
    rounds = [[measure(command) for command in commands.values()] for _ in range(ROUNDS)]
    costs = [Cost(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]
    floor, plain = costs[0].seconds, costs[1].seconds
    for name, (seconds, peak) in zip(commands, costs, strict=True):
        yield [name, f"{seconds:.2f}", f"{plain / seconds:.2f}", f"{seconds / floor:.2f}", f"{peak:.0f}"]
    repeated = [repeat(video, folder / f"long{index}.mp4") for index, video in enumerate(videos)]
    seconds, peak = measure([*COMMAND, "run", *repeated, *export])
    yield [f"cmap-live, export, input {LONGER} times as long", f"{seconds:.2f}", "", "", f"{peak:.0f}"]


def repeat(video: Path, path: Path) -> Path:
    with av.open(video) as source, av.open(path, "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        length = source.streams.video[0].duration
        for lap in range(LONGER):
            source.seek(0)
            for packet in source.demux(video=0):
                if packet.dts is not None:
                    packet.pts, packet.dts, packet.stream = (
                        packet.pts + lap * length,
                        packet.dts + lap * length,
                        stream,
                    )
                    target.mux(packet)
    return path


def enlarge(video: Path, path: Path) -> Path:
    with av.open(video) as source, av.open(path, "w") as target:
        stream = target.add_stream("libx264", HD_RATE, {"preset": "veryfast"}, bit_rate=HD_BIT_RATE)
        stream.width, stream.height = HD_SIZE
        for index, frame in zip(range(HD_FRAMES), source.decode(video=0), strict=False):
            large = frame.reformat(*HD_SIZE)
            large.pts, large.time_base, large.pict_type = index, 1 / stream.codec_context.framerate, 0
            target.mux(stream.encode(large))
        target.mux(stream.encode())
    return path


def watched(videos: list[Path], speed: float) -> list[object]:
    """Run with the page on, and a viewer that fetches pictures as fast as it gets them."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    pictures = ["-1"]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.005):
            address = f"http://127.0.0.1:{port}/api/picture?after={pictures[-1]}"
            with contextlib.suppress(OSError), opener.open(address, timeout=10) as answer:
                answer.read()
                pictures.append(answer.headers["X-Picture"])

    viewer = threading.Thread(target=watch)
    viewer.start()
    try:
        seconds, peak = measure([*COMMAND, "run", *videos, "--show", "web", "--port", port, "--speed", speed])
    finally:
        done.set()
        viewer.join()
    pace = HD_FRAMES / HD_RATE / seconds
    return [f"--speed {speed:g}", f"{seconds:.1f}", f"{pace:.2f}", len(set(pictures)) - 1, f"{peak:.0f}"]


def stages(videos: list[Path], folder: Path) -> Iterator[list[object]]:
    """Run the stages one after another in this thread, and count each one's CPU time."""
    cv2.setNumThreads(1)
    spent: Counter[str] = Counter()

    @contextlib.contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        spent[name] += time.thread_time() - start

    names = ["first", "second"]
    sources = [VideoFile(video) for video in videos]
    pairs = zip(*(source.frames() for source in sources), strict=False)
    detectors = [make_detector("motion") for _ in videos]
    rig, history = Rig(names), History(names, live=False)
    matcher = Matcher(rig)
    cameras = tuple(CameraStatus(name, "live") for name in names)
    recorder = Recorder(folder / "stages.mp4", rate=sources[0].rate, segment=None, overwrite=True)
    count = sources[0].frame_count or 0
    for number in range(1, count + 1):
        with stage("decode"):
            frames = next(pairs)
        with stage("scale and detect"):
            found = [detect(frame) for detect, frame in zip(detectors, frames, strict=True)]
        with stage("match and learn"):
            answer = matcher.match(frames[0].time, [(f.size, d) for f, d in zip(frames, found, strict=True)])
            rig.learn()
        views = tuple(map(View, frames, found, answer.ids))
        result = Result(
            number, frames[0].time, views, answer.matches, answer.predictions, cameras, answer.pairs
        )
        with stage("export"):
            encode_line(result)
        with stage("draw and encode, with --record"):
            recorder.write(RecordedFrame(history.add(result)))
    recorder.close()
    yield from ([name, f"{1000 * seconds / count:.2f}"] for name, seconds in spent.items())


def main() -> None:
    data = data_folder()
    videos = [data / "video" / "pets2009" / name for name in ("cam1.mp4", "cam1_fisheye.mp4")]
    print(f"{os.cpu_count()} cores; medians of {ROUNDS} rounds")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(
            ["process", "seconds", "times as fast as MOG2", "times the floor", "peak MiB"],
            side_by_side(videos, data.parent / "tools" / "plain_loop.py", folder),
        )
        large = [enlarge(video, folder / f"large{index}.mp4") for index, video in enumerate(videos)]
        print_table(
            [
                "two 1080p cameras, watched",
                "seconds",
                "times real time",
                f"pictures seen of {HD_FRAMES}",
                "peak MiB",
            ],
            (watched(large, speed) for speed in (1, 100)),
        )
        print_table(["stage", "CPU ms for a pair of frames"], stages(videos, folder))


if __name__ == "__main__":
    main()
