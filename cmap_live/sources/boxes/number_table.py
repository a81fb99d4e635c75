"""Split delimited text into rows of numbers, whichever separator and decimal mark it was saved with."""

import csv
import re
from collections.abc import Iterator

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_PADDING = " \t\xa0\u200b'\""
_MAX_LINE_LENGTH = 4096
_ROW_NUMBERS = 4  # a line with this many numbers is data, even if damaged, and never a title


class LineError(Exception):
    """A line that cannot be read. The caller adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class NumberTable:
    """Rows of cells below any title and header. Blank lines and `#` comments are passed over."""

    def __init__(self, text: str) -> None:
        self.header: list[str] = []
        self._text = text
        self._decimal_mark: tuple[str, int] | None = None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each data row's line number and cells. `header` is set by the time of the first."""
        begun = False
        for line, match in enumerate(re.finditer(r"^.*$", self._text, re.MULTILINE), start=1):
            content = match.group().strip()
            if len(content) > _MAX_LINE_LENGTH:
                raise LineError(line, f"longer than {_MAX_LINE_LENGTH} characters; is this a text file?")
            cells = _split(content.lstrip("#"))
            if not cells or (begun and (content.startswith("#") or cells == self.header)):
                continue
            if begun or (_is_data(cells) and not content.startswith("#")):
                begun = True
                yield line, cells
            elif len(cells) > _ROW_NUMBERS:
                self.header = cells

    def number(self, cell: str, line: int, name: str) -> float:
        """Return a cell's value, holding the whole file to one decimal mark."""
        if not _NUMBER.fullmatch(cell):
            raise LineError(line, f"{name} should be a number, not {cell[:40]!r}")
        mark = "," if "," in cell else "." if "." in cell else None
        if mark:
            self._decimal_mark = self._decimal_mark or (mark, line)
            first_mark, first_line = self._decimal_mark
            if mark != first_mark:
                raise LineError(
                    line,
                    f"{cell!r} is ambiguous, since line {first_line} has {first_mark!r} in a number; "
                    "use one decimal mark and no thousands separator",
                )
        return float(cell.replace(",", "."))


def _is_data(cells: list[str]) -> bool:
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    return sum(numbers) >= _ROW_NUMBERS and sum(numbers) * 2 > len(cells)


def _split(content: str) -> list[str]:
    separator = _separator_of(content)
    if separator and '"' in content:
        cells = next(csv.reader([content], delimiter=separator, skipinitialspace=True))
    else:
        cells = content.split(separator)
    cells = [cell.strip(_PADDING).replace("\u2212", "-") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator_of(content: str) -> str | None:
    """Return None for runs of blanks. Commas come last, as beside another separator they are decimals."""
    for separator in ";|":
        if content.count(separator) > 1:
            return separator
    words = content.split()
    if len(words) > _ROW_NUMBERS and not any(word[0] == "," or word[-1] == "," for word in words):
        return "\t" if content.count("\t") > 1 and "\t\t" not in content else None
    return "," if "," in content else "\t" if "\t" in content else None
