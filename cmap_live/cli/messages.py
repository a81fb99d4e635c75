"""Everything that the command line says on stderr passes through here, and loses its passwords."""

import logging
import re
import sys

from cmap_live.sources.addresses import redact

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = _CONTROL_CHARACTERS.sub("?", redact(self.format(record)))
        try:
            # Looked up each time, because a progress bar stands in for stderr while it runs.
            sys.stderr.write(f"{_PREFIXES.get(record.levelno, '')}{text}\n")
            sys.stderr.flush()
        except OSError:
            pass  # a closed terminal must not end a run, or keep it from finishing its files


def log_to_stderr() -> None:
    logging.basicConfig(handlers=[_Stderr()], format="%(message)s", force=True)
    logging.getLogger("cmap_live").setLevel(logging.INFO)
