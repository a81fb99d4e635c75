"""A table of plain numbers is read all at once, with the results and errors of reading it row by row."""

from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmap_live.sources.boxes import table
from cmap_live.sources.boxes.records import ContentError

ODD_CELLS = ["", "-1", "0", "1.5", "2.", ".5", "1e2", "1e999", "-", "1-2", "0" * 15 + "7", "9" * 17, "1,5"]
HEADERS = ["", "frame id x1 y1 x2 y2 score class", "frame cx cy w h", "0 1 2 3 4 5 6"]


def read(text):
    try:
        records = table.Table(Path("boxes.txt"), text, None).read()
    except ContentError as error:
        return str(error)
    facts = {name: value for name, value in vars(records).items() if not name.startswith("_")}
    return facts, list(records.classes), records.rows.tobytes()


@settings(max_examples=300, deadline=None)
@given(
    rows=st.lists(st.lists(st.integers(1, 9), min_size=11, max_size=11), min_size=1, max_size=4),
    width=st.integers(5, 11),
    separator=st.sampled_from([",", ", ", " ", "\t", ";"]),
    header=st.sampled_from(HEADERS),
    odd=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 10), st.sampled_from(ODD_CELLS)), max_size=2),
)
def test_both_ways_of_reading_agree(rows, width, separator, header, odd):
    cells = [[str(value + 10 * (column in (4, 5))) for column, value in enumerate(row)] for row in rows]
    for row, column, cell in odd:
        cells[row % len(cells)][column] = cell
    text = "".join(separator.join(row) + "\n" for row in [header.split(), *(row[:width] for row in cells)])
    with patch.object(table, "add_plain", return_value=False):
        row_by_row = read(text)
    assert read(text) == row_by_row


@pytest.mark.parametrize("text", ["1,-1,2.5,3,4,5,1,-1,-1,-1\n", "frame x1 y1 x2 y2 class\n1 2 3 14 15 0\n"])
def test_usual_files_need_no_row_reader(text):
    with patch.object(table, "RowReader", side_effect=AssertionError):
        assert len(table.Table(Path("boxes.txt"), text, None).read().rows) == 1
