"""The columns that hold neither times nor wanted readings.

Such a column may give the readings' quality, or show that one name holds several series. So each
is accounted for, by its title and its cells, or else the user is asked.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import count, takewhile

import numpy as np
import polars as pl

from hrsg_monitor.historian.columns import titles
from hrsg_monitor.historian.columns.cells import is_number, read_cell
from hrsg_monitor.historian.columns.clocks import is_about_time
from hrsg_monitor.historian.columns.heading import Heading
from hrsg_monitor.historian.columns.layout import Layout, Track
from hrsg_monitor.historian.columns.qualities import verdict_of
from hrsg_monitor.historian.columns.title_units import units_in
from hrsg_monitor.historian.columns.titles import folded, says
from hrsg_monitor.historian.options import ANY_VALUE, Doubt, Options, quoted
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array

_MAX_DISTINCT_CELLS = 20_000  # that are remembered for one column
_MAX_CODES = 20  # a column with more different numbers for one tag is a measurement
_MAX_VERDICT_WORDS = 4
_ROWS_PER_LABEL, _MAX_SERIES = 500, 1000
# A series id is looked for in these columns, and in others only if the title suggests one.
_LEADING_COLUMNS = 12
_MIN_STEP_RATIO = 3  # of the steps between two series to the steps within one


@dataclass
class Evidence:
    """What one column holds, in the rows of wanted tags."""

    counts: dict[str, Counter[str]] = field(default_factory=dict)  # by tag, and then by cell
    # For each distinct cell, the times and readings of its first rows.
    first_rows: pl.DataFrame | None = None

    def learn(self, cells: pl.Series, tags: pl.Series | None) -> None:
        if sum(map(len, self.counts.values())) > _MAX_DISTINCT_CELLS:
            return
        rows = pl.DataFrame({"cell": cells, "tag": "" if tags is None else tags})
        for tag, cell, number in rows.group_by("tag", "cell", maintain_order=True).len().rows():
            self.counts.setdefault(tag, Counter())[cell] += number

    def learn_first_rows(self, cells: pl.Series, times: pl.Series, readings: pl.Series) -> None:
        if len(self.counts[""]) <= _MAX_SERIES:
            found = pl.DataFrame({"cell": cells, "time": times, "reading": readings})
            both = found if self.first_rows is None else pl.concat([self.first_rows, found])
            self.first_rows = both.filter(pl.int_range(pl.len()).over("cell") < _ROWS_PER_LABEL)

    @property
    def totals(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for counts in self.counts.values():
            totals.update(counts)
        return totals


def columns_to_watch(layout: Layout, options: Options) -> list[int]:
    """In a wide table, a column of numbers is another tag, unless its title says otherwise."""
    heading = layout.heading
    owners = {None, *(track.values for track in layout.tracks)}
    settled = {heading.called(title) for title, _ in options.where}

    def may_matter(column: int) -> bool:
        title = heading.titles[column]
        is_known = says(titles.HARMLESS, title) or column == layout.descriptions
        is_known |= layout.names is None and bool(units_in(title))
        if column in settled or is_known:
            return False
        cells = set(heading.cells(column))
        like_id = (
            column < _LEADING_COLUMNS and len(cells) <= _MAX_CODES and all(map(_is_whole, cells))
        )
        like_label = like_id or titles.names_series(title) or _has_no_numbers(heading, column)
        return (layout.names is not None or like_label) and not is_about_time(heading, column)

    return [
        column
        for column in layout.other_columns
        if (
            layout.qualities[column] in owners if column in layout.qualities else may_matter(column)
        )
    ]


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.0)?", cell))


def _has_no_numbers(heading: Heading, column: int) -> bool:
    return not any(map(is_number, heading.sample(column)))


def account_for(
    layout: Layout,
    evidence: Mapping[int, Evidence],
    read_times: Callable[[pl.Series], Array],
) -> dict[Track, list[int]]:
    """Gives each track's quality columns, or raises a doubt about a column."""
    qualities = set(layout.qualities)
    is_long, unknown = layout.names is not None, {}
    for column, seen in evidence.items():
        if column in qualities:
            continue
        if says(titles.COMMENT, layout.heading.titles[column]):
            _check_comments(layout.heading, column, seen)
        elif _holds_verdicts(seen, is_long):
            qualities.add(column)
        else:
            unknown[column] = seen
    # Where a number and a name tell the same series apart, the name is the one to ask about.
    for column in sorted(unknown, key=lambda c: not _has_no_numbers(layout.heading, c)):
        seen, title = unknown[column], layout.heading.titles[column]
        if is_long:
            for tag, counts in seen.counts.items():
                if len(counts) > 1 and not _is_measurement_or_counter(title, counts):
                    raise _doubt(layout.heading, column, counts, f"{tag} has")
        elif _are_series(title, seen, read_times) or _may_be_marks(layout, column, seen):
            raise _doubt(layout.heading, column, seen.totals, "the rows have")
    if is_long:
        return {layout.tracks[0]: sorted(qualities)}
    return _assign_quality_columns(layout, qualities)


