"""CSV and its relatives, in any encoding and with any separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl

from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.formats.tables import HEAD_ROWS, Chunk, Table, check_width, rows_a_chunk
from hrsg_monitor.textfiles import marked_encoding

MAX_LINE = 10**6
_SEPARATORS = "\t;|,"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman")


class TextTable(Table):
    typed = False

    def __init__(
        self, path: Path, name: str, wanted: Collection[str], encoding: str | None
    ) -> None:
        self.name, self._path = name, path
        self._encoding = encoding or _encoding_of(path, name, wanted)
        with self._lines() as (lines, _):
            sample = list(islice(lines, HEAD_ROWS))
        self._separator = _separator_of(sample, wanted)
        self.points_may_group = self._separator == ";"
        with self._lines() as (lines, _):
            self.head = [
                [cell.strip() for cell in row] for row in islice(self._rows(lines), HEAD_ROWS)
            ]
        check_width(self.name, max(map(len, self.head), default=0))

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
            while block := list(islice(lines, rows_a_chunk(width))):
                found = self._regular(block, columns, width) or self._irregular(
                    block, lines, columns, width, done
                )
                cells = {c: s.str.strip_chars() for c, s in zip(columns, found, strict=True)}
                yield Chunk(done + 1 + np.arange(len(found[0])), cells, raw.tell() / size)
                done += len(found[0])

    def _regular(self, block: list[str], columns: Sequence[int], width: int) -> list[pl.Series]:
        """The usual case, which Polars splits: each line is one whole row with plain cells."""
        lines, separator = pl.Series(block, dtype=pl.String), pl.escape_regex(self._separator)
        if (lines.str.count_matches(self._separator, literal=True) != width - 1).any():
            return []
        if lines.str.contains('"', literal=True).any():
            cell = f'(?:"[^"{separator}]*"|[^"{separator}]*)'
            if not lines.str.contains(f"^{cell}(?:{separator}{cell})*\\n?$").all():
                return []
            lines = lines.str.replace_all('"', "", literal=True)
        parts = lines.str.split_exact(self._separator, width - 1).struct.unnest()
        return [parts.to_series(column) for column in columns]

    def _irregular(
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


def _encoding_of(path: Path, name: str, wanted: Collection[str]) -> str:
    with path.open("rb") as file:
        block = head = file.read(2**20)
        if marked := marked_encoding(head):
            return marked
        if b"\0" in head:
            raise InputError(f"{name}: is not CSV, TSV, xlsx, xls, Parquet, zip or gzip.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(2**20)
            return "utf-8"
        except UnicodeDecodeError:
            pass
    from charset_normalizer import from_bytes

    def score(encoding: str) -> tuple[int, int]:
        """Counts the wanted names and °C or °F that decode, since only names and units matter."""
        text = head.decode(encoding, errors="replace").casefold()
        return sum(title.casefold() in text for title in wanted), len(re.findall("°[cf]", text))

    guesses = [match.encoding for match in from_bytes(head[:50_000])]
    best = max([*_CODE_PAGES, *guesses], key=score)
    return "latin-1" if best == "cp1252" and re.search(rb"[\x81\x8d\x8f\x90\x9d]", head) else best


def _separator_of(lines: Sequence[str], wanted: Collection[str]) -> str:
    if lines and (stated := re.fullmatch(r'"?sep=([^\w"\r\n])"?\s*', lines[0], re.IGNORECASE)):
        return stated[1]
    names = {name.casefold() for name in wanted}

    def score(separator: str) -> tuple[bool, int, int]:
        rows = [next(csv.reader([line[:100_000]], delimiter=separator), []) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Some loggers end each row of readings with a separator, and not their titles.
        filled = Counter(len(row) - (not row[-1].strip()) for row in rows if len(row) > 1)
        found = {cell.strip().casefold() for row in rows for cell in row} & names
        return bool(widths), len(found), max([*widths.values(), *filled.values()], default=0)

    return max(_SEPARATORS, key=score)
