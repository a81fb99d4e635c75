"""Split delimited text into cells and numbers, whichever separator and decimal mark it was saved with."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from cmap_live.sources.boxes.records import ContentError

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?!DIV/0!|N/A\b|NAME\?|NUM!|REF!|VALUE!)")  # but not a spreadsheet's error cell
_PADDING = " \t\xa0\u200b'\""
# What Python prints around numbers: `tensor(3.)`, `np.float32(3.0)`, and a box as a list.
_WRAPPED = re.compile(r"(?:tensor|np\.[a-z]+\d+)\(([^()=]*?)(?:, \w+=[^()]*)?\)")
_LIST_OF_FOUR = re.compile(r'"?[\[(]{1,2} *' + r"[ ,]+".join([r"(-?\d[\d.e+-]*)"] * 4) + r' *[\])]{1,2}"?')
MAX_LINE_LENGTH = 65536  # a tracker may write a box's appearance vector after it
_FEWEST_CELLS = 5  # a frame and a box


class Row(NamedTuple):
    place: str  # such as "line 3"
    cells: list[str]  # without the empty ones at the end
    width: int  # with them
    separator: str | None  # None for runs of blanks
    comment: bool
    line: int

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def split_rows(text: str, *, prefix: str = "") -> Iterator[Row]:
    """Yield the lines that hold something. The last full row's separator is tried first."""
    usual: tuple[str, int] | None = None
    for line, match in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), start=1):
        place, content = f"{prefix}line {line}", match.group().strip(" ")
        if len(content) > MAX_LINE_LENGTH:
            raise ContentError(place, f"longer than {MAX_LINE_LENGTH} characters; is this a text file?")
        comment = bool(_COMMENT.match(content))
        content = content.lstrip().lstrip("#") if comment else content
        content = _WRAPPED.sub(r"\1", content) if "(" in content else content
        as_before = usual and content.count(usual[0]) == usual[1]
        separator = usual[0] if usual and as_before else _separator_of(content)
        cells = _split(content, separator)
        width = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if separator and len(cells) >= _FEWEST_CELLS and not comment:
            usual = (separator, content.count(separator))
        if cells:
            yield Row(place, cells, width, separator, comment, line)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


class Numbers:
    """Reads cells as numbers, and holds a whole file to one decimal mark."""

    def __init__(self) -> None:
        self._decimal_mark: tuple[str, str] | None = None

    def __call__(self, cell: str, place: str, name: str) -> float:
        if not _NUMBER.fullmatch(cell):
            raise ContentError(place, f"{name} should be a number, not {cell[:40]!r}")
        mark = "," if "," in cell else "." if "." in cell else None
        if mark:
            self._decimal_mark = self._decimal_mark or (mark, place)
            first_mark, first_place = self._decimal_mark
            if mark != first_mark:
                raise ContentError(
                    place,
                    f"{cell!r} is ambiguous, since {first_place} has {first_mark!r} in a number; "
                    "use one decimal mark and no thousands separator",
                )
        return float(cell.replace(",", "."))


def _split(content: str, separator: str | None) -> list[str]:
    if "[" in content or "(" in content:
        joined = (separator or " ").join([r"\1", r"\2", r"\3", r"\4"])
        content = _LIST_OF_FOUR.sub(joined, content)
    if '"' in content:
        line = content if separator else " ".join(content.split())
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    else:
        cells = content.split(separator)
    return [cell.strip(_PADDING).replace("\u2212", "-") for cell in cells]


def _separator_of(content: str) -> str | None:
    """Return None for runs of blanks. Commas come last, as beside another separator they are decimals."""
    content = re.sub('"[^"]*"', "x", _LIST_OF_FOUR.sub("x", content))
    for separator in ";|":
        if content.count(separator) >= _FEWEST_CELLS - 1 or content.count(separator) > content.count(",") + 1:
            return separator
    words = content.split()
    joined_by_commas = any(word[0] == "," or word[-1] == "," or word.count(",") > 1 for word in words)
    # Names may hold blanks, as in `Top Left X,Top Left Y`.
    joined_by_commas |= len(re.findall(r"(?<!\d),|,(?!\d)", content)) >= _FEWEST_CELLS - 1
    if len(words) >= _FEWEST_CELLS and not joined_by_commas:
        aligned = "\t\t" in content.strip()
        return "\t" if content.count("\t") >= _FEWEST_CELLS - 1 and not aligned else None
    return "," if "," in content else "\t" if "\t" in content else None
