"""What a quality column says of its readings."""

import re
from collections.abc import Collection, Mapping

import polars as pl

from hrsg_monitor.historian.columns.cells import read_cell
from hrsg_monitor.historian.columns.titles import words
from hrsg_monitor.readings.quality import Codes, Status

_GOOD = {"good", "ok", "okay", "valid", "validated", "gut", "gültig"}
_TRUE, _FALSE = {"true", "yes", "wahr"}, {"false", "no", "falsch"}
_UNCERTAIN = re.compile(r"uncertain|question\w*|substitut\w*|suspect|doubtful|unsicher")
_BAD = re.compile(
    r"bad|invalid|err(or)?s?|fail\w*|fault\w*|timeout|not|nok|nicht|schlecht|ungültig"
    r"|gestört|lost|stale|frozen|offscan|nodata"
)
_NOTHING_WRONG = re.compile(r"\bno (error|fault)s?\b")
_UNCERTAIN_WHEN_SET_TITLES = {"questionable", "substituted", "suspect"}
_BAD_WHEN_SET_TITLES = {"bad", "invalid", "err", "error", "fault", "failed", "stale", "timeout"}
_GOOD_WHEN_SET_TITLES = {
    "valid",
    "validity",
    "good",
    "isgood",
    "isvalid",
    "gültig",
    "validated",
    "ok",
}
_IN_PER_CENT = re.compile(r"confidence|%|percent|pct", re.IGNORECASE)

# OPC DA and WinCC have one byte, whose top two bits give the quality. Here 0 is bad.
_BY_TOP_BITS = (Status.BAD, Status.UNCERTAIN, Status.GOOD, Status.GOOD)
_GOOD_BYTES = {128, *range(192, 256)}
_SEVERITY_BIT = 30  # OPC UA has its severity in the top two of 32 bits. There 0 is good


def verdict_of(cell: str) -> Status | None:
    """What a cell says in whole words, if it says anything.

    >>> [verdict_of(cell) for cell in ("GoodClamped", "Validation failed", "Goodwin")]
    [<Status.GOOD: 0>, <Status.BAD: 2>, None]
    """
    text = _NOTHING_WRONG.sub("good", " ".join(words(cell)))
    found = re.sub(r"\bno (data|value|comm|conn|good|sample|result)\w*", "nodata", text).split()
    if not found:
        return None
    if _UNCERTAIN.fullmatch(found[0]):  # as in OPC UA's UncertainNoCommunicationLastUsableValue
        return Status.UNCERTAIN
    if any(map(_BAD.fullmatch, found)):
        return Status.BAD
    if any(map(_UNCERTAIN.fullmatch, found)):
        return Status.UNCERTAIN
    return Status.GOOD if found[0] in _GOOD else None


def code_of(cell: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", cell.casefold()):
        return int(cell, 16)
    number, status, unit = read_cell(cell)
    return int(number) if status == Status.GOOD and not unit and number.is_integer() else None


class QualityScale:
    """How one column spells good and bad. Numbers mean different things in each system."""

    def __init__(self, title: str, counts: Mapping[str, int]) -> None:
        """`counts` says how often each cell occurs. `seen` has the commonest first."""
        self.title = title
        by_count = sorted(counts, key=counts.__getitem__, reverse=True)
        self.seen = [cell for cell in by_count if cell and cell.casefold() != title.casefold()]
        self._title_words = set(words(title))
        self._codes = {code for cell in self.seen if (code := code_of(cell)) is not None}
        self._texts = [cell for cell in self.seen if code_of(cell) is None]
        self._is_mostly_empty = 2 * counts.get("", 0) > sum(counts.values())
        self._stated_good: set[str | int] = set()

    def take_as_good(self, cells: Collection[str]) -> None:
        codes = {code for cell in cells if (code := code_of(cell)) is not None}
        self._stated_good = {*codes, *(cell.casefold() for cell in cells)}

    @property
    def is_understood(self) -> bool:
        """Whether the column's spelling of good is known. Any unknown word then counts as bad."""
        if self._stated_good:
            return True
        if any(self._of_code(code) is None for code in self._codes):
            return False
        meanings = [self._of_text(text) for text in self._texts]
        if any(text.casefold() in _TRUE | _FALSE for text in self._texts):
            return None not in meanings
        spells_good = Status.GOOD in meanings or self._is_mostly_empty or bool(self._codes)
        return spells_good or None not in meanings

    def read(self, cells: pl.Series) -> Codes:
        meanings = {cell: int(self.meaning(cell)) for cell in cells.unique()}
        return cells.replace_strict(meanings, return_dtype=pl.UInt8).to_numpy()

    def meaning(self, cell: str) -> Status:
        code = code_of(cell)
        if not cell or self._stated_good & {"any", cell.casefold(), code}:
            return Status.GOOD
        if self._stated_good:
            return Status.BAD
        found = self._of_text(cell) if code is None else self._of_code(code)
        return Status.BAD if found is None else found

    def _if_true(self) -> Status:
        """The status that a true cell means, judging by the column's title."""
        if self._title_words & _UNCERTAIN_WHEN_SET_TITLES:
            return Status.UNCERTAIN
        return Status.BAD if self._title_words & _BAD_WHEN_SET_TITLES else Status.GOOD

    def _of_text(self, text: str) -> Status | None:
        is_yes_or_no = text.casefold() in _TRUE | _FALSE
        says_what_yes_is = self._title_words & {
            *_GOOD_WHEN_SET_TITLES,
            "quality",
        } or self._title_words == {"status"}
        if is_yes_or_no and self._if_true() == Status.GOOD and not says_what_yes_is:
            return None
        if text.casefold() in _TRUE:
            return self._if_true()
        if text.casefold() in _FALSE:
            return Status.BAD if self._if_true() == Status.GOOD else Status.GOOD
        return verdict_of(text)

    def _of_code(self, code: int) -> Status | None:
        codes = self._codes
        if _IN_PER_CENT.search(self.title):
            return Status.GOOD if code == 100 else Status.UNCERTAIN if code > 0 else Status.BAD
        if self._if_true() != Status.GOOD:
            return self._if_true() if code else Status.GOOD
        if self._title_words & _GOOD_WHEN_SET_TITLES and (1 in codes or codes == {0}):
            return Status.GOOD if code == 1 else Status.BAD
        if any(other < 0 or other >> _SEVERITY_BIT for other in codes):
            severity = code >> _SEVERITY_BIT  # PI's bad states are negative
            return {0: Status.GOOD, 1: Status.UNCERTAIN}.get(severity, Status.BAD)
        if codes & _GOOD_BYTES and min(codes) >= 0:
            return _BY_TOP_BITS[code >> 6 & 3]
        return Status.GOOD if codes == {0} and "opc" not in self.title.casefold() else None
