"""Finds, from a table's first rows, where its times, values, units and qualities are."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile

import numpy as np
import polars as pl

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.units import is_unit
from hrsg_monitor.sources.exports.cells import read_cell
from hrsg_monitor.sources.exports.options import Options
from hrsg_monitor.sources.exports.tables import Table
from hrsg_monitor.sources.exports.timestamps import Parsed, is_clock_time
from hrsg_monitor.thermo.arrays import Mask

_QUALITY = (
    r"(?:quality|qualitycode|qualität|validity|valid|status|statuscode|isgood|good"
    r"|questionable|substituted)"
)
_NAME = re.compile(
    r"(?:tag|var|variable|point|item|signal|sensor)?(?:name|id)?|series|field|metric"
)
_VALUE = re.compile(r"(?:var|real|tag)?(?:value|val|wert|reading)")
_UNIT = re.compile(r"(?:eng)?units?|uom|einheit")
_TIME = re.compile(r"time|date|zeit|datum|stamp|epoch|unix|^ts$|^t$|^$")
_WITH_UNIT = re.compile(
    r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\n(.*)|\s(?:in |/ )?(\S+))", re.DOTALL
)


def folded(name: str) -> str:
    """A name as it is compared: whatever its letter case, spacing and Unicode form."""
    return re.sub(r"[\s_\u200b\ufeff]", "", unicodedata.normalize("NFKC", name)).casefold()


@dataclass(frozen=True)
class Clock:
    column: int
    time_of_day: int | None = None  # where the date and the time of day have a column each
    in_utc: bool = False


@dataclass(frozen=True)
class Track:
    """One column of values. In a long table a second column says whose each row is."""

    values: int
    clock: Clock | None
    name: str | None = None
    names: int | None = None
    qualities: tuple[int, ...] = ()
    units: int | None = None
    stated_units: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    titles: list[str]
    first_row: int  # of data, counted from 0
    tracks: list[Track] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        used = set()
        for track in self.tracks:
            clock = (track.clock.column, track.clock.time_of_day) if track.clock else ()
            used |= {track.values, track.names, *track.qualities, track.units, *clock}
        return sorted(column for column in used if column is not None)


def match_title(cell: str, wanted: Collection[str]) -> tuple[str, str] | None:
    """The folded name that a header cell gives, and any unit beside it."""
    if folded(cell) in wanted:
        return folded(cell), ""
    if (match := _WITH_UNIT.fullmatch(cell[:300])) and folded(match[1]) in wanted:
        remark = next(group for group in match.groups()[1:] if group is not None).strip()
        if match[5] is None or is_unit(remark):
            return folded(match[1]), remark
    return None


def find_layout(table: Table, wanted: Collection[str], options: Options) -> Layout:
    """`wanted` holds folded names. A table with none of them gets a layout with no tracks."""
    return _Head(table, wanted, options).layout()


class _Head:
    def __init__(self, table: Table, wanted: Collection[str], options: Options) -> None:
        self._name, self._wanted, self._options = table.name, wanted, options
        self._filled = [sum(map(bool, row)) for row in table.head]
        self._width = max(map(len, table.head), default=0)
        self._lengths = [len(row) for row in table.head]
        self._rows = [row + [""] * (self._width - len(row)) for row in table.head]

    def layout(self) -> Layout:
        if not any(self._filled):
            return Layout([], 0)
        matches = [
            {
                column: hit
                for column, cell in enumerate(row)
                if cell and (hit := match_title(cell, self._wanted))
            }
            for row in self._rows
        ]
        # A row that names a tag beside a number is a row of a long table, not a header.
        headers = [i for i, hits in enumerate(matches) if hits and not self._has_number(i)]
        if headers:
            header = max(headers, key=lambda index: (len(matches[index]), self._filled[index]))
            return self._wide(header, matches[header])
        return self._long(matches)

    def _has_number(self, index: int) -> bool:
        return any(
            read_cell(cell)[1] == Status.GOOD and folded(cell) not in self._wanted
            for cell in self._rows[index]
            if cell
        ) or self._has_date(index)

    def _has_date(self, index: int) -> bool:
        return bool(_are_dates(self._rows[index][:500]).any())

    def _first_data_row(self, header: int) -> int:
        below = range(header + 1, len(self._rows))
        return next((index for index in below if self._has_number(index)), len(self._rows))

    def _titles(self, header: int, first: int) -> list[str]:
        width = max(self._lengths[max(header, 0) : first] or self._lengths)
        return self._rows[header][:width] if header >= 0 else [""] * width

    def _wide(self, header: int, hits: dict[int, tuple[str, str]]) -> Layout:
        first = self._first_data_row(header)
        titles = self._titles(header, first)
        remarks = [
            row for row in self._rows[max(header - 1, 0) : first] if row is not self._rows[header]
        ]
        clocks = self._clocks(titles, first, remarks, not_these=hits.keys())
        exact = {name for column, (name, _) in hits.items() if folded(titles[column]) == name}
        tracks: dict[str, Track] = {}
        for column, (name, unit) in hits.items():
            if name in exact and folded(titles[column]) != name:
                continue
            if name in tracks:
                raise InputError(
                    f'{self._name}: two columns are called "{titles[column]}". Rename one.'
                )
            if any(clock.column == column for clock in clocks):  # the name stands over a pair
                column += 1
                titles += [""] * (column + 1 - len(titles))
            before = [clock for clock in clocks if clock.column < column]
            clock = before[-1] if before else clocks[0] if clocks else None
            stated = [unit, *([*row, ""][column] for row in remarks)]
            qualities = self._qualities_of(titles, remarks, column, name, alone=len(clocks) <= 1)
            tracks[name] = Track(
                column,
                clock,
                name,
                qualities=qualities,
                stated_units=tuple(filter(is_unit, stated)),
            )
        return Layout(titles, first, list(tracks.values()))

    def _qualities_of(
        self, titles: list[str], remarks: list[list[str]], column: int, name: str, alone: bool
    ) -> tuple[int, ...]:
        own = re.compile(
            rf"{re.escape(name)}[-.:(\[]?(?:{_QUALITY}|q)[)\]]?|{_QUALITY}[-.:(]?{re.escape(name)}\)?"
        )
        found = {
            i
            for i, t in enumerate(titles)
            if own.fullmatch(folded(t)) and folded(t) not in self._wanted
        }
        plain = [
            index
            for index in range(len(titles))
            if folded(titles[index]) not in self._wanted
            and any(
                re.fullmatch(_QUALITY, folded(row[index]))
                for row in (titles, *remarks)
                if index < len(row)
            )
        ]
        found.update(takewhile(plain.__contains__, count(column + 1)))
        # One that stands before or after all the values, and has no twin, is of the whole row.
        wanted = [index for index, title in enumerate(titles) if match_title(title, self._wanted)]
        if alone and len({folded(titles[index]) for index in plain}) == len(plain):
            found.update(index for index in plain if not wanted[0] < index < wanted[-1])
        return tuple(sorted(found))

    def _long(self, matches: list[dict[int, tuple[str, str]]]) -> Layout:
        def titled(row: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
            return [
                column
                for column, cell in enumerate(row)
                if cell and pattern.fullmatch(folded(cell))
            ]

        named = [column for hits in matches for column in hits]
        dated = next(
            (i for i in range(len(self._rows)) if self._has_date(i) and self._filled[i] > 2), None
        )
        header = next((i for i, row in enumerate(self._rows) if titled(row, _VALUE)), None)
        if header is None:
            first = (
                next((i for i in range(len(self._rows)) if self._has_number(i)), 0)
                if dated is None
                else dated
            )
            header = max(range(first), key=lambda index: (self._filled[index], index), default=-1)
        first = self._first_data_row(header)
        titles = self._titles(header, first)
        names = named or titled(titles, _NAME)
        if not names or not (named or titled(titles, _VALUE)):
            return Layout(titles, first)
        if first == len(self._rows):
            raise InputError(f"{self._name}: has a header and no readings.")
        clocks = self._clocks(titles, first, [], not_these=titled(titles, _VALUE))
        if not clocks:
            raise InputError(
                f"{self._name}: has a row for each reading, and so needs a time column."
            )
        qualities = tuple(titled(titles, re.compile(_QUALITY)))
        taken = {
            names[0],
            *qualities,
            *(c for clock in clocks for c in (clock.column, clock.time_of_day)),
        }
        values = titled(titles, _VALUE) or [
            column
            for column in range(len(titles))
            if column not in taken
            and any(read_cell(row[column])[1] == Status.GOOD for row in self._rows[first:])
        ]
        if len(values) != 1:
            raise InputError(
                f'{self._name}: which column holds the readings? Call it, alone, "Value".'
            )
        units = next(iter(titled(titles, _UNIT)), None)
        clock = max(clocks, key=lambda clock: self._merit(titles, first, clock))
        return Layout(titles, first, [Track(values[0], clock, None, names[0], qualities, units)])

    def _sample(self, column: int, first: int) -> list[str]:
        return [row[column] for row in self._rows[first : first + 30] if row[column]]

    def _clocks(
        self, titles: list[str], first: int, remarks: list[list[str]], not_these: Collection[int]
    ) -> list[Clock]:
        """The time columns, left to right. Of neighbours that say the same, the best."""
        candidates: Sequence[int] = range(len(titles))
        if chosen := self._options.time_column:
            candidates = [c for c in candidates if folded(titles[c]) == folded(chosen)]
            if not candidates:
                return []
        groups: list[list[Clock]] = []
        for column in candidates:
            sample = self._sample(column, first)
            # A bare number is a time only under a fitting title.
            numeric = column not in not_these and bool(
                chosen or _TIME.search(folded(titles[column]))
            )
            if not sample or not any(re.search("[0-9]", cell) for cell in sample):
                continue
            if not numeric and not any(
                re.search(r"[-/: ].*[0-9]|\..*\.|[0-9]T", cell[1:]) for cell in sample
            ):
                continue
            if _are_dates(sample, numbers_too=numeric).mean() < 0.5:
                continue
            words = " ".join(row[column] for row in (titles, *remarks))
            in_utc = bool(
                re.search(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[-+]\s*[0-9])", words, re.IGNORECASE)
            )
            clock = Clock(column, self._time_of_day(column, first, len(titles)), in_utc)
            if groups and column - 1 in (groups[-1][-1].column, groups[-1][-1].time_of_day):
                groups[-1].append(clock)
            else:
                groups.append([clock])
        return [max(group, key=lambda clock: self._merit(titles, first, clock)) for group in groups]

    def _time_of_day(self, column: int, first: int, width: int) -> int | None:
        if any(
            ":" in cell and not re.search(r"00:00:00(\.0+)?$", cell)
            for cell in self._sample(column, first)
        ):
            return None
        for other in sorted(range(width), key=lambda index: (abs(index - column), -index))[1:20]:
            sample = self._sample(other, first)
            if sample and sum(map(is_clock_time, sample)) * 2 >= len(sample):
                return other
        return None

    def _merit(self, titles: list[str], first: int, clock: Clock) -> tuple[bool, ...]:
        sample = self._sample(clock.column, first)
        varies = len(set(sample)) > 1 or clock.time_of_day is not None
        has_zone = clock.in_utc or not Parsed(pl.Series(sample)).stamps("dmy").local.any()
        return varies, folded(titles[clock.column]) not in ("start", "stop"), has_zone


def _are_dates(cells: Sequence[str], numbers_too: bool = False) -> Mask:
    series = pl.Series(cells, dtype=pl.String)
    parsed = Parsed(series)
    found: Mask = ~np.isnan(
        np.fmax(parsed.stamps("dmy").milliseconds, parsed.stamps("mdy").milliseconds)
    )
    if numbers_too:
        return found
    found &= ~series.str.contains(r"^[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?$").to_numpy()
    return found


def no_time_column(table: Table, layout: Layout, options: Options) -> InputError:
    if chosen := options.time_column:
        if folded(chosen) not in map(folded, layout.titles):
            return InputError(
                f'{table.name}: has no column "{chosen}".{suggest(chosen, layout.titles)}'
            )
        return InputError(f'{table.name}: the column "{chosen}" holds no times that can be read.')
    first = (
        ", ".join(table.head[layout.first_row][:3]) if layout.first_row < len(table.head) else ""
    )
    if not first:
        return InputError(f"{table.name}: has a header and no readings.")
    return InputError(
        f'{table.name}: has no time column that can be read; its first row starts "{first[:80]}". '
        "Name it with --time-column, or give the first row's time and the step: "
        "--start 2025-01-01 --every 1h."
    )
