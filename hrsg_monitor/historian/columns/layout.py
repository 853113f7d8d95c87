"""Finds which columns hold readings, and whose readings they are.

A wide table has a column for each tag. A long table has a row for each reading, and one column
that names the tag. The file alone decides this, so that every command reads it in the same way.
The configuration's names count as evidence only where they stand somewhere else in the file.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_number, is_state
from hrsg_monitor.historian.columns.clocks import (
    Clock,
    best_of,
    clock_of_each,
    find_clocks,
    is_about_time,
)
from hrsg_monitor.historian.columns.heading import Heading, find_heading
from hrsg_monitor.historian.columns.names import ColumnNames
from hrsg_monitor.historian.columns.qualities import titled_qualities, verdict_of
from hrsg_monitor.historian.columns.title_units import looks_like_unit, name_and_remark, units_in
from hrsg_monitor.historian.columns.titles import folded, match_title, says
from hrsg_monitor.historian.formats.tables import Table
from hrsg_monitor.historian.options import Doubt, Options, quoted
from hrsg_monitor.units.conversion import is_unit

Names = Collection[str] | None  # the folded names that are wanted, or None for all


@dataclass(frozen=True)
class Track:
    """One column of readings."""

    values: int
    clock: Clock | None
    name: str = ""  # in a wide table
    stated_units: tuple[str, ...] = ()
    description: str = ""


@dataclass(frozen=True)
class Layout:
    heading: Heading
    tracks: list[Track] = field(default_factory=list)
    # The columns that may give a quality or label a series. A listing also reads them as tracks.
    other_columns: Sequence[int] = ()
    measured: Sequence[int] = ()  # every column of readings, whether it is wanted or not
    # The columns that are qualities by their titles, each with the column that it is named after.
    qualities: Mapping[int, int | None] = field(default_factory=dict)
    point: str = ""  # the name of a file for one point, whose column is only called "Value"
    # These are the columns of a long table.
    names: int | None = None
    units: int | None = None
    descriptions: int | None = None


class _Shape:
    """A table's heading and, if the table is long, its column of names."""

    def __init__(self, table: Table, hints: Collection[str], options: Options) -> None:
        self.heading = heading = find_heading(table, hints, options.time_format)
        self.clocks: list[Clock] = []
        self.names = None
        if not heading.names_are_titles:
            self.clocks = find_clocks(heading, options, not_these=heading.value_columns)
            self.names = _name_column(heading, self.clocks, hints, options)

    @cached_property
    def column_names(self) -> ColumnNames:
        return ColumnNames(self.heading)

    def offers(self, wanted: Collection[str]) -> set[str]:
        if self.names is None:
            return self.column_names.known(wanted)
        return _names_among(self.heading.cells(self.names), wanted)


def _names_among(cells: Collection[str], wanted: Collection[str]) -> set[str]:
    return {hit[0] for cell in set(cells) if (hit := match_title(cell, wanted))}


def find_layout(table: Table, wanted: Names, options: Options) -> Layout:
    """A table with none of the wanted names gets a layout with no tracks."""
    shape = _Shape(table, (), options)
    missed = set(wanted or ()) - shape.offers(wanted or ())
    if wanted and missed and _names_among([cell for row in table.head for cell in row], missed):
        shape = max(shape, _Shape(table, wanted, options), key=lambda s: len(s.offers(wanted)))
    if shape.names is not None:
        return _long(shape.heading, shape.clocks, shape.names, options)
    return _wide(table, shape.heading, shape.column_names, wanted, options)


