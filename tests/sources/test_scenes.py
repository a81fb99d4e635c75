import itertools

import cv2
import numpy as np
import pytest

from cmap_live.data import Detections
from cmap_live.demo import make_scene
from cmap_live.demo.camera import NOISE
from cmap_live.demo.optics import Lens
from cmap_live.errors import InputError

INDICES = range(60, 900, 70)


@pytest.fixture(scope="module", params=["plaza", "stairs"])
def scene(request):
    return make_scene(request.param)


def change(camera, index):
    """How much of the backdrop's light each pixel has lost, in its most changed colour."""
    ratio = (camera.render(index) + 20.0) / (camera.backdrop.picture + 20.0)
    return np.abs(1 - ratio).max(axis=2)


def test_frames_are_numbered_timed_and_noisy(scene):
    first, second = itertools.islice(scene.sources[0].frames(), 2)
    assert (first.number, first.time, second.number, second.time) == (1, 0, 2, 1 / 15)
    assert first.image().shape == (480, 640, 3)
    assert np.std(first.image() - second.image().astype(float)) == pytest.approx(NOISE * 2**0.5, rel=0.1)


def test_visible_people_are_drawn_where_their_labels_say(scene):
    for camera, labels in zip(scene.sources, scene.truth(heads=False), strict=True):
        filled = []
        for index in INDICES:
            rows, changed = labels.rows_of(index + 1), change(camera, index) > 0.2
            for x, y, width, height in labels.boxes[rows][labels.visible[rows]].astype(int):
                filled.append(changed[max(y, 0) : y + height, max(x, 0) : x + width].mean())
        assert len(filled) > 2 * len(INDICES)
        assert np.percentile(filled, 10) > 0.25


def test_head_labels_lie_on_heads_also_from_above(scene):
    for camera, labels in zip(scene.sources, scene.truth(heads=True), strict=True):
        on_head = []
        for index in INDICES:
            rows, picture = labels.rows_of(index + 1), camera.render(index)
            heads = Detections.from_boxes(labels.boxes[rows], point="head").points.astype(int)
            for (x, y), person in zip(
                heads[labels.visible[rows]], labels.ids[rows][labels.visible[rows]], strict=True
            ):
                skin, hair = camera.walkers[person - 1].colours[-2:]
                mixes = np.linspace(skin, hair, 9)[:, None] * np.array([[0.76], [0.88], [1]])
                on_head.append(np.abs(mixes - picture[y, x]).max(axis=2).min() < 20)
        assert np.mean(on_head) > 0.85


def test_people_cast_shadows_beyond_their_boxes(scene):
    camera, labels, shaded = scene.sources[1], scene.truth(heads=False)[1], 0
    for index in INDICES:
        changed = (change(camera, index) > 0.2).astype(np.uint8)
        for x, y, width, height in labels.boxes[labels.rows_of(index + 1)].astype(int).tolist():
            cv2.rectangle(changed, (x - 3, y - 3, width + 6, height + 6), 0, cv2.FILLED)
        shaded += int(changed.sum())
    assert shaded > 100 * len(INDICES)


def test_people_are_hidden_until_they_come_through_the_door(scene):
    labels = scene.truth(heads=scene.detector == "head")[0]
    own = labels.visible[labels.ids == 1]
    assert not own[0] and own.mean() > 0.5


def test_no_plane_explains_the_scene(scene):
    feet = np.concatenate([walker.feet for walker in scene.sources[0].walkers])
    first, second = (camera.lens.project(feet)[0] for camera in scene.sources)
    seen = ((first > 0) & (first < (640, 480)) & (second > 0) & (second < (640, 480))).all(axis=1)
    carried = cv2.perspectiveTransform(first[None, seen], cv2.findHomography(first[seen], second[seen])[0])
    assert np.median(np.linalg.norm(carried[0] - second[seen], axis=1)) > 8


def test_a_scene_is_the_same_every_time():
    first, second = (make_scene("stairs").sources[1].render(200) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("fisheye", [0, 0.1, 1])
def test_each_ray_of_a_lens_leads_back_to_its_pixel(fisheye):
    lens = Lens((1, 2, 5), (0, 0, 0), 120, (40, 30), fisheye)
    origin, directions = lens.rays()
    pixels, distances = lens.project(origin + 3 * directions)
    assert np.allclose(pixels, np.dstack(np.meshgrid(range(40), range(30))), atol=1e-3)
    assert np.allclose(distances, 3)


def test_an_unknown_scene_is_refused():
    with pytest.raises(InputError, match="shop, plaza, stairs"):
        make_scene("beach")
