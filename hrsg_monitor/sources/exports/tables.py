"""CSV, xlsx and Parquet files as grids of text, read a chunk at a time."""

import codecs
import csv
import io
import re
import zipfile
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import polars as pl

from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.textfiles import marked_encoding, unreadable

MAX_FILE_BYTES = 50 * 10**9
MAX_LINE = 10**6
MAX_COLUMNS = 20_000
MAX_XLSX_BYTES, MAX_XLSX_CELLS = 10**9, 30 * 10**6
HEAD_ROWS = 200

_CELLS_A_CHUNK = 400_000
_SEPARATORS = "\t;|,"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman")


@dataclass(frozen=True)
class Chunk:
    first_row: int  # counted from 1
    cells: dict[int, pl.Series]  # by column; stripped, and "" where empty
    progress: float  # the share of the table that is read after it


class Table(ABC):
    name: str
    head: list[list[str]]
    # Whether "1.234" could mean 1234: only in text from a locale that separates with semicolons.
    points_may_group = False
    typed = True  # its numbers were stored as numbers

    @abstractmethod
    def chunks(self, skip: int, columns: Sequence[int], width: int) -> Iterator[Chunk]:
        """These columns of the rows after the first `skip`. No row may go beyond `width`."""


def open_tables(
    path: Path, wanted: Collection[str], encoding: str | None, sheet: str | None = None
) -> Iterator[Table]:
    """The file's tables: one, or one a sheet. Its content decides its kind, not its name."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file.")
        with path.open("rb") as file:
            start = file.read(8)
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: is larger than {MAX_FILE_BYTES // 10**9} GB. Split it.")
    except OSError as error:
        raise unreadable(path, error) from None
    if start.startswith(b"PAR1"):
        yield _parquet(path)
    elif start.startswith(b"PK\x03\x04"):
        yield from _sheets(path, sheet)
    elif start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: is an old or encrypted workbook, or is packed. Save it as xlsx or CSV."
        )
    else:
        yield _Text(path, wanted, encoding)


class _Text(Table):
    typed = False

    def __init__(self, path: Path, wanted: Collection[str], encoding: str | None) -> None:
        self.name, self._path = str(path), path
        self._encoding = encoding or _encoding_of(path, wanted)
        with self._lines() as (lines, _):
            sample = list(islice(lines, HEAD_ROWS))
        self._separator = _separator_of(sample, wanted)
        self.points_may_group = self._separator == ";"
        with self._lines() as (lines, _):
            self.head = [
                [cell.strip() for cell in row] for row in islice(self._rows(lines), HEAD_ROWS)
            ]
        _check_width(self.name, max(map(len, self.head), default=0))

    @contextmanager
    def _lines(self) -> Iterator[tuple[Iterator[str], io.BufferedReader]]:
        def limited(text: io.TextIOWrapper) -> Iterator[str]:
            while line := text.readline(MAX_LINE):
                if len(line) == MAX_LINE:
                    raise InputError(f"{self.name}: has a line of over {MAX_LINE:,} characters.")
                yield line

        try:
            with self._path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding) as text:
                yield limited(text), raw
        except (UnicodeError, LookupError):
            raise InputError(
                f"{self.name}: cannot be read as {self._encoding}. Name its encoding with "
                "--encoding."
            ) from None
        except csv.Error as error:
            raise InputError(
                f"{self.name}: is not sound CSV: {error}. Is a quote left open?"
            ) from None

    def _rows(self, lines: Iterator[str]) -> "csv.Reader":  # type: ignore[name-defined]
        return csv.reader(lines, delimiter=self._separator, skipinitialspace=True)

    def chunks(self, skip: int, columns: Sequence[int], width: int) -> Iterator[Chunk]:
        size = max(self._path.stat().st_size, 1)
        with self._lines() as (lines, raw):
            done = len(list(islice(self._rows(lines), skip)))
            while block := list(islice(lines, max(_CELLS_A_CHUNK // width, 1))):
                found = self._plain(block, columns, width) or self._any(
                    block, lines, columns, width, done
                )
                cells = {
                    column: s.str.strip_chars() for column, s in zip(columns, found, strict=True)
                }
                yield Chunk(done + 1, cells, raw.tell() / size)
                done += len(found[0])

    def _plain(self, block: list[str], columns: Sequence[int], width: int) -> list[pl.Series]:
        """Lines with no quotes and the right number of cells, which can simply be split."""
        lines = pl.Series(block, dtype=pl.String)
        separators = lines.str.count_matches(self._separator, literal=True)
        if lines.str.contains('"', literal=True).any() or (separators != width - 1).any():
            return []
        parts = lines.str.split_exact(self._separator, width - 1).struct.unnest()
        return [parts.to_series(column) for column in columns]

    def _any(
        self, block: list[str], more: Iterator[str], columns: Sequence[int], width: int, done: int
    ) -> list[pl.Series]:
        """A quoted cell may run on past the block, into `more`."""
        reader, rows = self._rows(chain(block, more)), []
        while reader.line_num < len(block):
            rows.append(next(reader))
        if reader.line_num != len(rows) or set(map(len, rows)) != {width}:
            rows = [self._fitted(row, width, done + n) for n, row in enumerate(rows, 1)]
        return [
            pl.Series(list(map(itemgetter(column), rows)), dtype=pl.String) for column in columns
        ]

    def _fitted(self, row: list[str], width: int, number: int) -> list[str]:
        if any("\n" in cell and cell.count(self._separator) >= max(width - 1, 1) for cell in row):
            raise InputError(f"{self.name}: row {number} opens a quote and does not close it.")
        # A closing remark may hold separators; a row of readings may not.
        if any(cell.strip() for cell in row[width:]) and re.match(
            r"\s*[-+]?\d", "".join(row[width:])
        ):
            raise InputError(
                f"{self.name}: row {number} has {len(row)} cells, and the header {width}. "
                "If commas are both separator and decimal mark, export with semicolons."
            )
        return row + [""] * (width - len(row))


def _encoding_of(path: Path, wanted: Collection[str]) -> str:
    with path.open("rb") as file:
        block = head = file.read(2**20)
        if marked := marked_encoding(head):
            return marked
        if b"\0" in head:
            raise InputError(f"{path}: is not CSV, TSV, xlsx or Parquet.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(2**20)
            return "utf-8"
        except UnicodeDecodeError:
            pass
    from charset_normalizer import from_bytes

    def sense(encoding: str) -> tuple[int, int]:
        """A code page matters only for the names and units, so those choose it."""
        text = head.decode(encoding, errors="replace").casefold()
        return sum(name.casefold() in text for name in wanted), len(re.findall("°[cf]", text))

    guesses = [match.encoding for match in from_bytes(head[:50_000])]
    best = max([*_CODE_PAGES, *guesses], key=sense)
    return "latin-1" if best == "cp1252" and re.search(rb"[\x81\x8d\x8f\x90\x9d]", head) else best


def _separator_of(lines: Sequence[str], wanted: Collection[str]) -> str:
    if lines and (stated := re.fullmatch(r'"?sep=([^\w"\r\n])"?\s*', lines[0], re.IGNORECASE)):
        return stated[1]
    names = {name.casefold() for name in wanted}

    def sense(separator: str) -> tuple[bool, int, int]:
        rows = [next(csv.reader([line[:100_000]], delimiter=separator), []) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        found = {cell.strip().casefold() for row in rows for cell in row} & names
        return bool(widths), len(found), max(widths.values(), default=0)

    return max(_SEPARATORS, key=sense)


def _check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name}: has more than {MAX_COLUMNS:,} columns. Export fewer tags.")


@contextmanager
def _damage_named(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # each library has its own kinds
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{name}: cannot be read as {kind}: {cause}") from None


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
        step = max(_CELLS_A_CHUNK // len(columns), 1)
        for offset in range(skip - self._titled, self._height, step):
            with _damage_named(self.name, self._kind):
                cells = dict(zip(columns, self._slice(offset, step, columns), strict=True))
            yield Chunk(offset + self._titled + 1, cells, min((offset + step) / self._height, 1))


def _as_text(series: pl.Series) -> pl.Series:
    if isinstance(series.dtype, pl.Datetime) and series.dtype.time_zone:
        series = series.dt.convert_time_zone("UTC").dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ")
    elif series.dtype.is_nested() or series.dtype in (pl.Binary, pl.Duration):
        series = pl.Series(series.name, [""] * len(series), pl.String)
    return series.cast(pl.String).fill_null("").str.strip_chars()


def _parquet(path: Path) -> Table:
    with _damage_named(str(path), "Parquet"):
        frame = pl.scan_parquet(path.resolve(), glob=False, low_memory=True)
        titles = frame.collect_schema().names()
        _check_width(str(path), len(titles))
        return _Frame(str(path), "Parquet", frame, titles)


def _sheets(path: Path, only: str | None) -> Iterator[Table]:
    import fastexcel

    with _damage_named(str(path), "xlsx"):
        _check_expansion(path)
        book = fastexcel.read_excel(path.read_bytes())
    if only:
        require_choice(f"{path}: the sheet", only, book.sheet_names)
    for sheet in [only] if only else book.sheet_names:
        name = f"{path}, sheet {sheet}"
        with _damage_named(name, "xlsx"):
            frame = book.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
            table = _Frame(name, "xlsx", frame.lazy(), None) if frame.width else None
        if table:
            yield table


def _check_expansion(path: Path) -> None:
    """A sheet is loaded as a full grid, so one far cell in a small file could use all memory."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_XLSX_BYTES:
            raise InputError(
                f"{path}: unpacks to over {MAX_XLSX_BYTES // 10**9} GB. Save it as CSV."
            )
        for member in (name for name in archive.namelist() if "worksheets/" in name):
            rows, letters, tail = 0, {b"A"}, b""
            with archive.open(member) as sheet:
                while block := sheet.read(2**22):
                    # Only cells that hold something count: formatting often runs to the last row.
                    filled = re.findall(
                        rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', tail + block
                    )
                    letters.update(cell[0] for cell in filled)
                    rows, tail = max([rows, *(int(cell[1]) for cell in filled)]), block[-200:]
            last = max(letters, key=lambda column: (len(column), column))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
            if rows * columns > MAX_XLSX_CELLS:
                raise InputError(
                    f"{path}: a sheet spans over {MAX_XLSX_CELLS:,} cells. Save it as CSV."
                )
