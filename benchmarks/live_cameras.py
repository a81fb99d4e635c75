"""Serves videos on loopback as live cameras, at little cost in CPU."""

import contextlib
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import av


class _Pieces(list[bytes]):
    write = list.append


def _transport_stream(video: Path) -> list[tuple[float, bytes]]:
    """Return each frame's time, and its bytes in MPEG-TS."""
    pieces, timed = _Pieces(), []
    with av.open(video) as source, av.open(pieces, "w", "mpegts", options={"flush_packets": "1"}) as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if packet.dts is not None:
                seconds, packet.stream = float(packet.dts * packet.time_base), stream
                target.mux(packet)
                timed.append((seconds, b"".join(pieces)))
                pieces.clear()
    return timed


@contextlib.contextmanager
def live_cameras(videos: list[Path]) -> Iterator[list[str]]:
    """Yield an address for each video. All play once, in step, from when the first is asked for."""
    streams = {video: _transport_stream(video) for video in set(videos)}
    starts: list[float] = []

    class Camera(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            starts.append(time.monotonic())
            with contextlib.suppress(OSError):
                self.send_response(200)
                self.send_header("Content-Type", "video/mp2t")
                self.end_headers()
                for seconds, piece in streams[videos[int(Path(self.path).stem)]]:
                    time.sleep(max(starts[0] + seconds - time.monotonic(), 0))
                    self.wfile.write(piece)

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield [f"http://127.0.0.1:{server.server_port}/{index}.ts" for index in range(len(videos))]
        finally:
            server.shutdown()
