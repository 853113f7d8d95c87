"""What a column's title says."""

import re
import unicodedata
from collections.abc import Collection

from hrsg_monitor.historian.columns.title_units import name_and_remark, shorter_names

_QUALITY = (
    r"(?:is|opc|data|q)?(?:quality|qualität|güte|integrity|qual|qc|validity|valid|gültig|status|sts|flag|good"
    r"|questionable|substituted|suspect|invalid|bad|validated|confidence|health|(?:%|percent|pct)good)(?:code|flag|detail|s)*"
)

# Each of these matches a whole folded title.
PLAIN_QUALITY = re.compile(rf"{_QUALITY}[-.#]?\d*")
NAME = re.compile(
    r"(?:tag|var|variable|(?:data)?(?:point|item)|signal|sensor|parameter)?(?:name|id)?"
    r"|series|field|metric|messstelle"
)
INDEX = re.compile(r"#|id|no\.?|nr\.?|index|row|rec(?:ord)?(?:no|nr|num|number)?|scan")
DATA_TYPE = re.compile(r"analog(?:ue)?|digital|counter|real|float\d*|double|bool(?:ean)?|u?int\d*")
VALUE = re.compile(r"(?:var|real|tag|present|mess)?(?:value|val|wert|reading)")
UNIT = re.compile(r"(?:eng|engineering)?units?|uom|unitofmeasure|einheit")
DESCRIPTION = re.compile(r"(?:tag)?(?:desc|descr|description|descriptor|beschreibung|bezeichnung)")
COMMENT = re.compile(r"(?:comment|note|remark|annotation|kommentar|bemerkung)s?")
# What stands beside a reading, and says nothing of its series or its quality.
HARMLESS = re.compile(
    r"annotated|user|marker|alarm.*|interval|duration|weekday|shift"
    r"|(?:min|max|avg|mean|count|std|sample)\w{0,7}"
)
TIME = re.compile(r".*(?:time|date|zeit|datum|stamp|epoch|unix).*|ts|t|")
TIME_OF_DAY = re.compile(r"(?:time|timeofday|zeit|uhrzeit|hhmm|hhmmss)(?:\(.*\)|utc|local)?")
TIME_PARTS = {
    "year": re.compile(r"year|yr|yyyy|jahr"),
    "month": re.compile(r"month|mo|mon|monat"),
    "day": re.compile(r"day|dy|dd"),
    "hour": re.compile(
        r"(?:(?:op)?(?:hour|hr)(?:ofday|end|ending|beginning)?|hh|he|stunde|heure|hora)"
        r"(?:[(\[]?(?:utc|gmt|local|lst)[)\]]?)?"
    ),
    "minute": re.compile(r"minute|min|mi"),
    "second": re.compile(r"second|sec|ss"),
    "millisecond": re.compile(r"ms|msec|milli\w*"),
}
_SERIES_WORD = re.compile(r"unit|id|site|plant|block|train|turbine|gt|device|stack")


def folded(name: str) -> str:
    """A name as it is compared: whatever its letter case, spacing and Unicode form."""
    return re.sub(r"[\s_\u200b\ufeff]", "", unicodedata.normalize("NFKC", name)).casefold()


def words(text: str) -> list[str]:
    """
    >>> words("IP_TREND_QSTATUS"), words("BadNoCommunication"), words("O₂ (dry)")
    (['ip', 'trend', 'qstatus'], ['bad', 'no', 'communication'], ['o2', 'dry'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def says(kind: re.Pattern[str], title: str) -> bool:
    return bool(kind.fullmatch(folded(title)))


def mentions_quality(title: str) -> bool:
    return any(map(PLAIN_QUALITY.fullmatch, [folded(title), *words(title)]))


def names_series(title: str) -> bool:
    """Whether a column of this title may say which unit or device a row is of."""
    found = words(title)
    return len(found) <= 2 and any(map(_SERIES_WORD.fullmatch, found))


def is_quality_of(title: str, name: str) -> bool:
    """
    >>> is_quality_of("TT103.Quality", "TT103.Value"), is_quality_of("TT103.Quality", "TT10")
    (True, False)
    """
    own, quality = (
        re.escape(re.sub(r"[-.:]?value$", "", folded(name))),
        f"(?:{_QUALITY}|qf?|ok|err|error|fault|state?)",
    )
    pattern = rf"{own}[-.:/(\[]?{quality}[)\]]?|{_QUALITY}[-.:(]?{own}\)?"
    return bool(own and re.fullmatch(pattern, folded(title)))


def match_title(cell: str, wanted: Collection[str]) -> tuple[str, str] | None:
    """The wanted, folded name that a cell gives, and any remark beside it."""
    if folded(cell) in wanted:
        return folded(cell), ""
    name = next((name for name in map(folded, shorter_names(cell)) if name in wanted), None)
    return None if name is None else (name, name_and_remark(cell)[1])


def letter(column: int) -> str:
    """As a spreadsheet names it.

    >>> letter(0), letter(27)
    ('A', 'AB')
    """
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
