"""A first pass through a table, which settles how it writes dates, decimals and qualities."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.historian.columns import other_columns
from hrsg_monitor.historian.columns.cells import DecimalEvidence, is_number
from hrsg_monitor.historian.columns.heading import Heading
from hrsg_monitor.historian.columns.layout import Layout, Names, Track, wanted_name
from hrsg_monitor.historian.columns.other_columns import Evidence
from hrsg_monitor.historian.columns.qualities import QualityScale
from hrsg_monitor.historian.formats.tables import Chunk, Table
from hrsg_monitor.historian.options import ANY_VALUE, DateOrder, Doubt, Options, quoted
from hrsg_monitor.historian.time.date_order import settle_order
from hrsg_monitor.historian.time.timestamps import days_in_need_of_order, read_times
from hrsg_monitor.readings.quality import Status


@dataclass(frozen=True)
class Conventions:
    date_order: DateOrder | None  # None if the dates leave no choice
    grouping: str  # the mark that groups thousands, if any does
    qualities: dict[Track, dict[int, QualityScale]]  # by column


def chosen_rows(
    table: Table, layout: Layout, options: Options, more_columns: Collection[int | None]
) -> Iterator[Chunk]:
    """The rows that --where lets through, with the times, the readings and these columns."""
    heading = layout.heading
    accepted: dict[int, set[str]] = {}
    for title, value in options.where:
        if (column := heading.called(title)) is not None and value != ANY_VALUE:
            accepted.setdefault(column, set()).add(value)
    used = {layout.names, *accepted, *more_columns}
    for track in layout.tracks:
        used |= {track.values, *(track.clock.columns if track.clock else ())}
    columns = sorted(column for column in used if column is not None)
    offered: dict[int, set[str]] = {column: set() for column in accepted}
    is_any_chosen = False
    for chunk in table.chunks(heading.first_row, columns, max(heading.width, columns[-1] + 1)):
        for column in accepted:
            offered[column].update(chunk.cells[column].unique().head(30))
        for column, values in accepted.items():
            chunk = chunk.filter(_is_one_of(chunk.cells[column], values))
        if chunk.rows.size:
            is_any_chosen = True
            yield chunk
    if accepted and not is_any_chosen:
        raise _no_row_fits(heading, accepted, offered)


def _is_one_of(cells: pl.Series, values: Collection[str]) -> pl.Series:
    """A workbook gives the number 1 as 1.0."""
    spellings = [spelling for value in values for spelling in (value.lower(), f"{value}.0")]
    return cells.str.to_lowercase().is_in(spellings)


def _no_row_fits(
    heading: Heading, accepted: Mapping[int, set[str]], offered: Mapping[int, set[str]]
) -> InputError:
    column = next((c for c in accepted if not accepted[c] & offered[c]), next(iter(accepted)))
    value = min(accepted[column])
    return InputError(
        f'{heading.table_name}: no row fits --where. In "{heading.label(column)}" it looked for '
        f'"{value}".{suggest(value, sorted(offered[column]))}'
    )


def survey(table: Table, layout: Layout, wanted: Names, options: Options) -> Conventions:
    """Finds the table's conventions. It stops reading as soon as all are known."""
    clocks = list(dict.fromkeys(track.clock for track in layout.tracks if track.clock))
    needs_order = not (options.date_order or options.time_format)
    days: dict[str, None] = {}
    decimals = DecimalEvidence()
    evidence = {column: Evidence() for column in other_columns.columns_to_watch(layout, options)}
    # Two series are told apart by the readings of a column that is not itself in question.
    compared = min(
        (track.values for track in layout.tracks),
        key=lambda c: (c in evidence, c not in layout.measured),
    )
    has_times_of_day = False
    for chunk in chosen_rows(table, layout, options, evidence):
        times = [clock.cells(chunk) for clock in clocks]
        for cells in times if needs_order else ():
            found = days_in_need_of_order(cells)
            days |= dict.fromkeys(found)
            has_times_of_day |= bool(found) and cells.n_unique() > len(found)
        for track in layout.tracks if not decimals.sure else ():
            decimals.learn(chunk.cells[track.values])
        tags = None
        if layout.names is not None:
            names = chunk.cells[layout.names]
            chunk = chunk.filter(names.is_in([n for n in names.unique() if wanted_name(n, wanted)]))
            tags = chunk.cells[layout.names]
        for column, seen in evidence.items():
            seen.learn(chunk.cells[column], tags)
            if times and tags is None and column != compared:
                seen.learn_first_rows(chunk.cells[column], times[0], chunk.cells[compared])
        if (options.decimal or decimals.sure) and not days and not evidence:
            break
    order = settle_order(table.name, list(days), has_times_of_day) if days else options.date_order
    of_tracks = other_columns.account_for(
        layout,
        evidence,
        lambda cells: read_times(cells, order or "dmy", options.time_format).milliseconds,
    )
    in_use = sorted({column for columns in of_tracks.values() for column in columns})
    scales = _quality_scales(layout.heading, {c: evidence[c] for c in in_use}, options)
    qualities = {
        track: {c: scales[c] for c in columns if c in scales}
        for track, columns in of_tracks.items()
    }
    return Conventions(order, _grouping(table, decimals, options), qualities)


