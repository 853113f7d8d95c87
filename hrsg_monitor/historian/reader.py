"""Reads export files as series of readings. Every doubt is raised before anything is stored."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.historian.columns.cells import read_values
from hrsg_monitor.historian.columns.clocks import no_time_column
from hrsg_monitor.historian.columns.layout import find_layout
from hrsg_monitor.historian.columns.titles import folded
from hrsg_monitor.historian.formats.files import open_tables
from hrsg_monitor.historian.options import Doubt, Options
from hrsg_monitor.historian.series import interleave
from hrsg_monitor.historian.spool import Spool
from hrsg_monitor.historian.survey import chosen_rows, survey
from hrsg_monitor.historian.table_reader import TableReader
from hrsg_monitor.historian.wanted_series import Block, Outcome, WantedSeries
from hrsg_monitor.thermo.numerics.arrays import Array


def read_files(
    paths: Sequence[Path],
    request: WantedSeries,
    options: Options,
    progress: Callable[[float], None],
) -> Outcome:
    outcome = Outcome()
    for index, path in enumerate(paths):
        for share in _read_file(path, request, options, outcome):
            progress((index + share) / len(paths))
    for name in {
        *options.quality_columns,
        *(title for title, _ in options.where),
    } - outcome.matched:
        raise InputError(f'The files have no column "{name}".{suggest(name, outcome.offered)}')
    if not options.keep_last:
        _refuse_interleaving(outcome)
    return outcome


def _read_file(
    path: Path, request: WantedSeries, options: Options, outcome: Outcome
) -> Iterator[float]:
    """A sheet with no times, such as a list of tags, is passed over if another sheet has times."""
    wanted = None if request.titles is None else set(map(folded, request.titles))
    named = {*options.quality_columns, *(title for title, _ in options.where)}
    has_any, titles, untimed = False, [], []
    for table in open_tables(path, request.titles or (), options):
        layout = find_layout(table, wanted, options)
        titles += [*layout.heading.titles, layout.point] if layout.heading.titles else []
        outcome.matched |= {name for name in named if layout.heading.called(name) is not None}
        if not layout.tracks:
            continue
        if layout.tracks[0].clock is None and (options.start is None or layout.names is not None):
            untimed.append(layout.heading)
            continue
        reader = TableReader(table, layout, wanted, request, options, outcome)
        yield from reader.read()
        has_any |= bool(reader.series)
    outcome.offered.update(titles)
    if untimed and not has_any:
        raise no_time_column(untimed[0], options)
    outcome.notes += [
        f"{h.table_name}: has no times that can be read, and is left out." for h in untimed
    ]
    if not has_any:
        cause = outcome.missing(request.titles[0]) if request.titles and titles else ""
        holds = "none of the configured columns" if request.titles else "no readings"
        raise InputError(f"{path}: holds {holds}: {cause or 'it is empty.'}")


def _refuse_interleaving(outcome: Outcome) -> None:
    """Raises a doubt if two blocks of one tag cover the same period at different times.

    Overlapping exports of one tag have the same times, so such blocks may be of two units.
    """
    for blocks in outcome.blocks.values():
        for first, second in pairwise(sorted(blocks, key=lambda block: block.times[0])):
            if interleave(first.times, second.times):
                _refuse_mixed_points([first, second])
                places = (
                    first.place
                    if first.place == second.place
                    else f"{first.place} and {second.place}"
                )
                raise Doubt(
                    f"{places}: two blocks of rows cover the same period at different times, so "
                    "they may be of two units. Read one at a time, with --hrsg and --sheet, or "
                    "split the file. If they are one series, add --keep-last.",
                    keep_last=True,
                )


def refuse_many_conflicts(spool: Spool, outcome: Outcome, title_of: Callable[[str], str]) -> None:
    """A few conflicts come from overlapping exports. Many mean that the files are misread."""
    spool.merge()
    for name, count in spool.conflicts.items():
        if count > max(2, spool.count(name) / 4):
            _refuse_mixed_points(outcome.blocks[name])
            raise Doubt(
                "In the files, most times come more than once, with different values of "
                f"{title_of(name)}. If they are of different units, read one at a time, with "
                "--hrsg and either --sheet or --where COLUMN=VALUE. If another column completes "
                'the times, add it, like --time-column Date,Hour --time-format "%Y-%m-%d %H". '
                "If they are corrections, add --keep-last to keep the last reading of each time.",
                keep_last=True,
            )


def _refuse_mixed_points(blocks: Sequence[Block]) -> None:
    points = list(dict.fromkeys(block.point for block in blocks if block.point))
    if len(points) > 1:
        choices = " or ".join(f'column = "{point}"' for point in points[:5])
        raise InputError(
            "The files seem to be of different points, since they have different readings for one "
            f"period. Name each signal's file in the configuration: {choices}."
        )


def read_columns(path: Path, titles: Sequence[str]) -> dict[str, Array]:
    """Those of these columns that a small wide file has, in its row order and without its times."""
    by_name, options = {folded(title): title for title in titles}, Options(good_quality=("any",))
    parts: dict[str, list[Array]] = defaultdict(list)
    for table in open_tables(path, titles, options):
        found = find_layout(table, by_name, options)
        if not found.tracks or found.names is not None:
            continue
        layout = replace(found, tracks=[replace(track, clock=None) for track in found.tracks])
        grouping = survey(table, layout, by_name, options).grouping
        for chunk in chosen_rows(table, layout, options, ()):
            for track in layout.tracks:
                values = read_values(chunk.cells[track.values], grouping, is_flag=False)
                parts[by_name[track.name]].append(values.numbers)
    return {title: np.concatenate(columns) for title, columns in parts.items()}
