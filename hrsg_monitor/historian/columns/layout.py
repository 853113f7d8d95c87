"""Finds which columns hold readings, and whose readings they are.

A wide table has a column for each tag. A long table has a row for each reading, and one column
that names the tag.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_number
from hrsg_monitor.historian.columns.clocks import Clock, best_of, find_clocks
from hrsg_monitor.historian.columns.heading import Heading, find_heading
from hrsg_monitor.historian.columns.qualities import verdict_of
from hrsg_monitor.historian.columns.titles import folded, match_title, name_and_remark, says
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
    clock_columns: frozenset[int] = frozenset()
    # These are the columns of a long table.
    names: int | None = None
    units: int | None = None
    descriptions: int | None = None

    @property
    def other_columns(self) -> list[int]:
        known = {*self.clock_columns, *(track.values for track in self.tracks), self.names}
        return [column for column in range(self.heading.width) if column not in known]


def find_layout(table: Table, wanted: Names, options: Options) -> Layout:
    """A table with none of the wanted names gets a layout with no tracks."""
    heading = find_heading(table, wanted or (), options.time_format)
    if not heading.names_are_titles:
        clocks = find_clocks(heading, options, not_these=heading.titled(titles.VALUE))
        if (names := _name_column(heading, clocks, wanted, options)) is not None:
            return _long(heading, clocks, names, options)
    return _wide(heading, wanted, options)


def _wide(heading: Heading, wanted: Names, options: Options) -> Layout:
    chosen = _wanted_columns(heading, wanted) if wanted is not None else {}
    clocks = find_clocks(heading, options, not_these=chosen)
    clock_columns = frozenset(column for clock in clocks for column in clock.columns)
    if wanted is None:
        chosen = _every_column(heading, clock_columns)
    other_rows = [
        r for r in heading.remarks if r not in heading.unit_rows and not any(map(is_number, r[:2]))
    ]
    tracks = []
    for title_column, name in chosen.items():
        # A tag's name above a column of times belongs to the readings in the next column.
        column = title_column + (title_column in clock_columns)
        if column == len(heading.rows[0]):
            continue
        before = [clock for clock in clocks if clock.columns[0] < column]
        units = titles.units_in(heading.titles[title_column]) + [
            row[column] for row in heading.unit_rows
        ]
        if column + 1 in heading.titled(titles.UNIT):
            units += filter(is_unit, dict.fromkeys(heading.sample(column + 1)))
        texts = (
            row[column] or row[title_column] or _beside(row, column, clock_columns)
            for row in other_rows
        )
        description = max((text for text in texts if not is_number(text)), key=len, default="")
        clock = before[-1] if before else next(iter(clocks), None)
        tracks.append(Track(column, clock, name, tuple(filter(None, units)), description))
    return Layout(heading, tracks, clock_columns)


def _beside(row: list[str], column: int, clock_columns: Collection[int]) -> str:
    """Where each tag has its own times, its description may stand over those."""
    return row[column - 1] if len(clock_columns) > 1 and column - 1 in clock_columns else ""


def _names_of_columns(heading: Heading) -> list[str]:
    """For each column the shortest name that picks it: its title, group/title or letter."""
    bare = [name_and_remark(title) for title in heading.titles]
    spellings = [
        [
            n if is_unit(remark) else title
            for title, (n, remark) in zip(heading.titles, bare, strict=True)
        ],
        heading.titles,
        [
            f"{g}/{t}" if g and t else ""
            for g, t in zip(heading.groups, heading.titles, strict=False)
        ],
    ]
    counts = [Counter(map(folded, names)) for names in spellings]
    return [
        next(
            (
                n[c]
                for n, count in zip(spellings, counts, strict=True)
                if n[c] and count[folded(n[c])] == 1
            ),
            f"${titles.letter(c)}",
        )
        for c in range(heading.width)
    ]


def _wanted_columns(heading: Heading, wanted: Collection[str]) -> dict[int, str]:
    """The wanted name of each column that has one.

    A letter without $ picks a column only if its title is empty or repeated, because a tag may have
    a name like AT.
    """
    title_counts = Counter(map(folded, heading.titles))
    candidates: dict[str, dict[int, list[int]]] = {}
    for column, (title, group) in enumerate(zip(heading.titles, heading.groups, strict=False)):
        letter = titles.letter(column)
        needs_letter = title_counts[folded(title)] > 1 or not title
        bare = name_and_remark(title)[0]
        spellings = (title, bare, f"{group}/{title}", f"{group}/{bare}", f"${letter}")
        for rank, spelling in enumerate([*spellings, letter * needs_letter]):
            if folded(spelling) in wanted:
                candidates.setdefault(folded(spelling), {}).setdefault(rank, []).append(column)
    chosen = {}
    for name, by_rank in candidates.items():
        first, *others = by_rank[min(by_rank)]
        if others:
            picks = _names_of_columns(heading)
            choices = " or ".join(f'column = "{picks[column]}"' for column in (first, *others[:5]))
            raise InputError(
                f'{heading.table_name}: two columns are called "{heading.titles[first]}". Pick one '
                f"in the configuration, by its group or its letter: {choices}."
            )
        chosen[first] = name
    return dict(sorted(chosen.items()))


def _every_column(heading: Heading, clock_columns: Collection[int]) -> dict[int, str]:
    chosen = {}
    for column, name in enumerate(_names_of_columns(heading)):
        title, sample = heading.titles[column], heading.sample(column)
        if column in clock_columns:
            names_pair = not says(titles.TIME, title) and heading.titles[
                column + 1 : column + 2
            ] == [""]
            is_listed = names_pair and column + 1 not in clock_columns
        else:
            is_quality = says(titles.PLAIN_QUALITY, title) or any(
                titles.is_quality_of(title, other)
                for other in heading.titles[max(column - 1, 0) : column]
            )
            is_of_pair = not title and column - 1 in clock_columns and column - 1 in chosen
            is_listed = bool(title or sample) and not is_quality and not is_of_pair
        if is_listed:
            chosen[column] = name
    return chosen


def _name_column(
    heading: Heading, clocks: list[Clock], wanted: Names, options: Options
) -> int | None:
    """The column that names each row's tag, if the table is long."""
    columns = [c for c in range(heading.width) if not any(c in clock.columns for clock in clocks)]
    hits = {
        c: sum(bool(match_title(x, wanted or ())) for x in heading.cells(c) if x) for c in columns
    }
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    numeric = [column for column in columns if any(map(is_number, heading.sample(column)))]
    texts = [
        column
        for column in columns
        if column not in numeric
        and (sample := heading.sample(column))
        and len(sample) >= min(len(heading.cells(column)), 30)
        and not titles.mentions_quality(heading.titles[column])
        and not any(verdict_of(cell) is not None or is_unit(cell) for cell in sample)
    ]
    by_title = heading.titled(titles.NAME)
    has_values = bool(options.value_column) or any(
        titles.words(title)[-1:] == ["value"] or says(titles.VALUE, title)
        for title in heading.titles
    )
    if not has_values and not (len(numeric) == 1 and (by_title or heading.title_row < 0)):
        return None

    def score(column: int) -> tuple[bool, ...]:
        """InfluxDB often calls its only field "value", and has the tag in another column."""
        cells = set(heading.cells(column))
        return (
            column in texts,
            not any(says(titles.VALUE, c) for c in cells),
            column in by_title,
            len(cells) > 1,
        )

    return max([*by_title, *texts], key=score, default=None)


def _long(heading: Heading, clocks: list[Clock], names: int, options: Options) -> Layout:
    clock_columns = frozenset(column for clock in clocks for column in clock.columns)
    free = [c for c in range(heading.width) if c != names and c not in clock_columns]
    if not clocks:  # such as a list of tags
        return Layout(heading, [Track(names, None)], names=names)
    values = _value_column(heading, free, options)
    with_units = [c for c in free if (x := heading.sample(c)) and 2 * sum(map(is_unit, x)) > len(x)]
    # A column called Unit may as well say which turbine a row is of.
    units = [c for c in heading.titled(titles.UNIT) if c in with_units] or with_units
    track = Track(values, best_of(clocks, heading))
    descriptions = next(iter(heading.titled(titles.DESCRIPTION)), None)
    return Layout(heading, [track], clock_columns, names, next(iter(units), None), descriptions)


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
    found = heading.titled(titles.VALUE) or by_word or numeric or free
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
