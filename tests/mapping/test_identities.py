import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.data import Match, Prediction
from cmap_live.mapping.pair import Tracked
from cmap_live.mapping.rig.groups import join
from cmap_live.mapping.rig.identities import Identities


class Stage:
    """Three views, each given as {track: x} of people who stand on one line."""

    def __init__(self):
        self.time = 0.0
        self.identities = Identities()
        for view in range(3):
            self.identities.add_view(view, (1000, 500))

    def show(self, *views, groups=(), predictions=(), seconds=0.1):
        for _ in range(round(seconds * 10)):
            self.time += 0.1
            seen = {k: self.tracked(view) for k, view in enumerate(views)}
            ids = self.identities.assign(seen, groups, predictions)
        return [ids[k] for k in range(len(views))]

    def tracked(self, view):
        points = np.array([(x, 300.0) for x in view.values()]).reshape(-1, 2)
        return Tracked(self.time, points, np.full(len(view), 100.0), np.array(list(view), int), 0 * points)


def test_an_id_is_handed_from_camera_to_camera():
    stage = Stage()
    assert stage.show({0: 100}, {}, seconds=3) == [(1,), ()]
    assert stage.show({0: 100}, {0: 800}, seconds=0.5) == [(1,), (2,)]
    assert stage.show({0: 100}, {0: 800}, groups=[{0: 0, 1: 0}], seconds=2) == [(1,), (1,)]
    assert stage.show({}, {0: 800}, seconds=20) == [(), (1,)]


def test_a_moment_of_wrong_matches_is_undone():
    stage, views = Stage(), ({0: 100, 1: 500}, {0: 200, 1: 600})
    right, wrong = [{0: 0, 1: 0}, {0: 1, 1: 1}], [{0: 0, 1: 1}, {0: 1, 1: 0}]
    before = stage.show(*views, groups=right, seconds=2)
    assert stage.show(*views, groups=wrong, seconds=0.3) != before
    assert stage.show(*views, groups=right) == before


def test_an_id_outlasts_a_short_loss_of_the_match_but_not_a_long_one():
    stage, views = Stage(), ({0: 100}, {0: 200})
    stage.show(*views, groups=[{0: 0, 1: 0}], seconds=2)
    assert stage.show(*views, seconds=1) == [(1,), (1,)]
    assert sorted(stage.show(*views, seconds=6)) == [(1,), (2,)]


def test_someone_who_reappears_keeps_their_id_and_a_stranger_does_not_get_it():
    stage = Stage()
    stage.show({0: 100}, seconds=3)
    stage.show({}, seconds=1.5)
    assert stage.show({1: 600, 2: 105}) == [(2, 1)]


def test_someone_who_reappears_in_another_view_is_known_through_the_map():
    stage = Stage()
    stage.show({0: 100}, {}, seconds=3)
    stage.show({}, {}, seconds=1)
    there = Prediction((1, 0), 1, (104.0, 300.0), 0.9, 5.0)
    assert stage.show({}, {0: 300, 1: 700}, predictions=[there]) == [(), (2, 1)]


def test_memory_does_not_grow_with_the_people_who_have_left():
    stage, sizes = Stage(), []
    for track in range(600):
        stage.show({track: track * 300 % 1000}, seconds=0.2)
        sizes.append(len(pickle.dumps(stage.identities)))
    assert max(sizes[300:]) < 1.2 * max(sizes[:100])


VIEW = st.dictionaries(st.integers(0, 5), st.integers(0, 200), min_size=1, max_size=4)
LINK = st.tuples(st.sampled_from([(0, 1), (0, 2), (1, 2)]), st.integers(0, 3), st.integers(0, 3))


@given(st.lists(st.tuples(st.tuples(VIEW, VIEW, VIEW), st.lists(LINK, max_size=6)), max_size=8))
def test_matched_detections_share_an_id_and_no_view_has_it_twice(frames):
    stage = Stage()
    for views, links in frames:
        people, kept = join(
            [Match((a, b), (i % len(views[a]), j % len(views[b])), 0.9) for (a, b), i, j in links]
        )
        ids = stage.show(*views, groups=people, seconds=0.3)
        assert [len(set(own)) for own in ids] == [len(view) for view in views]
        assert all(ids[a][i] == ids[b][j] for (a, b), (i, j), _ in kept)
