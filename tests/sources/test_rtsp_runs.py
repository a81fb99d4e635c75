"""The real command on real RTSP streams."""

import re
import signal
import socket
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

from cmap_live.demo import make_scene
from cmap_live.sources.opening import open_source
from tests.support.command import cmap_live, free_port, read_export, wait_for
from tests.support.moments import started, status_at
from tests.support.rtsp import RtspCamera, replay
from tests.support.videos import write_video

PASSWORD = "Qx#@%:Zy"


def frames_in(recording):
    return sum(1 for _ in open_source(str(recording)).frames())


def frames_left_out(log):
    """On a busy machine a live recording lacks frames, and says how many."""
    return sum(map(int, re.findall(r"out\.mp4 lacks (\d+) frames", log.read_text())))


def film(source, path, seconds):
    def quickly(stream):
        stream.codec_context.options = {"preset": "ultrafast", "crf": "20"}

    pictures = [frame.image((320, 240)) for frame in islice(source.frames(), round(seconds * source.rate))]
    return write_video(path, pictures, rate=round(source.rate), prepare=quickly)


def test_two_streams_give_matches_a_recording_and_an_export(tmp_path):
    sources = make_scene("plaza").sources
    first, second = (RtspCamera(replay(film(sources[k], tmp_path / f"{k}.mp4", 30))) for k in range(2))
    recording, export, log = tmp_path / "out.mp4", tmp_path / "out.jsonl", tmp_path / "log"
    flags = ["--show", "none", "--record", recording, "--export", export]
    with first, second, started("run", first.url, second.url, *flags, log=log) as run:
        wait_for(lambda: export.exists() and export.read_text().count('"detections":[0,') > 20, timeout=150)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 0, log.read_text()
    lines = read_export(export)
    assert sum(len(line["matches"]) for line in lines) > 20
    assert frames_in(recording) + frames_left_out(log) == len(lines)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_every_output_with_a_frozen_camera_and_no_password_shows(tmp_path, stop):
    frozen, steady, port = RtspCamera(login=("admin", PASSWORD)), RtspCamera(), free_port()
    outputs = {"--record": "out.mp4", "--export": "out.jsonl", "--state": "state.npz"}
    flags = [part for flag, name in outputs.items() for part in (flag, tmp_path / name)]
    sources = [frozen.url.replace("://", f"://admin:{PASSWORD}@"), steady.url]
    log = tmp_path / "log"

    def status_if(*states):
        status = status_at(port)
        return status and tuple(camera["state"] for camera in status["cameras"]) == states and status

    with frozen, steady, started("run", *sources, *flags, "--show", "web", "--port", port, log=log) as run:
        wait_for(lambda: (status := status_if("live", "live")) and status["frames"] > 10)
        frozen.freeze()
        status = wait_for(lambda: status_if("reconnecting", "live"))
        run.send_signal(stop)
        assert run.wait(60) == 0, log.read_text()
    lines = read_export(tmp_path / "out.jsonl")
    assert lines[-1]["views"][0]["frame"] is None
    assert frames_in(tmp_path / "out.mp4") + frames_left_out(log) == len(lines) > 10
    assert "Traceback" not in log.read_text() and "Qx#" not in str(status)
    assert "Qx#" not in log.read_text() + str(lines)
    with np.load(tmp_path / "state.npz") as state:  # whose only text is its header
        assert b"Qx#" not in state["header"].tobytes()


# The process lingers for a second after Python has gone, as it may by chance on a busy machine.
LINGER = "import ctypes; libc = ctypes.CDLL(None); libc.__cxa_atexit(libc.sleep, ctypes.c_void_p(1), None)"
PROGRAMS = {
    "command": "from cmap_live.cli.app import main; main()",
    "library": "import atexit, cmap_live, os, sys, threading; "
    "atexit.register(lambda: threading.active_count() == 1 or os._exit(3)); "  # it might crash or not
    "list(cmap_live.run(sys.argv[2:4], max_frames=1))",
}


@pytest.mark.skipif(sys.platform != "linux", reason="uses glibc")
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_reader_that_still_waits_for_its_camera_does_not_crash_the_exit(program):
    with RtspCamera() as camera, socket.create_server(("127.0.0.1", 0)) as silent:
        urls = camera.url, f"rtsp://127.0.0.1:{silent.getsockname()[1]}/camera"
        arguments = ["run", *urls, "--show", "none", "--max-frames", "1"]
        done = subprocess.run(
            [sys.executable, "-c", f"{LINGER}; {PROGRAMS[program]}", *arguments], timeout=120
        )
    assert done.returncode == 0


def test_streams_that_all_refuse_end_the_run_and_spare_an_earlier_export(tmp_path):
    export = tmp_path / "out.jsonl"
    export.write_text("earlier\n")
    with RtspCamera(login=("admin", "other")) as camera:
        urls = [camera.url.replace("://", f"://{user}:{PASSWORD}@") for user in ("admin", "guest")]
        done = cmap_live("run", *urls, "--show", "none", "--export", export)
    assert done.returncode == 2 and "wrong user name or password" in done.stderr
    assert "Qx" not in done.stderr and "Traceback" not in done.stderr
    assert export.read_text() == "earlier\n"
