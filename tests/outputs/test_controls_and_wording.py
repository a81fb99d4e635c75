import pytest

from cmap_live.data import CameraStatus, PairStatus
from cmap_live.outputs.controls import Controls
from cmap_live.outputs.wording import advice, clock
from tests.outputs.made import result


def test_the_first_step_pauses_and_each_further_one_lets_a_frame_through():
    controls = Controls()
    for _ in range(3):
        controls.step()
    assert controls.paused
    assert [controls.take_step() for _ in range(3)] == [True, True, False]


def test_a_reset_is_taken_once():
    controls = Controls()
    controls.reset()
    assert [controls.take_reset(), controls.take_reset()] == [True, False]


def test_what_a_run_does_not_allow_is_ignored():
    controls = Controls(can_pause=False, frozen=True, can_unfreeze=False)
    controls.pause(True)
    controls.step()
    controls.freeze(False)
    controls.reset()
    assert controls.frozen
    assert not (controls.paused or controls.take_step() or controls.take_reset())


@pytest.mark.parametrize(
    ("phase", "frozen", "words"),
    [
        ("waiting", False, "walk where both cameras can see you"),
        ("learning", False, "Learning, 40%"),
        ("ready", False, "Ready"),
        ("moved", False, "seems to have moved"),
        ("apart", False, "views do not seem to overlap"),
        ("ready", True, "frozen"),
        ("moved", True, "moved, but learning is frozen"),
    ],
)
def test_advice_follows_the_phase(phase, frozen, words):
    assert words in advice(result(pairs=(PairStatus((0, 1), phase, 0.4),), frozen=frozen))


def test_advice_names_the_camera_that_is_missing():
    assert "Waiting for camera 2" in advice(result(sizes=((64, 48), None)))
    cameras = (CameraStatus("a", "live"), CameraStatus("b", "ended"))
    assert "camera 2 ended" in advice(result(cameras=cameras))


def test_one_pair_apart_does_not_hide_that_others_work():
    pairs = (PairStatus((0, 1), "ready", 1), PairStatus((0, 2), "apart", 0), PairStatus((1, 2), "ready", 1))
    assert "2 camera pairs ready" in advice(result(sizes=((64, 48),) * 3, pairs=pairs))


def test_clock():
    assert [clock(seconds) for seconds in (0, 59.96, 62.5, 3725)] == [
        "0:00.0",
        "1:00.0",
        "1:02.5",
        "1:02:05.0",
    ]
