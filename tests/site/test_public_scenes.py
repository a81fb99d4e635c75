"""Holds the figures of docs/measurements/floor.md and counts.md, with some room."""

import json

import numpy as np
import pytest

from benchmarks.counts import figures
from benchmarks.floor import measure, results
from cmap_live.config.config_file import read_unresolved
from cmap_live.outputs.report.summary import summarize
from tests.support.counting import close_enough


@pytest.mark.parametrize(("scene", "cameras", "error"), [("street", (1, 2), 0.1), ("office", (1, 2), 0.1)])
def test_places_heights_and_counts(data, scene, cameras, error):
    folder = data / "tracks" / scene
    config = read_unresolved(folder / "zones.yaml").model_dump(include={"zones", "lines"}, by_alias=True)
    found, last, _ = measure(folder, cameras, **config)
    assert found.error < error and found.scale == pytest.approx(1, abs=0.04) and found.placed > 0.9
    true = json.loads((folder / "cameras.json").read_text())
    heights = [camera.position[2] for camera in last.plan.cameras]
    assert np.allclose(heights, [true[camera - 1]["position"][2] for camera in cameras], rtol=0.08)
    for name, key, true, counted in figures(
        json.loads((folder / "answers.json").read_text()), summarize(last)
    ):
        assert close_enough(counted, true) or (scene, key) == ("office", "visitors"), (name, key)


def test_a_real_crowd_is_placed(data):
    found, *_ = measure(data / "tracks" / "wildtrack", (1, 3, 6), max_frames=140)
    assert found.error < 0.3 and found.scale == pytest.approx(1, abs=0.06) and found.placed > 0.9


@pytest.mark.parametrize(("scene", "reason"), [("stairs", "no flat floor"), ("junction", "upright")])
def test_stairs_and_traffic_get_no_plan_but_a_reason(data, scene, reason):
    run = list(results(data / "tracks" / scene, (1, 2), max_frames=500))
    assert not any(person.floor for result in run for person in result.people)
    assert reason in run[-1].plan.reason and any(result.matches for result in run)
