"""What is sent to a broker: one camera's boxes, or a run's results."""

import threading
from typing import Any

from cmap_live.data import Detections, Frame
from cmap_live.errors import CmapLiveError
from cmap_live.outputs.mqtt.outbox import Outbox
from cmap_live.sources.mqtt.message import encode, encode_closing, encode_frame
from cmap_live.sources.source import LiveFrame
from cmap_live.sources.timestamps import now

# Seconds to wait for a broker that takes nothing: on the way out, as after Ctrl-C, and at a recording's end.
CLOSE_PATIENCE, FLUSH_PATIENCE = 1.5, 30.0


class FramePublisher:
    """Sends each frame's number, time, size and boxes, and a closing message at the end."""

    def __init__(self, address: str) -> None:
        self._outbox = Outbox(address)
        self._sent_any = False

    def send(self, frame: Frame, detections: Detections, *, live: bool) -> None:
        """Send one frame. While the broker is away a recording's frames are kept, and live ones are not."""
        outage = self._outbox.outage
        if outage and not live and not self._outbox.ever_connected:
            raise CmapLiveError(str(outage))
        if outage and live and outage.cause == "down":
            return
        time = frame.captured if isinstance(frame, LiveFrame) else now() if live else frame.time
        self._outbox.put(encode_frame(frame.number, time, frame.size, detections.boxes, live=live))
        self._sent_any = True

    def flush(self, stop: threading.Event) -> None:
        """Wait, through a restart of the broker, until it has all frames or `stop` is set."""
        self._outbox.drain(FLUSH_PATIENCE, stop)
        if len(self._outbox) and not stop.is_set():
            raise CmapLiveError(f"the broker at {self._outbox.name} took nothing for {FLUSH_PATIENCE:g} s")

    def close(self) -> None:
        # A publisher that failed to start must not end its subscriber's run.
        if self._sent_any:
            self._outbox.put(encode_closing())
        self._outbox.close(CLOSE_PATIENCE)


class ResultPublisher:
    """Sends each line of the export as one message."""

    def __init__(self, address: str) -> None:
        self._outbox = Outbox(address)

    def send(self, line: dict[str, Any]) -> None:
        self._outbox.put(encode(line))

    def close(self) -> None:
        self._outbox.close(CLOSE_PATIENCE)
