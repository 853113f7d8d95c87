"""A table as a grid of text, which is read a chunk at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hrsg_monitor.errors import InputError

MAX_COLUMNS = 20_000
HEAD_ROWS = 200
_CELLS_PER_CHUNK = 400_000


@dataclass(frozen=True)
class Chunk:
    rows: NDArray[np.int64]  # their numbers in the table, counted from 1
    cells: dict[int, pl.Series]  # by column; stripped, and "" where empty
    progress: float  # the share of the table that is read after it

    def filter(self, keep: pl.Series) -> "Chunk":
        cells = {column: series.filter(keep) for column, series in self.cells.items()}
        return Chunk(self.rows[keep.to_numpy()], cells, self.progress)


class Table(ABC):
    name: str
    own_names: Sequence[str] = ()  # of its file or sheet, which name a table of one point
    head: list[list[str]]  # its first rows
    # Whether "1.234" could mean 1234: only in text from a locale that separates with semicolons.
    points_may_group = False
    typed = True  # its numbers were stored as numbers

    def called(self, own_names: Sequence[str]) -> "Table":
        self.own_names = own_names
        return self

    @abstractmethod
    def chunks(self, skip: int, columns: Sequence[int], width: int) -> Iterator[Chunk]:
        """These columns of the rows after the first `skip`. No row may go beyond `width`."""


def rows_a_chunk(width: int) -> int:
    return max(_CELLS_PER_CHUNK // width, 1)


def check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name}: has more than {MAX_COLUMNS:,} columns. Export fewer tags.")


@contextmanager
def damage_named(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # each library has its own kinds
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{name}: cannot be read as {kind}: {cause}") from None
