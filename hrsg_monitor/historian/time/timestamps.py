"""Times in all the spellings that exports use."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from hrsg_monitor import times
from hrsg_monitor.historian.options import DateOrder
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR, MINUTE, SECOND

# The first three letters in English, German, French, Spanish, Italian and Dutch.
_MONTH_NAMES = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun giu",
    "jul lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez déc dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# In hours ahead of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# Some of these stand for several zones, so they are understood only in the configured one.
OTHER_ZONES = "cst ist bst jst kst hkt msk aest aedt acst awst nzst nzdt brt sast".split()  # noqa: SIM905

_NAME = "[a-zäéû]{3,10}"
_DATE = (
    rf"(?P<a>[0-9]{{1,4}}|{_NAME})[-/., ]+(?P<b>[0-9]{{1,2}}|{_NAME})[-/., ]+"
    r"(?P<c>[0-9]{4}|[0-9]{1,2})\.?"
)
_CLOCK = (
    r"(?P<hour>[0-9]{1,2})[:.h](?P<minute>[0-9]{1,2})"
    r"(?:[:.](?P<second>[0-9]{1,2})(?:[.,:](?P<fraction>[0-9]{1,9}))?)?"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>{'|'.join([*ZONES, *OTHER_ZONES])})?"
    r" ?(?:(?P<sign>[-+])(?P<ahead>[0-9]{1,2}):?(?P<and>[0-9]{2})?)?(?: utc)?"
)
_STAMP = rf"^{_DATE}(?:(?:[t_]|[-, ]+(?:at )?){_CLOCK})?$"
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}Z?$"
_COMPACT = r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])"
# These bring other spellings to the form of _STAMP.
_REWRITES = (
    (r"\s+", " "),
    (r"^['=\"]+|\"$", ""),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r"([0-9])(?:st|nd|rd|th)\b", "$1"),
    (r"([-+][0-9]{2}:?[0-9]{2}) ?[(\[].*[)\]]$", "$1"),  # a zone's name after its offset
    (r"^([a-z]{3} [0-9]{1,2}) ([0-9]{1,2}:.*) ([0-9]{4})$", "$1 $3 $2"),  # Java: the year last
    (r"^([0-9]{1,2}:[0-9:.]+(?: ?[ap]m)?),? ([0-9]+[-/.].+)$", "$2 $1"),  # the clock first
    (rf"{_COMPACT}[t _]?([0-2][0-9]):?([0-5][0-9]):?([0-5][0-9])", "$1-$2-$3 $4:$5:$6"),
    (rf"{_COMPACT}[t _]?([0-2][0-9]):?([0-5][0-9])$", "$1-$2-$3 $4:$5"),
    (rf"{_COMPACT}( [0-9]{{1,2}}:.*)?$", "$1-$2-$3$4"),
)
LABVIEW = "labview"  # as a format: seconds since 1904, in UTC
_LABVIEW_EPOCH = 2_082_844_800  # seconds from 1904 to 1970
_SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970


@dataclass(frozen=True)
class Stamps:
    """Milliseconds since 1970, NaN where a cell is no time. `local` ones still lack their zone."""

    milliseconds: Array
    local: Mask
    look_like_spans: bool = False  # such as "08:00-09:00", where "-09:00" is no offset from UTC
    unknown_zone: str = ""


def read_times(
    cells: pl.Series,
    order: DateOrder = "dmy",
    time_format: str | None = None,
    own_zones: Mapping[str, float] | None = None,
) -> Stamps:
    """`own_zones` has the configured zone's abbreviations."""
    if time_format:
        found = _by_format(cells, time_format)
    else:
        found = _iso(cells) or _any(cells, order, {**ZONES, **(own_zones or {})})
    is_plausible = (found.milliseconds >= times.EARLIEST + DAY) & (
        found.milliseconds <= times.LATEST
    )
    return replace(found, milliseconds=np.where(is_plausible, found.milliseconds, np.nan))


def are_times(cells: pl.Series, time_format: str | None = None) -> Mask:
    """Whether each cell is a time in some date order. A bare number can be a time too."""
    if not cells.str.contains("[0-9]").any():
        return np.zeros(len(cells), bool)
    found = np.isfinite(read_times(cells, "dmy", time_format).milliseconds)
    if not time_format and _rewritten(cells.filter(~found)).str.contains(_STAMP).any():
        for order in ("mdy", "ymd"):
            found |= np.isfinite(read_times(cells, order).milliseconds)
    return found


