"""What a cell says: a number, perhaps with a unit, or that the reading is bad."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from hrsg_monitor.readings.quality import Codes, Status
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.units.conversion import is_unit

EMPTY = Status.STALE  # no new reading

_NUMBER = re.compile(r"([-+]?(?:[0-9][0-9.,' ]*|[.,][0-9]+))([eE][-+]?[0-9]+)?\s*(.*)", re.DOTALL)
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_STATES = dict.fromkeys(("true", "on", "yes", "run", "running", "wahr", "ein"), 1.0)
_STATES |= dict.fromkeys(("false", "off", "no", "stop", "stopped", "falsch", "aus"), 0.0)


def _grouped(mark: str) -> str:
    """A pattern for numbers like 1,234, whose mark may group thousands or be a decimal mark."""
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


def read_values(
    cells: pl.Series,
    grouping: str,
    is_flag: bool,
    scale_of: Callable[[str, int], float] = lambda unit, index: 1,
) -> Values:
    """Reads cells as numbers. In an ambiguous number, the mark `grouping` groups thousands.

    `scale_of` gives the factor for a cell that has a unit of its own, from that and its index.
    """
    plain = cells
    if grouping == ".":
        plain = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False).to_numpy(writable=True)
    status = np.zeros(numbers.size, np.uint8)
    odd = np.flatnonzero(~np.isfinite(numbers))
    known: dict[str, tuple[float, Status]] = {}
    for index, cell in zip(odd.tolist(), cells.gather(odd), strict=True):
        if cell not in known:
            number, state, unit = read_cell(cell, grouping, is_flag)
            known[cell] = number * scale_of(unit, index) if unit else number, state
        numbers[index], status[index] = known[cell]
    return Values(numbers, status)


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
    bracketed = re.fullmatch(r"\(([0-9.,]+)\)", text)  # accountants write -5 as (5)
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


def is_number(cell: str) -> bool:
    return bool(cell) and read_cell(cell)[1] == Status.GOOD


def is_state(cell: str) -> bool:
    return cell.casefold() in _STATES
