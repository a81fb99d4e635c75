import numpy as np
import pytest

from cmap_live.config.limits import MAX_DETECTIONS
from cmap_live.data import Frame
from cmap_live.detection.steadying import Steadied
from cmap_live.detection.tracks import Sighting


def person(x, feet=300.0, height=100.0, **flags):
    return Sighting((x - 0.2 * height, feet - height, 0.4 * height, height), (x, feet), **flags)


def follow(sightings, count, rate=25):
    """Return the detections of frames 0 to `count`, in which `sightings(index)` are found."""
    detect = Steadied(lambda frame, tracks: sightings(frame.number - 1))
    return [detect(Frame(index + 1, index / rate, (1000, 500))) for index in range(count)]


def test_steadies_points_without_lagging():
    noise = np.random.default_rng(0).normal(0, 3, 200)
    seen = follow(lambda index: [person(50 + 4 * index + noise[index])], 200)
    errors = np.array([found.points[0, 0] - (50 + 4 * index) for index, found in enumerate(seen)])[20:]
    assert errors.std() < 0.75 * noise.std()
    assert abs(errors.mean()) < 1


@pytest.mark.parametrize("rate", [5, 25])
def test_carries_a_walker_through_a_missed_frame(rate):
    seen = follow(lambda index: [person(50 + 80 * index / rate)] * (index != 20), 22, rate)
    assert seen[20].points == pytest.approx(np.array([[50 + 80 * 20 / rate, 300]]), abs=1)


def test_lets_go_of_someone_who_is_gone():
    seen = follow(lambda index: [person(200)] * (index < 25), 40)
    assert [len(seen[index]) for index in (24, 28, 39)] == [1, 1, 0]


def test_a_single_false_box_is_not_carried():
    assert [len(found) for found in follow(lambda index: [person(200)] * (index == 1), 4)] == [0, 1, 0, 0]


def test_carries_someone_for_longer_behind_another():
    def sightings(index):
        x = 100 + 2 * index
        return [person(200, 340, 160)] + [person(x)] * (abs(x - 200) > 22)

    for index, found in enumerate(follow(sightings, 90)):
        assert found.points == pytest.approx(np.array([[200, 340], [100 + 2 * index, 300]]), abs=2)


def test_feet_stay_down_while_legs_are_hidden():
    def sightings(index):
        return [person(210, 340, 160), person(200, 280, 80) if index >= 25 else person(200)]

    assert follow(sightings, 30)[-1].points[1, 1] > 290


def test_unsure_sightings_continue_a_track_but_start_none():
    seen = follow(lambda index: [person(200, sure=index < 25), person(600, sure=False)], 50)
    assert all(found.points.tolist() == [[200, 300]] for found in seen)


def test_someone_who_is_only_guessed_at_is_not_reported_for_long():
    seen = follow(lambda index: [person(200, sure=index < 25, guessed=index >= 25)], 65)
    assert [len(seen[index]) for index in (45, 60)] == [1, 0]


def test_what_must_walk_is_shown_once_it_has():
    def sightings(index):
        return [person(100 + 3 * index, must_walk=True), person(600 + 15 * np.sin(index / 4), must_walk=True)]

    counts = [len(found) for found in follow(sightings, 60)]
    assert (counts[5], set(counts[20:])) == (0, {1})


def test_never_gives_more_than_the_limit():
    crowd = [person(10 + 20 * (n % 48), 20 + 15 * (n // 48), 10) for n in range(1200)]
    assert [len(found) for found in follow(lambda index: crowd, 2)] == [MAX_DETECTIONS] * 2
