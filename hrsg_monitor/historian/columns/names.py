"""The names that pick a wide table's columns. A listing and an import both look them up here."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.heading import Heading
from hrsg_monitor.historian.columns.title_units import name_and_remark, shorter_names
from hrsg_monitor.historian.columns.titles import folded
from hrsg_monitor.units.conversion import is_unit


class ColumnNames:
    def __init__(self, heading: Heading) -> None:
        self._heading = heading
        rows, title_row = heading.rows, heading.title_row
        self._rows_above = [
            _spread(row)
            for index, row in reversed(list(enumerate(rows[: max(title_row, 0)])))
            if index == title_row - 1 or any(row[1:])
        ]
        self._rows_below = [
            row for row in rows[title_row + 1 : heading.first_row] if row not in heading.unit_rows
        ]
        # For each folded name, its columns by rank. The lowest rank wins.
        self._columns: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for column in range(heading.width):
            for rank, names in enumerate(self._ranked_names(column)):
                for name in filter(None, names):
                    self._columns[folded(name)][rank].add(column)

    def _ranked_names(self, column: int) -> list[Sequence[str]]:
        """A letter needs its $ if the column has a title, because a tag may be called AT."""
        title, letter = self._heading.titles[column], titles.letter(column)
        shorter = shorter_names(title)
        qualified = [name for own in (title, *shorter) for name in self._qualified(column, own)]
        bare_letter = [letter] if self._heading.label(column) == letter else []
        return [[title], shorter[:1], shorter[1:], qualified, [f"${letter}"], bare_letter]

    def _qualified(self, column: int, name: str) -> list[str]:
        """Such as "Normalised/AT7" with a row above, and "AT7/Max" with a row below."""
        below = [f"{name}/{row[column]}" for row in self._rows_below if name and row[column]]
        return below + [f"{row[column]}/{name}" for row in self._rows_above if name and row[column]]

    def _picked_by(self, name: str) -> list[int]:
        by_rank = self._columns.get(folded(name))
        return sorted(by_rank[min(by_rank)]) if by_rank else []

    def known(self, wanted: Collection[str]) -> set[str]:
        return {name for name in wanted if name in self._columns}

    def shortest(self, column: int) -> str:
        """The plainest name that picks this column and no other."""
        title = self._heading.titles[column]
        name, remark = name_and_remark(title)
        plain = name if is_unit(remark) else title
        choices = (plain, title, *self._qualified(column, plain))
        unique = (choice for choice in choices if self._picked_by(choice) == [column])
        return next(unique, f"${titles.letter(column)}")

    def find(self, wanted: Collection[str]) -> list[tuple[int, str]]:
        """Each wanted name that the table has, after its column."""
        found = []
        for name in sorted(self.known(wanted)):
            first, *others = self._picked_by(name)
            if others:
                choices = " or ".join(
                    f'column = "{self.shortest(c)}"' for c in (first, *others[:5])
                )
                raise InputError(
                    f'{self._heading.table_name}: two columns are called "'
                    f'{self._heading.titles[first]}". Pick one in the configuration: {choices}.'
                )
            found.append((first, name))
        return sorted(found)


def _spread(row: Sequence[str]) -> list[str]:
    """A cell above the titles stands over all columns up to the next such cell."""
    spread = list(row)
    for column in range(1, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread
