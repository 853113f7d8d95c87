"""Plain spellings of symbols, for output whose encoding lacks them, as a Windows pipe does."""

import codecs
import sys
import unicodedata

_HANDLER = "hrsg_spell_out"
_SPELLINGS = {
    "α": "alpha",
    "Δ": "delta-",
    "η": "eta",
    "σ": "sigma",
    "−": "-",
    "–": "-",
    "°": "deg",
    "±": "+/-",
    "×": "x",
    "µ": "u",
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    # The compatibility form turns ₂ into 2, and … into three dots.
    plain = _SPELLINGS.get(character) or unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error(_HANDLER, _spell_out)


def spell_out_in_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def printable(text: str, encoding: str | None = None) -> str:
    """The text as it will be printed. A table needs that to line up its columns.

    >>> printable("Δd at t₂, °C", "cp1252")
    'delta-d at t2, °C'
    """
    encoding = encoding or sys.stdout.encoding or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)
