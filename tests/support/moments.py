"""Watch a Synchronizer until something happens."""

import time

from cmap_live.sources.opening import open_source
from cmap_live.sources.synchronize import Synchronizer


def synchronized(*sources, offsets=None):
    """Take sources or addresses, and name them a, b, c."""
    opened = [open_source(source) if isinstance(source, str) else source for source in sources]
    return Synchronizer(opened, names="abc"[: len(opened)], offsets=offsets or [0.0] * len(opened))


def until(moments, condition, timeout=60):
    """Return the moments up to the first that meets the condition. The timeout only guards against hanging."""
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
