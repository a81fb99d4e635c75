"""Holds the figures of docs/measurements/learner.md, so that no change loses accuracy unseen."""

import numpy as np
import pytest

import cmap_live
from cmap_live.evaluation.score import Scorer
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes
from tests.support.cases import CASES, UNRELATED, measure, results, sure_share

# The least F1, the most median error in px, and the most calibration error.
HELD = {
    "terrace 1, 2": (0.98, 8, 0.05),
    "pets2009 1, 6": (0.925, 5.5, 0.05),
    "pets2009 1, 5": (0.77, 10, 0.25),  # a fifth of the people in view 5 have no label
    "wildtrack 1, 6": (0.98, 1.5, 0.02),
    "wildtrack 1, 3": (0.975, 2.5, 0.02),
    "cmc1 1, 2": (0.945, 28, 0.05),
    "plaza": (0.975, 6, 0.03),
    "stairs": (0.965, 6.5, 0.03),
    "terrace, bumped": (0.975, 9, 0.05),
}
BUMPED_AT = 2500


@pytest.mark.parametrize("name", CASES)
def test_the_figures_hold(data, name):
    scores, phases = measure(data, CASES[name])
    f1, error, calibration = HELD[name]
    assert scores.f1 >= f1
    assert scores.median_error_px <= error
    assert scores.calibration_error <= calibration
    assert scores.predicted_share >= 0.95
    if name == "terrace 1, 2":
        assert scores.idf1 >= 0.88  # one swap between two of its nine people costs about 0.1
    if name == "terrace, bumped":
        assert BUMPED_AT < phases.pop("moved") < BUMPED_AT + 250
    assert "ready" in phases
    assert phases.keys().isdisjoint({"moved", "apart"})


@pytest.mark.parametrize("name", ["pets2009 1, 5", "wildtrack 1, 3", "cmc1 1, 2"])
def test_the_order_of_the_cameras_does_not_matter(data, name):
    assert measure(data, CASES[name].swapped())[0].f1 >= HELD[name][0] - 0.01


def test_unrelated_views_get_no_confident_matches(data):
    share, phase = sure_share(results(data, UNRELATED, max_frames=1500))
    assert share < 0.005
    assert phase == "apart"


def test_the_first_half_of_terrace_teaches_enough_for_the_second(data, tmp_path):
    case, half, state = CASES["terrace 1, 2"], 2505, tmp_path / "state.npz"
    for _ in results(data, case, state=state, max_frames=half):
        pass
    saved, later = state.read_bytes(), [tmp_path / "first.txt", tmp_path / "second.txt"]
    for whole, part in zip(case.files(data), later, strict=True):
        rows = np.loadtxt(whole, delimiter=",")
        np.savetxt(part, rows[rows[:, 0] > half], "%.10g", ",")
    scorer = Scorer(*map(read_boxes, case.files(data, ".gt.txt")), frames=(half + 1, 5010))
    for result in cmap_live.run(later, size=list(case.sizes), fps=case.rate, state=state, freeze=True):
        scorer.add(export_line(result))

    assert scorer.summary().f1 >= 0.97
    assert state.read_bytes() == saved
