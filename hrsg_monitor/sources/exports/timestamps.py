"""Times in all the spellings that exports use."""

import re
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor import times
from hrsg_monitor.sources.exports.options import DateOrder
from hrsg_monitor.thermo.arrays import Array, Mask
from hrsg_monitor.times import DAY, HOUR, MINUTE, SECOND

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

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
# In hours. Abbreviations that stand for several zones, such as CST and IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_CLOCK = (
    r"(?P<hour>[0-9]{1,2})[:.h](?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2})(?:[.,:](?P<fraction>[0-9]{1,9}))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? "
    rf"?(?:(?P<sign>[-+])(?P<ahead>[0-9]{{1,2}}):?(?P<and>[0-9]{{2}})?)?(?: utc)?"
)
_STAMP = (
    r"^(?P<a>[0-9]{1,4}|[a-zäéû]{3,10})[-/., ]+(?P<b>[0-9]{1,2}|[a-zäéû]{3,10})[-/., "
    r"]+(?P<c>[0-9]{4}|[0-9]{1,2})\.?"
    rf"(?:(?:[t_]|[-, ]+(?:at )?){_CLOCK})?$"
)
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}Z?$"
_TIDYING = (
    (r"\s+", " "),
    (r"^['=\"]+|\"$", ""),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r"([0-9])(?:st|nd|rd|th)\b", "${1}"),
    (
        r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])[t "
        r"_]?([0-2][0-9]):?([0-5][0-9]):?([0-5][0-9])",
        "${1}-${2}-${3} ${4}:${5}:${6}",
    ),
    (
        r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])[t _]?([0-2][0-9]):?([0-5][0-9])$",
        "${1}-${2}-${3} ${4}:${5}",
    ),
)
_SPREADSHEET_EPOCH = 25569  # days from 1899-12-30 to 1970


@dataclass(frozen=True)
class Stamps:
    """Milliseconds since 1970, NaN where a cell is no time. `local` ones still lack their zone."""

    milliseconds: Array
    local: Mask


def is_clock_time(cell: str) -> bool:
    return ":" in cell and bool(re.fullmatch(rf"(?:1899-12-3[01] )?{_CLOCK}", cell.casefold()))


def join_date_and_clock(dates: pl.Series, clocks: pl.Series) -> pl.Series:
    """A spreadsheet gives a date its midnight, and a time of day the date of its epoch."""
    dates = dates.str.replace(r"[ T]00:00:00(\.0+)?$", "")
    return (dates + " " + clocks.str.replace(r"^1899-12-3[01] ", "")).str.strip_chars()


class Parsed:
    """Cells taken apart, before it is known which part is the day."""

    def __init__(self, cells: pl.Series) -> None:
        self._ready: Stamps | None = None
        if cells.str.contains(_ISO).all():  # the usual case, and ten times as fast
            plain = cells.str.slice(0, 19).str.replace("T", " ", literal=True)
            moments = plain.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="ms", strict=False)
            if not moments.has_nulls():
                in_utc = cells.str.ends_with("Z").to_numpy()
                self._ready = Stamps(_floats(moments.cast(pl.Int64)), ~in_utc)
                return
        text = cells.str.to_lowercase()
        for pattern, replacement in _TIDYING:
            text = text.str.replace_all(pattern, replacement)
        self._parts = text.str.extract_groups(_STAMP).struct.unnest()
        self._dashed = text.str.contains(r"^[0-9]{2}-[0-9]{2}-[0-9]{2}\b").to_numpy()
        self._numeric = _from_numbers(text)

    def stamps(self, order: DateOrder) -> Stamps:
        found = self._ready or self._assemble(order)
        sane = (found.milliseconds >= times.EARLIEST + DAY) & (found.milliseconds <= times.LATEST)
        return Stamps(np.where(sane, found.milliseconds, np.nan), found.local)

    @property
    def year_may_lead(self) -> bool:
        return self._ready is None and bool(self._dashed.any())

    @property
    def offsets_scatter(self) -> bool:
        """Summer time moves an offset by an hour. More, and "08:00-09:00" is no offset."""
        hours = self._number("ahead") if self._ready is None else np.zeros(0)
        hours = hours[hours > 0]
        return bool(hours.size and (np.ptp(hours) > 1 or hours.max() > 14))

    def _number(self, part: str) -> Array:
        return _floats(self._parts[part].cast(pl.Int64, strict=False))

    def _month_named(self, part: str) -> Array:
        name = self._parts[part].str.replace(r"^juil", "jul").str.replace(r"^juin", "jun")
        return _floats(
            name.str.slice(0, 3).replace_strict(_MONTHS, default=None, return_dtype=pl.Int64)
        )

    def _assemble(self, order: DateOrder) -> Stamps:
        a, b, c = map(self._number, "abc")
        named_a, named_b = self._month_named("a"), self._month_named("b")
        year_first = (a > 999) | ((order == "ymd") & (c < 100) & ~np.isnan(a + b))
        month_first = ~year_first & (~np.isnan(named_a) | ((order == "mdy") & np.isnan(named_b)))
        year = np.where(year_first, a, c)
        year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
        month = np.where(month_first, np.fmax(a, named_a), np.fmax(b, named_b))
        day = np.where(year_first, c, np.where(month_first, b, a))
        offset = self._offset()
        written = _midnight(year, month, day) + self._time_of_day() - np.nan_to_num(offset)
        is_number = ~np.isnan(self._numeric.milliseconds)
        return Stamps(
            np.where(is_number, self._numeric.milliseconds, written),
            np.where(is_number, self._numeric.local, np.isnan(offset)),
        )

    def _time_of_day(self) -> Array:
        hour, minute, second = (
            np.nan_to_num(self._number(p)) for p in ("hour", "minute", "second")
        )
        fraction = np.nan_to_num(_floats(("0." + self._parts["fraction"]).cast(pl.Float64)))
        half = self._parts["half"]
        twelve, afternoon = half.is_not_null().to_numpy(), half.eq_missing("p").to_numpy()
        sound = (hour <= np.where(twelve, 12, 24)) & (minute < 60) & (second < 61)
        hour = np.where(twelve, hour % 12 + 12 * afternoon, hour)
        total = hour * HOUR + minute * MINUTE + np.round((second + fraction) * SECOND)
        return np.where(sound, total, np.nan)

    def _offset(self) -> Array:
        named = _floats(
            self._parts["zone"].replace_strict(_ZONES, default=None, return_dtype=pl.Int64)
        )
        sign = np.where(self._parts["sign"].eq_missing("-").to_numpy(), -1, 1)
        stated = sign * (self._number("ahead") * HOUR + np.nan_to_num(self._number("and")) * MINUTE)
        return np.where(np.isnan(stated), named * HOUR, stated)


