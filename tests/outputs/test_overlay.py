import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmap_live.data import NOBODY, CameraStatus, Detections, Match, Prediction, View
from cmap_live.outputs.colours import PALETTE, ColourAssigner
from cmap_live.outputs.overlay import fonts
from cmap_live.outputs.overlay.canvas import draw
from cmap_live.outputs.overlay.labels import Labels, tag
from cmap_live.outputs.overlay.layout import arrange
from cmap_live.outputs.overlay.style import DARK, GREY, INK
from cmap_live.outputs.overlay.text import fitted, label
from tests.outputs.made import GROUND, display, ground, result
from tests.support.needs import missing


def pictures(made):
    shown = display(made)
    canvas = draw(shown)
    return [canvas[tile.picture.area] for tile in arrange(shown.sizes).tiles]


def where(picture, colour):
    return (picture == colour).all(axis=2)


def test_a_matched_person_has_one_colour_and_a_link_between_the_views():
    made = result(people=2)
    left, right = pictures(made)
    for person, colour in enumerate(PALETTE[:2]):
        for picture, view in zip((left, right), made.views, strict=True):
            x, y, _, height = view.detections.boxes[person] * len(picture) / 288
            assert where(picture, colour)[round(y + height / 2), round(x) + 1]
        row = round(made.views[0].detections.points[person, 1] * len(left) / 288)
        for edge in (left[row - 1 : row + 1, -1], right[row - 1 : row + 1, 0]):
            assert np.abs(edge.astype(int) - colour).max(axis=1).min() < 40


def test_the_confidence_is_written_beside_the_number():
    wanted = tag(1, PALETTE[0], 97, 14)
    for picture in pictures(result(people=1)):
        top, left = np.argwhere(where(picture, PALETTE[0]))[0]
        assert np.array_equal(picture[top : top + wanted.shape[0], left : left + wanted.shape[1]], wanted)


def test_unmatched_people_are_grey():
    for picture in pictures(result(matches=(), predictions=())):
        assert where(picture, GREY).any()
        assert not any(where(picture, colour).any() for colour in PALETTE)


@pytest.mark.parametrize("radius", [15, 45])
def test_a_missed_person_gets_a_marker_with_a_ring_of_its_uncertainty(radius):
    made = result(people=1, matches=(), predictions=(Prediction((0, 1), 0, (180, 144), 0.9, radius),))
    made = replace(made, views=(made.views[0], View(made.views[1].frame, NOBODY, ())))
    picture = pictures(made)[1]
    rows = np.flatnonzero((~where(picture, GROUND)).any(axis=1))
    assert where(picture, GREY)[240, 300]
    assert (rows[0] + rows[-1]) / 2 == pytest.approx(240, abs=1)
    assert (rows[-1] - rows[0]) / 2 == pytest.approx(radius * 480 / 288, abs=4)


@pytest.mark.parametrize("state", ["reconnecting", "ended"])
def test_a_camera_that_is_not_live_shows_its_reason_and_no_picture(state):
    first, second = (
        pictures(result(cameras=(CameraStatus("a", "live"), CameraStatus("b", state, reason))))
        for reason in ("wrong password", "no answer")
    )
    assert where(first[0], GROUND).any()
    assert not where(first[1], GROUND).any()
    assert not np.array_equal(first[1], second[1])


def test_boxes_without_pixels_are_drawn_on_a_plain_canvas_that_stays_clean():
    assert where(pictures(result(pixels=None))[0], PALETTE[0]).any()
    assert not where(pictures(result(pixels=None, people=0))[0], PALETTE[0]).any()


def test_the_source_picture_is_not_drawn_on():
    shared = ground((600, 480))
    draw(display(result(pixels=lambda size: shared)))
    assert where(shared, GROUND).all()


def test_small_views_are_enlarged_and_large_ones_reduced():
    assert arrange(((360, 288),) * 2).tiles[0].picture[2:] == (600, 480)
    assert arrange(((1920, 1080),) * 2).tiles[0].picture[2:] == (960, 540)
    mixed = arrange(((1920, 1080), (360, 288))).tiles
    assert len({(tile.picture.top, tile.picture.height) for tile in mixed}) == 1


@given(st.lists(st.none() | st.tuples(*[st.integers(1, 8192)] * 2), min_size=2, max_size=16), st.booleans())
def test_any_cameras_get_tiles_apart_on_a_bounded_even_canvas(sizes, stacked):
    layout = arrange(tuple(sizes), stacked=stacked)
    width, height = layout.size
    assert width % 2 == height % 2 == 0
    assert width <= 2000 and height <= (5000 if stacked else 1320)  # 1080, four headers and the status
    used = np.zeros((height, width), np.uint8)
    rects = [layout.status, *itertools.chain(*layout.tiles)]
    for rect in rects:
        used[rect.area] = 1
    assert used.sum() == sum(rect.width * rect.height for rect in rects)


