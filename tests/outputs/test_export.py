import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from cmap_live.data import NOBODY, Detections, Frame, Match, Person, Prediction, Result, View
from cmap_live.outputs.export import export_line
from tests.outputs.made import outputs_for, result
from tests.support.command import read_export

SAMPLE = Path(__file__).parents[1] / "samples" / "export-v1.jsonl"


def test_lines_are_written_as_in_the_sample(tmp_path):
    def view(number, box, person):
        return View(Frame(number, 0.0, (768, 576)), Detections.from_boxes([box]), (person,))

    both = Result(
        812, 32.44,
        (view(812, [101, 40, 38, 120], 4), view(889, [230, 61, 30, 96], np.int64(4))),
        (Match((0, 1), (np.int64(0), np.int64(0)), np.float32(0.97)),),
        (Prediction((0, 1), 0, (243.1004, 158.2), 0.93, 5), Prediction((1, 0), 0, (121.5, 159.0), 0.9, 5)),
        (), (),
    )  # fmt: skip
    one = Result(813, 32.48, (view(813, [102.5, 40, 38, 120], None), View(None, NOBODY, ())), (), (), (), ())
    with outputs_for(export=tmp_path / "out.jsonl") as outputs:
        outputs.write(both)
        outputs.write(one)
    assert (tmp_path / "out.jsonl").read_text().replace(',"people":[]', "") == SAMPLE.read_text()
    assert [line | {"people": []} for line in read_export(SAMPLE)] == [export_line(both), export_line(one)]


def test_people_have_a_place_in_metres_or_null():
    people = (Person(4, (3.12004, -0.85)), Person(7, None))
    assert export_line(replace(result(1), people=people))["people"] == [
        {"id": 4, "floor": [3.12, -0.85]},
        {"id": 7, "floor": None},
    ]


def test_a_result_without_any_frame_is_not_exported(tmp_path):
    path = tmp_path / "out.jsonl"
    with outputs_for(export=path) as outputs:
        for made in (result(1), result(1, sizes=(None, None)), result(2, sizes=(None, (64, 48)))):
            outputs.write(made)
    assert [[view["frame"] for view in line["views"]] for line in read_export(path)] == [[1, 1], [None, 2]]
    assert outputs.written == [path]


def test_exporting_alone_loads_nothing_that_draws(tmp_path):
    program = """
import json, pathlib, sys
from cmap_live.outputs.bundle import Controls, Outputs, OutputSettings
with Outputs(OutputSettings(export=pathlib.Path("out.jsonl")), Controls(), None, "ab"):
    print(json.dumps(list(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, check=True)
    loaded = set(json.loads(done.stdout))
    assert "cmap_live.outputs.export" in loaded
    assert not loaded & {"av", "aiohttp", "matplotlib", "cmap_live.outputs.overlay"}
