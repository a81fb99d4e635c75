"""Start, kill and freeze RTSP cameras."""

import signal
import subprocess
import threading
from functools import cache
from pathlib import Path

from tests.support.command import free_port
from tests.support.needs import missing

SYSTEM_PYTHON = "/usr/bin/python3"
ENCODERS = {
    "h264": "x264enc tune=zerolatency speed-preset=ultrafast key-int-max={} ! rtph264pay config-interval=1",
    "h265": "x265enc tune=zerolatency speed-preset=ultrafast key-int-max={} ! rtph265pay config-interval=1",
    "mjpeg": "jpegenc ! rtpjpegpay",
}


def pattern(*, size=(160, 120), rate=20, codec="h264", key_frames_apart=10):
    """A moving ball, without end."""
    caps = f"video/x-raw,format=I420,width={size[0]},height={size[1]},framerate={rate}/1"
    encoder = ENCODERS[codec].format(key_frames_apart)
    return f"videotestsrc is-live=true pattern=ball ! {caps} ! {encoder}"


def replay(path):
    """An H.264 MP4 file, played in real time from its start for each client."""
    return f'filesrc location="{path}" ! qtdemux ! h264parse ! rtph264pay config-interval=1'


@cache
def has_gstreamer():
    check = "import gi; gi.require_version('GstRtspServer', '1.0')"
    return Path(SYSTEM_PYTHON).exists() and subprocess.run([SYSTEM_PYTHON, "-c", check]).returncode == 0


class RtspCamera:
    """A server process with one stream. As a context manager it is running inside and killed after."""

    def __init__(self, pipeline=None, *, login=None, pem=None, only=None):
        if not has_gstreamer():
            missing("GStreamer's RTSP server is not installed")
        self.pipeline = pipeline or pattern()
        self.port = free_port()
        self.url = f"{'rtsps' if pem else 'rtsp'}://127.0.0.1:{self.port}/camera"
        self._options = [*(["--login", *login] if login else []), *(["--pem", str(pem)] if pem else [])]
        self._options += ["--only", only] if only else []
        self._process = None
        self._lock = threading.Lock()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        script = Path(__file__).with_name("rtsp_server.py")
        command = [SYSTEM_PYTHON, script, str(self.port), self.pipeline, *self._options]
        self._process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        assert self._process.stdout.readline() == "ready\n", "the RTSP server did not start"

    def kill(self):
        """Return how many connections it had."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        process.kill()
        return process.communicate()[0].count("client")

    def freeze(self):
        """Leave its sockets open and silent."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)
        threading.Thread(target=self._restart_if_it_dies, args=(self._process,), daemon=True).start()

    def _restart_if_it_dies(self, process):
        """GStreamer's server now and then dies on waking to the connections that were given up meanwhile."""
        process.wait()
        with self._lock:
            if self._process is process:
                self.start()
