"""What a quality column says of its readings."""

import re
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_state, read_cell
from hrsg_monitor.historian.columns.heading import Heading
from hrsg_monitor.historian.columns.title_units import name_and_remark
from hrsg_monitor.historian.columns.titles import folded, says, words
from hrsg_monitor.historian.options import ANY_VALUE, Options
from hrsg_monitor.readings.quality import Codes, Status

_GOOD = {"good", "ok", "okay", "valid", "validated", "gut", "gültig"}
_TRUE, _FALSE = {"true", "yes", "wahr"}, {"false", "no", "falsch"}
_UNCERTAIN = re.compile(r"uncertain|question\w*|substitut\w*|suspect|doubtful|unsicher")
_BAD = re.compile(
    r"bad|invalid|err(or)?s?|fail\w*|fault\w*|timeout|not|nok|nicht|schlecht|ungültig"
    r"|gestört|lost|stale|frozen|offscan|nodata"
)
_NOTHING_WRONG = re.compile(r"\bno (error|fault)s?\b")
# These have a sure meaning only in a column that is known to be a quality.
_BAD_STATE = re.compile(
    r"missing|unavailable|unknown|down|shutdown|offline|disabled|disconnected|null|nan|broken"
    r"|scan off|calc off|out of (service|range)|(over|under) ?range|pt created|burn ?out|configure"
)
_UNCERTAIN_STATE = re.compile(r"overridden|estimated|interpolated")
# An alarm is about the plant, and its reading is valid. The rest are OPC's kinds of good.
_VALID_STATE = re.compile(
    r"normal|(in |un ?acked |acked |(high|low|hi|lo)+ )*alarms?( (high|low|hi|lo)+)?"
    r"|non ?specific|local override|clamped|(not|low|high) limited|constant|cascade|raw"
    r"|entry (inserted|replaced)|more data|calculated|data|value|quality|reading|\d+|0x\w+"
)
_NO_ALARM = re.compile(r"\b(no|not in) alarms?\b|\bnot limited\b")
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


def status_of(cell: str) -> Status | None:
    """What a quality says. It is good only if every word of it is known to be harmless.

    >>> [status_of(cell) for cell in ("{unackedAlarm}", "Good value missing", "Good until noon")]
    [<Status.GOOD: 0>, <Status.BAD: 2>, None]
    """
    text = _NO_ALARM.sub("normal", " ".join(words(cell)))
    verdict = verdict_of(text)
    if verdict in (Status.BAD, Status.UNCERTAIN):
        return verdict
    if re.search(rf"\b({_BAD_STATE.pattern})\b", text):
        return Status.BAD
    if _UNCERTAIN_STATE.search(text):
        return Status.UNCERTAIN
    rest = re.sub(rf"\b({_VALID_STATE.pattern})\b", "", _NOTHING_WRONG.sub("good", text))
    is_plain = set(rest.split()) <= _GOOD and (
        verdict is not None or re.search("alarm|normal", text)
    )
    return Status.GOOD if is_plain or re.fullmatch(r"\{\s*\}", cell) else None


def titled_qualities(
    heading: Heading, columns: Sequence[int], options: Options, is_long: bool
) -> dict[int, int | None]:
    """Those of these columns that a title or a flag calls a quality, each with its owner."""
    stated = set(map(heading.called, options.quality_columns))
    passed_over = {heading.called(title) for title, value in options.where if value == ANY_VALUE}
    names = [folded(name_and_remark(title)[0]) for title in heading.titles]
    found = {}
    for column in columns:
        title, owner = heading.titles[column], None
        if is_long:
            is_quality = titles.mentions_quality(title) and not says(titles.HARMLESS, title)
        else:
            owner = _named_after(folded(title), names)
            is_quality = owner is not None or _is_called_quality(heading, column)
        if column in stated or (is_quality and column not in passed_over):
            found[column] = owner
    return found


def _named_after(title: str, names: Sequence[str]) -> int | None:
    if not re.search(
        "q|stat|sts|flag|valid|gültig|güte|good|bad|su[bs]|ok|err|fault|conf|health", title
    ):
        return None
    alike = (c for c, name in enumerate(names) if name.removesuffix("value").strip("-.:") in title)
    return next((column for column in alike if titles.is_quality_of(title, names[column])), None)


def _is_called_quality(heading: Heading, column: int) -> bool:
    """A "Status" may also be the plant's state, or the type of a channel with its own name."""
    title, cells = heading.titles[column], {cell.casefold() for cell in heading.sample(column)}
    if says(titles.PLAIN_QUALITY, title):
        return not (cells - _TRUE - _FALSE and all(map(is_state, cells)))
    has_own_name = heading.label(column) == title
    for row in (row for row in heading.remarks if says(titles.PLAIN_QUALITY, row[column])):
        may_be_type = has_own_name and folded(row[column]) in ("status", "sts", "flag")
        if not may_be_type or says(titles.VALUE, row[column - 1]):
            return True
    return False


def code_of(cell: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", cell.casefold()):
        return int(cell, 16)
    number, status, unit = read_cell(cell)
    return int(number) if status == Status.GOOD and not unit and number.is_integer() else None


class QualityScale:
    """How one column spells good and bad. Numbers mean different things in each system."""

    def __init__(self, title: str, counts: Mapping[str, int], is_stated: bool) -> None:
        """`counts` says how often each cell occurs. `seen` has the commonest first.

        If the user has stated that a column of scattered marks is a quality, each mark is bad.
        """
        self.title = title
        by_count = sorted(counts, key=counts.__getitem__, reverse=True)
        self.seen = [cell for cell in by_count if cell and cell.casefold() != title.casefold()]
        self._title_words = set(words(title))
        self._codes = {code for cell in self.seen if (code := code_of(cell)) is not None}
        self.is_mostly_empty = 2 * counts.get("", 0) > sum(counts.values())
        self._stated_good: set[str | int] = set()
        self.unknown = [cell for cell in self.seen if self._known(cell) is None]
        self.is_understood = not self.unknown or (
            is_stated and self.is_mostly_empty and not self._codes
        )

    def take_as_good(self, cells: Collection[str]) -> None:
        codes = {code for cell in cells if (code := code_of(cell)) is not None}
        self._stated_good = {*codes, *(cell.casefold() for cell in cells)}

    def read(self, cells: pl.Series) -> Codes:
        meanings = {cell: int(self.meaning(cell)) for cell in cells.unique()}
        return cells.replace_strict(meanings, return_dtype=pl.UInt8).to_numpy()

    def meaning(self, cell: str) -> Status:
        code = code_of(cell)
        if not cell or self._stated_good & {"any", cell.casefold(), code}:
            return Status.GOOD
        # The user's list adds to the known words where it answers a question about unknown ones.
        if self._stated_good and (code is not None or not self.unknown):
            return Status.BAD
        found = self._known(cell)
        return Status.BAD if found is None else found

    def _known(self, cell: str) -> Status | None:
        code = code_of(cell)
        return self._of_text(cell) if code is None else self._of_code(code)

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
        return status_of(text)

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
