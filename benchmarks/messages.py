"""What one camera costs on MQTT, with real processes in real time: python -m benchmarks.messages"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.common import data_folder, print_table
from tests.support.broker import Mosquitto
from tests.support.command import wait_for
from tests.support.moments import started

TOPICS = ("site/camera1", "site/camera2")
CASES = {
    "terrace video": [["video/terrace/cam1.mp4"], ["video/terrace/cam2.mp4"]],
    "terrace boxes": [[f"tracks/terrace/cam{k}.txt", "--size=360x288", "--fps=25"] for k in (1, 2)],
    "pets2009 boxes": [
        ["tracks/pets2009/cam1.txt", "--size=768x576", "--fps=7"],
        ["tracks/pets2009/cam6.txt", "--size=720x576", "--fps=7"],
    ],
    "wildtrack boxes": [[f"tracks/wildtrack/cam{k}.txt", "--size=1920x1080", "--fps=2"] for k in (1, 6)],
}


class Cost(NamedTuple):
    """For one camera. The last three are cores."""

    messages: float
    message_bytes: float
    publisher: float
    broker: float
    learner: float


def cpu_seconds(pids: list[int]) -> float:
    return sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)


def measure(sources: list[list[str]], seconds: float, folder: Path) -> Cost:
    """The broker also serves the client that counts the messages, so its cost errs on the high side."""
    with Mosquitto(folder) as broker, broker.client("site/#") as (_, received), ExitStack() as stack:

        def start(*arguments: object) -> int:
            return stack.enter_context(started(*arguments, log=folder / "log")).pid

        export = folder / "out.jsonl"
        learner = start("run", *map(broker.url, TOPICS), "--show", "none", "--export", export)
        broker.await_subscribers(*TOPICS)
        publishers = [
            start("publish", data_folder() / path, *flags, "--to", broker.url(topic))
            for (path, *flags), topic in zip(sources, TOPICS, strict=True)
        ]
        wait_for(lambda: export.exists() and export.stat().st_size)
        groups = [publishers, [broker.pid], [learner]]
        before = [cpu_seconds(group) for group in groups]
        received.clear()
        time.sleep(seconds)
        sizes, camera_seconds = list(map(len, received)), seconds * len(TOPICS)
        cores = [
            (cpu_seconds(group) - used) / camera_seconds for group, used in zip(groups, before, strict=True)
        ]
    return Cost(len(sizes) / camera_seconds, sum(sizes) / len(sizes), *cores)


def row(name: str, cost: Cost) -> list[str]:
    traffic = [
        f"{cost.messages:.1f}",
        f"{cost.message_bytes:.0f}",
        f"{cost.messages * cost.message_bytes / 125:.1f}",
    ]
    return [name, *traffic, *(f"{100 * cores:.2f}" for cores in cost[2:])]


def main(seconds: float) -> None:
    costs = {}
    for name, sources in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            costs[name] = measure(sources, seconds, Path(folder))
    shares = [f"{process}, % of a core" for process in ("publisher", "broker", "run")]
    print_table(
        ["one camera", "messages/s", "bytes each", "kbit/s", *shares], map(row, costs, costs.values())
    )
    one = costs["terrace video"]
    print_table(
        [
            "cameras like terrace video",
            "messages/s",
            "Mbit/s",
            "publisher cores",
            "broker cores",
            "run cores",
        ],
        (
            [count, f"{count * one.messages:,.0f}", f"{count * one.messages * one.message_bytes / 125e3:.1f}"]
            + [f"{count * cores:.1f}" for cores in one[2:]]
            for count in (100, 1000)
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0, help="of measuring for each case")
    main(parser.parse_args().seconds)
