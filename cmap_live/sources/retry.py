"""Connect to a camera again and again, as fast as is safe for the way in which it failed."""

import threading
from collections import Counter
from collections.abc import Iterator

from cmap_live.data import Frame
from cmap_live.sources.source import Outage, ReportsProgress, Source, Update

# Seconds before each further attempt; the last repeats. A camera that is down is back within 10 s of its
# return. Many cameras lock an account after five wrong logins in half an hour.
WAITS = {"down": (0.25, 0.5, 1.0, 2.0), "setup": (7.0,), "login": (30.0, 120.0, 600.0, 1800.0)}
# A camera that fails again at once is not mended, so the waits go on growing.
FRAMES_OF_A_WORKING_CONNECTION = 10


def keep_reading(camera: Source, stop: threading.Event) -> Iterator[Update]:
    """Yield the camera's frames, and an Outage for each failure, until it ends or `stop` is set."""
    failures: Counter[str] = Counter()
    while not stop.is_set():
        frames = 0
        try:
            for update in camera.updates() if isinstance(camera, ReportsProgress) else camera.frames():
                if stop.is_set():
                    break
                frames += isinstance(update, Frame)
                if frames > FRAMES_OF_A_WORKING_CONNECTION:
                    failures.clear()
                yield update
            return
        except Outage as error:
            # A copy, as the error's traceback would keep the decoder and its frames in memory.
            outage = Outage(str(error), cause=error.cause)
        yield outage
        waits = WAITS[outage.cause]
        stop.wait(waits[min(failures[outage.cause], len(waits) - 1)])
        failures[outage.cause] += 1
