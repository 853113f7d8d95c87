"""Reads export files into a spool. Every doubt is raised here, before anything is stored."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor.errors import InputError, nearest
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.units import find_conversion, is_unit
from hrsg_monitor.sources.exports.cells import EMPTY, read_values
from hrsg_monitor.sources.exports.layout import (
    Clock,
    Layout,
    Track,
    find_layout,
    folded,
    match_title,
    no_time_column,
)
from hrsg_monitor.sources.exports.options import Options
from hrsg_monitor.sources.exports.spool import READING, Readings, Spool
from hrsg_monitor.sources.exports.survey import survey, time_cells
from hrsg_monitor.sources.exports.tables import Chunk, Table, open_tables
from hrsg_monitor.sources.exports.timestamps import Parsed, other_zone_in, second_time_round, to_utc
from hrsg_monitor.thermo.arrays import Array, Mask
from hrsg_monitor.times import LATEST

_MOST_UNREADABLE = 0.01  # of a table's rows; more means that the times are misunderstood


@dataclass(frozen=True)
class Wanted:
    """A column that the configuration asks for."""

    title: str
    instruments: list[Instrument]  # whose units a file's own must agree with
    is_flag: bool


@dataclass
class Outcome:
    rows: int = 0
    notes: list[str] = field(default_factory=list)
    found: set[str] = field(default_factory=set)
    offered: set[str] = field(default_factory=set)  # every name in the files

    def missing(self, title: str) -> str:
        near = ", ".join(f'"{name}"' for name in nearest(title, self.offered - {""}, 4, cutoff=0))
        return f'no column "{title}".' + (f" The nearest are {near}." if near else "")


def read_files(
    paths: Sequence[Path],
    wanted: Mapping[str, Wanted],
    options: Options,
    spool: Spool,
    progress: Callable[[float], None],
) -> Outcome:
    """`wanted` is keyed by folded name, as the spool will be."""
    outcome = Outcome()
    titles = [column.title for column in wanted.values()]
    for index, path in enumerate(paths):
        here = Outcome(outcome.rows)
        for table in open_tables(path, titles, options.encoding, options.sheet):
            layout = find_layout(table, wanted, options)
            here.offered.update(layout.titles)
            if layout.tracks:
                for share in _TableReader(table, layout, wanted, options, spool, here).read():
                    progress((index + share) / len(paths))
        if not here.found:
            cause = here.missing(titles[0]) if here.offered else "it is empty."
            raise InputError(f"{path}: holds none of the configured columns: {cause}")
        outcome.rows = here.rows
        outcome.notes += here.notes
        outcome.found |= here.found
        outcome.offered |= here.offered
    return outcome


@dataclass
class _Series:
    """What is kept of a series between chunks, to place autumn's repeated hour at the end."""

    rows: int = 0
    direction: int = 0  # positive if mostly oldest first
    doubtful: list[tuple[NDArray[np.int64], Readings, Array]] = field(default_factory=list)


