import contextlib
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.config.loading import load_config
from cmap_live.config.schema import Camera, Config
from cmap_live.errors import InputError

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "samples" / "config-v1.yaml"
PASSWORD = "p#s@s%41:w/ö?rd"
CLEAN = "cameras:\n  - source: clips/new.mp4\n    name: Entrée\n  - source: 0\nfps: 12.5\nmax_frames: 9\n"


@pytest.fixture
def load(tmp_path):
    def load(content, *sources, **flags):
        path = tmp_path / "site.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(sources, path, flags)

    return load


def test_version_1_sample_opens_whole(monkeypatch):
    monkeypatch.setenv("SAMPLE_PASSWORD", PASSWORD)
    config = load_config([], SAMPLE, {})
    north, south = config.cameras
    assert north.source == str(SAMPLE.parent / "north.mp4")
    assert north.detections == SAMPLE.parent / "north.txt"
    assert north.ignore == (((0, 0), (100, 0), (100, 20), (0, 20)), ((10, 10), (50, 10), (30, 40)))
    assert (north.size, north.fps, north.sensitivity, north.min_score) == ((768, 576), 30000 / 1001, 1.5, 0.3)
    assert (south.size, south.fps, south.offset, south.transport) == ((640, 360), 12.5, -0.4, "udp")
    assert (north.check_certificate, south.check_certificate) == (True, False)
    assert (south.detector, south.model) == ("onnx", SAMPLE.parent / "models" / "person.onnx")
    assert unquote(south.source) == f"rtsp://viewer:{PASSWORD}@camera.example/stream"
    assert south.source.count("@") == 1
    assert (config.method, config.channels, config.matching, config.offset) == (
        "paper",
        (50, 38),
        "and",
        "auto",
    )
    assert (config.show, config.port, config.speed, config.segment, config.max_frames) == (
        "web",
        8765,
        2,
        3600,
        100,
    )
    assert (config.freeze, config.record) == (True, SAMPLE.parent / "out" / "site.mp4")
    assert config.token.get_secret_value() == PASSWORD
    assert "p#s" not in repr(config)
    assert "p%23s" not in repr(config)


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    assert [key for key in (*Config.model_fields, *Camera.model_fields) if f"| `{key}`" not in manual] == []


@pytest.mark.parametrize("name", ["webcams", "rtsp", "files", "pets2001"])
def test_shipped_examples_parse(name, monkeypatch):
    monkeypatch.setenv("CAMERA_PASSWORD", PASSWORD)
    assert len(load_config([], ROOT / "configs" / f"{name}.yaml", {}).cameras) == 2


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("clips/new", "clips\\new"),
        CLEAN.replace("clips/new.mp4", '"clips\\new.mp4"'),
        CLEAN.replace("clips/new.mp4", '"clips\\\\new.mp4"'),
        CLEAN.replace("cameras", "Cameras").replace("fps", "FPS").replace("max_frames", "Max-Frames"),
        CLEAN.replace("12.5", "25/2"),
        CLEAN.replace("12.5", "12,5"),
        CLEAN.replace("source: 0", 'source: "0"'),
        CLEAN.replace("source: 0", "0"),
        "---\n" + CLEAN + "record:\nmethod: CMAP\n",
    ],
)
def test_as_people_save_it(load, content):
    assert load(content).model_dump() == load(CLEAN).model_dump()


def test_names_stay_text_and_anchors_merge(load):
    config = load("cameras:\n- &first {source: a.mp4, name: no, fps: 5}\n- {<<: *first, name: 007}\n")
    assert config.names == ["no", "007"]
    assert config.cameras[1].fps == 5


def test_flags_override_the_file_and_its_cameras(load):
    text = "cameras:\n- {source: a.mp4, name: A}\n- {source: b.mp4, fps: 5, offset: 1}\nspeed: 3\nport: 1\n"
    config = load(text, "c.mp4", "d.mp4", fps=["7"], size=["10x20", "30X40"], offset=["2=-0.5"], speed="2")
    assert [(camera.source, camera.fps, camera.size) for camera in config.cameras] == [
        ("c.mp4", 7, (10, 20)),
        ("d.mp4", 7, (30, 40)),
    ]
    assert (config.names[0], config.cameras[1].offset, config.speed, config.port) == ("A", -0.5, 2, 1)


BOMB = "a0: &a0 [xxxxxxxx]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1},' * 10}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "recrod: a.mp4\n", "line 7: recrod: unknown key; did you mean 'record'"),
        (CLEAN.replace("source: 0", "sorce: 0"), "line 4: sorce: unknown key; did you mean 'source'"),
        (CLEAN + "name: x\n", "line 7: name: belongs under a camera"),
        (CLEAN + "FPS: 3\n", "line 7: duplicate key 'fps', first on line 5"),
        (CLEAN.replace("12.5", "1/0"), "line 5: fps: should be a number"),
        (CLEAN + "size: 9000x100\n", "line 7: size: .*8192"),
        (CLEAN + "version: 2\n", "line 7: version: is 2"),
        (CLEAN + "state: ${NOT_SET_ANYWHERE}\n", "line 7: state: .*NOT_SET_ANYWHERE is not set"),
        (CLEAN.replace("    name", "\tname"), "line 3: .*spaces, not tabs"),
        (CLEAN.encode("cp1252"), "line 3: not valid UTF-8"),
        ("cameras: [" + "0," * 17 + "]", "limit of 16"),
        ("cameras: [{source: 0, ignore: [[1, 2, 3]]}]", "ignore: a region is"),
        ("cameras: [0, {source: 1, detector: head}]", "one kind"),
        ("", "should hold settings"),
        pytest.param(BOMB, "limit of 1 MiB with aliases", id="aliases"),
        pytest.param("#" * 2**20 + "\n", "limit of 1 MiB", id="large"),
        pytest.param("[" * 100_000, "nested deeper|nesting depth", id="deep"),
        ("a: &a [*a]", "alias with no anchor"),
    ],
)
def test_mistakes_are_named(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    "content",
    [
        'cameras:\n- source: "rtsp://u:hunter2@camera.example/a\n',
        "cameras:\n- rtsp://u:hunter2@camera.example/a: 1\n",
        "cameras:\n- source: 0\n  size: rtsp://u:hunter2@camera.example/a\n",
        "token: *hunter2\n",
        "password: hunter2\n",
    ],
)
def test_errors_hold_no_password(load, content):
    with pytest.raises(InputError) as caught:
        load(content)
    assert "hunter2" not in str(caught.value)


KEYS = st.sampled_from([*Config.model_fields, *Camera.model_fields, "<<"])
VALUES = st.recursive(
    st.none()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["1x1", "auto", "~a", "${A}"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=3),
)


@given(
    st.binary()
    | st.text("ab:- \n[]{}&*!\"'\\#?|<")
    | st.dictionaries(KEYS, VALUES, max_size=2).map(yaml.safe_dump)
)
def test_any_file_gives_a_config_or_our_error(load, content):
    with contextlib.suppress(InputError):
        assert isinstance(load(content), Config)
