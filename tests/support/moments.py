"""Watch a Synchronizer, or the running command, until something happens."""

import json
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection

from cmap_live.sources.opening import open_source
from cmap_live.sources.synchronize import Synchronizer
from tests.support.command import COMMAND


def synchronized(*sources, offsets=None):
    """Take sources or addresses, and name them a, b, c."""
    opened = [open_source(source) if isinstance(source, str) else source for source in sources]
    return Synchronizer(opened, names="abc"[: len(opened)], offsets=offsets or [0.0] * len(opened))


def until(moments, condition, timeout=60):
    """Return the moments up to the first that meets the condition. The timeout only guards against hangs."""
    seen, deadline = [], time.monotonic() + timeout
    for moment in moments:
        seen.append(moment)
        if condition(moment):
            return seen
        assert time.monotonic() < deadline, f"the awaited moment never came; the last was {moment}"
    raise AssertionError("the run ended before the awaited moment")


def all_there(moment):
    return all(moment.frames)


def numbers(moments, camera):
    return [moment.frames[camera] and moment.frames[camera].number for moment in moments]


def events(moments):
    return [event.text for moment in moments for event in moment.events]


@contextmanager
def started(*arguments, log):
    """Yield the running command, which writes to the file `log`, and is killed if it outlasts the block."""
    with log.open("w") as output:
        command = [*COMMAND, *map(str, arguments)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            yield process
        finally:
            process.kill()
            process.wait()


def status_at(port):
    """Return the viewer's status, or None while it is not up."""
    with suppress(OSError), closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/api/status")
        return json.load(connection.getresponse())
    return None
