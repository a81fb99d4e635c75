"""Lets every command print to a console or pipe of any encoding, such as cp1252 on Windows."""

import codecs
import io
import json
import sys

_HANDLER = "cmap-live"
_PLAIN = {
    "↔": "<->", "→": "->", "←": "<-", "×": "x", "·": "-", "–": "-", "—": "-", "−": "-", "…": "...",
    "≈": "~", "≤": "<=", "≥": ">=", "±": "+/-", "°": " deg", "²": "2", "’": "'", "━": "-", "─": "-",
}  # fmt: skip


def survive_any_encoding() -> None:
    """From now on, what stdout and stderr cannot encode is spelt in ASCII."""
    codecs.register_error(_HANDLER, _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    return "".join(_PLAIN.get(letter) or json.dumps(letter)[1:-1] for letter in letters), error.end
