"""Run the real command line as a user would."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "cmap_live"]


def cmap_live(*arguments, timeout=300, **options):
    """Run it to its end and return the completed process."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=timeout, check=False, **options,
    )  # fmt: skip


def read_export(path):
    return [json.loads(line) for line in Path(path).read_text(encoding="utf-8").splitlines()]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout=60):
    """Return the first true value of `condition()`. The timeout only guards against hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value
