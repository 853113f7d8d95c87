"""Finds, in a table's first rows, its row of titles and its first row of readings."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, takewhile

import polars as pl

from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_number
from hrsg_monitor.historian.columns.title_units import name_and_remark
from hrsg_monitor.historian.columns.titles import folded, match_title, says
from hrsg_monitor.historian.formats.tables import Table
from hrsg_monitor.historian.time.timestamps import are_times
from hrsg_monitor.units.conversion import is_unit

_SAMPLE_ROWS = 30
_GENERAL_TITLES = (titles.TIME, titles.VALUE, titles.UNIT, titles.PLAIN_QUALITY, titles.DATA_TYPE)
# A recorder labels each row of its heading. These rows hold its settings, and no names.
_SETTING = re.compile(r".*(?:limit|range|scale|span|alarm|decimal).*|kind|type|mode|min|max")


@dataclass(frozen=True)
class Heading:
    table_name: str
    rows: list[list[str]]  # the table's first rows, all of one length
    title_row: int  # -1 if it has none
    first_row: int  # of readings, counted from 0
    width: int
    names_are_titles: bool  # a wanted name was found among the titles

    @cached_property
    def titles(self) -> list[str]:
        return self.rows[self.title_row][: self.width] if self.title_row >= 0 else [""] * self.width

    @cached_property
    def remarks(self) -> list[list[str]]:
        """The other rows that say something of each column, such as its unit."""
        above = self.rows[: max(self.title_row, 0)][::-1]
        further = takewhile(lambda row: 2 * _filled(row) > self.width, above[1:])
        return [*above[:1], *further, *self.rows[self.title_row + 1 : self.first_row]]

    @cached_property
    def unit_rows(self) -> list[list[str]]:
        return [row for row in self.remarks if _is_row_of_units(row)]

    @cached_property
    def descriptions(self) -> list[list[str]]:
        """The rows that may say in words what each column is."""
        return [
            row
            for row in self.remarks
            if row not in self.unit_rows
            and not any(map(is_number, row[:2]))
            and not _is_setting(row)
        ]

    @cached_property
    def caption(self) -> str:
        """The nearest line above the titles that has only one cell."""
        above = self.rows[: max(self.title_row, 0)][::-1]
        return next((row[0] for row in above if row[0] and _filled(row) == 1), "")

    @cached_property
    def value_columns(self) -> list[int]:
        """The columns with a title such as "Value" or "Value (°C)", which names no tag."""
        bare = (name_and_remark(title)[0] for title in self.titles)
        return [column for column, title in enumerate(bare) if says(titles.VALUE, title)]

    def titled(self, kind: re.Pattern[str]) -> list[int]:
        return [column for column, title in enumerate(self.titles) if title and says(kind, title)]

    def called(self, name: str) -> int | None:
        """The column with this title, or else with this letter."""
        by_title = (c for c, title in enumerate(self.titles) if folded(title) == folded(name))
        letters = ((c, titles.letter(c)) for c in range(self.width))
        by_letter = (
            c for c, x in letters if name == f"${x}" or (name == x and not self._is_unique(c))
        )
        return next(by_title, next(by_letter, None))

    def _is_unique(self, column: int) -> bool:
        return bool(self.titles[column]) and self._title_counts[folded(self.titles[column])] == 1

    @cached_property
    def _title_counts(self) -> Counter[str]:
        return Counter(map(folded, self.titles))

    def label(self, column: int) -> str:
        """The name by which `called` finds this column: its title if unique, or else its letter."""
        return self.titles[column] if self._is_unique(column) else titles.letter(column)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows[self.first_row :] if any(row)]

    def sample(self, column: int) -> list[str]:
        return [cell for cell in self.cells(column) if cell][:_SAMPLE_ROWS]


def find_heading(table: Table, wanted: Collection[str], time_format: str | None) -> Heading:
    """`wanted` holds folded names. Where a row has some of them, that row has the titles."""
    head = _Head(table, wanted, time_format)
    title_row = head.row_with_wanted_titles()
    names_are_titles = title_row is not None
    if title_row is None:
        title_row = head.likeliest_title_row()
    first_row = head.first_readings_after(title_row)
    lengths = [len(row) for row in table.head]
    width = max(lengths[max(title_row, 0) : first_row] or lengths or [0])
    return Heading(table.name, head.rows, title_row, first_row, width, names_are_titles)


def _filled(row: Iterable[str]) -> int:
    return sum(map(bool, row))


def _is_setting(row: list[str]) -> bool:
    return says(_SETTING, row[0])


def _is_row_of_units(row: list[str]) -> bool:
    return 4 * sum(map(is_unit, row)) >= max(_filled(row), 1)


class _Head:
    def __init__(self, table: Table, wanted: Collection[str], time_format: str | None) -> None:
        width = max(map(len, table.head), default=0)
        self.rows = [row + [""] * (width - len(row)) for row in table.head]
        cells = pl.Series([cell for row in self.rows for cell in row], dtype=pl.String).unique()
        texts = cells.filter(~cells.str.contains(r"^[-+]?[0-9]*([.,][0-9]*)?([eE][-+]?[0-9]+)?$"))
        dates = set(texts.filter(are_times(texts, time_format)))
        self._date_columns = [[c for c, cell in enumerate(r) if cell in dates] for r in self.rows]
        self._wanted = wanted
        named = {cell for cell in cells if cell and wanted and match_title(cell, wanted)}
        # A recorder's channel may have a number as its title. In a row that has a time, that number
        # is a reading and not a name.
        undated = {
            c
            for row, dated in zip(self.rows, self._date_columns, strict=True)
            if not dated
            for c in row
        }
        in_readings = {cell for cell in named if not (is_number(cell) and cell in undated)}
        self._hits = [
            sum(cell in (in_readings if dated else named) for cell in row)
            for row, dated in zip(self.rows, self._date_columns, strict=True)
        ]
        self._dated = [index for index, columns in enumerate(self._date_columns) if columns]

    def _has_number(self, index: int) -> bool:
        return any(is_number(c) and folded(c) not in self._wanted for c in self.rows[index])

    def row_with_wanted_titles(self) -> int | None:
        """The row with the most wanted names. A name beside a time or a number is not a title.

        Such a name is in a row of readings of a long table.
        """
        named = [index for index, hits in enumerate(self._hits) if hits]
        undated = [index for index in named if not self._date_columns[index]]
        if 2 * (len(named) - len(undated)) > len(self._dated):
            return None
        found = [index for index in undated if not self._has_number(index)]
        if not found and len(undated) == len(named):  # a recorder's channels have numbers
            found = [index for index in undated if index < max(self._dated, default=0)]
        return max(found, key=lambda i: (self._hits[i], _filled(self.rows[i])), default=None)

    def first_readings_after(self, title_row: int) -> int:
        """Above rows with times, a row such as "Decimals, 1, 1" is still part of the heading."""
        for index in range(title_row + 1, len(self.rows)):
            is_remark = (
                index < max(self._dated, default=0)
                and not self._hits[index]
                and not re.search("[0-9]", self.rows[index][self._main_date_column])
            )
            if self._date_columns[index] or (self._has_number(index) and not is_remark):
                return index
        return len(self.rows)

    @cached_property
    def _main_date_column(self) -> int:
        counts = Counter(column for columns in self._date_columns for column in columns)
        return max(counts, key=counts.__getitem__, default=0)

    def _start_of_readings(self) -> int:
        """The first row of readings: where a run of rows with a time, or else a number, begins."""
        filled = [index for index, row in enumerate(self.rows) if any(row)]
        dated = {i for i in self._dated if self._main_date_column in self._date_columns[i]}
        numbered = {index for index in filled if self._has_number(index)}
        like_readings = dated if dated & numbered else numbered
        runs = [list(run) for fits, run in groupby(filled, like_readings.__contains__) if fits]
        # A repeated row of titles, or a broken time, may cut the readings into several runs.
        widest = max((_filled(self.rows[index]) for run in runs for index in run), default=0)
        full = [run for run in runs if max(_filled(self.rows[i]) for i in run) >= widest - 1]
        longest = max(map(len, full), default=0)
        return next((run[0] for run in full if len(run) >= min(longest, 3)), len(self.rows))

    def likeliest_title_row(self) -> int:
        start = self._start_of_readings()
        for index in reversed(range(start)):  # a long table says which column has its values
            if sum(says(titles.VALUE, cell) for cell in self.rows[index]) == 1:
                return index
        dates = self._date_columns[start] if start < len(self.rows) else []
        not_named = dates if len(dates) == 1 else []  # a name may stand over a time and its value

        def names(row: list[str]) -> set[str]:
            cells = (cell for column, cell in enumerate(row) if cell and column not in not_named)
            return {
                c for c in cells if not is_unit(c) and not any(says(g, c) for g in _GENERAL_TITLES)
            }

        found = {
            index: set() if not_named == [0] and _is_setting(row) else names(row)
            for index, row in enumerate(self.rows[:start])
            if any(row)
        }
        most = max(map(len, found.values()), default=0)

        def score(index: int) -> tuple[bool, float, int, int]:
            """A tag's name has letters, and unlike a description it has no spaces."""
            row, its_names = self.rows[index], found[index]
            bare = [name_and_remark(name)[0] for name in its_names]
            like_tags = sum(" " not in name and not is_number(name) for name in bare)
            is_full = 2 * len(its_names) > most and not _is_row_of_units(row[1:])
            return is_full, round(like_tags / max(len(bare), 1)), _filled(row), index

        return max(found, key=score, default=-1)