def _floats(series: pl.Series) -> Array:
    return series.cast(pl.Float64).to_numpy()


def _midnight(year: Array, month: Array, day: Array) -> Array:
    sound = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1970) & (year < 2200)
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        m.astype("M8[M]").astype("M8[D]").astype(np.int64) for m in (months, months + 1)
    )
    return np.where(sound & (day <= following - first), (first + day - 1) * DAY, np.nan)


def _from_numbers(text: pl.Series) -> Stamps:
    """Unix time in s, ms, µs or ns, or a spreadsheet's days. Their sizes do not overlap."""
    number = _floats(text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))
    number = np.where(abs(number) < 1e30, number, np.nan)
    serial = (number > 30_000) & (number < 80_000)
    # Days are seldom written with enough digits to carry more than whole seconds.
    precise = text.str.contains(r"[.,][0-9]{9}").to_numpy()
    grain = np.where(precise, 1, SECOND)
    found = np.where(serial, np.round((number - _SPREADSHEET_EPOCH) * DAY / grain) * grain, np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (number > 4e8 * per_second) & (number < 5e9 * per_second)
        found = np.where(fits, np.round(number * (1000 / per_second)), found)
    return Stamps(found, serial)


def to_utc(stamps: Stamps, zone: str) -> tuple[Array, Array]:
    """The earlier and the later instant of each time. They differ in autumn's repeated hour.

    Both are NaN for a time that the clocks skipped.
    """
    if zone == "UTC" or not stamps.local.any():
        return stamps.milliseconds, stamps.milliseconds
    wall = pl.Series(stamps.milliseconds, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("ms"))
    earlier, later = (
        _floats(wall.dt.replace_time_zone(zone, ambiguous=side, non_existent="null").cast(pl.Int64))
        for side in ("earliest", "latest")
    )
    return np.where(stamps.local, earlier, stamps.milliseconds), np.where(
        stamps.local, later, stamps.milliseconds
    )


def other_zone_in(text: str, configured: str) -> str | None:
    """A time zone that this heading names, unless it is plainly the configured one."""
    names = "|".join(name.upper() for name in (*_ZONES, "cst", "ist", "bst") if name != "z")
    area = r"(?:Africa|America|Asia|Australia|Europe)/\w+"
    stated = re.search(rf"\b(?:(?:UTC|GMT) ?([-+]\d\d?)(?::?(\d\d))?|{names}|{area})\b", text)
    if stated is None or stated[0] == configured:
        return None
    seasons = [datetime(2025, month, 15, tzinfo=ZoneInfo(configured)) for month in (1, 7)]
    offsets = {moment.strftime("%z") for moment in seasons}
    if stated[1] or stated[0] in ("UTC", "GMT"):
        agrees = offsets == {f"{int(stated[1] or 0):+03}{stated[2] or '00'}"}
    else:
        agrees = stated[0] in {moment.tzname() for moment in seasons}
    return None if agrees else stated[0]


def second_time_round(rows: NDArray[np.int64], wall: Array, descending: bool) -> Mask | None:
    """Which readings of a repeated hour are of its second pass, going by the order of their rows.

    `rows` numbers them within their series. None if that order says nothing.
    """
    later = np.zeros(rows.size, bool)
    for run in np.split(np.arange(rows.size), np.flatnonzero(np.diff(rows) != 1) + 1):
        run = run[::-1] if descending else run
        steps = np.diff(wall[run])
        back = np.flatnonzero(steps < 0)
        if back.size > 1:
            return None
        if back.size:
            later[run[back[0] + 1 :]] = True
        else:  # hourly rows, or rows sorted by the clock's face
            later[run[1:]] = steps == 0
    # Scattered rows can show one clock time twice with no way to tell which came first.
    if np.unique(wall[~later]).size < (~later).sum() and not later.any():
        return None
    return later
