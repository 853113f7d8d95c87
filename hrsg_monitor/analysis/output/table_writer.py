"""Results as CSV, Parquet or xlsx, oldest row first, in files that appear whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor.analysis.totals import Totals
from hrsg_monitor.analysis.trends import Trend
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal.aggregates.summary import INTEGRAL, SECONDS, Times
from hrsg_monitor.journal.cycle_series import Series
from hrsg_monitor.outputs import draft_folder, output_format, written_whole
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.textfiles import spreadsheet_safe
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import STORED_RESULTS

FORMATS = (".csv", ".parquet", ".xlsx")
_MAX_XLSX_ROWS = 1_048_575
_ROWS_IN_PART = 250  # the merge holds one part of each unit
_ROWS_WRITTEN_AT_ONCE = 5000
_LABELS = np.array([quality.label for quality in Quality])


class _Part(NamedTuple):
    """Some rows of one unit in the spool."""

    first_time: int
    offset: int
    size: int


def _local_time(zone: ZoneInfo) -> pl.Expr:
    """The column `time`, and the `end` that a row of totals has too."""
    return pl.col("^(time|end)$").cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(zone.key)


def _as_text(frame: pl.DataFrame, zone: ZoneInfo) -> pl.DataFrame:
    """Times as ISO 8601 with their offset."""
    return frame.with_columns(_local_time(zone).dt.strftime("%Y-%m-%dT%H:%M:%S%.f%:z"))


def _as_csv(frame: pl.DataFrame, zone: ZoneInfo, header: bool = True) -> str:
    safe = {name: spreadsheet_safe(name) for name in frame["hrsg"].unique()}
    return (
        _as_text(frame, zone)
        .with_columns(pl.col("hrsg").replace(safe))
        .write_csv(include_header=header)
    )


def _table(times: Times, hrsg: str, columns: Mapping[str, Any]) -> pl.DataFrame:
    frame = pl.DataFrame(
        {"time": times, "hrsg": pl.repeat(hrsg, times.size, eager=True), **columns}
    )
    return frame.fill_nan(None)


class ResultWriter:
    """Takes each unit's rows in time order, and merges the units when it is closed."""

    def __init__(self, path: Path, zone: ZoneInfo, with_readings: bool = False) -> None:
        self.with_readings = with_readings
        self._columns: dict[str, None] = {}  # units can have different signals
        self._path, self._zone, self._format = path, zone, output_format(path, FORMATS)
        self._opened = ExitStack()
        self._folder = self._opened.enter_context(draft_folder(path.parent))
        self._spool = self._opened.enter_context((self._folder / "spool").open("w+b"))
        self._parts: list[_Part] = []
        self.rows = 0

    @property
    def max_rows(self) -> float:
        return _MAX_XLSX_ROWS if self._format == ".xlsx" else np.inf

    def require_room(self, rows: int) -> None:
        """Refuses more rows than the format holds. Call it early, with the rows expected."""
        if rows > self.max_rows:
            raise InputError(
                f"{self._path}: a sheet holds {_MAX_XLSX_ROWS:,} rows, and there are {rows:,} or "
                "more. Write CSV or Parquet, or use `export --every`."
            )

    def add_cycles(self, series: Series) -> None:
        setup = series.setup
        values = dict(zip(setup.value_names, series.values(), strict=True))
        extras = {
            "faults": pl.Series([faults or None for faults in series.faults], dtype=pl.String),
            "config": pl.repeat(setup.fingerprint, len(series), eager=True),
        }
        results = {name: values[name] for name in setup.result_names}
        extras |= self._readings({name: values[name] for name in setup.input_names})
        self._add_results(series.times, series.hrsg, series.quality, results, extras)

    def _readings(self, inputs: Mapping[str, Array]) -> dict[str, Any]:
        """The inputs' columns. `excess_air` is left out, since it has a column as a result."""
        shown = inputs.keys() & INPUTS.keys() - STORED_RESULTS.keys() if self.with_readings else ()
        return {name: np.ascontiguousarray(inputs[name]) for name in inputs if name in shown}

    def add_means(self, hrsg: str, trend: Trend) -> None:
        """A row for each bucket with data. Its quality is the worst of its running time."""
        summary = trend.summary
        spent = [summary.statistic(INTEGRAL, f"share_{quality.label}") for quality in Quality]
        worst_first = (Quality.BAD, Quality.ESTIMATED, Quality.GOOD)
        quality = np.select([spent[q] > 0 for q in worst_first], list(worst_first), Quality.OFFLINE)
        kept = summary.statistic(SECONDS, "share_good") > 0
        results = {name: summary.mean(name)[kept] for name in STORED_RESULTS}
        usable = spent[Quality.GOOD] + spent[Quality.ESTIMATED] + spent[Quality.OFFLINE]
        coverage = np.minimum(100 * usable / (np.diff(trend.edges) / 1000), 100)
        known = [name for name in summary.names if summary.statistic(SECONDS, name).any()]
        running = summary.statistic(SECONDS, "share_offline") - spent[Quality.OFFLINE]
        extras = {"coverage_pct": coverage[kept], "running_h": running[kept] / 3600}
        extras |= self._readings({name: summary.mean(name)[kept] for name in known})
        self._add_results(summary.starts[kept], hrsg, quality[kept], results, extras)

    def add_totals(self, hrsg: str, totals: Totals) -> None:
        """A row for each period, also for one with no data."""
        edges = totals.trend.edges
        self._add_rows(edges[:-1], hrsg, {"end": edges[1:], **totals.columns()})

    def _add_results(
        self,
        times: Times,
        hrsg: str,
        quality: NDArray[np.integer],
        results: Mapping[str, Array],
        extras: Mapping[str, Any],
    ) -> None:
        absent = np.full(times.size, np.nan)
        numbers = {name: np.ascontiguousarray(results.get(name, absent)) for name in STORED_RESULTS}
        self._add_rows(times, hrsg, {"quality": _LABELS[quality], **numbers, **extras})

    def _add_rows(self, times: Times, hrsg: str, columns: Mapping[str, Any]) -> None:
        if not times.size:
            return
        self.rows += times.size
        self.require_room(self.rows)
        table = _table(times, hrsg, columns)
        self._columns |= dict.fromkeys(table.columns)
        for part in table.iter_slices(_ROWS_IN_PART):
            packed = part.write_ipc(None, compression="lz4").getbuffer()
            self._parts.append(_Part(part["time"][0], self._spool.tell(), len(packed)))
            self._spool.write(packed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None and self._parts:
                with written_whole(self._path) as draft:
                    write = {
                        ".csv": self._write_csv,
                        ".parquet": self._write_parquet,
                        ".xlsx": self._write_xlsx,
                    }[self._format]
                    write(draft, self._merged())
        finally:
            self._opened.close()

    def _merged(self) -> Iterator[pl.DataFrame]:
        """Yields all rows in time order.

        Parts are opened in the order of their start. Rows before the next part's start are then
        complete, and can be written.
        """
        waiting: list[pl.DataFrame] = []
        held, limit = 0, _ROWS_WRITTEN_AT_ONCE
        for part in sorted(self._parts):
            if held >= limit:
                rows = pl.concat(waiting).sort("time", "hrsg")
                final = rows["time"].search_sorted(part.first_time, "left")
                waiting, held = [rows[final:]], rows.height - final
                limit = held + max(held, _ROWS_WRITTEN_AT_ONCE)
                yield from rows[:final].iter_slices(_ROWS_WRITTEN_AT_ONCE)
            waiting.append(self._read(part))
            held += waiting[-1].height
        yield from pl.concat(waiting).sort("time", "hrsg").iter_slices(_ROWS_WRITTEN_AT_ONCE)

    def _read(self, part: _Part) -> pl.DataFrame:
        self._spool.seek(part.offset)
        rows = pl.read_ipc(self._spool.read(part.size))
        if rows.columns == list(self._columns):
            return rows
        absent = {n: pl.lit(None, pl.Float64) for n in self._columns if n not in rows.columns}
        return rows.with_columns(**absent).select(*self._columns)

    def _write_csv(self, draft: Path, frames: Iterable[pl.DataFrame]) -> None:
        with draft.open("w", encoding="utf-8", newline="") as file:
            for index, frame in enumerate(frames):
                file.write(_as_csv(frame, self._zone, header=index == 0))

    def _write_parquet(self, draft: Path, frames: Iterable[pl.DataFrame]) -> None:
        pieces = []
        for index, frame in enumerate(frames):
            pieces.append(self._folder / f"merged-{index}.arrow")
            frame.with_columns(_local_time(self._zone)).write_ipc(pieces[-1], compression="lz4")
        pl.scan_ipc(pieces, glob=False).sink_parquet(draft)

    def _write_xlsx(self, draft: Path, frames: Iterable[pl.DataFrame]) -> None:
        import xlsxwriter

        as_typed = {"strings_to_formulas": False, "strings_to_urls": False}
        with xlsxwriter.Workbook(
            draft, {"constant_memory": True, "tmpdir": self._folder, **as_typed}
        ) as book:
            sheet, row = book.add_worksheet("results"), 0
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, 0, 26)
            for frame in frames:
                if row == 0:
                    sheet.write_row(0, 0, frame.columns)
                for cells in _as_text(frame, self._zone).iter_rows():
                    row += 1
                    sheet.write_row(row, 0, cells)
