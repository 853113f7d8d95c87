"""Finds the columns that hold a table's times."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_number
from hrsg_monitor.historian.columns.heading import Heading
from hrsg_monitor.historian.columns.qualities import verdict_of
from hrsg_monitor.historian.columns.titles import folded, says
from hrsg_monitor.historian.formats.tables import Chunk
from hrsg_monitor.historian.options import ANY_VALUE, Doubt, Options, quoted
from hrsg_monitor.historian.time.date_order import ORDERS, is_in_future
from hrsg_monitor.historian.time.timestamps import are_times, is_time_of_day, read_times
from hrsg_monitor.historian.time.zones import StatedZone, zone_in
from hrsg_monitor.times import DAY

_MAX_TIME_OF_DAY_DISTANCE = 20  # columns from its date
_MIDNIGHT = r"[ T]00:00:00(\.0+)?$"
_TIME_WORD = re.compile(r".*(?:time|(?<!up)(?<!vali)date|zeit|datum|stamp)")
# A column with such a word in its title says when something else happened.
_EVENT_WORD = re.compile(
    r"t?(?:max|min)(?:imum)?|tm[xn]|peak|last|next|since|modified|updated|inserted|created"
    r"|generated|received|exported|calibrat.*"
)


@dataclass(frozen=True)
class Clock:
    """One column of times, or several that `template` joins, such as a date and an hour."""

    columns: tuple[int, ...]
    template: str = "{}"
    counts_hours_from_one: bool = False  # so that hour 1 begins at midnight
    zone: StatedZone | None = None  # the zone that the columns' titles name

    @property
    def in_utc(self) -> bool:
        return self.zone is not None and self.zone.is_plain_utc

    def cells(self, chunk: Chunk) -> pl.Series:
        return self.joined([chunk.cells[column] for column in self.columns])

    def joined(self, parts: list[pl.Series]) -> pl.Series:
        if len(parts) == 1:
            return parts[0]
        # Remove what a spreadsheet adds: 00:00:00 after a date, a date in 1899 before a time of
        # day, and .0 after an hour.
        added = rf"{_MIDNIGHT}|^1899-12-3[01] |^(\d+)\.0+$"
        parts = [part.str.replace(added, "$2") for part in parts]
        if self.counts_hours_from_one:
            hours = parts[-1].str.strip_suffix(":00").cast(pl.Int64, strict=False)
            parts[-1] = (hours - 1).cast(pl.String).fill_null("")
        joined = pl.when(pl.lit(parts[0]) != "").then(pl.format(self.template, *map(pl.lit, parts)))
        return pl.select(joined.fill_null("").str.strip_chars()).to_series()

    def sample(self, heading: Heading) -> pl.Series:
        joined = self.joined([pl.Series(heading.cells(c), dtype=pl.String) for c in self.columns])
        return joined.filter(joined != "").head(30)


def find_clocks(heading: Heading, options: Options, not_these: Collection[int]) -> list[Clock]:
    """The table's time columns, from left to right.

    The columns in `not_these` are known to hold readings, which may look like Unix times.
    """
    if (chosen := options.time_column) and chosen != ANY_VALUE:
        names = [chosen] if heading.called(chosen) is not None else chosen.split(",")
        columns = [column for name in names if (column := heading.called(name)) is not None]
        if len(columns) < len(names):
            return []
        if len(columns) > 1:
            ends_in_hour = not options.time_format and all(
                map(str.isdigit, heading.sample(columns[-1]))
            )
            candidates = [
                _clock(heading, columns, " ".join(["{}"] * len(columns)) + ":00" * ends_in_hour)
            ]
        else:
            same_title = [c for c, t in enumerate(heading.titles) if folded(t) == folded(chosen)]
            candidates = [_clock_from(heading, column) for column in same_title or columns[:1]]
    else:
        possible = (c for c in range(heading.width) if _may_be_time(heading, c, not_these))
        candidates = [_clock_from(heading, column) for column in possible]
    neighbours: list[list[Clock]] = []
    for clock in _readable(heading, candidates, options.time_format):
        if neighbours and clock.columns[0] - 1 in neighbours[-1][-1].columns:
            neighbours[-1].append(clock)
        else:
            neighbours.append([clock])
    found = [best_of(clocks, heading) for clocks in neighbours]
    if len(found) == 1 and not options.time_column:
        _check_time_of_day_is_used(heading, found[0])
    return found


def _readable(heading: Heading, clocks: list[Clock], time_format: str | None) -> list[Clock]:
    """Bare numbers that contradict the written dates are counted from some other origin."""
    samples = {clock: clock.sample(heading) for clock in clocks}
    found = [c for c, x in samples.items() if len(x) and are_times(x, time_format).mean() >= 0.5]
    written = [clock for clock in found if not is_number(samples[clock][0])]
    if time_format or len(written) in (0, len(found)):
        return found
    dates = np.concatenate([read_times(samples[written[0]], o).milliseconds for o in ORDERS])

    def agrees(clock: Clock) -> bool:
        return bool(
            (abs(read_times(samples[clock]).milliseconds[:, None] - dates) <= 2 * DAY).any()
        )

    return [clock for clock in found if clock in written or agrees(clock)]


def _is_of_event(heading: Heading, clock: Clock) -> bool:
    return any(map(_EVENT_WORD.fullmatch, titles.words(heading.titles[clock.columns[0]])))


def clock_of_each(
    heading: Heading, clocks: list[Clock], measured: Sequence[int], options: Options
) -> list[Clock | None]:
    """Each column's times in a wide table: those of the row, unless its tag has its own."""
    width = len(heading.rows[0]) if heading.rows else 0
    main = next((c for c in clocks if not _is_of_event(heading, c)), next(iter(clocks), None))
    found = [main] * width
    if main is None or len(clocks) == 1:
        return found
    names = ["", *heading.titles, ""]
    for clock in clocks:
        first, after = clock.columns[0], max(clock.columns) + 1
        before, title, following = names[first], names[first + 1], names[after + 1]
        subject = {word for word in titles.words(title) if not _TIME_WORD.fullmatch(word)}
        is_like_main = _letters(title) == _letters(heading.titles[main.columns[0]])
        is_of_next = not following or after in heading.value_columns
        is_of_next |= bool(subject) and subject <= set(titles.words(following))
        if is_of_next or not title or options.time_column or (is_like_main and clock != main):
            found[after:] = [clock] * (width - after)
        elif _is_of_event(heading, clock):
            continue
        elif subject and subject <= set(titles.words(before)):
            found[first - 1] = clock
        elif clock == main or clock.sample(heading).equals(main.sample(heading)):
            found[after:] = [clock] * (width - after)
        elif max(measured, default=0) >= after:
            label, other = heading.label(main.columns[0]), heading.label(first)
            raise Doubt(
                f'{heading.table_name}: both "{label}" and "{other}" hold times. Name the column '
                f"that has the time of the whole row, as with --time-column {quoted(label)}. If "
                f'each has the times of the columns after it, add --time-column "{ANY_VALUE}".',
                time_column=label,
            )
    return found


