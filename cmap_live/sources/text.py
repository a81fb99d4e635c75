"""Read text files however people's editors and spreadsheets saved them."""

import codecs
from pathlib import Path

from cmap_live.config.limits import MIB
from cmap_live.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, *, max_bytes: int, lossy: bool = False) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with "\\n" line ends and no byte-order mark.

    Other bytes are an error, since their code page can only be guessed. `lossy` replaces them instead, for
    files in which only the numbers matter.
    """
    content = _read_bytes(path, max_bytes)
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding, "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: not valid {encoding.upper()}; save it as UTF-8") from None
    # Files that were joined together have marks in the middle too.
    text = text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                content = file.read(max_bytes + 1)  # a pipe has no size to check first
            if len(content) <= max_bytes:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {max_bytes / MIB:g} MiB")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
    start = content[:200]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return "utf-8"