def _check_comments(heading: Heading, column: int, seen: Evidence) -> None:
    """Free text is passed over, but a short note such as "sensor fault" may be a quality."""
    label = heading.label(column)
    for cell in filter(_is_short, seen.totals):
        if verdict_of(cell) in (Status.BAD, Status.UNCERTAIN):
            raise Doubt(
                f'{heading.table_name}: the column "{label}" says "{cell[:40]}" in some rows. '
                f"If a row with a comment is not to be trusted, add --quality-column "
                f"{quoted(label)}. If the comments do not matter, add --where "
                f"{quoted(f'{label}={ANY_VALUE}')}.",
                where=((label, ANY_VALUE),),
            )


def _is_short(cell: str) -> bool:
    return len(titles.words(cell)) <= _MAX_VERDICT_WORDS


def _holds_verdicts(seen: Evidence, is_long: bool) -> bool:
    """In a wide table, "OK" and "Bad Input" could as well be the readings of another tag."""
    cells = [cell for cell in seen.totals if cell]
    if not is_long:
        return any(titles.words(c)[:1] == ["good"] for c in cells) and not any(
            map(is_number, cells)
        )
    verdicts = [verdict_of(cell) for cell in cells]
    return bool(cells) and (
        (None not in verdicts and all(map(_is_short, cells)))
        or any(folded(c) == "good" for c in cells)
    )


def _is_measurement_or_counter(title: str, counts: Counter[str]) -> bool:
    cells = [cell for cell in counts if cell]
    is_new_each_row = len(cells) == counts.total()
    if is_new_each_row and says(titles.INDEX, title):
        return True
    numbers = np.array([read_cell(cell)[0] for cell in cells[:1000]])
    if np.isnan(numbers).mean() > 0.5:
        return is_new_each_row and len(cells) > _MAX_CODES  # such as a record's id
    is_counter = is_new_each_row and len(cells) > 2 and abs(np.sign(np.diff(numbers)).mean()) == 1
    has_fractions = (numbers % 1 > 0).any() and 2 * len(cells) > counts.total()
    is_varied = len(cells) > _MAX_CODES and len(set(counts.values())) > 2
    return bool(is_counter or has_fractions or is_varied)


