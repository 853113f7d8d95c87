"""The two kinds of error that users see, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the mend."""


class OperationError(Exception):
    """The input was sound, but a server, disk or port did not do its part."""


def nearest(word: str, known: Iterable[str], count: int = 1, cutoff: float = 0.6) -> list[str]:
    """The known names that are most like the word, whatever their letter case."""
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:100].casefold(), by_folded, count, cutoff)
    return [by_folded[match] for match in matches]


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error about an unknown name.

    >>> suggest("dsc", ["dcs", "gc"])
    ' Did you mean "dcs"?'
    """
    names = list(known)
    if matches := nearest(word, names):
        return f' Did you mean "{matches[0]}"?'
    return f" Choose from: {', '.join(names)}." if 0 < len(names) <= 30 else ""


def require_choice(what: str, word: str, known: Iterable[str]) -> None:
    names = list(known)
    if word not in names:
        raise InputError(f'{what} "{word}" is not known.{suggest(str(word), names)}')


def describe(error: BaseException) -> str:
    """An exception as text. Timeouts often come with none of their own."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    return str(error) or type(error).__name__
