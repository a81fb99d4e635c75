import shutil
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

import cmap_live
from cmap_live.demo import make_scene
from cmap_live.outputs.export import export_line
from tests.support.command import cmap_live as command
from tests.support.command import read_export

ROOT = Path(__file__).parents[2]
PETS_FRAMES = 120


def lines(files, **options):
    return [export_line(result) for result in cmap_live.run(files, size=(1280, 720), fps=10, **options)]


def test_a_line_never_depends_on_later_frames(footage):
    whole = lines(footage(300).files)
    assert lines(footage(200).files) == whole[:200]
    assert whole[199]["matches"]


def test_an_offset_pairs_the_frames_that_it_names(footage):
    last = lines(footage(40, delays=(0, 7)).files, offset={2: 0.7}, max_frames=20)[-1]
    assert [view["frame"] for view in last["views"]] == [20, 27]


def test_an_unknown_option_is_refused_at_the_call(footage):
    with pytest.raises(cmap_live.InputError, match="unknown option 'record'"):
        cmap_live.run(footage(5).files, record="a.mp4")


@pytest.fixture(scope="module")
def pets(tmp_path_factory):
    """A clone-like folder with the shipped config, and generated footage as images and as videos."""
    root = tmp_path_factory.mktemp("pets")
    shutil.copytree(ROOT / "configs", root / "configs")
    for camera, source in enumerate(make_scene("plaza").sources, start=1):
        folder = root / "DATASET1" / "TESTING" / f"CAMERA{camera}_JPEGS"
        folder.mkdir(parents=True)
        video = cv2.VideoWriter(
            str(root / f"camera{camera}.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 25, (768, 576)
        )
        for _, frame in zip(range(PETS_FRAMES), source.frames(), strict=False):
            cv2.imwrite(str(folder / f"{frame.number:04}.jpg"), frame.image((768, 576)))
            video.write(frame.image((768, 576)))
        video.release()
    return root


@pytest.mark.parametrize("sources", [[], ["camera1.avi", "camera2.avi"]])
def test_the_pets2001_config_replays_folders_and_videos(pets, tmp_path, sources):
    state = tmp_path / "pets.state"
    done = command(
        "run", *sources, "--config", "configs/pets2001.yaml", "--show", "none", "--state", state, cwd=pets
    )
    assert done.returncode == 0, done.stderr
    export = read_export(pets / "out" / "pets2001.jsonl")
    assert [(line["frame"], line["views"][1]["frame"]) for line in export] == [
        (n, n) for n in range(1, PETS_FRAMES + 1)
    ]
    assert export[-1]["time"] == pytest.approx((PETS_FRAMES - 1) / 25)
    assert all(view["detections"] for view in export[-1]["views"])
    with av.open(pets / "out" / "pets2001.mp4") as recording:
        assert sum(1 for _ in recording.decode(video=0)) == PETS_FRAMES
    assert "50x38 channels" in command("inspect", state).stdout


def test_own_detectors_and_boxes_from_a_file(pets, tmp_path):
    (tmp_path / "boxes.txt").write_text("2,-1,10,20,30,40\n")
    (tmp_path / "site.yaml").write_text(
        f"cameras:\n- {pets / 'camera1.avi'}\n- source: {pets / 'camera2.avi'}\n  detections: boxes.txt\n"
    )
    seen = []

    def detector(frame):
        seen.append((frame.number, frame.image().shape))
        return cmap_live.Detections.from_boxes([[frame.number, 0, 10, 20]])

    results = list(cmap_live.run(config=tmp_path / "site.yaml", detectors=[detector, None], max_frames=3))
    assert seen == [(number, (576, 768, 3)) for number in (1, 2, 3)]
    assert results[2].views[0].detections.points.tolist() == [[8, 20]]
    assert [result.views[1].detections.points.tolist() for result in results] == [[], [[25, 60]], []]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([[1, 2, 3, 4]], "is a list"),
        (cmap_live.Detections.from_boxes([[np.nan, 2, 3, 4]]), "NaN"),
        (cmap_live.Detections.from_boxes(np.ones((1001, 4))), "limit of 1,000"),
    ],
)
def test_a_detector_s_bad_answer_is_named(footage, answer, cause):
    with pytest.raises(cmap_live.InputError, match=cause):
        lines(footage(5).files, detectors=[lambda frame: answer, None])
