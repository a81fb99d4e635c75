import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.errors import InputError
from cmap_live.mapping.channels import ChannelGrid

GRID = ChannelGrid((200, 120), (12, 8))
axes = st.lists(
    st.tuples(st.floats(-100, 100), st.floats(1, 2000), st.integers(3, 12), st.floats(0, 1)),
    min_size=1,
    max_size=3,
)


@given(axes)
def test_decoding_returns_the_point_in_any_dimension(axes):
    low, extent, counts, share = map(np.array, zip(*axes, strict=True))
    grid, point = ChannelGrid(low + extent, counts, low=low), low + share * extent
    found = grid.decode(grid.vector(point)[None])
    assert found.points[0] == pytest.approx(point, abs=1e-9)
    assert found.confidence[0] == pytest.approx(1)


def test_a_vector_is_the_sum_of_the_basis_functions():
    points = np.array([(0, 0), (200, 120), (33.3, 71.0), (40, 60)])
    centres = np.array([((k1 - 0.5) * 20, (k2 - 0.5) * 20) for k2 in range(8) for k1 in range(12)])
    gaps = points[:, None] - centres
    basis = np.where(np.abs(gaps) < 30, 2 / 3 * np.cos(np.pi * gaps / 60) ** 2, 0)
    assert GRID.vector(points) == pytest.approx(basis.prod(axis=2).sum(axis=0))


def test_points_outside_count_as_on_the_edge():
    assert GRID.vector([(-50, 1e9)]) == pytest.approx(GRID.vector([(0, 120)]))


def test_modes_come_strongest_first():
    found = GRID.modes(0.3 * GRID.vector((25, 30)) + 0.7 * GRID.vector((170, 95)), limit=5)
    assert found.points == pytest.approx(np.array([(170, 95), (25, 30)]))
    assert found.confidence == pytest.approx([0.7, 0.3])


def test_nothing_in_gives_nothing_out():
    assert not GRID.vector([]).any()
    assert GRID.decode(np.zeros((0, GRID.size))).points.shape == (0, 2)
    assert np.isnan(GRID.decode(np.zeros((1, GRID.size))).points).all()
    assert not len(GRID.modes(np.zeros(GRID.size), limit=3).points)


def test_cells_are_laid_out_as_the_image():
    cells = GRID.cells(GRID.vector((150, 30)))
    assert cells.shape == (6, 10)
    assert np.unravel_index(cells.argmax(), cells.shape) == (1, 7)


def test_too_few_channels_are_refused():
    with pytest.raises(InputError, match="at least 3"):
        ChannelGrid((10, 10), (2, 8))
