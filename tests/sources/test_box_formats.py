"""The same two walkers in every layout and format, and the right boxes from each."""

import json
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmap_live
from cmap_live.errors import InputError
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes import Selection
from cmap_live.sources.boxes.reading import read_boxes
from cmap_live.sources.boxes.series import place_names
from cmap_live.sources.opening import open_source
from tests.support import command

SIZE = (400, 300)
FRAMES = range(1, 13)
# Frame, id, left, top, width, height. Nobody is in frames 1 and 6.
ROWS = [
    (frame, person, 100.0 * person + 8 * frame, 40.0 + 3 * frame, 30.0 + person, 80.5)
    for frame in FRAMES
    for person in (1, 2)
    if frame not in (1, 6)
]
WANTED = np.array([(frame, *box) for frame, _, *box in ROWS])


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def table(path, row, header=None, more=()):
    """`row` is a template over f, i, x, y, w, h, the far edges r and b, and the centre cx and cy."""
    values = (
        dict(f=f, i=i, x=x, y=y, w=w, h=h, r=x + w, b=y + h, cx=x + w / 2, cy=y + h / 2)  # noqa: C408
        for f, i, x, y, w, h in ROWS
    )
    return write(path, [*filter(None, [header]), *(row.format(**own) for own in values), *more])


def frames_of(path, size=SIZE, **selection):
    return list(open_source(str(path), size=size, rate=10, selection=Selection(**selection)).frames())


def boxes_of(path, **options):
    return np.array([(frame.number, *box) for frame in frames_of(path, **options) for box in frame.boxes])