def is_time_of_day(cell: str) -> bool:
    return ":" in cell and bool(re.fullmatch(rf"(?:1899-12-3[01] )?{_CLOCK}", cell.casefold()))


def days_in_need_of_order(cells: pl.Series) -> list[str]:
    """The different dates among these times that do not begin with a year or a month's name.

    >>> days_in_need_of_order(pl.Series(["3/4/26 9:00", "3/4/26 9:05", "2026-04-03 09:10"]))
    ['3/4/26']
    """
    days = cells.str.replace(r"[0-9]{1,2}:[0-9][0-9:.,]*", "0:00").unique(maintain_order=True)
    date = rf"^([0-9]{{1,2}}[-/., ]+(?:[0-9]{{1,2}}|{_NAME})[-/., ]+[0-9]{{1,4}})"
    return _rewritten(days).str.extract(date).drop_nulls().unique(maintain_order=True).to_list()


def format_of_start(span: str, order: DateOrder) -> str | None:
    """The format that reads the start of a span. None if there is none.

    >>> format_of_start("13 Mar 26 00:00-00:29", "dmy")
    '%d %b %y %H:%M*'
    """
    parts = re.match(r"(\w+)(\W+)(\w+)(\W+)(\d+)(\D+)\d+:\d+(:\d+)?", span)
    if not parts:
        return None
    fields = parts[1], parts[3], parts[5]
    if fields[0].isalpha():
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    codes = []
    for part, text in zip(order, fields, strict=True):
        if text.isalpha():
            codes.append("%b" if len(text) == 3 else "%B")
        else:
            codes.append("%Y" if len(text) == 4 else f"%{part}")
    date = "".join(code + mark for code, mark in zip(codes, parts.group(2, 4, 6), strict=True))
    found = f"{date}%H:%M{':%S' if parts[7] else ''}*"
    return None if np.isnan(_parse(span, found)) else found


def _rewritten(cells: pl.Series) -> pl.Series:
    text = pl.lit(cells).str.to_lowercase()
    for pattern, replacement in _REWRITES:
        text = text.str.replace_all(pattern, replacement)
    return pl.select(text).to_series()


def _floats(series: pl.Series) -> Array:
    return series.cast(pl.Float64).to_numpy()


def _iso(cells: pl.Series) -> Stamps | None:
    """A fast path for ISO 8601 times, ten times as fast as the general one. None for others."""
    if not cells.str.contains(_ISO).all():
        return None
    plain = cells.str.slice(0, 19).str.replace("T", " ", literal=True)
    moments = plain.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="ms", strict=False)
    is_local = ~cells.str.ends_with("Z").to_numpy()
    return None if moments.has_nulls() else Stamps(_floats(moments.cast(pl.Int64)), is_local)


def _any(cells: pl.Series, order: DateOrder, zones: Mapping[str, float]) -> Stamps:
    text = _rewritten(cells)
    parts = text.str.extract_groups(_STAMP).struct.unnest()
    written = parts.select(
        time=_midnight(order) + _time_of_day() - _offset(zones).fill_null(0),
        is_local=_offset(zones).is_null(),
    )
    as_numbers = _from_numbers(text)
    is_number = ~np.isnan(as_numbers.milliseconds)
    return Stamps(
        np.where(is_number, as_numbers.milliseconds, _floats(written["time"])),
        np.where(is_number, as_numbers.local, written["is_local"].to_numpy()),
        _look_like_spans(parts),
        next(iter(parts["zone"].filter(written["is_local"]).drop_nulls()), ""),
    )


def _look_like_spans(parts: pl.DataFrame) -> bool:
    """Whether what was read as the offsets from UTC is more likely the end of each row's span."""
    with_offset = parts.filter(_number("ahead") > 0)
    if with_offset.is_empty():
        return False
    hours, length = with_offset.select(
        _number("ahead"), length=-_offset({}) - _time_of_day()
    ).get_columns()
    # Summer time changes an offset by only one hour, and no zone is over 14 hours from UTC.
    are_no_offsets = np.ptp(_floats(hours)) > 1 or _floats(hours).max() > 14
    are_equal_and_short = length.n_unique() == 1 and 0 < _floats(length)[0] <= HOUR
    return bool(are_no_offsets or are_equal_and_short)


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Int64, strict=False)


