"""What a cell says: a number, perhaps with a unit; a quality; or that the reading is bad."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from hrsg_monitor.readings.quality import Codes, Status
from hrsg_monitor.readings.units import is_unit
from hrsg_monitor.thermo.arrays import Array

EMPTY = Status.STALE  # no new reading

_NUMBER = re.compile(r"([-+]?(?:[0-9][0-9.,' ]*|[.,][0-9]+))([eE][-+]?[0-9]+)?\s*(.*)", re.DOTALL)
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_STATES = dict.fromkeys(("true", "on", "yes", "run", "running", "wahr", "ein"), 1.0)
_STATES |= dict.fromkeys(("false", "off", "no", "stop", "stopped", "falsch", "aus"), 0.0)
_GOOD = re.compile(r"good|ok\b|true|yes|valid|gut|wahr")
_UNCERTAIN = re.compile(r"uncertain|question|substitut|unsicher")
_BAD = re.compile(r"bad|false|no\b|invalid|err|fail|fault|timeout|schlecht|falsch")


def _grouped(mark: str) -> str:
    """Such as 1,234, which is a thousand and more in one locale and just over one in another."""
    return rf"^[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}(?:[^0-9.,eE]|$)"


@dataclass
class DecimalEvidence:
    """What a table's numbers have shown of its decimal mark."""

    sure: set[str] = field(default_factory=set)
    doubtful: dict[str, str] = field(default_factory=dict)  # by mark, an example

    def learn(self, cells: pl.Series) -> None:
        for mark in ".,":
            fractions = cells.filter(
                cells.str.contains(rf"^[-+−]?[0-9.,' ]*[{mark}][0-9]+(?:[^0-9.,]|$)")
            )
            grouped = fractions.str.contains(_grouped(mark))
            if (~grouped & (fractions.str.count_matches(mark, literal=True) == 1)).any():
                self.sure.add(mark)
            if grouped.any():
                self.doubtful.setdefault(mark, fractions.filter(grouped)[0])


@dataclass(frozen=True)
class Values:
    numbers: Array
    status: Codes
    units: dict[str, int]  # typed in cells, each with the index of its first


def read_values(cells: pl.Series, grouping: str, is_flag: bool) -> Values:
    """`grouping` is the mark that, where a number could be read both ways, groups thousands."""
    plain = cells
    if grouping == ".":
        plain = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False).to_numpy(writable=True)
    status = np.zeros(numbers.size, np.uint8)
    units: dict[str, int] = {}
    odd = np.flatnonzero(~np.isfinite(numbers))
    known: dict[str, tuple[float, Status]] = {}
    for index, cell in zip(odd.tolist(), cells.gather(odd), strict=True):
        if cell not in known:
            number, state, unit = read_cell(cell, grouping, is_flag)
            known[cell] = number, state
            if unit:
                units.setdefault(unit, index)
        numbers[index], status[index] = known[cell]
    return Values(numbers, status, units)


def read_cell(cell: str, grouping: str = ",", is_flag: bool = False) -> tuple[float, Status, str]:
    """The number, its status and any unit after it.

    >>> read_cell("1.018,7 mbar")
    (1018.7, <Status.GOOD: 0>, 'mbar')
    """
    text = cell.translate(_PLAIN).strip("'=\"\u200b\ufeff ")
    if text.casefold() in ("", "null"):
        return math.nan, EMPTY, ""
    if is_flag and text.casefold() in _STATES:
        return _STATES[text.casefold()], Status.GOOD, ""
    bracketed = re.fullmatch(r"\(([0-9.,]+)\)", text)  # an accountant's minus
    text = re.sub(r"^([0-9.,]+)-$", r"-\1", f"-{bracketed[1]}" if bracketed else text)
    match = _NUMBER.fullmatch(text)
    if match is None or (match[3] and not is_unit(match[3])):
        return math.nan, Status.BAD, ""
    number = _number(match[1].strip(), match[2] or "", grouping)
    return (number, Status.GOOD, match[3]) if math.isfinite(number) else (math.nan, Status.BAD, "")


def _number(digits: str, exponent: str, grouping: str) -> float:
    parts = re.fullmatch(
        r"([-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:([.,])([0-9]*))?", digits
    )
    lone_mark = parts and parts[2] in ".," and digits.count(parts[2]) == 1 and not parts[3]
    if parts and parts[2] != parts[3] and not (lone_mark and (exponent or parts[2] != grouping)):
        digits = f"{parts[1].replace(parts[2], '')}.{parts[4] or ''}"
    try:
        return float(digits.replace(",", ".") + exponent)
    except ValueError:
        return math.nan


class QualityScale:
    """How a quality column spells good and bad. Numbers mean different things in each system."""

    def __init__(self, title: str, good: Collection[str]) -> None:
        self.title = title
        self._inverted = bool(re.search("questionable|substituted", title.casefold()))
        self._is_validity = bool(re.search("valid|good|gültig", title.casefold()))
        self._good = {word.casefold() for word in good}
        self.seen: set[str] = set()

    def learn(self, cells: pl.Series) -> None:
        self.seen.update(cell.casefold() for cell in cells.unique().head(1000) if cell)
        self.seen.discard(self.title.casefold())

    @property
    def _codes(self) -> set[int]:
        return {code for cell in self.seen if (code := _code(cell)) is not None}

    @property
    def _is_classic(self) -> bool:
        """OPC DA and WinCC: one byte, and 0 is bad."""
        return any(64 <= code <= 255 for code in self._codes) and not self._is_signed

    @property
    def _is_signed(self) -> bool:
        """OPC UA and PI: 0 is good, and the top bits say otherwise."""
        return any(code < 0 or code >= 2**30 for code in self._codes)

    @property
    def settled(self) -> bool:
        by_title = self._inverted or self._is_validity
        by_words = any(_GOOD.match(cell) for cell in self.seen) and not self._codes
        return bool(self._good) or by_title or by_words or self._is_classic or self._is_signed

    @property
    def understood(self) -> bool:
        """For a column that was read to its end without settling."""
        words = [cell for cell in self.seen if _code(cell) is None]
        known = all(_GOOD.match(w) or _UNCERTAIN.match(w) or _BAD.search(w) for w in words)
        return self.settled or (known and self._codes <= {0})

    def read(self, cells: pl.Series) -> Codes:
        meanings = {cell: int(self._meaning(cell.casefold())) for cell in cells.unique()}
        return cells.replace_strict(meanings, return_dtype=pl.UInt8).to_numpy()

    def _meaning(self, cell: str) -> Status:
        if not cell or cell in self._good or "any" in self._good:
            return Status.GOOD
        if self._good:
            return Status.BAD
        code = _code(cell)
        if self._inverted:
            return Status.GOOD if code == 0 or cell in ("false", "no") else Status.UNCERTAIN
        if code is None:
            return (
                Status.GOOD
                if _GOOD.match(cell)
                else Status.UNCERTAIN
                if _UNCERTAIN.match(cell)
                else Status.BAD
            )
        if self._is_validity:
            return Status.GOOD if code == 1 else Status.BAD
        if self._is_classic:
            return (Status.BAD, Status.UNCERTAIN, Status.GOOD, Status.GOOD)[code >> 6 & 3]
        return (
            Status.GOOD
            if 0 <= code < 2**30
            else Status.UNCERTAIN
            if code >> 30 == 1
            else Status.BAD
        )


def _code(cell: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", cell):
        return int(cell, 16)
    number, status, unit = read_cell(cell)
    return int(number) if status == Status.GOOD and not unit and number.is_integer() else None