def _letters(title: str) -> str:
    return re.sub(r"[\W\d]", "", folded(title))


def is_about_time(heading: Heading, column: int) -> bool:
    title, sample = heading.titles[column], heading.sample(column)
    if titles.mentions_quality(title) or any(verdict_of(cell) is not None for cell in sample):
        return False
    is_part = any(says(kind, title) for kind in titles.TIME_PARTS.values())
    if is_part or any(map(_TIME_WORD.fullmatch, titles.words(title))):
        return True
    if not sample or any(map(is_number, sample)):
        return False
    return all(map(is_time_of_day, sample)) or bool(are_times(pl.Series(sample)).all())


def best_of(clocks: Collection[Clock], heading: Heading) -> Clock:
    """The best of several time columns that belong to the same readings."""

    def score(clock: Clock) -> tuple[bool, ...]:
        sample, title = clock.sample(heading), folded(heading.titles[clock.columns[0]])
        varies = sample.n_unique() > 1 or len(clock.columns) > 1
        stamps = read_times(sample)
        is_of_row = not _is_of_event(heading, clock)
        has_zone = clock.in_utc or not stamps.local.any()
        is_past = not (is_number(sample[0]) and is_in_future(stamps.milliseconds))
        return varies, is_past, is_of_row, title not in ("start", "stop"), has_zone

    return max(clocks, key=score) if len(clocks) > 1 else next(iter(clocks))


def _may_be_time(heading: Heading, column: int, not_these: Collection[int]) -> bool:
    """A bare number is a time only under a fitting title."""
    sample, title = heading.sample(column), heading.titles[column]
    if column not in not_these and (
        says(titles.TIME, title) or says(titles.TIME_PARTS["year"], title)
    ):
        return any(re.search("[0-9]", cell) for cell in sample)
    return any(re.search(r"[-/: ].*[0-9]|\..*\.|[0-9]T", cell[1:]) for cell in sample)


def _clock_from(heading: Heading, column: int) -> Clock:
    """This column, with any others that complete its times."""
    parts = {
        part: found[0]
        for part, kind in titles.TIME_PARTS.items()
        if (found := heading.titled(kind))
    }
    date, template = [column], "{}"
    if parts.get("year") == column and {"month", "day"} <= parts.keys():
        date, template = [column, parts["month"], parts["day"]], "{}-{}-{}"
    elif any(_has_time_of_day(cell) for cell in heading.sample(column)):
        return _clock(heading, date, template)
    if "hour" in parts and _is_hour_ending(heading, parts["hour"]):
        return _clock(heading, [*date, parts["hour"]], f"{template} {{}}:00", from_one=True)
    nearest = sorted(range(heading.width), key=lambda other: (abs(other - column), -other))
    for other in nearest[1:_MAX_TIME_OF_DAY_DISTANCE]:
        sample = heading.sample(other)
        if sample and 2 * sum(map(is_time_of_day, sample)) >= len(sample):
            return _clock(heading, [*date, other], f"{template} {{}}")
    if "hour" not in parts:
        return _clock(heading, date, template)
    if "minute" in parts and parts["minute"] == parts["hour"] + 1:
        clock = [parts[part] for part in ("hour", "minute", "second") if part in parts]
        return _clock(heading, date + clock, f"{template} {':'.join(['{}'] * len(clock))}")
    hours = {cell.partition(".")[0].lstrip("0") for cell in heading.cells(parts["hour"]) if cell}
    from_one = "" not in hours and "24" in hours
    return _clock(heading, [*date, parts["hour"]], f"{template} {{}}:00", from_one)


