"""Where benchmarks find data and leave plots, and how they print tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
OUT = ROOT / "out"
COMMAND = [sys.executable, "-m", "cmap_live"]


def data_folder() -> Path:
    """Return the folder of public footage and labels, or end the benchmark saying that it is absent."""
    folder = Path(os.environ.get("CMAP_LIVE_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "tracks").is_dir():
        print(f"skipped: no data at {folder}; set CMAP_LIVE_DATA")
        raise SystemExit(0)
    return folder.resolve()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row as they are measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
