import numpy as np
import pytest

from cmap_live.data import PairStatus
from cmap_live.errors import InputError
from cmap_live.outputs.map_plot import plot_maps
from tests.outputs.made import MirrorMaps, read_picture

NAMES = ["$\\frac{ gate", "东门", "roof"]
SIZES = [(768, 576), (1920, 1080), None]


def test_each_overlapping_pair_gets_a_row_with_the_grid_where_the_map_is_known(tmp_path):
    pairs = [PairStatus((0, 1), "ready", 1), PairStatus((0, 2), "apart", 0), PairStatus((1, 2), "waiting", 0)]
    plot_maps(MirrorMaps(), NAMES, SIZES, pairs, tmp_path / "map.png")
    picture = read_picture(tmp_path / "map.png")
    assert picture.shape == (370, 1680, 3)
    rows = np.flatnonzero((np.ptp(picture[:, -380:], axis=2) > 60).any(axis=1))
    assert 170 < rows[0] < rows[-1] - 60


def test_a_state_without_overlap_still_gives_a_picture(tmp_path):
    plot_maps(MirrorMaps(), NAMES, SIZES, [PairStatus((0, 1), "waiting", 0)], tmp_path / "map.png")
    assert read_picture(tmp_path / "map.png").min() < 50


def test_an_unwritable_path_or_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        plot_maps(MirrorMaps(), NAMES, SIZES, [], tmp_path)
    with pytest.raises(InputError, match=r"end the name in \.png"):
        plot_maps(MirrorMaps(), NAMES, SIZES, [], tmp_path / "map.svg")
