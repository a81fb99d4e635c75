import json
import signal
import subprocess
import sys
from functools import partial

import av
import pytest

from cmap_live import Learner, run
from cmap_live.cli.pacing import Pacer
from cmap_live.pipeline import remembering
from tests.support.command import COMMAND, lines_in, read_export, wait_for
from tests.support.needs import posix_only


@pytest.fixture
def running(footage, tmp_path, request):
    """A run in real time that has exported 60 frames, and has many to go."""
    files, flags = footage(1000, rate=25)
    outputs = ["--export", "run.jsonl", "--record", "run.mp4", "--state", "run.state"]
    command = [*COMMAND, "run", *files, *flags, *outputs, "--show", "web", "--port", 0]
    if hasattr(signal, "SIGHUP"):  # under nohup the run would inherit it as ignored
        before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
        request.addfinalizer(partial(signal.signal, signal.SIGHUP, before))
    with subprocess.Popen(
        list(map(str, command)), cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_for(lambda: lines_in(tmp_path / "run.jsonl") >= 60)
            yield process
        finally:
            process.kill()


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_finishes_every_output(running, tmp_path, stop):
    running.send_signal(getattr(signal, stop))
    _, messages = running.communicate(timeout=60)
    assert running.returncode == 0
    assert "Watch at http://127.0.0.1:" in messages
    lines = read_export(tmp_path / "run.jsonl")
    assert 60 <= len(lines) < 1000
    assert f"Done: {len(lines):,} frames" in messages
    with av.open(tmp_path / "run.mp4") as recording:
        assert sum(1 for _ in recording.decode(video=0)) == len(lines)
    assert isinstance(Learner.load(tmp_path / "run.state"), Learner)


def test_a_kill_leaves_whole_lines(running, tmp_path):
    running.kill()
    running.wait()
    *whole, _ = (tmp_path / "run.jsonl").read_text().split("\n")
    assert [json.loads(line)["frame"] for line in whole] == list(range(1, len(whole) + 1))
    assert len(whole) >= 60


def test_the_state_is_saved_while_the_run_goes_on(footage, tmp_path, monkeypatch):
    monkeypatch.setattr(remembering, "SAVE_INTERVAL", 0.0)
    state = tmp_path / "new folder" / "run.state"
    results = run(footage().files, size="1280x720", fps=10, state=state)
    next(results)
    wait_for(state.exists)
    assert isinstance(Learner.load(state), Learner)
    results.close()


def test_a_run_that_a_program_leaves_open_is_saved_at_its_exit(footage, tmp_path):
    program = "import cmap_live, sys\n"
    program += "results = cmap_live.run(sys.argv[2:], size='1280x720', state=sys.argv[1]); next(results)"
    state = tmp_path / "run.state"
    subprocess.run([sys.executable, "-c", program, state, *footage().files], check=True, timeout=120)
    assert isinstance(Learner.load(state), Learner)


def test_pacing_keeps_the_speed_and_does_not_race_after_a_pause(monkeypatch):
    clock = [100.0]
    monkeypatch.setattr("cmap_live.cli.pacing.monotonic", lambda: clock[0])
    pacer = Pacer(2)
    assert [pacer.delay(0), pacer.delay(1)] == [0, 0.5]
    clock[0] += 60
    assert [pacer.delay(2), pacer.delay(3)] == [0, 0.5]