def _quality_scales(
    heading: Heading, evidence: Mapping[int, Evidence], options: Options
) -> dict[int, QualityScale]:
    stated = set(map(heading.called, options.quality_columns))
    scales = {
        column: QualityScale(
            heading.titles[column] or heading.label(column), seen.totals, column in stated
        )
        for column, seen in evidence.items()
    }
    if any(scale.is_understood and scale.seen for scale in scales.values()):
        # If one quality column is understood, ignore any unclear one whose value never changes.
        scales = {c: s for c, s in scales.items() if s.is_understood or len(s.seen) > 1}
    unclear = {column: scale for column, scale in scales.items() if not scale.is_understood}
    if options.good_quality:
        for scale in (unclear or scales).values():
            scale.take_as_good(options.good_quality)
    elif unclear:
        column, scale = next(iter(unclear.items()))
        raise _unknown_quality(heading.table_name, heading.label(column), scale)
    return scales


def _unknown_quality(table_name: str, label: str, scale: QualityScale) -> Doubt:
    good = [cell for cell in scale.seen if scale.meaning(cell) == Status.GOOD]
    if good:
        if_none = f" If none is, add --good-quality {quoted(good[0])}."
    elif scale.is_mostly_empty and not any(map(is_number, scale.unknown)):
        if_none = f" If none is, add --quality-column {quoted(label)}."
    else:
        if_none = " To ignore the column, add --good-quality any."
    return Doubt(
        f'{table_name}: the column "{label}" holds {", ".join(scale.unknown[:8])}, and which of '
        "these is good cannot be told. Add --good-quality VALUE for each good one, like "
        f"--good-quality {quoted(scale.unknown[0])}.{if_none}",
        good_quality=tuple(good[:1]) or ("any",),
    )


def _grouping(table: Table, decimals: DecimalEvidence, options: Options) -> str:
    if options.decimal:
        return "," if options.decimal == "point" else "" if table.typed else "."
    if table.typed:  # its numeric cells are given with points, so only text cells can have commas
        doubtful = None if "," in decimals.sure else decimals.doubtful.get(",")
    elif len(decimals.sure) == 1:
        return "." if "," in decimals.sure else ","
    else:
        doubtful = decimals.doubtful.get(",") or (
            decimals.doubtful.get(".") if table.points_may_group else None
        )
    if doubtful:
        raise Doubt(
            f'{table.name}: "{doubtful}" could be about a thousand times more or less, depending '
            "on the decimal mark. Add --decimal point or --decimal comma.",
            decimal="comma" if "," in doubtful and table.points_may_group else "point",
        )
    return ""
