"""Reads text as editors and spreadsheets save it, and makes text safe for spreadsheets."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from hrsg_monitor.errors import InputError

MAX_TOML_BYTES = 4 * 2**20
# The parser's memory grows with the square of the number of parts in a dotted key.
_MAX_KEY_PARTS = 20
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?|#[^\n]*|'
    + r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t\w-]++){{{_MAX_KEY_PARTS}}}")

# UTF-32's marks start with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark or by the zero bytes of UTF-16, if any."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:400]
    for encoding, zeros in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if zeros.count(0) > len(zeros) * 0.6:
            return encoding
    return None


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read: {error.strerror or error}.")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > MAX_TOML_BYTES:
        raise InputError(f"{path}: is larger than {MAX_TOML_BYTES >> 20} MB. Is it the right file?")
    try:
        text = content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    text = re.sub(r"\r\n?", "\n", text)
    if _LONG_KEY.search(_TEXT_OR_COMMENT.sub("text", text)):
        raise InputError(f"{path}: is nested too deeply: a key has over {_MAX_KEY_PARTS} parts.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    except ValueError as error:
        raise InputError(
            f"{path}: is not valid TOML: {error}.{_syntax_hint(text, error)}"
        ) from None


def _syntax_hint(text: str, error: ValueError) -> str:
    """A likely fix. The line itself is never quoted, since it may hold a secret."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    for pattern, hint in (
        (r"[“”‘’„]", "Use straight quotes."),
        (r"[\u00a0\u200b\ufeff]", "The line holds an invisible character; type it again."),
        (r'"[^"]*\\', "Put a Windows path in single quotes."),
        (r"=\s*-?\d+,\d", "Use a decimal point."),
        (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
        (r"^\s*[^\s\"'#]*\+\s*=", 'Put a key such as "C6+" in quotes.'),
        (r"=\s*\d*[A-Za-z]", "Put text and durations in quotes."),
    ):
        if re.search(pattern, line):
            return f" {hint}"
    return ""


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula when it opens a CSV file.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("unit1")
    ("'=1+1", 'unit1')
    """
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
