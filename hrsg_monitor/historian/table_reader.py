"""Turns the rows of one table into series of readings."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.columns.cells import EMPTY, is_number, read_values
from hrsg_monitor.historian.columns.clocks import Clock, check_stated_zone
from hrsg_monitor.historian.columns.layout import Layout, Track, wanted_name
from hrsg_monitor.historian.columns.titles import folded
from hrsg_monitor.historian.formats.tables import Chunk, Table
from hrsg_monitor.historian.options import Doubt, Options
from hrsg_monitor.historian.series import RowOrder
from hrsg_monitor.historian.spool import READING
from hrsg_monitor.historian.survey import chosen_rows, survey
from hrsg_monitor.historian.time.date_order import is_in_future
from hrsg_monitor.historian.time.timestamps import LABVIEW, Stamps, format_of_start, read_times
from hrsg_monitor.historian.time.zones import abbreviations, to_utc
from hrsg_monitor.historian.wanted_series import Block, Outcome, WantedSeries
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import LATEST, YEAR, iso, parse_zone
from hrsg_monitor.units.conversion import factor_between, is_unit

_MAX_UNREADABLE_SHARE = 0.01  # of a table's rows; more means that the times are misunderstood
_FAR_AHEAD = 2 * YEAR
_MAX_NAMES = 100_000
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class TableReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        wanted: set[str] | None,
        request: WantedSeries,
        options: Options,
        outcome: Outcome,
    ) -> None:
        self._table, self._layout, self._wanted = table, layout, wanted
        self._request, self._options, self._outcome = request, options, outcome
        if layout.tracks[0].clock and options.start is not None:
            raise InputError(f"{table.name}: has its own times. Leave out --start and --every.")
        self._conventions = survey(table, layout, wanted, options)
        self.series: dict[str, RowOrder] = {}
        self._rows_before = outcome.rows
        self._first_untimed: tuple[int, str] | None = None  # its row, and its cell
        self._untimed: Counter[bool] = Counter()  # by whether the cell had digits
        self._repeated_titles = 0
        self._is_described = self._has_future_times = False

    def read(self) -> Iterator[float]:
        layout, qualities = self._layout, self._conventions.qualities.values()
        more = {layout.units, layout.descriptions, *(c for columns in qualities for c in columns)}
        for chunk in chosen_rows(self._table, layout, self._options, more):
            instants = {
                clock: self._instants(chunk, clock) if clock else self._counted_instants(chunk)
                for clock in dict.fromkeys(track.clock for track in layout.tracks)
            }
            blocks = self._blocks(chunk)
            untimed = [
                self._read_track(chunk, t, blocks, *instants[t.clock]) for t in layout.tracks
            ]
            self._count_untimed(chunk, np.any(untimed, axis=0))
            timed = np.any([np.isfinite(earlier) for earlier, _ in instants.values()], axis=0)
            self._outcome.rows += int(timed.sum())
            yield chunk.progress
        self._finish_series()
        self._report_untimed()
        self._describe_qualities()

    def _counted_instants(self, chunk: Chunk) -> tuple[Array, Array]:
        """An empty row in the middle is a missing sample, and keeps its place in time."""
        filled = np.any([(cells != "").to_numpy() for cells in chunk.cells.values()], axis=0)
        numbers = self._rows_before + chunk.rows - 1 - self._layout.heading.first_row
        counted = float(self._options.start or 0) + numbers * float(self._options.every or 0)
        if counted[-1] > LATEST:
            raise InputError(f"{self._table.name}: with this --every, it runs past the year 2200.")
        self._outcome.rows += int((~filled[: np.flatnonzero(filled).max(initial=0)]).sum())
        counted[~filled] = np.nan
        return counted, counted

    def _instants(self, chunk: Chunk, clock: Clock) -> tuple[Array, Array]:
        """Each row's earlier and later UTC time. They differ only in autumn's repeated hour."""
        name, options, cells = self._table.name, self._options, clock.cells(chunk)
        order, own_zones = self._conventions.date_order or "dmy", abbreviations(options.timezone)
        stamps = read_times(cells, order, options.time_format, own_zones)
        self._check_spelling(stamps, cells)
        zone = "UTC" if clock.in_utc else options.timezone
        is_local = bool(stamps.local[np.isfinite(stamps.milliseconds)].any())
        if is_local and not clock.in_utc and not options.timezone_given:
            check_stated_zone(self._layout.heading, clock, zone)
        earlier, later = to_utc(stamps, zone)
        for row in np.flatnonzero(np.isnan(earlier) & ~np.isnan(stamps.milliseconds)).tolist():
            raise Doubt(
                f'{name}: row {chunk.rows[row]} has "{cells[row]}", which the clocks of {zone} '
                "skipped. If the file keeps standard time or UTC all year, say so, for example "
                "with --timezone Etc/GMT-1 or --timezone UTC.",
                timezone="UTC",
                timezone_given=True,
            )
        self._has_future_times |= is_in_future(earlier)
        if not self._is_described and np.isfinite(earlier).any():
            row = int(np.isfinite(earlier).argmax())
            self._describe_times(clock, cells[row], int(earlier[row]), zone if is_local else None)
        return earlier, later

    def _check_spelling(self, stamps: Stamps, cells: pl.Series) -> None:
        name, options = self._table.name, self._options
        if stamps.look_like_spans:
            span = cells[int(np.isfinite(stamps.milliseconds).argmax())]
            found = f'{name}: times such as "{span}" look like spans, from and to.'
            if not (spelling := format_of_start(span, self._conventions.date_order or "dmy")):
                raise InputError(f"{found} Export only the start of each.")
            raise Doubt(
                f"{found} Give the spelling of their start, with * for the rest: "
                f'--time-format "{spelling}".',
                time_format=spelling,
            )
        if stamps.unknown_zone:
            raise InputError(
                f'{name}: its times say "{stamps.unknown_zone.upper()}", which is not a name of '
                f"{options.timezone}. Give their zone, like --timezone America/Chicago."
            )
        if is_in_future(stamps.milliseconds - _FAR_AHEAD) and not (
            options.date_order or options.time_format
        ):
            latest = cells[int(np.nanargmax(stamps.milliseconds))]
            found = f'{name}: "{latest}" is read as a time that is years in the future.'
            if not is_number(latest):
                raise Doubt(f"{found} If that is right, add --date-order ymd.", date_order="ymd")
            as_labview = read_times(pl.Series([latest]), time_format=LABVIEW).milliseconds
            if np.isnan(as_labview[0]) or is_in_future(as_labview):
                raise InputError(f"{found} Export the times as dates, such as 2026-03-13 09:00.")
            raise Doubt(
                f"{found} In LabVIEW's seconds since 1904 it is {iso(int(as_labview[0]))}. If "
                f"that is right, add --time-format {LABVIEW}.",
                time_format=LABVIEW,
            )

    def _blocks(self, chunk: Chunk) -> NDArray[np.int64]:
        """For each row, how often the row of titles has been repeated above it."""
        heading, clock = self._layout.heading, self._layout.tracks[0].clock
        if clock is None or not (title := heading.titles[clock.columns[0]]):
            return np.zeros(chunk.rows.size, np.int64)
        is_repeat = chunk.cells[clock.columns[0]] == title
        for column in (
            t.values for t in self._layout.tracks if t.values < heading.width and is_repeat.any()
        ):
            same = {folded(row[column]) for row in (heading.titles, *heading.remarks)}
            if others := set(map(folded, chunk.cells[column].filter(is_repeat))) - same:
                raise InputError(
                    f"{self._table.name}: a second header has other columns, or has them in "
                    f'another order: "{min(others)}" under "{heading.titles[column]}". '
                    "Split the file there."
                )
        blocks = self._repeated_titles + is_repeat.to_numpy().cumsum()
        self._repeated_titles = int(blocks[-1])
        return np.asarray(blocks)

    def _read_track(
        self, chunk: Chunk, track: Track, blocks: NDArray[np.int64], earlier: Array, later: Array
    ) -> Mask:
        """Passes on one column's readings. Returns the rows that have a reading and no time."""
        untimed = np.zeros(earlier.size, bool)
        for name, rows in self._rows_by_name(chunk, track).items():
            cells = chunk.cells[track.values].gather(rows)
            is_flag = self._request.is_flag(name)
            scale_of = partial(self._scale_of_cell, name, chunk.rows[rows])
            values = read_values(cells, self._conventions.grouping, is_flag, scale_of)
            readings = np.empty(rows.size, READING)
            readings["time"] = np.nan_to_num(earlier[rows])
            readings["value"], readings["status"] = values.numbers, values.status
            for column, scale in self._conventions.qualities[track].items():  # the worst wins
                stated = scale.read(chunk.cells[column].gather(rows))
                is_worse = (stated > readings["status"]) | (stated == Status.BAD)
                readings["status"] = np.where(is_worse, stated, readings["status"])
            timed = np.isfinite(earlier[rows])
            untimed[rows] |= ~timed & (values.status == Status.GOOD)
            if name not in self.series:
                self.series[name] = RowOrder(partial(self._request.hand_on, name))
            self.series[name].add(readings.compress(timed), later[rows][timed])
            filled = timed & (readings["status"] != EMPTY)
            self.series[name].note_blocks(readings["time"][filled], blocks[rows][filled])
        return untimed

    def _rows_by_name(self, chunk: Chunk, track: Track) -> dict[str, NDArray[np.intp]]:
        layout, outcome = self._layout, self._outcome
        if layout.names is None:
            outcome.descriptions.setdefault(track.name, track.description)
            for unit in ("", *track.stated_units):
                self._note_unit(track.name, unit, "its header")
            return {track.name: np.arange(chunk.rows.size)}
        names = chunk.cells[layout.names].to_frame("name").with_row_index()
        rows: dict[str, list[int]] = defaultdict(list)
        for spelling, indices in names.group_by("name", maintain_order=True).agg("index").rows():
            if len(outcome.offered) < _MAX_NAMES:
                outcome.offered.add(spelling)
            if spelling == layout.heading.titles[layout.names]:
                continue
            if hit := wanted_name(spelling, self._wanted):
                rows[hit[0]] += indices
                self._note_unit(*hit, "its name")
                for unit in track.stated_units:
                    self._note_unit(hit[0], unit, "its header")
                if layout.units is not None:
                    for unit in chunk.cells[layout.units].gather(indices).unique():
                        self._note_unit(hit[0], unit, "its unit column")
                if layout.descriptions is not None:
                    outcome.descriptions[hit[0]] = chunk.cells[layout.descriptions][indices[0]]
        return {name: np.sort(np.array(indices, np.intp)) for name, indices in rows.items()}

    def _scale_of_cell(self, name: str, rows: NDArray[np.int64], unit: str, index: int) -> float:
        """A dashboard writes "850 kW" and then "1.05 MW". All are brought to one unit."""
        stated = filter(is_unit, self._outcome.units.get(name, ()))
        common = self._request.units.get(name) or next(stated, unit)
        factor = factor_between(unit, common)
        self._note_unit(name, unit if factor is None else common, f"row {rows[index]}")
        return factor or 1

    def _note_unit(self, name: str, unit: str, place: str) -> None:
        units = self._outcome.units.setdefault(name, {})
        if unit:
            units.setdefault(unit, f"{place} in {self._table.name}")

    def _finish_series(self) -> None:
        name, series = self._table.name, self.series.values()
        if not self._options.skip_repeated_hour and not all(
            s.place_repeated_hour() for s in series
        ):
            raise Doubt(
                f"{name}: it has the hour that repeats in autumn, and the order of its rows does "
                "not tell the first pass from the second. Add --skip-repeated-hour.",
                skip_repeated_hour=True,
            )
        for tag, one in self.series.items():
            self._outcome.blocks.setdefault(tag, []).extend(
                Block(name, t, self._layout.point) for t in one.blocks.values()
            )
        if thinned := sum(one.thinned for one in series):
            self._outcome.notes.append(
                f"{name}: it has several readings a second. The last of each second stands, and "
                f"{thinned:,} are left out."
            )
        if self._has_future_times:
            self._outcome.notes.append(f"{name}: some of its times are in the future.")

    def _count_untimed(self, chunk: Chunk, untimed: Mask) -> None:
        clock = self._layout.tracks[0].clock
        if clock and untimed.any():
            cells = clock.cells(chunk).filter(untimed)
            self._untimed.update(cells.str.contains("[0-9]|^$").to_list())
            self._first_untimed = self._first_untimed or (int(chunk.rows[untimed][0]), cells[0])

    def _report_untimed(self) -> None:
        if self._first_untimed is None:
            return
        row, cell = self._first_untimed
        text = (
            f"{self._table.name}: {self._untimed.total():,} row(s) have readings and no time, "
            f'the first "{cell[:60]}" in row {row}.'
        )
        most = _MAX_UNREADABLE_SHARE * (self._outcome.rows - self._rows_before)
        if self._untimed[True] > most and not self._options.skip_unreadable_times:
            raise Doubt(
                f"{text} Give their spelling with --time-format, or leave them out with "
                "--skip-unreadable-times.",
                skip_unreadable_times=True,
            )
        self._outcome.notes.append(f"{text} They are left out.")

    def _describe_times(self, clock: Clock, cell: str, time: int, zone: str | None) -> None:
        self._is_described = True
        columns = " and ".join(f'"{self._layout.heading.label(c)}"' for c in clock.columns)
        ways = [f"in {zone}" if zone else "with their own offset from UTC"]
        if order := self._conventions.date_order:
            ways.append(_ORDER_WORDS[order])
        if clock.counts_hours_from_one:
            ways.append("with hour 1 beginning at midnight")
        shown = iso(time, parse_zone(self._options.timezone))
        self._outcome.how_read.append(
            f'Times are read from {columns}, {", ".join(ways)}: "{cell}" is {shown}.'
        )

    def _describe_qualities(self) -> None:
        scales = {c: s for found in self._conventions.qualities.values() for c, s in found.items()}
        for scale in list(scales.values())[:3]:
            if bad := [cell for cell in scale.seen if scale.meaning(cell) == Status.BAD]:
                listed = ", ".join(f'"{cell[:40]}"' for cell in bad[:5])
                self._outcome.how_read.append(f'In "{scale.title}", these mean bad: {listed}.')
