import itertools

import av
import numpy as np
import pytest

from cmap_live.outputs.overlay.canvas import draw
from cmap_live.outputs.overlay.layout import for_recording
from tests.outputs.made import display, frame_times, outputs_for, result, with_plan
from tests.support.command import read_export


def record(path, results, **settings):
    with outputs_for(record=path, **settings) as outputs:
        for made in results:
            outputs.write(made)
    return outputs.written


def test_it_is_h264_of_the_overlay_with_a_frame_for_each_line(tmp_path):
    results = [result(number) for number in range(1, 31)]
    results.insert(5, result(5, sizes=(None, None)))
    video, export = record(tmp_path / "out.mp4", results, export=tmp_path / "out.jsonl")
    with av.open(str(video)) as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.codec_context.pix_fmt) == ("h264", "yuv420p")
        frames = list(container.decode(stream))
    assert len(frames) == len(read_export(export)) == 30
    shown = display(results[-1])
    drawn = draw(shown, for_recording(shown.sizes)).image.astype(int)
    assert np.abs(frames[-1].to_ndarray(format="bgr24") - drawn).mean() < 4


@pytest.mark.parametrize("rate", [30000 / 1001, 7, 0.5])
def test_it_plays_at_the_rate_of_its_source(tmp_path, rate):
    (path,) = record(tmp_path / "out.mp4", (result(time=100 + k / rate) for k in range(12)), rate=rate)
    assert frame_times(path) == pytest.approx(np.arange(12) / rate, abs=1e-4)
    with av.open(str(path)) as container:
        assert container.duration / av.time_base == pytest.approx(12 / rate, abs=1e-3)


def test_a_variable_rate_is_kept_and_a_jumping_clock_is_closed_over(tmp_path):
    times = [0, 0.04, 0.05, 0.3, 5, 5, 2, 2.5, 1e6, 1e6 + 1]
    (path,) = record(tmp_path / "out.mp4", (result(time=time) for time in times))
    assert frame_times(path) == pytest.approx([0, 0.04, 0.05, 0.3, 5, 5.04, 5.08, 5.58, 5.62, 6.62], abs=1e-4)


def test_the_size_stays_when_a_camera_comes_late_or_changes_and_when_the_plan_comes(tmp_path):
    sizes = [None, (1920, 1080), (361, 641), None]
    results = (result(number, sizes=((360, 288), size)) for number, size in enumerate(sizes, 1))
    with av.open(str(record(tmp_path / "out.mp4", [*results, with_plan(result(5))])[0])) as container:
        assert [(frame.width, frame.height) for frame in container.decode(video=0)] == [(1158, 392)] * 5


def test_segments_are_cut_by_time_and_a_second_run_adds_to_them(tmp_path):
    results = [result(time=k / 10) for k in range(8)]
    first, second = (record(tmp_path / "out.mp4", results, segment=0.3, rate=10) for _ in range(2))
    assert [path.name for path in first + second] == [f"out-000{number}.mp4" for number in range(1, 7)]
    times = [frame_times(path) for path in first]
    assert list(itertools.chain(*times)) == pytest.approx([0, 0.1, 0.2, 0, 0.1, 0.2, 0, 0.1])


@pytest.mark.parametrize("name", ["100%d [a] b", "rtsp:x", "новая/папка/录像"])
def test_any_name_works_and_folders_are_made(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    here = type(tmp_path)
    record(here(f"{name}.mp4"), [result()], export=here(f"{name}.jsonl"))
    assert len(frame_times(tmp_path / f"{name}.mp4")) == len(read_export(tmp_path / f"{name}.jsonl")) == 1
