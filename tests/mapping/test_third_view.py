import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cmap_live.mapping.rig.third_view import revise

STRAIGHT, CROSSED = 0.9 * np.eye(2), 0.9 * np.eye(2)[::-1]


def test_a_third_view_settles_a_doubt():
    revised = revise({(0, 1): np.full((2, 2), 0.4), (0, 2): STRAIGHT, (1, 2): CROSSED})
    assert revised[0, 1][0, 1] > 0.65 and revised[0, 1][0, 0] < 0.3
    assert revised[0, 2][0, 0] > 0.6


def test_agreement_does_not_inflate_confidence():
    revised = revise(dict.fromkeys([(0, 1), (0, 2), (1, 2)], STRAIGHT))
    np.testing.assert_allclose(revised[0, 1], STRAIGHT)


def test_a_third_view_that_knows_nothing_changes_nothing():
    for blind in (np.zeros((2, 3)), np.zeros((2, 0))):
        np.testing.assert_array_equal(revise({(0, 1): CROSSED, (0, 2): blind, (1, 2): blind})[0, 1], CROSSED)


@given(arrays(float, (3, 3, 3), elements=st.floats(0, 1)))
def test_nobody_is_given_more_than_one_partner_in_probability(tables):
    tables /= np.maximum(np.maximum(tables.sum(1, keepdims=True), tables.sum(2, keepdims=True)), 1)
    for table in revise(dict(zip([(0, 1), (0, 2), (1, 2)], tables, strict=True))).values():
        assert table.min() >= 0 and max(table.sum(0).max(), table.sum(1).max()) <= 1 + 1e-9
