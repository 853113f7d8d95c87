"""What the user can say about a file where the file itself leaves doubt."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hrsg_monitor.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
ANY_VALUE = "*"  # in --where


@dataclass(frozen=True)
class Options:
    timezone: str = "UTC"
    # The user gave the zone, so a zone in the files' heading is ignored.
    timezone_given: bool = False
    start: int | None = None  # with `every`, for files with no time column
    every: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    date_order: DateOrder | None = None
    value_column: str | None = None
    decimal: Literal["point", "comma"] | None = None
    quality_columns: tuple[str, ...] = ()
    good_quality: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()  # each a column's title and a value
    ignore_units: bool = False
    keep_last: bool = False
    skip_repeated_hour: bool = False
    skip_unreadable_times: bool = False
    unpack_into: Path | None = None  # the system's temporary folder by default


class Doubt(InputError):
    """The file can be read in several ways. `guess` has options that would settle it.

    An import never guesses. A listing may, and then says so.
    """

    def __init__(self, text: str, **guess: Any) -> None:
        super().__init__(text)
        self.guess = guess


def quoted(argument: str) -> str:
    """A flag's value as it can be typed, on Windows too.

    >>> quoted("unit=east"), quoted("Unit ID=*")
    ('unit=east', '"Unit ID=*"')
    """
    is_plain = argument and all(c.isalnum() or c in "_-=./+:" for c in argument)
    return argument if is_plain else f'"{argument}"'
