"""Workbooks and Parquet files, whose cells have types."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.historian.formats.tables import (
    HEAD_ROWS,
    Chunk,
    Table,
    check_width,
    damage_named,
    rows_a_chunk,
)

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"  # how an xls file begins, and also an encrypted xlsx
MAX_XLSX_BYTES, MAX_XLSX_CELLS = 10**9, 30 * 10**6
# Only cells that hold something count: formatting often runs to the last row.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^>]*?)\bt="e"')


class _Frame(Table):
    def __init__(self, name: str, kind: str, frame: pl.LazyFrame, titles: list[str] | None) -> None:
        self.name, self._kind, self._frame, self._titled = name, kind, frame, titles is not None
        self._names = frame.collect_schema().names()
        self._height = frame.select(pl.len()).collect().item()
        rows = self._slice(0, HEAD_ROWS, range(len(self._names))).rows()
        self.head = [*([titles] if titles else []), *map(list, rows)]

    def _slice(self, offset: int, length: int, columns: Sequence[int]) -> pl.DataFrame:
        chosen = self._frame.slice(offset, length).select(pl.nth(list(columns))).collect()
        return pl.DataFrame([_as_text(series) for series in chosen])

    def chunks(self, skip: int, columns: Sequence[int], width: int) -> Iterator[Chunk]:
        step = rows_a_chunk(len(columns))
        for offset in range(skip - self._titled, self._height, step):
            with damage_named(self.name, self._kind):
                cells = dict(zip(columns, self._slice(offset, step, columns), strict=True))
            rows = offset + self._titled + 1 + np.arange(len(cells[columns[0]]))
            yield Chunk(rows, cells, min((offset + step) / self._height, 1))


def _as_text(series: pl.Series) -> pl.Series:
    if isinstance(series.dtype, pl.Datetime) and series.dtype.time_zone:
        series = series.dt.convert_time_zone("UTC").dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ")
    elif series.dtype.is_nested() or series.dtype in (pl.Binary, pl.Duration):
        series = pl.Series(series.name, [""] * len(series), pl.String)
    return series.cast(pl.String).fill_null("").str.strip_chars()


def parquet_table(path: Path, name: str) -> Table:
    with damage_named(name, "Parquet"):
        frame = pl.scan_parquet(path.resolve(), glob=False, low_memory=True)
        titles = frame.collect_schema().names()
        check_width(name, len(titles))
        return _Frame(name, "Parquet", frame, titles)


def sheet_tables(
    path: Path, name: str, own_names: Sequence[str], only: str | None
) -> Iterator[Table]:
    import fastexcel

    with path.open("rb") as file:
        is_old = file.read(len(OLD_WORKBOOK)) == OLD_WORKBOOK
    if is_old and path.stat().st_size > MAX_XLSX_BYTES:
        raise InputError(f"{name}: is larger than {MAX_XLSX_BYTES // 10**9} GB. Save it as CSV.")
    kind = "xls, or has a password" if is_old else "xlsx"
    with damage_named(name, kind):
        book = fastexcel.read_excel(path.read_bytes() if is_old else _checked_workbook(path, name))
    if only:
        require_choice(f"{name}: the sheet", only, book.sheet_names)
    for sheet in [only] if only else book.sheet_names:
        place = f"{name}, sheet {sheet}"
        with damage_named(place, kind):
            frame = book.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
            table = _Frame(place, kind, frame.lazy(), None) if frame.width else None
        if table:
            is_alone = len(book.sheet_names) == 1
            yield table.called([*own_names, sheet] if is_alone else [sheet, *own_names])


def _checked_workbook(path: Path, name: str) -> bytes:
    """A copy of the workbook with errors such as #N/A as text. fastexcel reads errors as empty."""
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(copy, "w") as changed:
        if sum(member.file_size for member in book.infolist()) > MAX_XLSX_BYTES:
            raise InputError(
                f"{name}: unpacks to over {MAX_XLSX_BYTES // 10**9} GB. Save it as CSV."
            )
        for member in dict.fromkeys(book.namelist()):
            content = book.read(member)
            if "worksheets/" in member:
                _check_extent(name, content)
                if b't="e"' in content:
                    content = _ERROR_CELL.sub(rb'\1t="str"', content)
            changed.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return copy.getvalue()


def _check_extent(name: str, sheet: bytes) -> None:
    """A sheet is loaded as a full grid, so one far cell in a small file could use all memory."""
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(letters, key=lambda column: (len(column), column))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    if rows * columns > MAX_XLSX_CELLS:
        raise InputError(f"{name}: a sheet spans over {MAX_XLSX_CELLS:,} cells. Save it as CSV.")
