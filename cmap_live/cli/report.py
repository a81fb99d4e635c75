"""`cmap-live report`."""

import json
import logging
from pathlib import Path

from cmap_live.cli.clashes import check_outputs
from cmap_live.config.config_file import read_unresolved
from cmap_live.config.limits import MAX_CAMERAS
from cmap_live.config.suffixes import check_is_an_export, check_output
from cmap_live.errors import InputError
from cmap_live.outputs.files import check_writable
from cmap_live.outputs.report.mot import mot_path
from cmap_live.outputs.report.summary import describe
from cmap_live.pipeline.reporting import write_report

log = logging.getLogger(__name__)


def report(
    export: Path,
    config_path: Path | None,
    *,
    as_json: bool,
    html: Path | None,
    csv: Path | None,
    mot: Path | None,
) -> str:
    """Write the files, and return the summary to print."""
    check_is_an_export(export)
    config = read_unresolved(config_path) if config_path else None
    if config and not (config.zones or config.lines):
        log.warning("%s has no zones and no lines, so those of the export are counted", config_path)
        config = None
    outputs = [(flag, path) for flag, path in (("--html", html), ("--csv", csv)) if path]
    if mot:
        outputs += [("--mot", mot_path(mot, view)) for view in range(MAX_CAMERAS)]
    check_outputs(outputs, [export, config_path])
    check_output("--html", html, ".html", ".htm")
    check_output("--csv", csv, ".csv", ".txt")
    check_output("--mot", mot, "")  # a folder
    for flag, path in outputs:
        if path.suffix.lower() == ".jsonl":
            raise InputError(f"{flag} {path} is named like an export; name another file")
        check_writable(path)
    summary = write_report(export, config=config, html=html, csv=csv, mot=mot)
    for path in filter(None, (html, csv, mot)):
        log.info("Wrote %s", path)
    return json.dumps(summary) if as_json else describe(summary)
