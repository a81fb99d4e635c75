"""Slips of the hand, and the command line as Windows hands it over."""

import io
import json
import logging
import os
import sys

import pytest

from cmap_live.cli import app, arguments, console
from cmap_live.config.schema import Camera, Config
from tests.support.command import cmap_live, read_export


@pytest.fixture
def refusal(monkeypatch, caplog, tmp_path):
    """Return the one message with which a command line is refused."""

    def type_in(line):
        caplog.clear()
        monkeypatch.setattr(sys, "argv", ["cmap-live", *line.split()])
        assert app._exit_status() == 2
        (message,) = (record.getMessage() for record in caplog.records if record.levelno == logging.ERROR)
        return message

    monkeypatch.chdir(tmp_path)
    return type_in


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run a.mp4 b.mp4 --export out.csv", "cmap-live report out.jsonl --csv out.csv"),
        ("run a.mp4 b.mp4 --export out.XLSX", "--csv out.csv"),
        ("run a.mp4 b.mp4 --export out.html", "--html out.html"),
        ("run a.mp4 b.mp4 --export out.avi", "--record out.mp4"),
        ("run a.mp4 b.mp4 --export out.jsonl.gz", "type --export out.jsonl"),
        ("run a.mp4 b.mp4 --state out.jsonl", "--state out.state"),
        ("run a.mp4 b.mp4 site.state", "--state site.state"),
        ("run a.mp4 b.mp4 out.jsonl", "--export out.jsonl"),
        ("run a.mp4 b.mp4 nano.onnx", "--model nano.onnx"),
        ("run a.yaml b.YML", "one config"),
        ("run --config a.mp4", "cmap-live run a.mp4"),
        ("run a.mp4 b.mp4 --max_frames 3", "type --max-frames"),
        ("run a.mp4 b.mp4 --zone till", "`zones: [{name: till"),
        ("run a.mp4 b.mp4 --ignore=1,2,3,4", "under a camera"),
        ("run a.mp4 b.mp4 --sensitivity 99", "--sensitivity: should be less"),
        ("run a.mp4 b.mp4 --transport pigeon", "--transport: should be 'tcp'"),
        ("run a.mp4 b.mp4 --plot a.png", "`cmap-live inspect`"),
        ("publish a.mp4 --publish mqtt://127.0.0.1/a", "type --to"),
        ("run a.mp4 b.mp4 --track-ids true", "take no value"),
        ("run a.mp4 b.mp4 -o out.mp4", "--record FILE.mp4"),
        ("report out.jsonl --csv visits.xlsx", "type --csv visits.csv"),
        ("report out.jsonl --html report.pdf", "type --html report.html"),
        ("report out.jsonl --mot tracks.txt", "type --mot tracks"),
        ("report out.jsonl site.yaml", "after --config"),
        ("report out.jsonl --json out.json", "--json > FILE"),
        ("report site.state", "cmap-live inspect site.state"),
        ("inspect out.jsonl", "cmap-live report out.jsonl"),
        ("a.mp4 b.mp4", "cmap-live run"),
        ("--config site.yaml", "`cmap-live run`"),
    ],
)
def test_a_slip_is_answered_with_what_to_type(refusal, tmp_path, line, advice):
    assert advice in refusal(line)
    assert not list(tmp_path.iterdir())


def test_every_config_key_is_a_flag_or_says_where_it_goes(refusal):
    for key in {*Config.model_fields, *Camera.model_fields} - {"version"}:
        message = refusal(f"run --{key.upper()}")
        assert any(advice in message for advice in ("type --", "config file", "take no flag")), message


def test_a_config_may_stand_in_place_of_the_sources(footage, tmp_path):
    _, flags = footage(5)
    (tmp_path / "site.yaml").write_text("cameras: [cam1.txt, cam2.txt]\nexport: out.jsonl\nshow: none\n")
    assert cmap_live("run", tmp_path / "site.yaml", *flags).returncode == 0
    assert len(read_export(tmp_path / "out.jsonl")) == 5


def test_on_windows_only_patterns_of_whole_sources_are_expanded(tmp_path, monkeypatch):
    for name in ("1.jpg", "2.jpg", "b.mp4", "a.mp4"):
        (tmp_path / name).touch()
    kept = ["*.jpg", "rtsp://admin:pa$$%PATH%$PATH@127.0.0.1/a?b", "$$%%", "%04d.png", "*.avi"]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["cmap-live", *kept, "*.mp4"])
    arguments._expand("*.mp4")  # libraries are loaded as on this system
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert arguments.typed_arguments() == [*kept, "a.mp4", "b.mp4"]


def test_typer_is_handed_the_arguments_and_so_expands_none(refusal, monkeypatch):
    monkeypatch.setattr(app, "typed_arguments", lambda: ["run", "--$$"])
    assert "--$$" in refusal("cameras")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii", "utf-8"])
def test_any_text_can_be_printed_in_any_encoding(encoding, monkeypatch):
    name, stream = "入口 é 🙂 \udcff", io.TextIOWrapper(io.BytesIO(), encoding)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", None)  # as under pythonw
        console.survive_any_encoding()
    print(json.dumps(name, ensure_ascii=False), file=stream, flush=True)
    assert json.loads(stream.buffer.getvalue().decode(encoding)) == name


def test_inspect_survives_a_windows_pipe(footage, tmp_path):
    _, flags = footage(5)
    cameras = "cameras: [{source: cam1.txt, name: 入口}, cam2.txt]\nshow: none\nstate: site.state\n"
    (tmp_path / "site.yaml").write_text(cameras, encoding="utf-8")
    windows = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    assert cmap_live("run", "site.yaml", *flags, **windows).returncode == 0
    done = cmap_live("inspect", "site.state", **windows)
    assert done.returncode == 0 and r"\u5165\u53e3" in done.stdout