@settings(max_examples=25)
@given(st.lists(st.floats(-1e12, 1e12), min_size=4, max_size=4), st.floats(0, 1e12), st.integers(1, 8192))
def test_any_box_stays_within_its_own_view(box, radius, width):
    made = result(people=0, sizes=((width, 288), (360, 288)))
    wild = View(made.views[0].frame, Detections.from_boxes([box]), (1,))
    guess = Prediction((0, 0), 0, (box[0], box[1]), 0.5, radius)
    assert where(pictures(replace(made, views=(wild, made.views[1]), predictions=(guess,)))[1], GROUND).all()


def test_twenty_people_keep_labels_that_do_not_cover_each_other():
    image = ground((600, 480))
    labels = Labels(image)
    for number, box in enumerate(result(people=20, sizes=((600, 480),) * 2).views[0].detections.boxes):
        corners = np.rint([*box[:2], *box[:2] + box[2:]]).astype(int).tolist()
        labels.place(np.full((16, 52, 3), number, np.uint8), corners, GREY)
    labels.draw()
    assert [where(image, number).sum() for number in range(20)] == [16 * 52] * 20


def test_people_matched_many_to_many_share_a_colour():
    matches = (Match((0, 1), (0, 0), 0.9), Match((0, 1), (1, 0), 0.6), Match((0, 1), (2, 2), 0.8))
    colours = ColourAssigner().assign(result(people=3, matches=matches))
    assert colours[0, 0] == colours[0, 1] == colours[1, 0] != colours[0, 2] == colours[1, 2]
    assert (1, 1) not in colours


def test_a_colour_outlasts_a_missed_frame_and_comes_back_after_a_gap():
    assigner = ColourAssigner()
    first = assigner.assign(result(time=0))
    assert assigner.assign(result(time=0.04, matches=())) == first
    assert assigner.assign(result(time=2, matches=())) == {}
    assert assigner.assign(result(time=3, matches=(Match((0, 1), (1, 1), 0.9),)))[0, 1] == first[0, 1]


def test_someone_who_returns_does_not_share_a_colour_while_another_is_free():
    assigner = ColourAssigner()
    everyone = result(people=8).matches
    assigner.assign(result(people=8, time=0, matches=everyone[:7]))
    assigner.assign(result(people=8, time=1, matches=everyone[7:]))
    colours = assigner.assign(result(people=8, time=1.1, matches=(everyone[0], everyone[7])))
    assert colours[0, 0] != colours[0, 7]


# Machado, Oliveira and Fernandes (2009), at full severity, on linear red, green and blue.
COLOUR_BLINDNESS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("kind", COLOUR_BLINDNESS)
def test_the_colours_stay_apart_for_colour_blind_viewers(kind):
    linear = (np.array(PALETTE)[:, ::-1] / 255) ** 2.2
    seen = np.clip(linear @ np.transpose(COLOUR_BLINDNESS[kind]), 0, 1) ** (1 / 2.2) * 255
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 40


@pytest.mark.parametrize(
    ("name", "other"),
    [("东门", "西口"), ("द्वार", "मुख्य"), ("مدخل", "مخرج"), ("Вход", "Окно"), ("Gate 门", "Gate 口")],
)
def test_names_in_other_scripts_are_drawn_as_themselves(name, other):
    if not fonts.drawable(name):
        missing(f"no font for {name}; install fonts-noto-core and fonts-noto-cjk")
    assert not np.array_equal(label(name, 15, INK, DARK), label(other, 15, INK, DARK))


def test_without_a_font_the_camera_is_named_by_its_number(monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_font_files", list)
    with caplog.at_level(logging.WARNING):
        drawn = [draw(display(result(names=[name, "Двор"]))) for name in ("ᚠᚢᚦ", "ᚠᚢᚦ", "camera 1")]
    assert np.array_equal(drawn[0], drawn[2])
    assert caplog.text.count("no installed font") == 1


@settings(max_examples=15)
@given(st.text(st.characters(max_codepoint=0x17F) | st.sampled_from("\udcff\u202e\u200d\u0301门م")))
def test_any_text_is_cut_to_its_room(text):
    assert fitted(text, 15, INK, DARK, width=40).shape[1] <= 40
