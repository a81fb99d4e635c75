"""Each model here gives fixed boxes, scored by one pixel of its input, which shows how it was prepared."""

import sys

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from cmap_live.data import Frame
from cmap_live.detection import make_detector
from cmap_live.errors import InputError
from cmap_live.sources.pixels import ArrayPixels

RED, BLUE = (0, 0, 204), (204, 0, 0)


def cells(side):
    return sum((side // stride) ** 2 for stride in (8, 16, 32))


def save_model(path, fixed, per_level, *, shape=(1, 3, 320, 320), dtype=np.float32):
    """output = fixed + per_level * the first pixel of the first colour."""
    constants = {"fixed": fixed.astype(dtype), "per_level": per_level.astype(dtype), "first": np.array(0)}
    constants["flat"] = np.array([-1])
    nodes = [
        helper.make_node("Reshape", ["images", "flat"], ["pixels"]),
        helper.make_node("Gather", ["pixels", "first"], ["level"]),
        helper.make_node("Mul", ["per_level", "level"], ["scaled"]),
        helper.make_node("Add", ["fixed", "scaled"], ["output"]),
    ]
    kind = TensorProto.FLOAT if dtype == np.float32 else TensorProto.FLOAT16
    graph = helper.make_graph(
        nodes,
        "model",
        [helper.make_tensor_value_info("images", kind, shape)],
        [helper.make_tensor_value_info("output", kind, fixed.shape)],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)
    return path


def ultralytics(path, *, classes=80, side=320, **options):
    fixed, per_level = np.zeros((2, 1, 4 + classes, cells(side)))
    fixed[0, :4, :3] = np.array([[100, 80, 20, 60], [100, 80, 20, 60], [200, 80, 20, 60]]).T
    per_level[0, 4, :2] = 1  # the same person twice
    fixed[0, 5:6, 2] = 0.99  # a bicycle
    return save_model(path, fixed, per_level, **options)


def yolox(path, *, decoded):
    fixed, per_level = np.zeros((2, 1, cells(320), 85))
    cell = 40 * 40 + 5 * 20 + 6  # row 5 and column 6 at stride 16
    fixed[0, cell, :5] = (100, 80, 20, 60, 1) if decoded else (0.25, 0, np.log(20 / 16), np.log(60 / 16), 1)
    per_level[0, cell, 5] = 1 / 255
    return save_model(path, fixed, per_level)


def boxes(model, colour, **options):
    frame = Frame(1, 0.0, (640, 480), ArrayPixels(np.full((480, 640, 3), colour, np.uint8)))
    return make_detector("onnx", model=model, **options)(frame).boxes


PERSON = np.array([[180, 100, 40, 120]])


@pytest.mark.parametrize("options", [{}, {"classes": 1}, {"dtype": np.float16}])
def test_ultralytics_takes_rgb_from_0_to_1(tmp_path, options):
    model = ultralytics(tmp_path / "model.onnx", **options)
    assert boxes(model, RED) == pytest.approx(PERSON)
    assert len(boxes(model, BLUE)) == 0


@pytest.mark.parametrize("decoded", [False, True])
def test_yolox_takes_bgr_from_0_to_255(tmp_path, decoded):
    model = yolox(tmp_path / "model.onnx", decoded=decoded)
    assert boxes(model, BLUE) == pytest.approx(PERSON, abs=0.01)
    assert len(boxes(model, RED)) == 0


def test_a_model_of_any_input_size_is_run_at_640(tmp_path):
    model = ultralytics(tmp_path / "model.onnx", side=640, shape=("batch", 3, "height", "width"))
    assert boxes(model, RED) == pytest.approx(PERSON / 2)


def test_min_score_and_ignored_regions_apply(tmp_path):
    model = ultralytics(tmp_path / "model.onnx")
    assert [len(boxes(model, RED, min_score=score)) for score in (0.75, 0.85)] == [1, 0]
    assert len(boxes(model, RED, ignore=[np.array([[150, 200], [250, 200], [200, 260]])])) == 0


@pytest.mark.parametrize(
    ("output", "shape", "cause"),
    [
        ((1, 1000), (1, 3, 224, 224), "1x1000"),
        ((1, 300, 6), (1, 3, 320, 320), "1x300x6"),
        ((1, 6300, 85), (1, 3, 320, 320), "1x6300x85"),
        ((1, 84, 2100), (1, 320, 320, 3), "failed on a picture"),
        ((1, 84, 2100), (1, 77), "one picture"),
    ],
)
def test_an_unknown_model_is_told_what_would_work(tmp_path, output, shape, cause):
    model = save_model(tmp_path / "other.onnx", np.zeros(output), np.zeros(output), shape=shape)
    with pytest.raises(InputError, match=f"other.onnx: unknown.*{cause}.*YOLOX.*Ultralytics"):
        make_detector("onnx", model=model)


def test_a_missing_or_damaged_model_is_named(tmp_path):
    model = tmp_path / "model.onnx"
    with pytest.raises(InputError, match=r"model\.onnx: no such"):
        make_detector("onnx", model=model)
    whole = ultralytics(model).read_bytes()
    for content in (b"", b"<html>", whole[:5000]):
        model.write_bytes(content)
        with pytest.raises(InputError, match=r"model\.onnx: not an ONNX model"):
            make_detector("onnx", model=model)


def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r'pip install "\.\[onnx\]"'):
        make_detector("onnx", model=tmp_path / "model.onnx")