class _TableReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        wanted: Mapping[str, Wanted],
        options: Options,
        spool: Spool,
        outcome: Outcome,
    ) -> None:
        self._table, self._layout, self._wanted = table, layout, wanted
        self._options, self._spool, self._outcome = options, spool, outcome
        timed = layout.tracks[0].clock is not None
        if not timed and options.start is None:
            raise no_time_column(table, layout, options)
        if timed and options.start is not None:
            raise InputError(f"{table.name}: has its own times. Leave out --start and --every.")
        for track in layout.tracks:
            for unit in track.stated_units:
                self._check_unit(track.name or "", unit, "its header")
        self._rows_before = outcome.rows
        self._conventions = survey(table, layout, options)
        self._series: dict[str, _Series] = defaultdict(_Series)
        self._untimed: dict[int, str] = {}  # by row, the time cells that could not be read
        self._untimed_count: Counter[bool] = Counter()  # by whether the cell had digits

    def read(self) -> Iterator[float]:
        layout = self._layout
        for chunk in self._table.chunks(layout.first_row, layout.columns, len(layout.titles)):
            instants = {
                clock: self._instants(chunk, clock) for clock in {t.clock for t in layout.tracks}
            }
            timed = np.any([np.isfinite(pair[0]) for pair in instants.values()], axis=0)
            lost = np.zeros(timed.size, bool)
            for track in layout.tracks:
                lost |= self._read_track(chunk, track, *instants[track.clock])
            self._note_untimed(chunk, lost)
            self._outcome.rows += int(timed.sum())
            yield chunk.progress
        self._place_repeated_hours()
        self._report_untimed(self._outcome.rows - self._rows_before)

    def _instants(self, chunk: Chunk, clock: Clock | None) -> tuple[Array, Array]:
        options = self._options
        if clock is None:
            filled = np.any([(cells != "").to_numpy() for cells in chunk.cells.values()], axis=0)
            # An empty row in the middle is a missing sample, and keeps its place in time.
            numbers = chunk.first_row - 1 - self._layout.first_row + np.arange(filled.size)
            counted = float(options.start or 0) + (self._rows_before + numbers) * float(
                options.every or 0
            )
            if counted[-1] > LATEST:
                raise InputError(
                    f"{self._table.name}: with this --every its rows run past the year 2200."
                )
            self._outcome.rows += int((~filled[: np.flatnonzero(filled).max(initial=0)]).sum())
            counted[~filled] = np.nan
            return counted, counted
        cells = time_cells(chunk, clock)
        parsed = Parsed(cells)
        if parsed.offsets_scatter:
            raise InputError(
                f'{self._table.name}: times such as "{cells[0]}" look like spans, from and to. '
                "Export one time a row."
            )
        stamps = parsed.stamps(self._conventions.date_order)
        if stamps.local.any() and not clock.in_utc and not options.timezone_given:
            self._check_stated_zone(clock)
        earlier, later = to_utc(stamps, "UTC" if clock.in_utc else options.timezone)
        if (skipped := np.flatnonzero(np.isnan(earlier) & ~np.isnan(stamps.milliseconds))).size:
            raise InputError(
                f"{self._table.name}: row {chunk.first_row + skipped[0]} has "
                f'"{cells[int(skipped[0])]}", '
                f"which the clocks of {options.timezone} skipped. If the file keeps standard "
                "time or "
                "UTC all year, say so, for example with --timezone Etc/GMT-1 or --timezone UTC."
            )
        return earlier, later

    def _read_track(self, chunk: Chunk, track: Track, earlier: Array, later: Array) -> Mask:
        """Gives the rows that have a reading and no time."""
        lost = np.zeros(earlier.size, bool)
        for name, rows in self._rows_by_name(chunk, track).items():
            self._outcome.found.add(name)
            cells = chunk.cells[track.values].gather(rows)
            values = read_values(cells, self._conventions.grouping, self._wanted[name].is_flag)
            units = {unit: f"row {chunk.first_row + rows[i]}" for unit, i in values.units.items()}
            if track.units is not None:
                units |= dict.fromkeys(
                    chunk.cells[track.units].gather(rows).unique(), "its unit column"
                )
            for unit, place in units.items():
                self._check_unit(name, unit, place)
            readings = np.empty(rows.size, READING)
            readings["value"], readings["status"] = values.numbers, values.status
            for column in track.qualities:  # the worst of them counts
                stated = self._conventions.qualities[column].read(chunk.cells[column].gather(rows))
                worse = (stated > readings["status"]) | (stated == Status.BAD)
                readings["status"] = np.where(worse, stated, readings["status"])
            timed = np.isfinite(earlier[rows])
            lost[rows] |= ~timed & (values.status == Status.GOOD)
            self._check_repeated_header(chunk, name, cells.filter(~timed))
            readings["time"] = np.nan_to_num(earlier[rows])
            self._park(name, readings[timed], later[rows][timed])
        return lost

    def _rows_by_name(self, chunk: Chunk, track: Track) -> dict[str, NDArray[np.intp]]:
        if track.names is None:
            return {track.name or "": np.arange(len(chunk.cells[track.values]))}
        groups = (
            pl.DataFrame({"name": chunk.cells[track.names]})
            .with_row_index()
            .group_by("name")
            .agg("index")
        )
        rows: dict[str, list[int]] = defaultdict(list)
        for spelling, indices in groups.iter_rows():
            if len(self._outcome.offered) < 100_000:
                self._outcome.offered.add(spelling)
            # Here "TT101 (setpoint)" is another tag, and only a unit may follow the name.
            if (hit := match_title(spelling, self._wanted)) and (not hit[1] or is_unit(hit[1])):
                self._check_unit(hit[0], hit[1], "its name")
                rows[hit[0]] += indices
        return {name: np.sort(np.array(indices, np.intp)) for name, indices in rows.items()}

    def _park(self, name: str, readings: Readings, later: Array) -> None:
        series, twice = self._series[name], readings["time"] != later
        if twice.any():
            series.doubtful.append(
                (series.rows + np.flatnonzero(twice), readings[twice], later[twice])
            )
        series.rows += readings.size
        series.direction += int(np.sign(np.diff(readings["time"])).sum())
        self._spool.add(name, readings[~twice & (readings["status"] != EMPTY)])

    def _place_repeated_hours(self) -> None:
        for name, series in self._series.items():
            if not series.doubtful or self._options.skip_repeated_hour:
                continue
            rows, readings, later = map(np.concatenate, zip(*series.doubtful, strict=True))
            second = second_time_round(rows, readings["time"].astype(float), series.direction < 0)
            if second is None:
                raise InputError(
                    f"{self._table.name}: the hour that repeats in autumn is in it, and its "
                    "rows are in no "
                    "order that tells the first pass from the second. Add --skip-repeated-hour."
                )
            readings["time"][second] = later[second]
            self._spool.add(name, readings[readings["status"] != EMPTY])

    def _check_stated_zone(self, clock: Clock) -> None:
        """Such a label may mean that zone all year, or loosely the local time."""
        above = self._table.head[: self._layout.first_row]
        texts = [" ".join(row) for row in above if sum(map(bool, row)) <= 2]
        if {"timezone", "tz", "zone"} & set(map(folded, self._layout.titles)):
            texts += map(" ".join, self._table.head[len(above) : len(above) + 1])
        for text in (self._layout.titles[clock.column], *texts):
            if stated := other_zone_in(text, self._options.timezone):
                raise InputError(
                    f'{self._table.name}: it says "{stated}", and the configured zone is '
                    f"{self._options.timezone}. Say which holds, with --timezone."
                )

    def _check_unit(self, name: str, unit: str, place: str) -> None:
        if self._options.ignore_units or not is_unit(unit):
            return
        for instrument in self._wanted[name].instruments:
            if instrument.input in ("hhv", "heartbeat"):
                continue  # their units are not among those of signals
            stated = find_conversion(unit, instrument.signal.unit)
            if not instrument.is_flag and not (
                stated and stated.agrees_with(instrument.conversion)
            ):
                raise InputError(
                    f'{self._table.name}: {self._wanted[name].title} is in "{unit}" according '
                    f"to {place}, "
                    f"but {instrument.name} is configured otherwise. Set its unit in the "
                    "configuration, "
                    "or add --ignore-units if the file is wrong."
                )

    def _check_repeated_header(self, chunk: Chunk, name: str, untimed: pl.Series) -> None:
        for cell in untimed.unique():
            if folded(cell) in self._wanted and folded(cell) != name:
                raise InputError(
                    f"{self._table.name}: a second header after row {chunk.first_row} has the "
                    "columns "
                    "in another order. Split the file there."
                )

    def _note_untimed(self, chunk: Chunk, lost: Mask) -> None:
        clock = self._layout.tracks[0].clock
        if clock and lost.any():
            cells = time_cells(chunk, clock).filter(lost)
            self._untimed_count.update(cells.str.contains("[0-9]|^$").to_list())
            self._untimed.setdefault(chunk.first_row + int(lost.argmax()), cells[0])

    def _report_untimed(self, timed_rows: int) -> None:
        if not self._untimed:
            return
        row, cell = next(iter(self._untimed.items()))
        count = self._untimed_count.total()
        text = (
            f"{self._table.name}: {count:,} row(s) have readings and no time, the first "
            f'"{cell[:60]}" in row {row}.'
        )
        if self._untimed_count[True] > _MOST_UNREADABLE * timed_rows:
            raise InputError(f"{text} Mend them, or check --date-order and --time-column.")
        self._outcome.notes.append(f"{text} They are left out.")


def read_columns(path: Path, titles: Sequence[str]) -> dict[str, Array]:
    """Those of these columns that a small wide file has, in its row order and without its times."""
    by_name, options = {folded(title): title for title in titles}, Options()
    parts: dict[str, list[Array]] = defaultdict(list)
    for table in open_tables(path, titles, None):
        found = find_layout(table, by_name, options)
        tracks = [replace(track, clock=None, qualities=()) for track in found.tracks if track.name]
        if not tracks:
            continue
        layout = replace(found, tracks=tracks)
        grouping = survey(table, layout, options).grouping
        for chunk in table.chunks(layout.first_row, layout.columns, len(layout.titles)):
            for track in tracks:
                values = read_values(chunk.cells[track.values], grouping, is_flag=False)
                parts[by_name[track.name or ""]].append(values.numbers)
    return {title: np.concatenate(columns) for title, columns in parts.items()}
