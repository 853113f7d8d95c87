"""The flags that say how an export file is read."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hrsg_monitor import times
from hrsg_monitor.cli.options.flag_tables import Flag, Flags, flag_name
from hrsg_monitor.errors import InputError, require_choice

if TYPE_CHECKING:
    from hrsg_monitor.historian.options import Options

_LAYOUT: Flags = {
    "sheet": Flag(str, "NAME", "Read only this sheet of a workbook, or this file of a zip."),
    "encoding": Flag(str, "NAME", "Give the file's text encoding, such as cp1251."),
    "where": Flag(
        list[str],
        "COLUMN=VALUE",
        "Read only the rows that have this value in this column. The value * reads all rows. You "
        "can repeat this option.",
    ),
    "timezone": Flag(
        str, "ZONE", "Give the time zone of times that have no UTC offset, such as Europe/Berlin."
    ),
    "time_column": Flag(
        str,
        "COLUMN",
        "Name the column with the times. Name several like this: Date,Hour. With *, each column "
        "of times is that of the readings after it.",
    ),
    "time_format": Flag(
        str, "FORMAT", 'Say how the times are written, such as "%d.%m.%Y %H:%M", or labview.'
    ),
    "date_order": Flag(str, "ORDER", "Give the order of day, month and year: dmy, mdy or ymd."),
    "value_column": Flag(
        str, "COLUMN", "Name the column with the values, if the file has one reading in each row."
    ),
    "decimal": Flag(str, "NAME", "Give the decimal mark: point or comma."),
    "quality_column": Flag(
        list[str],
        "COLUMN",
        "Name a column that gives the quality of the readings. You can repeat this option.",
    ),
    "good_quality": Flag(
        list[str],
        "TEXT",
        'Give the text that marks a good reading in a quality column, or "any" to accept every '
        "quality. You can repeat this option.",
    ),
    "keep_last": Flag(bool, None, "If a time occurs more than once, keep its last reading."),
    "skip_repeated_hour": Flag(
        bool, None, "Leave out the hour that is repeated when the clocks go back in autumn."
    ),
    "skip_unreadable_times": Flag(bool, None, "Leave out the rows whose time cannot be read."),
}
_IMPORT_ONLY: Flags = {
    "start": Flag(str, "TIME", "If the file has no times, give the time of its first row."),
    "every": Flag(str, "DURATION", "With --start, give the time between rows, such as 1h."),
    "ignore_units": Flag(
        bool, None, "Use the configuration's units, even if the file names others."
    ),
}
_HEADING = "How to read an export file (most files need none of these)"
LAYOUT_FLAGS = {_HEADING: _LAYOUT}  # for the commands that only list a file's columns
IMPORT_FLAGS = {_HEADING: {**_LAYOUT, **_IMPORT_ONLY}}  # for those that compute from it


def options_from(flags: Mapping[str, Any], default_zone: str = "UTC") -> "Options":
    from hrsg_monitor.historian.options import Options
    from hrsg_monitor.historian.time.timestamps import LABVIEW

    given = {name: value for name, value in flags.items() if value is not None}
    zone = times.parse_zone(given.get("timezone", default_zone))
    start, every = given.pop("start", None), given.pop("every", None)
    if (start is None) != (every is None) or (every and not times.parse_duration(every)):
        raise InputError("Give --start and --every together, with a step above zero.")
    require_choice("--date-order", given.get("date_order", "dmy"), ("dmy", "mdy", "ymd"))
    require_choice("--decimal", given.get("decimal", "point"), ("point", "comma"))
    if given.get("time_format", LABVIEW) != LABVIEW:
        _check_time_format(given["time_format"])
    return Options(
        timezone=zone.key,
        timezone_given=given.pop("timezone", None) is not None,
        start=times.parse_time(start, zone) if start else None,
        every=times.parse_duration(every) if every else None,
        where=tuple(map(_condition, given.pop("where", ()))),
        quality_columns=tuple(given.pop("quality_column", ())),
        good_quality=tuple(given.pop("good_quality", ())),
        **given,
    )


def as_typed(flags: Mapping[str, Any]) -> list[str]:
    """The flags that were given, written so that the user can copy them into another command."""
    from hrsg_monitor.historian.options import quoted

    typed = []
    for name, given in flags.items():
        if given is True:
            typed.append(flag_name(name))
        elif given:
            values = [given] if isinstance(given, str) else given
            typed += [f"{flag_name(name)} {quoted(value)}" for value in values]
    return typed


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise InputError(f'--where "{text}" is not COLUMN=VALUE.')
    return column.strip(), value.strip()


def _check_time_format(text: str) -> None:
    codes = re.findall("%(.?)", text.replace("%%", ""))
    has_date = set(codes) & set("Yy") and set(codes) & set("dj")
    if not has_date or len(set(codes)) < len(codes) or set(codes) - set("YymbBdjHIpMSfzaA"):
        raise InputError(
            f'--time-format "{text}" needs a year and a day, and each code once. The codes are '
            "%Y or %y (year), %m or %b (month), %d (day), %j (day of the year), %H, %I with %p "
            "(hour), %M, %S, %f (fraction), %z (offset) and %a (weekday)."
        )