def _is_hour_ending(heading: Heading, column: int) -> bool:
    """Whether it gives the end of each hour, from 1 to 24 or from 01:00 to 24:00."""
    cells = [cell for cell in heading.cells(column) if cell]
    return bool(re.search("end|^he$", folded(heading.titles[column]))) and all(
        re.fullmatch(r"0?[1-9]\d?(:00|\.0+)?", cell) for cell in cells
    )


def _check_time_of_day_is_used(heading: Heading, clock: Clock) -> None:
    """Asks for the format if a time of day beside the date is a number, such as 0930 or 0.396."""
    if any(map(_has_time_of_day, clock.sample(heading))):
        return
    for column in set(heading.titled(titles.TIME_OF_DAY)) - set(clock.columns):
        if sample := heading.sample(column):
            date, time = heading.label(clock.columns[0]), heading.label(column)
            raise Doubt(
                f'{heading.table_name}: the column "{time}" seems to hold the time of day, and '
                f'"{sample[0]}" cannot be read as one. Give its spelling, like --time-column '
                f'{quoted(f"{date},{time}")} --time-format "%Y-%m-%d %H%M". To use the dates '
                f"alone, give --time-column {quoted(date)}.",
                time_column=date,
            )


def _has_time_of_day(cell: str) -> bool:
    is_number_with_time = re.fullmatch(r"\d{9,}([.,]\d*)?|\d+[.,]\d*[1-9]\d*", cell)
    return bool(is_number_with_time) or (":" in cell and not re.search(_MIDNIGHT, cell))


def _clock(heading: Heading, columns: list[int], template: str, from_one: bool = False) -> Clock:
    after = columns[-1] + 1
    if (
        after < heading.width
        and (halves := heading.sample(after))
        and {*map(str.upper, halves)} <= {"AM", "PM"}
    ):
        columns, template = [*columns, after], f"{template} {{}}"
    rows = (heading.titles, *(row for row in heading.remarks if sum(map(bool, row)) > 2))
    text = " ".join(row[column] for row in rows for column in columns)
    return Clock(tuple(columns), template, from_one, zone_in(text, is_title=True))


def check_stated_zone(heading: Heading, clock: Clock, configured: str) -> None:
    """Raises a doubt if the file names another zone than the configured one.

    A label such as "CET" may mean that offset all year, or local time with summer time.
    """
    above = heading.rows[: heading.first_row]
    texts = [" ".join(row) for row in above if sum(map(bool, row)) <= 2]
    for row in above:  # a label and its value, anywhere in a longer row
        texts += [value for label, value in pairwise(row) if folded(label).strip(":") == "timezone"]
    for column in heading.titled(re.compile("timezone|tz|zone|(?:utc|gmt|tz)offset")):
        texts += [f"UTC{cell}" if cell[-1].isdigit() else cell for cell in heading.sample(column)]
    for stated in (clock.zone, *map(zone_in, texts)):
        if stated and not stated.agrees_with(configured):
            choices = " or ".join(f"--timezone {key}" for key in (stated.key, configured) if key)
            raise Doubt(
                f'{heading.table_name}: it says "{stated.text}", and the configured zone is '
                f"{configured}. Say which zone its times are in, as with {choices}.",
                timezone=stated.key or configured,
                timezone_given=True,
            )


def no_time_column(heading: Heading, options: Options) -> InputError:
    name, chosen = heading.table_name, options.time_column
    if heading.first_row == len(heading.rows):
        return InputError(f"{name}: has a header and no readings.")
    if chosen and heading.called(chosen) is None:
        for part in (part for part in chosen.split(",") if heading.called(part) is None):
            return InputError(f'{name}: has no column "{part}".{suggest(part, heading.titles)}')
    first = ", ".join(heading.rows[heading.first_row][:3])[:80]
    in_format = f' as "{options.time_format}"' if options.time_format else ""
    return Doubt(
        f'{name}: has no time column that can be read{in_format}. Its first row starts "{first}". '
        'Give the column and its spelling, like --time-column Date --time-format "%d.%m.%Y %H:%M". '
        "If it has no times, give the first row's time and the step: --start 2025-01-01 --every "
        "1h.",
        start=0,
        every=1,
    )