def _wide(
    table: Table, heading: Heading, names: ColumnNames, wanted: Names, options: Options
) -> Layout:
    chosen = names.find(wanted or ())
    named = {column for column, _ in chosen}
    clocks = find_clocks(heading, options, not_these={*named, *heading.value_columns})
    clock_columns = frozenset(column for clock in clocks for column in clock.columns)
    # A tag's name above a column of times belongs to the readings in the next column.
    asked = {column + (column in clock_columns) for column in named}
    free = [column for column in range(heading.width) if column not in clock_columns]
    qualities = titled_qualities(heading, [c for c in free if c not in asked], options, False)
    measured = [c for c in free if c in asked or (c not in qualities and _is_measured(heading, c))]
    is_lone = len(measured) == 1
    is_point = is_lone and (measured[0] in heading.value_columns or heading.title_row < 0)
    point = table.own_names[0] if is_point else ""
    if wanted is None:
        listed = _title_columns(heading, [c for c in free if c not in qualities], clock_columns)
        chosen = [(c, point if point and c in measured else names.shortest(c)) for c in listed]
    elif is_lone:
        own = {*table.own_names, heading.caption.rpartition(":")[2]}
        unfound = set(wanted) - {name for _, name in chosen}
        chosen += [(measured[0], name) for name in sorted(unfound & set(map(folded, own)))]
    clock_of = clock_of_each(heading, clocks, measured, options)
    tracks = []
    for title_column, name in chosen:
        column = title_column + (title_column in clock_columns)
        if column < len(heading.rows[0]):
            units = _stated_units(heading, title_column, column)
            description = heading.caption if point else ""
            description = description or _description(heading, title_column, column, clock_columns)
            if name.startswith("$"):
                description = f"{heading.titles[title_column]} {description}".strip()
            tracks.append(Track(column, clock_of[column], name, units, description))
    taken = () if wanted is None else {track.values for track in tracks}
    return Layout(heading, tracks, [c for c in free if c not in taken], measured, qualities, point)


def _is_measured(heading: Heading, column: int) -> bool:
    title, sample = heading.titles[column], heading.sample(column)
    if column in heading.value_columns:
        return True
    is_label = says(titles.INDEX, title) or "id" in titles.words(title)[-1:]
    return not is_label and any(is_number(cell) or is_state(cell) for cell in sample)


def _title_columns(heading: Heading, columns: list[int], clocks: Collection[int]) -> list[int]:
    """For each of these columns that holds anything, the column in which its name stands."""
    found = []
    for column in columns:
        title, before = heading.titles[column], heading.titles[column - 1]
        if not title and column - 1 in clocks and not says(titles.TIME, before):
            found.append(column - 1)
        elif title or heading.sample(column):
            found.append(column)
    return found


def _stated_units(heading: Heading, title_column: int, column: int) -> tuple[str, ...]:
    units = units_in(heading.titles[title_column]) + [row[column] for row in heading.unit_rows]
    for row in heading.descriptions:  # such as "Gas inlet (°F)", or "Value (°F)"
        units += filter(looks_like_unit, name_and_remark(row[column])[1:])
    if column + 1 in heading.titled(titles.UNIT):
        units += filter(is_unit, heading.sample(column + 1))
    return tuple(filter(None, dict.fromkeys(units)))


def _description(heading: Heading, title_column: int, column: int, clocks: Collection[int]) -> str:
    """Where each tag has its own times, its description may stand over those."""
    beside = column - 1 if len(clocks) > 1 and column - 1 in clocks else column
    texts = (row[column] or row[title_column] or row[beside] for row in heading.descriptions)
    return max((text for text in texts if not is_number(text)), key=len, default="")


def _name_column(
    heading: Heading, clocks: list[Clock], hints: Collection[str], options: Options
) -> int | None:
    """The column that names each row's tag, if the table is long."""
    columns = [c for c in range(heading.width) if not any(c in clock.columns for clock in clocks)]
    if hints:
        hits = {c: sum(bool(match_title(x, hints)) for x in heading.cells(c) if x) for c in columns}
        if any(hits.values()):
            return max(hits, key=hits.__getitem__)
    numeric = [column for column in columns if any(map(is_number, heading.sample(column)))]
    texts = [c for c in columns if c not in numeric and _may_hold_names(heading, c)]
    by_title = heading.titled(titles.NAME)

    def score(column: int) -> tuple[bool, ...]:
        """InfluxDB often calls its only field "value", and has the tag in another column."""
        cells = set(heading.cells(column))
        return (
            column in texts,
            not any(says(titles.VALUE, c) for c in cells),
            column in by_title,
            len(cells) > 1,
        )

    best = max([*by_title, *texts], key=score, default=None)
    if best is None or options.value_column or heading.value_columns:
        return best
    if len(numeric) == 1 and (by_title or heading.title_row < 0):
        return best
    # "Trend value" is the value of any tag, but "Calorific value" is one tag among others.
    of_values = [c for c in numeric if "value" in titles.words(heading.titles[c])]
    of_tags = [c for c in numeric if c not in of_values and _may_be_tag(heading, c)]
    cells = heading.cells(best)
    take_turns = len(list(groupby(cells))) > 2 * len(set(cells))
    share_times = bool(clocks) and clocks[0].sample(heading).is_duplicated().any()
    like_tags = all(re.search(r"[\d_.]", cell) for cell in heading.sample(best))
    are_names = best in by_title or take_turns or share_times or like_tags
    return best if of_values and not of_tags and are_names else None


