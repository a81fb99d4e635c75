"""The window, through the real command, on a virtual screen and with OpenCV's GUI wheel."""

import ctypes
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.outputs.made import SNAPSHOT_SHAPE, frame_times, read_picture
from tests.support.command import COMMAND, cmap_live, lines_in, read_export, wait_for
from tests.support.needs import missing, program

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")

GUI_WHEEL = Path(sys.prefix) / "gui-opencv"
FIRST_X11_PORT = 6000


@pytest.fixture(scope="module")
def gui():
    """An environment in which the GUI wheel shadows the headless one, with no display."""
    env = {key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY")}
    env["PYTHONPATH"] = str(GUI_WHEEL)
    trial = [sys.executable, "-c", "import cv2; assert cv2.currentUIFramework()"]
    if not GUI_WHEEL.is_dir() or subprocess.run(trial, env=env, capture_output=True, check=False).returncode:
        missing(f"no GUI wheel that imports; pip install --no-deps --target {GUI_WHEEL} opencv-python")
    return env


@pytest.fixture(scope="module")
def screen(gui):
    command = [
        program("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1400x900x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield gui | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()


@pytest.fixture
def arguments(tmp_path):
    boxes = tmp_path / "boxes.txt"
    boxes.write_text("".join(f"{frame},-1,{frame % 300},100,30,80\n" for frame in range(1, 5000)))
    return ["run", boxes, boxes, "--size", "360x288", "--fps", "5"]


def xdotool(screen, *words):
    done = subprocess.run(
        [program("xdotool"), *words], env=screen, capture_output=True, text=True, check=False
    )
    return done.stdout.split()


def visible_window(screen):
    return wait_for(lambda: xdotool(screen, "search", "--onlyvisible", "--name", "^cmap-live$"))[0]


@contextmanager
def window_of_run(screen, arguments, folder):
    command = [*COMMAND, *map(str, arguments), "--export", "out.jsonl", "--record", "out.mp4"]
    with subprocess.Popen(command, env=screen, cwd=folder, stdin=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: lines_in(folder / "out.jsonl"))
            yield visible_window(screen)
            assert run.wait(60) == 0
        finally:
            run.kill()
    assert len(frame_times(folder / "out.mp4")) == len(read_export(folder / "out.jsonl"))


def test_keys_pause_step_save_and_quit(screen, arguments, tmp_path):
    def press(key):
        xdotool(screen, "windowfocus", "--sync", window, "key", key)

    def frames_after_snapshot():
        """A new snapshot shows that the keys before it have been dealt with."""
        before = len(list(tmp_path.glob("*.png")))
        press("s")
        wait_for(lambda: len(list(tmp_path.glob("*.png"))) > before)
        return lines_in(tmp_path / "out.jsonl")

    def frames_a_while_later():
        time.sleep(0.5)  # over two frames' time
        frames_after_snapshot()
        return frames_after_snapshot()

    def paused_by_space():
        """OpenCV keeps only the last key, so on a busy machine the snapshot's key can replace the space."""
        press("space")
        frames_after_snapshot()
        frames = frames_a_while_later()  # the frame that was awaiting its time still comes
        return frames_a_while_later() == frames and frames

    with window_of_run(screen, arguments, tmp_path) as window:
        paused_at = wait_for(paused_by_space)
        press("n")
        wait_for(lambda: lines_in(tmp_path / "out.jsonl") > paused_at)
        assert frames_a_while_later() == paused_at + 1
        press("space")
        wait_for(lambda: lines_in(tmp_path / "out.jsonl") > paused_at + 3)
        press("q")
    assert read_picture(next(tmp_path.glob("*.png"))).shape == SNAPSHOT_SHAPE


def click_close_button(display_name, window):
    """Send what a window manager sends, as the virtual screen has none."""

    class ClientMessage(ctypes.Structure):
        _fields_ = (
            ("type", ctypes.c_int), ("serial", ctypes.c_ulong), ("sent", ctypes.c_int),
            ("display", ctypes.c_void_p), ("window", ctypes.c_ulong), ("kind", ctypes.c_ulong),
            ("format", ctypes.c_int), ("data", ctypes.c_long * 24),
        )  # fmt: skip

    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(x11.XOpenDisplay(display_name.encode()))
    message = ClientMessage(
        type=33, window=window, kind=x11.XInternAtom(display, b"WM_PROTOCOLS", 0), format=32
    )
    message.data[0] = x11.XInternAtom(display, b"WM_DELETE_WINDOW", 0)
    x11.XSendEvent(display, ctypes.c_ulong(window), 0, ctypes.c_long(0), ctypes.byref(message))
    x11.XCloseDisplay(display)


def test_closing_the_window_ends_the_run_with_its_files_finished(screen, arguments, tmp_path):
    with window_of_run(screen, arguments, tmp_path) as window:
        click_close_button(screen["DISPLAY"], int(window))


FIRST_FRAME_ON_CUE = """
import cv2  # before av, as the command does
from tests.outputs.made import SNAPSHOT_SHAPE, Controls, outputs_for, result

controls = Controls()
with outputs_for(controls, show="window") as outputs:
    print("open", flush=True)
    input()
    outputs.write(result())
    outputs.wait(30)
print("stopped" if controls.stopped else "still running")
"""


def test_a_window_closed_before_its_first_frame_ends_the_run(screen):
    with subprocess.Popen(
        [sys.executable, "-c", FIRST_FRAME_ON_CUE],
        env=screen, cwd=Path(__file__).parents[2], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    ) as run:  # fmt: skip
        assert run.stdout.readline() == "open\n"
        click_close_button(screen["DISPLAY"], int(visible_window(screen)))
        assert run.communicate("\n", timeout=120)[0] == "stopped\n"


def test_with_a_dead_display_the_page_is_served_instead(gui, arguments):
    with socket.socket() as nobody_listens:
        nobody_listens.bind(("127.0.0.1", 0))
        display = f"127.0.0.1:{nobody_listens.getsockname()[1] - FIRST_X11_PORT}"
        done = cmap_live(*arguments, "--max-frames", 1, "--port", 0, env=gui | {"DISPLAY": display})
    assert done.returncode == 0
    assert "http://127.0.0.1:" in done.stderr


def test_asking_for_a_window_where_none_can_open_says_what_to_do(gui, arguments):
    done = cmap_live(*arguments, "--show", "window", env=gui)
    assert done.returncode == 2
    assert "there is no display. Use --show web" in " ".join(done.stderr.split())
