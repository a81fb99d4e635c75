import cv2
import numpy as np
import pytest

from cmap_live.errors import InputError
from cmap_live.sources.images import ImageSource, keep_in_step, names_images


def write(folder, shades, dtype=np.uint8, shape=(12, 16, 3)):
    folder.mkdir(parents=True, exist_ok=True)
    for name, shade in shades.items():
        (folder / name).write_bytes(cv2.imencode(".png", np.full(shape, shade, dtype))[1].tobytes())
    return folder


def shades(address):
    assert names_images(str(address))
    return [int(frame.image()[0, 0, 0]) for frame in ImageSource(str(address), rate=10).frames()]


@pytest.mark.parametrize("pattern", ["", "f*.png", "f%04d.png", "f%d.png"])
def test_natural_order_with_gaps_strays_and_odd_paths(tmp_path, pattern):
    folder = write(tmp_path / "кам [1] 50%d", {"f10.PNG": 3, "f9.png": 2, "f1.png": 1, "f200.Png": 4})
    write(folder, {"cover.png": 99, "._f1.png": 99})
    (folder / "Thumbs.db").write_text("x")
    assert shades(folder / pattern) == [1, 2, 3, 4]


def test_a_damaged_image_is_passed_over_and_keeps_its_place(tmp_path, caplog):
    write(tmp_path, {"1.png": 1, "3.png": 3})
    (tmp_path / "2.png").write_bytes(b"half a downl")
    frames = ImageSource(str(tmp_path), rate=10).frames()
    assert [(frame.number, frame.time) for frame in frames] == [(1, 0), (3, 0.2)]
    assert "2.png" in caplog.text


def test_grey_16_bit_images_equal_their_8_bit_originals(tmp_path):
    ramp = np.arange(192, dtype=np.uint16).reshape(12, 16)
    write(tmp_path, {"1.png": ramp * 257}, np.uint16, ramp.shape)
    (frame,) = ImageSource(str(tmp_path), rate=10).frames()
    assert np.array_equal(frame.image(), np.dstack([ramp] * 3))


def test_a_thermal_camera_s_narrow_range_is_spread(tmp_path):
    ramp = 7000 + np.arange(192).reshape(12, 16)
    write(tmp_path, {"1.png": ramp}, np.uint16, ramp.shape)
    (frame,) = ImageSource(str(tmp_path), rate=10).frames()
    assert np.ptp(frame.image()) > 150


@pytest.mark.parametrize(("second", "numbers"), [([10, 20, 40], [1, 2, 4]), ([10, 20, 40, 90], [1, 2, 3, 4])])
def test_gaps_are_lost_frames_only_where_the_series_differ_in_length(tmp_path, second, numbers):
    folders = [
        write(tmp_path / name, {f"{n}.png": 0 for n in counters})
        for name, counters in [("a", range(4)), ("b", second)]
    ]
    sources = [ImageSource(str(folder), rate=10) for folder in folders]
    keep_in_step(sources)
    assert [frame.number for frame in sources[1].frames()] == numbers


def test_no_images_and_oversized_images_are_refused(tmp_path):
    with pytest.raises(InputError, match="no images"):
        ImageSource(str(tmp_path), rate=10)
    write(tmp_path, {"1.png": 0}, shape=(1, 8193))
    with pytest.raises(InputError, match=r"1\.png.*8192"):
        ImageSource(str(tmp_path), rate=10)