def _may_hold_names(heading: Heading, column: int) -> bool:
    title, sample = heading.titles[column], heading.sample(column)
    return (
        len(sample) >= max(min(len(heading.cells(column)), 30), 1)
        and not (titles.mentions_quality(title) or is_about_time(heading, column))
        and not (says(titles.COMMENT, title) or says(titles.HARMLESS, title))
        and not any(verdict_of(cell) is not None or is_unit(cell) for cell in sample)
    )


def _may_be_tag(heading: Heading, column: int) -> bool:
    title = heading.titles[column]
    is_known = says(titles.HARMLESS, title) or says(titles.NAME, title)
    is_known |= titles.mentions_quality(title) or is_about_time(heading, column)
    return not is_known and _is_measured(heading, column)


def _long(heading: Heading, clocks: list[Clock], names: int, options: Options) -> Layout:
    if not clocks:  # such as a list of tags
        return Layout(heading, [Track(names, None)], names=names)
    taken = {names, *(column for clock in clocks for column in clock.columns)}
    free = [column for column in range(heading.width) if column not in taken]
    values = _value_column(heading, free, options)
    others = [column for column in free if column != values]
    with_units = [
        c for c in others if (x := heading.sample(c)) and 2 * sum(map(is_unit, x)) > len(x)
    ]
    # A column called Unit may as well say which turbine a row is of.
    units = [c for c in heading.titled(titles.UNIT) if c in with_units] or with_units
    in_title = tuple(units_in(heading.titles[values]))
    return Layout(
        heading,
        [Track(values, best_of(clocks, heading), stated_units=in_title)],
        others,
        [values],
        titled_qualities(heading, others, options, is_long=True),
        names=names,
        units=next(iter(units), None),
        descriptions=next(iter(heading.titled(titles.DESCRIPTION)), None),
    )


def _value_column(heading: Heading, free: list[int], options: Options) -> int:
    if chosen := options.value_column:
        if (column := heading.called(chosen)) is None:
            hint = suggest(chosen, heading.titles)
            raise InputError(f'{heading.table_name}: has no column "{chosen}".{hint}')
        return column
    if heading.first_row == len(heading.rows):
        raise InputError(f"{heading.table_name}: has a header and no readings.")
    numeric = [
        column
        for column in free
        if any(map(is_number, heading.cells(column)))
        and not titles.mentions_quality(heading.titles[column])
    ]
    by_word = [column for column in numeric if "value" in titles.words(heading.titles[column])]
    found = heading.value_columns or by_word or numeric or free
    if not found:
        raise InputError(f"{heading.table_name}: has names and times, and no column of readings.")
    if len(found) > 1:
        flags = " or ".join(f"--value-column {quoted(heading.label(c))}" for c in found[:5])
        raise Doubt(
            f"{heading.table_name}: which column holds the readings? Add {flags}.",
            value_column=heading.label(found[0]),
        )
    return found[0]


def wanted_name(spelling: str, wanted: Names) -> tuple[str, str] | None:
    """In a long table: the name and the unit in a cell. "TT101 (setpoint)" is not TT101."""
    name, remark = name_and_remark(spelling)
    if wanted is None:
        return (name, remark) if is_unit(remark) else (spelling, "") if spelling else None
    hit = match_title(spelling, wanted)
    return hit if hit and (not hit[1] or is_unit(hit[1])) else None
