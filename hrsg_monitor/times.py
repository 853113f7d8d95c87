"""Times and durations. Inside the service both are whole milliseconds, and times are UTC."""

import re
import time
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from hrsg_monitor.errors import InputError, nearest

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
YEAR = 31_557_600_000
EARLIEST, LATEST = 0, 7_258_118_400_000  # 1970 to 2200

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"ms": 1, "s": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR, "d": DAY, "y": YEAR}
_PART = re.compile(r"(\d{1,12}(?:\.\d{1,6})?)\s*(ms|min|[smhdy])\s*", re.ASCII)


def now() -> int:
    return time.time_ns() // 1_000_000


def steady_now() -> int:
    """A monotonic clock for delays and ages. Setting the system's time does not change it."""
    return time.monotonic_ns() // 1_000_000


def unstepped_now() -> int:
    """The system's time at the program's start, moved on by the steady clock."""
    return _START_OFFSET + steady_now()


_START_OFFSET = now() - steady_now()


def parse_duration(text: str) -> int:
    """
    >>> parse_duration("200ms"), parse_duration("1h 30min")
    (200, 5400000)
    """
    folded = text.strip().lower()
    if folded == "0":
        return 0
    if not folded or _PART.sub("", folded):
        raise InputError(f'"{text}" is not a duration. Write it like "200ms", "30s", "5m" or "1d".')
    total = round(sum(float(count) * _UNITS[unit] for count, unit in _PART.findall(folded)))
    if total > 200 * YEAR:
        raise InputError(f'"{text}" is longer than 200 years.')
    return total


def format_duration(duration: float) -> str:
    """
    >>> format_duration(200), format_duration(90_000), format_duration(7_200_000)
    ('200 ms', '90 s', '2 h')
    """
    for unit in ("d", "h", "min", "s"):
        if duration >= 2 * _UNITS[unit] or duration == _UNITS[unit]:
            return f"{round(duration / _UNITS[unit], 1):g} {unit}"
    return f"{duration:.0f} ms"


def parse_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = nearest(name, available_timezones())
        hint = f'Did you mean "{near[0]}"?' if near else 'Write it like "Europe/Berlin".'
        raise InputError(f'"{name}" is not a time zone. {hint}') from None


def parse_time(text: str, zone: tzinfo) -> int:
    """An ISO 8601 date or time. With no offset it is in the given zone."""
    # A "+" that was not escaped in a URL arrives as a space.
    repaired = re.sub(r"(T[\d:.]+) (\d\d:?\d\d)$", r"\1+\2", text.strip())
    try:
        moment = datetime.fromisoformat(repaired)
        milliseconds = from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))
    except (ValueError, OverflowError):
        raise InputError(
            f'"{text}" is not a time. Write it like 2026-03-13 or 2026-03-13T09:00+01:00.'
        ) from None
    if not EARLIEST <= milliseconds <= LATEST:
        raise InputError(f'"{text}" is outside the years 1970 to 2200.')
    return milliseconds


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(milliseconds: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(milliseconds))).astimezone(zone)


def iso(milliseconds: int, zone: tzinfo = UTC) -> str:
    """
    >>> iso(1_773_392_400_000)
    '2026-03-13T09:00:00+00:00'
    """
    precision = "milliseconds" if milliseconds % SECOND else "seconds"
    return to_datetime(milliseconds, zone).isoformat(timespec=precision)
