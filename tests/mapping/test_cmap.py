import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.errors import InputError
from cmap_live.mapping.channels import ChannelGrid
from cmap_live.mapping.cmap import FLOOR, CMap
from cmap_live.mapping.lms import RATE, LmsMap
from cmap_live.mapping.paper_pair import UPDATES
from tests.support.dense_cmap import DenseCMap

SOURCE, TARGET = ChannelGrid((100, 100), (9, 7)), ChannelGrid((100, 100), (8, 10))


def frames(seed, count, most):
    """Channel vectors of up to `most` people, mirrored in the second view, which now and then misses one."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        points = rng.uniform(0, 100, (rng.integers(most + 1), 2))
        yield SOURCE.vector(points), TARGET.vector((100 - points)[rng.random(len(points)) > 0.1])


def matrix(channel_map):
    return (channel_map.rows * channel_map.gain()).T


def trained(channel_map, stream):
    for w, v in stream:
        channel_map.learn(w, v)
    return channel_map


@given(
    st.integers(0, 99),
    st.sampled_from([0, 0.5, 0.995, 0.9999]),
    st.sampled_from([0.01, 1, 5]),
    st.integers(1, 30),
)
def test_the_sparse_update_equals_the_dense_one(seed, gamma, prior, most):
    sparse, dense = (
        trained(kind(SOURCE.size, TARGET.size, gamma=gamma, prior=prior), frames(seed, 40, most))
        for kind in (CMap, DenseCMap)
    )
    assert np.allclose(matrix(sparse), dense.c, rtol=0, atol=1e-4 * np.abs(dense.c).max())
    assert np.allclose(1 / sparse.gain(), dense.omega[:, 0])


def test_the_safeguards_change_nothing_where_the_printed_algorithm_is_tame():
    sparse = trained(CMap(SOURCE.size, TARGET.size, gamma=0.9999), frames(0, 150, 2))
    printed = trained(DenseCMap(SOURCE.size, TARGET.size, gamma=0.9999, safeguards=False), frames(0, 150, 2))
    assert printed.c.max() > 1e-3
    assert np.allclose(matrix(sparse), printed.c, rtol=0, atol=1e-7)


@pytest.mark.parametrize("gamma", [1, 0.999, 0.9])
def test_lms_equals_its_formula_also_across_a_settled_decay(gamma):
    expected = np.zeros((TARGET.size, SOURCE.size))
    for w, v in frames(1, 200, 8):
        step = RATE / max(RATE * w @ w, 1)
        expected = gamma * expected + step * np.outer(v - expected @ w, w)
        expected = np.maximum(expected, FLOOR)
    found = trained(LmsMap(SOURCE.size, TARGET.size, gamma=gamma), frames(1, 200, 8))
    assert np.allclose(matrix(found), expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("update", UPDATES)
def test_a_crowd_that_stands_still_does_not_overflow(update):
    w, v = SOURCE.vector([(50, 50)] * 200), TARGET.vector([(20, 70)] * 3)
    still = trained(UPDATES[update](SOURCE.size, TARGET.size), [(w, v)] * 2000)
    assert np.abs(matrix(still)).max() < 1
    assert TARGET.decode(still.predict(SOURCE.encode((50, 50)))).points[0] == pytest.approx((20, 70), abs=2)


@pytest.mark.parametrize("update", UPDATES)
def test_a_restored_map_goes_on_as_the_original_does(update):
    original = trained(UPDATES[update](SOURCE.size, TARGET.size), frames(2, 20, 2))
    copy = UPDATES[update](SOURCE.size, TARGET.size)
    copy.restore(original.arrays())
    assert np.array_equal(*(matrix(trained(one, frames(3, 20, 2))) for one in (original, copy)))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("rows", lambda rows: rows[:, 1:]),
        ("rows", lambda rows: rows * np.nan),
        ("used", lambda used: used + SOURCE.size),
        ("totals", lambda totals: totals * 0),
        ("steps", lambda steps: -steps),
        ("steps", lambda steps: steps.astype(str)),
    ],
)
def test_a_damaged_map_is_refused_by_name(name, damage):
    arrays = trained(CMap(SOURCE.size, TARGET.size), frames(2, 20, 2)).arrays()
    with pytest.raises(InputError, match=name):
        CMap(SOURCE.size, TARGET.size).restore({**arrays, name: damage(arrays[name])})