def _month_named(part: str) -> pl.Expr:
    name = pl.col(part).str.replace(r"^jui([ln])", "ju$1").str.slice(0, 3)  # French has two "jui"
    return name.replace_strict(_MONTHS, default=None, return_dtype=pl.Int64)


def _midnight(order: DateOrder) -> pl.Expr:
    a, b, c = map(_number, "abc")
    year_first = ((a > 999) | (pl.lit(order == "ymd") & (a < 100) & (c < 100))).fill_null(False)
    month_first = ~year_first & (a.is_null() | (pl.lit(order == "mdy") & b.is_not_null()))
    year = pl.when(year_first).then(a).otherwise(c)
    year += pl.when(year < 70).then(2000).when(year < 100).then(1900).otherwise(0)
    month_a, month_b = a.fill_null(_month_named("a")), b.fill_null(_month_named("b"))
    month = pl.when(month_first).then(month_a).otherwise(month_b)
    day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
    date = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
    return date.cast(pl.Int64) * DAY


def _time_of_day() -> pl.Expr:
    hour, minute, second = (_number(part).fill_null(0) for part in ("hour", "minute", "second"))
    fraction = (pl.lit("0.") + pl.col("fraction")).cast(pl.Float64).fill_null(0)
    has_half = pl.col("half").is_not_null()
    is_sound = (hour <= pl.when(has_half).then(12).otherwise(24)) & (minute < 60) & (second < 61)
    hour = pl.when(has_half).then(hour % 12 + 12 * (pl.col("half") == "p")).otherwise(hour)
    total = hour * HOUR + minute * MINUTE + ((second + fraction) * SECOND).round()
    return pl.when(is_sound).then(total)


def _offset(zones: Mapping[str, float]) -> pl.Expr:
    named = (
        pl.col("zone").replace_strict(
            {n: float(h) for n, h in zones.items()}, default=None, return_dtype=pl.Float64
        )
        * HOUR
    )
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    return (sign * (_number("ahead") * HOUR + _number("and").fill_null(0) * MINUTE)).fill_null(
        named
    )


def _from_numbers(text: pl.Series) -> Stamps:
    """Unix time in s, ms, µs or ns, or a spreadsheet's days. Their sizes do not overlap."""
    number = _floats(text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))
    number = np.where(abs(number) < 1e30, number, np.nan)
    serial = (number > 30_000) & (number < 80_000)
    # A number of days is rounded to whole seconds, unless it has enough digits for milliseconds.
    precise = text.str.contains(r"[.,][0-9]{9}").to_numpy()
    grain = np.where(precise, 1, SECOND)
    found = np.where(serial, np.round((number - _SPREADSHEET_EPOCH) * DAY / grain) * grain, np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (number > 4e8 * per_second) & (number < 5e9 * per_second)
        found = np.where(fits, np.round(number * (1000 / per_second)), found)
    return Stamps(found, serial)


def _by_format(cells: pl.Series, time_format: str) -> Stamps:
    if time_format == LABVIEW:
        seconds = _floats(cells.str.replace(",", ".").cast(pl.Float64, strict=False))
        return Stamps(np.round((seconds - _LABVIEW_EPOCH) * SECOND), np.zeros(len(cells), bool))
    found = {cell: _parse(cell, time_format) for cell in cells.unique()}
    milliseconds = np.array([found[cell] for cell in cells], float)
    return Stamps(milliseconds, np.full(len(cells), not re.search("%z|Z$|UTC|GMT", time_format)))


def _parse(cell: str, time_format: str) -> float:
    """As Python's strptime, with a * at the format's end for text that is to be left out.

    >>> times.iso(int(_parse("13.3.26 08-09 h", "%d.%m.%y %H*")))
    '2026-03-13T08:00:00+00:00'
    """
    try:
        moment = datetime.strptime(cell, time_format.removesuffix("*"))  # noqa: DTZ007
    except ValueError as error:
        rest = str(error).partition("unconverted data remains: ")[2]
        if rest and time_format.endswith("*"):
            return _parse(cell.removesuffix(rest), time_format[:-1])
        return np.nan
    return times.from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