MOT = "{f},{i},{x},{y},{w},{h}"
CARS = range(2, 9)
LAYOUTS = {
    "corners": ("{f},{i},{x},{y},{r},{b}", "Frame,Track ID,X1,Y1,X2,Y2"),
    "names of several words": ("{f},{x},{y},{w},{h}", "Image #,Top Left X,Top Left Y,Box Width,Box Height"),
    "corners from 0": ("{f},{x},{y},{r},{b}", "frame_nr,x0,y0,x1,y1"),
    "edges in any order": (
        "{b};{y};{f};{r};{x}",
        "bbox_bottom (px);bbox_top (px);frame;bbox_right;bbox_left",
    ),
    "short edges": ("{f} {x} {y} {r} {b}", "f l t r b"),
    "centres": ("{f}\t{cx}\t{cy}\t{w}\t{h}", "frameIdx\tcenterX\tcenterY\tw\th"),
    "row index": ("7{f}{i}," + MOT, ",frame_idx,track_id,x,y,w,h"),
    "image size beside corners": (
        "img_{f:04}.jpg,400,300,person,{x},{y},{r},{b}",
        "filename,width,height,class,xmin,ymin,xmax,ymax",
    ),
    "world position first": ("{f},3.5,9.1,{x},{y},{w},{h}", "frame,x,y,bb_left,bb_top,bb_width,bb_height"),
    "more words than numbers": (
        '2024-05-01 10:00:00,"hall, north",a.mp4,ok,a b c d,yes,{f},{x},{y},{w},{h}',
        "time,place,video,state,note,checked,frame,x,y,w,h",
    ),
    "an empty frame": (MOT, "frame,id,x,y,w,h", ["6,,,,,"]),
    "named class": (MOT + ",Pedestrian", "frame,id,x,y,w,h,label", [f"{f},9,5,5,90,50,car" for f in CARS]),
    "numbered class": (MOT + ",0.0", "frame,id,x,y,w,h,cls", [f"{f},9,5,5,90,50,2.0" for f in CARS]),
    "name over number": (MOT + ",1,person", "frame,id,x,y,w,h,class,name", ["2,9,5,5,9,5,0,helmet"]),
    "trailing class": (MOT + ",0.9,-1,-1,-1,person", None, ["2,9,5,5,90,50,0.9,-1,-1,-1,traffic light"]),
    "class after the score": (MOT + ",0.9,0,-1,-1", None, ["2,9,5,5,90,50,0.9,2,-1,-1"]),
    "world position": (MOT + ",1,{i},7,0", None),
    "MOT17": (MOT + ",1,1,0.8", None, ["2,7,5,5,9,9,0,1,0.1", "2,8,5,5,9,9,1,3,1", "2,9,5,5,9,9,0,9,1"]),
    "a class by any name": (MOT + ",person", "frame,id,x,y,w,h,what", ["2,9,5,5,90,50,car"]),
    "outside the picture": (MOT + ",0", "frame,id,x,y,w,h,outside", ["2,9,5,5,90,50,1"]),
    "printed tensors": ("{f},tensor({x}, device='cuda:0'),np.float32({y}),tensor({w}),{h}", "fr,bx,by,bw,bh"),
    "a box as a list": ('{f},"[{x}, {y}, {r}, {b}]",0.9', "frame,bbox_xyxy,class_conf"),
    "a box as an array": ("{f};{i};[ {x}  {y} {w} {h}]", "frame;id;tlwh"),
    "appearance vectors": (MOT + ",0.9,-1,-1,-1" + ",0.12345678" * 512, None),
    "class after the standard columns": (MOT + ",0.9,-1,-1,-1,0", None, ["2,9,5,5,90,50,0.9,-1,-1,-1,2"]),
    "score 0": (MOT + ",0,-1,-1,-1", None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    assert boxes_of(table(tmp_path / "a.csv", *LAYOUTS[name])) == pytest.approx(WANTED)


@given(st.permutations(["f", "i", "x", "y", "w", "h", "extra"]), st.sampled_from(",;\t "), st.booleans())
def test_columns_in_any_order_by_header_or_flag(tmp_path, order, separator, by_flag):
    names = [{"f": "frame", "i": "id", "extra": "_"}.get(key, key) for key in order]
    row = separator.join("0.25" if key == "extra" else f"{{{key}}}" for key in order)
    path = table(tmp_path / "a.txt", row, None if by_flag else separator.join(names))
    assert boxes_of(path, columns=names if by_flag else None) == pytest.approx(WANTED)


def test_bare_corners_are_refused_until_the_columns_are_named(tmp_path):
    path = table(tmp_path / "a.txt", "{f},{i},{x},{y},{r},{b},0.9")
    with pytest.raises(InputError, match=r"corners.*--columns"):
        frames_of(path)
    assert boxes_of(path, columns=["frame", "id", "x1", "y1", "x2", "y2"]) == pytest.approx(WANTED)
    with pytest.raises(InputError, match="'scor' is unknown"):
        frames_of(path, columns=["frame", "id", "x1", "y1", "x2", "y2", "scor"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("{f},1,0,{x},90,30,80", None),  # too little moves to tell
        ("{f},1,{x},0,{w},200", None),
        ("{f},1,0,{x},{w},30,80", "column 3 looks like a score or a class"),
        ("{f},{x},{x},{w},80,0.9", "column 6 looks like a score or a class"),
        ("1,{f},{x},90,{w},80", "column 2 looks like the frame"),
    ],
)
def test_bare_columns_in_another_order_are_refused(tmp_path, row, cause):
    path = write(tmp_path / "a.txt", [row.format(f=f, x=100 + f, w=30 + f // 9) for f in range(1, 121)])
    with pytest.raises(InputError, match=f"{cause}.*--columns") if cause else nullcontext():
        assert len(boxes_of(path)) == 120


def test_corners_under_a_header_of_sizes_get_a_warning(tmp_path, caplog):
    frames_of(
        write(tmp_path / "a.csv", ["frame,x,y,w,h", *(f"{f},{f},9,{f + 30},90" for f in range(1, 121))])
    )
    assert "corners" in caplog.text


def test_a_face_that_fills_the_frame_is_not_taken_for_corners(tmp_path):
    path = write(tmp_path / "a.txt", [f"{f},1,{40 + 5 * f},{20 + f},{200 + f % 3},250" for f in FRAMES])
    assert len(boxes_of(path)) == len(FRAMES)


def test_degenerate_boxes_give_one_warning(tmp_path, caplog):
    path = table(tmp_path / "a.txt", MOT, more=["3,7,5,5,-0.8,-2", "3,8,5,5,0,9", "4,7,nan,5,9,9"])
    assert boxes_of(path) == pytest.approx(WANTED)
    (warning,) = caplog.messages
    assert "3 of 23" in warning and "line 21" in warning


def test_classes_by_name_or_number(tmp_path):
    numbered = table(tmp_path / "a.csv", *LAYOUTS["numbered class"])
    for classes, count in ((["car"], 7), (["2"], 7), (["person", "car"], 27)):
        assert len(boxes_of(numbered, classes=classes)) == count
    with pytest.raises(InputError, match=r"--classes dog; it has 0 person, 2 car"):
        frames_of(numbered, classes=["dog"])
    assert len(boxes_of(table(tmp_path / "b.csv", *LAYOUTS["MOT17"]), classes=["9"])) == 1
    nobody = table(tmp_path / "c.csv", MOT + ",bus", "frame,id,x,y,w,h,class", ["2,9,5,5,90,50,car"])
    assert len(boxes_of(nobody)) == 21


@pytest.mark.parametrize(("high", "low", "least"), [(0.9, 0.1, 0.3), (90, 10, 30), (90, 10, 0.3)])
def test_scores(tmp_path, high, low, least):
    path = table(tmp_path / "a.txt", f"{MOT},{high}", more=[f"15,-1,5,5,9,9,{low}"])
    frames = frames_of(path, min_score=least)
    assert (len(frames), len(frames[-1].boxes), frames[1].scores.tolist()) == (15, 0, [0.9, 0.9])


def test_a_file_without_scores_keeps_its_boxes(tmp_path, caplog):
    frame = frames_of(table(tmp_path / "a.txt", MOT + ",-1,-1,-1,-1"), min_score=0.5)[1]
    assert (len(frame.boxes), frame.scores) == (2, None)
    assert "has no scores" in caplog.text


def test_track_ids_and_scores_reach_the_result_through_an_ignored_region(tmp_path):
    path = table(tmp_path / "a.txt", "{f},P{i},{x},{y},{w},{h},0.{i}", more=["2,None,300,5,9,9,0.7"])
    sources = [{"source": path}, {"source": path, "ignore": [[0, 0, 200, 300]]}]
    _, second, third = cmap_live.run(sources, size=SIZE, fps=10, track_ids=True, max_frames=3)
    whole, part = (view.detections for view in second.views)
    assert whole.track_ids.tolist() == [*third.views[0].detections.track_ids, -1]
    assert min(whole.track_ids[:2]) >= 0 and whole.track_ids[0] != whole.track_ids[1]
    assert (part.track_ids.tolist(), part.scores.tolist()) == (whole.track_ids[1:].tolist(), [0.2, 0.7])
    assert frames_of(path)[1].track_ids is None


@pytest.mark.parametrize(("track", "cause"), [("-1", "has no ids"), ("1", "share their ids")])
def test_track_ids_need_ids(tmp_path, track, cause):
    with pytest.raises(InputError, match=f"--track-ids .*{cause}"):
        frames_of(table(tmp_path / "a.txt", MOT.replace("{i}", track)), track_ids=True)


def labels(folder, name="door_{}.txt", *, kind=0, tail="{i}"):
    for frame in {row[0] for row in ROWS}:
        shares = [
            (i, (x + w / 2) / 400, (y + h / 2) / 300, w / 400, h / 300)
            for f, i, x, y, w, h in ROWS
            if f == frame
        ]
        rows = [f"{kind} {' '.join(map(str, box))} {tail.format(i=i)}" for i, *box in shares]
        write(folder / name.format(frame), [*rows, f"5 0.5 0.5 0.1 0.1 {tail.format(i=9)}"])
    return folder


def coco(path):
    images = [{"id": 99 - f, "file_name": f"a/{f - 1:05}.jpg", "width": 400, "height": 300} for f in FRAMES]
    notes = [{"image_id": 99 - f, "category_id": 7, "bbox": box, "track_id": i} for f, i, *box in ROWS]
    notes += [
        {"image_id": 95, "category_id": 0, "bbox": [5, 5, 9, 9]},
        {"image_id": 95, "category_id": 7, "bbox": [5, 5, 90, 90], "iscrowd": 1},
    ]
    kinds = [{"id": 0, "name": "cart"}, {"id": 7, "name": "Person"}]
    return write(path, [json.dumps({"images": images[::-1], "annotations": notes, "categories": kinds})])


def cvml(path):
    def frame(number):
        people = "".join(
            f'<object id="{i}"><box h="{h}" w="{w}" xc="{x + w / 2}" yc="{y + h / 2}"/></object>'
            for f, i, x, y, w, h in ROWS
            if f == number
        )
        group = '<grouplist><group id="0"><box h="9" w="9" xc="9" yc="9"/></group></grouplist>'
        return f'<frame number="{number - 1}"><objectlist>{people}</objectlist>{group}</frame>'

    return write(
        path, ['<?xml version="1.0" encoding="UTF-8"?>', "<dataset>", *map(frame, FRAMES[1:]), "</dataset>"]
    )


@pytest.mark.parametrize(
    ("tail", "score", "track"), [("", None, -1), ("{i}", None, 1), ("0.5", 0.5, -1), ("0.5 {i}", 0.5, 1)]
)
def test_label_folders(tmp_path, tail, score, track):
    folder = labels(tmp_path / "labels", "cam1_{}.txt", tail=tail)
    assert boxes_of(folder) == pytest.approx(WANTED)
    file = read_boxes(folder)
    assert (None if file.scores is None else file.scores[0], file.ids[0]) == (score, track)


@pytest.mark.parametrize(
    ("row", "columns"),
    [
        ("0 {cx} {cy} {w} {h}" + " 0.5 0.5 0.9" * 17 + " 0.5 {i}", None),
        ("0 {x} {y} {r} {y} {r} {b} {cx} {b} 0.5 {i}", None),
        ("person {i} 0.5 {x} {y} {r} {b}", ["class", "id", "score", "x1", "y1", "x2", "y2"]),
    ],
    ids=["key points", "outline", "named"],
)
def test_label_folders_of_other_rows(tmp_path, row, columns):
    for frame in FRAMES:
        own = [(i, x / 400, y / 300, w / 400, h / 300) for f, i, x, y, w, h in ROWS if f == frame]
        rows = [
            row.format(i=i, x=x, y=y, w=w, h=h, r=x + w, b=y + h, cx=x + w / 2, cy=y + h / 2)
            for i, x, y, w, h in own
        ]
        write(tmp_path / f"door_{frame}.txt", rows)
    assert boxes_of(tmp_path, columns=columns) == pytest.approx(WANTED)
    file = read_boxes(tmp_path, Selection(columns))
    assert set(file.scores) == {0.5} and set(file.ids) == {1, 2}


def test_a_folder_above_the_labels_points_to_them(tmp_path):
    folder = labels(tmp_path / "labels" / "train")
    with pytest.raises(InputError, match=re.escape(f"name a folder in it: {folder}")):
        frames_of(tmp_path)


def test_the_hashes_of_uploads_do_not_set_the_order():
    names = ["images/f3a1b2c4-door_1.jpg", "images/12345678-door_2.jpg", "images/0a1b2c3d-door_3.jpg"]
    assert place_names(names) == [("", 1), ("", 2), ("", 3)]


@pytest.mark.parametrize(
    ("name", "text"), [("labels/classes.txt", "hat\nperson"), ("data.yaml", "names:\n  0: hat\n  1: person")]
)
def test_a_label_folder_s_own_class_names(tmp_path, name, text):
    write(tmp_path / name, [text])
    assert boxes_of(labels(tmp_path / "labels", kind=1)) == pytest.approx(WANTED)


def test_coco_states_its_size_and_cvml_counts_from_0(tmp_path):
    assert boxes_of(coco(tmp_path / "a.json"), size=None) == pytest.approx(WANTED)
    assert boxes_of(cvml(tmp_path / "a.xml")) == pytest.approx(WANTED)
    results = [{"image_id": f, "category_id": 1, "bbox": box, "score": 0.8} for f, _, *box in ROWS]
    results.append({"image_id": 3, "category_id": 3, "bbox": [5, 5, 9, 9], "score": 0.8})
    assert boxes_of(write(tmp_path / "b.json", [json.dumps(results)])) == pytest.approx(WANTED)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"images": [', "line 2: not valid JSON"),
        ("a.json", '[{"image_id": 1, "bbox": [1, 2]}]', r"annotations\[0\].bbox"),
        (
            "a.json",
            '{"images": [{"id": 1}], "annotations": [{"image_id": 2, "bbox": [1, 2, 3, 4]}]}',
            "not among",
        ),
        pytest.param("a.json", "[" * 100_000, "COCO JSON is expected", id="deep"),
        ("a.dat", "1,1,5,5,9,9", "it is text; a detection file must end in"),
        ("a.xml", "<annotations><track/></annotations>", "CVML is expected"),
        ("a.xml", '<frame number="0">\n<object><box x="1"/></object></frame>', "line 2: `xc` is missing"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("folder/a_1.txt", "0 .1 .1 .2", "a_1.txt, line 1: 4 columns"),
        ("folder/a_1.txt", "0 10 10 20 50", "a_1.txt, line 1: 50 is no share.*--columns"),
    ],
)
def test_other_content_is_refused_with_its_place(tmp_path, name, text, message):
    write(tmp_path / name, [text])
    with pytest.raises(InputError, match=message):
        frames_of(tmp_path / Path(name).parts[0])


def both_cameras(path):
    """Camera c10 is c9 with everybody 50 px lower."""
    lower = [f"c10,{f},{i},{x},{y + 50},{w},{h}" for f, i, x, y, w, h in ROWS]
    lines = table(path, "c9," + MOT).read_text().splitlines()
    return write(path, ["cam,frame,id,x,y,w,h", *lower, *lines])


def test_a_file_of_several_cameras_is_a_source_for_each(tmp_path):
    path = both_cameras(tmp_path / "both.csv")
    config = write(tmp_path / "a.yaml", ["cameras: [{source: a.mp4, name: A}, {source: b.mp4, name: B}]"])
    for sources, options, names, tops in (
        ([path], {"size": ["400x300", "400x400"], "offset": {2: 0}}, ["c9", "c10"], [46, 96]),
        ([path, path], {}, ["camera 1", "camera 2"], [46, 96]),
        ([path], {"config": config}, ["A", "B"], [46, 96]),
        (
            [{"source": path, "camera_id": own} for own in ("c10", "c9")],
            {},
            ["camera 1", "camera 2"],
            [96, 46],
        ),
    ):
        _, result = cmap_live.run(sources, **{"size": SIZE, "fps": 10, "max_frames": 2} | options)
        assert [camera.name for camera in result.cameras] == names
        assert [view.detections.boxes[0, 1] for view in result.views] == tops


def test_labels_of_two_videos_in_one_folder_are_two_cameras(tmp_path):
    folder = labels(labels(tmp_path, "yard_{}.txt"), "door_{}.txt")
    _, result = cmap_live.run([folder], size=SIZE, fps=10, max_frames=2)
    assert [camera.name for camera in result.cameras] == ["door", "yard"]


def test_eval_reads_what_run_reads(tmp_path):
    def detection_f1(sources, *truth):
        results = cmap_live.run(sources, size=SIZE, fps=10)
        export = write(tmp_path / "out.jsonl", [json.dumps(export_line(result)) for result in results])
        done = command.cmap_live("eval", export, "--truth", *truth, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["detection"]["f1"]

    both, plain = both_cameras(tmp_path / "both.csv"), table(tmp_path / "a.txt", MOT)
    assert detection_f1([both], both) == 1
    assert detection_f1([plain, plain], labels(tmp_path / "labels"), coco(tmp_path / "a.json")) == 1
