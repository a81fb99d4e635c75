"""Run the real command line as a user would."""

import atexit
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


def lines_in(path):
    """Count the whole lines of a file that may be growing, or not yet there."""
    return path.read_bytes().count(b"\n") if path.exists() else 0


def free_port():
    """Return a port that refuses connections until the caller's server listens on it.

    On Linux it stays bound, so that the system gives it to no other process, also while that server is down.
    A server binds it all the same, with SO_REUSEADDR, which servers set as a rule.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":
        atexit.register(holder.close)
    else:
        holder.close()
    return port


def wait_for(condition, timeout=60):
    """Return the first true value of `condition()`. The timeout only guards against hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value
