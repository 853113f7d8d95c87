"""What the user can say about a file where the file itself leaves doubt."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class Options:
    timezone: str = "UTC"
    start: int | None = None  # with `every`, for files with no time column
    every: int | None = None
    sheet: str | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    good_quality: tuple[str, ...] = ()
    timezone_given: bool = False  # for these files, so that their own word on it does not count
    ignore_units: bool = False
    skip_repeated_hour: bool = False
