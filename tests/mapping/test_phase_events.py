from cmap_live.data import PairStatus
from cmap_live.mapping.rig.phase_events import PhaseEvents

NAMES = ["door", "desk", "stairs", "yard", "gate"]
TRIANGLE = [(0, 1), (0, 2), (1, 2)]


def ready(pairs):
    return PhaseEvents([PairStatus(views, "ready", 1.0) for views in pairs])


def hear(news, time, changes, cameras=3):
    changed = [PairStatus(views, phase, 0.5) for views, phase in changes.items()]
    return [event.text for event in news.update(time, changed, NAMES[:cameras])]


def test_a_phase_that_flickers_is_told_once():
    news = PhaseEvents([])
    told = [hear(news, 0, {(0, 1): phase}) for phase in ("learning", "ready", "learning", "ready", "apart")]
    assert told == [
        [],
        ["the map between door and desk is ready"],
        [],
        [],
        ["door and desk do not seem to overlap"],
    ]


def test_a_large_site_does_not_list_the_pairs_that_are_apart():
    assert hear(PhaseEvents([]), 0, {(0, 4): "apart"}, cameras=5) == []
    assert hear(ready([(0, 4)]), 0, {(0, 4): "apart"}, cameras=5) == ["door and gate do not seem to overlap"]


def test_of_two_cameras_either_may_have_moved():
    news = ready([(0, 1)])
    assert hear(news, 0, {(0, 1): "moved"}, cameras=2) == ["door or desk moved; relearning their map"]
    assert hear(news, 9, {(0, 1): "ready"}, cameras=2) == ["the map between door and desk is ready again"]


def test_of_three_cameras_the_moved_one_is_named_each_time():
    news = ready(TRIANGLE)
    for start in (0, 100):
        assert hear(news, start, {(0, 1): "moved"}) == []
        assert hear(news, start + 2, {(1, 2): "moved"}) == ["desk moved; relearning its maps"]
        assert hear(news, start + 30, {}) == []
        assert len(hear(news, start + 50, {(0, 1): "ready", (1, 2): "ready"})) == 2


def test_a_move_that_no_second_pair_confirms_is_still_told():
    news = ready(TRIANGLE)
    assert hear(news, 0, {(0, 1): "moved"}) == []
    assert hear(news, 6, {}) == ["door or desk moved; relearning their map"]
    assert hear(news, 8, {(0, 2): "moved"}) == ["door moved; relearning its maps"]


def test_at_the_end_of_a_row_the_camera_with_no_steady_pair_is_suspected():
    news = ready([(0, 1), (1, 2)])
    assert hear(news, 0, {(0, 1): "moved"}) == []
    assert hear(news, 6, {}) == ["door or desk moved, probably door; relearning their map"]
