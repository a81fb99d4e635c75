"""The memory and time that a report takes for an hour and for a day: python -m benchmarks.report [HOURS]

Five simulated minutes are repeated with new ids and piped in, so the day needs no disk. Not for Windows.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.common import COMMAND, OUT, print_table
from cmap_live.outputs.export import export_line
from tests.support.shop import RATE, line, results, walk, zone

PEOPLE, SECONDS = 100, 300  # in the stretch that is repeated; about four are in view at once


def stretch() -> list[dict]:
    random = np.random.default_rng(0)
    starts = np.linspace(0, SECONDS - 20, PEOPLE)
    paths = [walk(*random.uniform(-3, 3, (3, 2)), 4, start=start, noise=0.05) for start in starts]
    return [export_line(result) for result in results(paths, [zone()], [line()])]


def repeated(lines: list[dict], hours: float) -> Iterator[bytes]:
    """Ids are replaced as text, so that writing the export is quicker than reading it."""
    texts = [
        json.dumps({key: each[key] for key in each if key not in ("frame", "time")})[1:] for each in lines
    ]
    for frame in range(round(hours * 3600 * RATE)):
        turn, index = divmod(frame, len(texts))
        rest = texts[index].replace('"id": ', f'"id": {turn + 1000}')
        yield f'{{"frame": {frame + 1}, "time": {frame / RATE}, {rest}\n'.encode()


def measure(lines: list[dict], hours: float) -> list:
    folder = OUT / "report"
    files = ["--html", folder / "report.html", "--csv", folder / "visits.csv", "--mot", folder]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "report", "/dev/stdin", "--json", *files], **pipes) as process:
        process.stdin.writelines(repeated(lines, hours))
        process.stdin.close()
        summary = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    peak = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    page = (folder / "report.html").stat().st_size
    return [
        hours,
        summary["frames"],
        summary["people"],
        round(peak),
        round(usage.ru_utime + usage.ru_stime),
        page >> 10,
    ]


def main() -> None:
    lines = stretch()
    rows = [measure(lines, hours) for hours in (1, int(sys.argv[1]) if sys.argv[1:] else 24)]
    print_table(["hours", "lines", "people", "peak MiB", "CPU seconds", "page KiB"], rows)
    print(f"\nThe longer export takes {rows[1][3] / rows[0][3]:.2f} times the memory.")


if __name__ == "__main__":
    main()