def _are_series(title: str, seen: Evidence, read_times: Callable[[pl.Series], Array]) -> bool:
    """Whether the column labels several series: its cells alternate, and the readings with them.

    A column that gives an operating state keeps each value for many rows, and its rows are in
    the order of their times.
    """
    if seen.first_rows is None:
        return False
    rows = seen.first_rows.filter(pl.col("cell") != "")
    runs_in_file = rows["cell"].rle().len()
    are_words = not any(map(is_number, seen.totals))
    reading = pl.col("reading").str.replace(",", ".").cast(pl.Float64, strict=False)
    rows = (
        rows.with_columns(reading, time=read_times(rows["time"]))
        .drop_nans("time")
        .sort("time", "cell")
    )
    sizes = sorted(rows["cell"].value_counts()["count"], reverse=True)
    if len(sizes) < 2 or sizes[1] < 2 or rows["cell"].rle().len() - 1 < max(3, sum(sizes[1:])):
        return False
    steps = rows["time"].diff().drop_nulls()
    own_steps = rows.select(pl.col("time").diff().over("cell")).to_series().drop_nulls()
    is_one_grid = _is_regular(steps)
    share_times = 2 * (steps == 0).sum() >= sizes[1]
    are_blocks_of_one_period = rows["cell"].rle().len() > 2 * runs_in_file
    have_own_grids = _is_regular(own_steps) and (are_words or not is_one_grid)
    if titles.names_series(title) or share_times or are_blocks_of_one_period or have_own_grids:
        return True
    if is_one_grid and 4 * sum(sizes[1:]) < sum(sizes):  # a short state, such as a start
        return False
    change = pl.col("reading").diff().abs()
    between, within = rows.select(
        between=change.filter(pl.col("cell") != pl.col("cell").shift()).median(),
        within=change.over("cell").median(),
    ).row(0)
    return between is not None and within is not None and bool(between > _MIN_STEP_RATIO * within)


def _is_regular(steps: pl.Series) -> bool:
    lengths = steps.to_numpy()
    return bool(np.isclose(lengths, np.median(lengths), rtol=0.05).mean() > 0.9)


def _may_be_marks(layout: Layout, column: int, seen: Evidence) -> bool:
    """Whether the column follows some readings, and holds quality words or single letters."""
    marks = [cell for cell in seen.totals if cell and cell != layout.heading.titles[column]]
    if (
        not marks
        or any(map(is_number, marks))
        or column - 1 not in {t.values for t in layout.tracks} & set(layout.measured)
    ):
        return False
    verdicts = {verdict_of(mark) for mark in marks}
    if seen.totals[""] > seen.totals.total() / 2:
        return None not in verdicts or all(len(mark) == 1 for mark in marks)
    return {Status.GOOD, Status.BAD} <= verdicts


def _doubt(heading: Heading, column: int, counts: Counter[str], subject: str) -> Doubt:
    label = heading.label(column)
    cells = [cell for cell in counts if cell != heading.titles[column]]
    shown = ", ".join(cell[:40] or "nothing" for cell in cells[:5]) + ", …" * (len(cells) > 5)
    first = next(iter(cells), "")
    return Doubt(
        f'{heading.table_name}: {subject} different values in the column "{label}": {shown}. '
        f"If these are several series, pick one, as with --where {quoted(f'{label}={first}')}. "
        f"If they give the quality, add --quality-column {quoted(label)}. "
        f"If they do not matter, add --where {quoted(f'{label}={ANY_VALUE}')}.",
        where=((label, first),),
    )


def _assign_quality_columns(layout: Layout, qualities: Collection[int]) -> dict[Track, list[int]]:
    """A quality column belongs to the tag that it names, to the tag beside it, or to the row."""
    owners = {column: layout.qualities.get(column) for column in qualities}
    plain = [column for column in qualities if owners[column] is None]
    values = [column for column in layout.measured if column not in qualities] or [0]
    kinds = {re.sub(r"[\W\d]", "", folded(layout.heading.titles[column])) for column in plain}
    has_one_clock = len({track.clock for track in layout.tracks}) == 1
    of_row = []
    if has_one_clock and len(kinds) == len(plain):
        of_row = [column for column in plain if not min(values) < column < max(values)]
    # If the first of several quality columns comes straight after the times, each comes before its
    # tag.
    is_before = len(kinds) < len(plain) and any(
        track.clock and min(plain) - 1 in track.clock.columns for track in layout.tracks
    )
    side = -1 if is_before else 1
    return {
        track: sorted(
            {
                *(column for column, owner in owners.items() if owner == track.values),
                *takewhile(plain.__contains__, count(track.values + side, side)),
                *of_row,
            }
        )
        for track in layout.tracks
    }
