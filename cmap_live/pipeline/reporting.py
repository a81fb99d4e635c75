"""Read an export once, and hand its results to each form of the report."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

from cmap_live.config.schema import Config
from cmap_live.data import Result
from cmap_live.outputs.files import replacing
from cmap_live.outputs.report.history import History
from cmap_live.outputs.report.mot import MotFiles
from cmap_live.outputs.report.page import render_page
from cmap_live.outputs.report.summary import Totals
from cmap_live.outputs.report.visits import VisitTable
from cmap_live.pipeline.replay import read_runs


class _Collector(Protocol):
    def add(self, result: Result) -> None: ...

    def end_run(self, last: Result) -> None:
        """`last` has the run's totals, and the ends of the visits that were still going on."""


def write_report(
    export: Path,
    *,
    config: Config | None = None,
    html: Path | None = None,
    csv: Path | None = None,
    mot: Path | None = None,
) -> dict[str, Any]:
    """Write the files that are asked for, and return the summary. After an error no file has changed."""
    totals, history = Totals(), History()
    with ExitStack() as files:
        collectors: list[_Collector] = [totals]
        if html:
            collectors.append(history)
        if csv:
            collectors.append(VisitTable(files.enter_context(replacing(csv))))
        if mot:
            collectors.append(MotFiles(mot, files))
        for run in read_runs(export, config):
            for result in run:
                for collector in collectors:
                    collector.add(result)
            for collector in collectors:
                collector.end_run(run.last)
        summary = totals.summary()
        if html:
            files.enter_context(replacing(html)).write(render_page(export.name, summary, history))
    return summary
