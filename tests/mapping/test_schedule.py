from collections import Counter, defaultdict
from itertools import combinations

import numpy as np

from cmap_live.data import Match, PairStatus
from cmap_live.mapping.rig.co_occurrence import CoOccurrence
from cmap_live.mapping.rig.schedule import OLDEST_MATCHES, TRIAL_TURNS, Schedule
from tests.support.corridor import SIZE, Corridor


def statuses(cameras, usual, special=()):
    phases = defaultdict(lambda: usual, special)
    return [PairStatus(views, phases[views], 0.0) for views in combinations(range(cameras), 2)]


def turns(pairs, cameras, seconds, correlations=()):
    schedule, strength = Schedule(cameras), defaultdict(float, correlations)
    return [schedule.to_try(frame / 25, pairs, strength) for frame in range(25 * seconds)]


def test_two_cameras_are_always_matched():
    assert Schedule(2).to_match(0, statuses(2, "apart")) == [(0, 1)]


def test_of_a_few_cameras_only_pairs_that_are_apart_rest():
    schedule = Schedule(4)
    pairs = schedule.to_match(0, statuses(4, "learning", {(0, 3): "apart", (1, 2): "waiting"}))
    assert pairs == [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]


def test_a_few_cameras_are_looked_up_together_ten_times_a_second_and_for_a_newcomer():
    schedule, pairs = Schedule(3), [(0, 1), (0, 2), (1, 2)]
    frames = [schedule.to_renew(frame / 30, pairs, newcomers=frame == 7) for frame in range(12)]
    assert frames == [pairs if frame in (0, 3, 6, 7, 10) else [] for frame in range(12)]


def test_a_clock_that_stands_or_runs_back_gets_a_look_up_for_each_frame():
    schedule = Schedule(2)
    assert all(schedule.to_renew(time, [(0, 1)]) for time in (5.0, 5.0, 4.99, 0.0))


def test_of_many_cameras_a_pair_is_matched_from_when_it_is_ready_until_it_is_apart():
    schedule = Schedule(8)
    phases = ["learning", "ready", "moved", "learning", "apart", "learning"]
    matched = [schedule.to_match(0, statuses(8, "learning", {(2, 5): phase})) for phase in phases]
    assert matched == [[], [(2, 5)], [(2, 5)], [(2, 5)], [], []]


def test_a_third_view_wakes_a_pair_for_a_while():
    schedule, pairs = Schedule(3), statuses(3, "ready", {(0, 2): "apart"})
    schedule.to_match(0, pairs)
    schedule.note(0, [Match((0, 1), (4, 0), 0.9), Match((1, 2), (1, 3), 0.9)])
    assert (0, 2) not in schedule.to_match(1, pairs)
    schedule.note(1, [Match((0, 1), (4, 0), 0.9), Match((1, 2), (0, 3), 0.9)])
    assert (0, 2) in schedule.to_match(2, pairs)
    assert (0, 2) not in schedule.to_match(10, pairs)


def test_of_many_cameras_a_pair_rests_while_others_link_its_people():
    schedule, pairs = Schedule(5), statuses(5, "apart", dict.fromkeys([(0, 1), (0, 2), (1, 2)], "ready"))
    assert len(schedule.to_match(0, pairs)) == 3
    schedule.note(0, [Match(views, (0, 0), 0.9) for views in [(0, 1), (0, 2), (1, 2)]])
    assert schedule.to_match(1, pairs) == [(0, 1), (0, 2)]
    assert len(schedule.to_match(10, pairs)) == 3


def test_look_ups_are_spread_over_frames_and_never_old():
    for count, most in ((15, 3), (120, 24)):
        schedule, pairs = Schedule(16), list(combinations(range(16), 2))[:count]
        frames = [schedule.to_renew(frame / 25, pairs) for frame in range(50)][1:]
        span = round(OLDEST_MATCHES * 25)
        assert max(map(len, frames)) == most
        assert all(set().union(*frames[start : start + span]) == set(pairs) for start in range(40))


def test_pairs_that_are_apart_cost_little_and_each_gets_whole_trials():
    frames = turns(statuses(6, "apart"), 6, 320, {(0, 1): 0.05})
    counts = Counter(views for frame in frames for views in frame)
    assert counts.total() < 0.02 * 15 * len(frames)
    assert len(counts) == 15 and min(counts.values()) >= TRIAL_TURNS


def test_a_correlated_pair_goes_first_but_starves_nobody():
    served = [views for frame in turns(statuses(3, "apart"), 3, 200, {(1, 2): 0.3}) for views in frame]
    assert Counter(served[:200]).most_common(1)[0][0] == (1, 2)
    assert len(set(served)) == 3


def test_correlations_rank_neighbours_first():
    corridor, correlations = Corridor([3, 0, 5, 1, 4, 2], rate=4), CoOccurrence(6)
    for shot in corridor.shots(450):  # more than are kept
        correlations.observe(
            shot.time, {k: np.divide(view.points, SIZE) for k, (_, view) in enumerate(shot.views)}
        )
    assert set(sorted(correlations.strength, key=correlations.strength.get)[-5:]) == corridor.overlapping()
