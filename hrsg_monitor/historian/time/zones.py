"""Time zones: finds the one that a heading names, and converts local times to UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor.historian.time.timestamps import OTHER_ZONES, ZONES, Stamps
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

_NAMES = "|".join(name.upper() for name in (*ZONES, *OTHER_ZONES) if name != "z")
_AREAS = "Africa|America|Asia|Atlantic|Australia|Canada|Europe|Pacific|US"
_ZONE = re.compile(
    r"(?:UTC|GMT)[ (]*(?P<sign>[-+]?) ?(?P<minutes>\d{1,3}) ?(?i:min)"
    r"|(?:UTC|GMT)[ (]*"
    r"(?P<ahead>[-+]? ?\d\d?)(?::?(?P<and>\d\d))?(?![\d/-])"
    rf"|(?<![A-Z])(?:{_NAMES})(?![A-Z])|\b(?:{_AREAS})/[\w/]+"
    r"|\b(?:[A-Z][\w.]* ){1,3}(?:Standard|Daylight) Time"
    r"|\b(?:Eastern|Central|Mountain|Pacific) Time"
)
# These bring a title's spellings to those of _ZONE.
_IN_TITLES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"(?<=[a-z])(?=[A-Z])", " "),
    (rf"(?i)(?<![a-z])(?:{_NAMES})(?![a-z])|^utc|utc$", lambda name: f" {name[0].upper()} "),
    (r"(?i)[(\[] ?z ?[)\]]|\bzulu\b", " UTC "),
    (r" +", " "),
    (r"(?<![CT] )(?<![\w:])(?=[-+]\d\d:?\d\d\b)", "UTC"),
)
_VAGUE_ZONE = re.compile(
    r"\b[ECMP]T\b|(?<=[(\[])(?!ISO|[YMDHS]+\b)[A-Z]{3,4}(?=[)\]])"
    rf"|(?i:\b(?:{_AREAS})/\w+|eastern|central|mountain|pacific|standard|daylight"
    r"|(?:winter|sommer|normal)zeit)"
)


@dataclass(frozen=True)
class StatedZone:
    text: str
    offset: timedelta | None

    @property
    def is_plain_utc(self) -> bool:
        return self.text in ("UTC", "GMT")

    def agrees_with(self, zone: str) -> bool:
        """An offset must hold all year, since a heading cannot say whether it ever changes."""
        seasons = _january_and_july(zone)
        if self.offset is not None:
            return all(moment.utcoffset() == self.offset for moment in seasons)
        return self.text in (zone, *(moment.tzname() for moment in seasons))

    @property
    def key(self) -> str | None:
        """Its name for --timezone. The zones in Etc have the opposite sign."""
        hours: float | None = ZONES.get(self.text.lower())
        if self.offset is not None:
            hours = self.offset / timedelta(hours=1)
        name = self.text if hours is None else f"Etc/GMT{-hours:+g}" if hours else "UTC"
        return name if name in available_timezones() else None


def _january_and_july(zone: str) -> list[datetime]:
    return [datetime(2025, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7)]


def abbreviations(zone: str) -> dict[str, float]:
    """In hours ahead of UTC.

    >>> abbreviations("America/Chicago")
    {'cst': -6.0, 'cdt': -5.0}
    """
    offsets = {
        (t.tzname() or "").lower(): t.utcoffset() or timedelta() for t in _january_and_july(zone)
    }
    return {name: offset / timedelta(hours=1) for name, offset in offsets.items()}


def zone_in(text: str, is_title: bool = False) -> StatedZone | None:
    """The time zone that a heading names. In a column's title it may be in lower case.

    >>> [zone_in(text, True).key for text in ("Time (GMT 120 mins)", "time_cet", "t, UTC−05:00")]
    ['Etc/GMT-2', 'Etc/GMT-1', 'Etc/GMT+5']
    """
    text = text.replace("−", "-")
    if is_title:
        for pattern, replacement in _IN_TITLES:
            text = re.sub(pattern, replacement, text)
    match = _ZONE.search(text)
    if match is None and is_title and (vague := _VAGUE_ZONE.search(text)):
        return StatedZone(vague[0], None)
    if match is None:
        return None
    offset = timedelta() if match[0] in ("UTC", "GMT") else None
    if match["minutes"]:
        offset = timedelta(minutes=int(match["sign"] + match["minutes"]))
    elif ahead := (match["ahead"] or "").replace(" ", ""):
        offset = timedelta(hours=abs(int(ahead)), minutes=int(match["and"] or 0))
        offset *= -1 if ahead.startswith("-") else 1
    return StatedZone(re.sub(r" (?=[-+ ])", "", match[0]), offset)


def to_utc(stamps: Stamps, zone: str) -> tuple[Array, Array]:
    """The earlier and the later instant of each time. They differ in autumn's repeated hour.

    Both are NaN for a time that the clocks skipped.
    """
    if zone == "UTC" or not stamps.local.any():
        return stamps.milliseconds, stamps.milliseconds
    wall = pl.Series(stamps.milliseconds, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("ms"))

    def instants(side: Literal["earliest", "latest"]) -> Array:
        zoned = wall.dt.replace_time_zone(zone, ambiguous=side, non_existent="null")
        milliseconds = zoned.cast(pl.Int64).cast(pl.Float64).to_numpy()
        return np.where(stamps.local, milliseconds, stamps.milliseconds)

    return instants("earliest"), instants("latest")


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
        else:  # hourly rows, or rows sorted by local time
            later[run[1:]] = steps == 0
    # Scattered rows can show one clock time twice with no way to tell which came first.
    if np.unique(wall[~later]).size < (~later).sum() and not later.any():
        return None
    return later
