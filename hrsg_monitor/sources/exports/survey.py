"""Settles how a table writes dates, decimals and qualities, reading only as far as that takes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from hrsg_monitor.errors import InputError
from hrsg_monitor.sources.exports.cells import DecimalEvidence, QualityScale
from hrsg_monitor.sources.exports.layout import Clock, Layout
from hrsg_monitor.sources.exports.options import DateOrder, Options
from hrsg_monitor.sources.exports.tables import Chunk, Table
from hrsg_monitor.sources.exports.timestamps import ORDERS, Parsed, join_date_and_clock


@dataclass(frozen=True)
class Conventions:
    date_order: DateOrder
    grouping: str  # the mark that groups thousands, if any does
    qualities: dict[int, QualityScale]


def time_cells(chunk: Chunk, clock: Clock) -> pl.Series:
    cells = chunk.cells[clock.column]
    return (
        cells
        if clock.time_of_day is None
        else join_date_and_clock(cells, chunk.cells[clock.time_of_day])
    )


class _DateEvidence:
    def __init__(self, stated: DateOrder | None) -> None:
        self.orders: list[DateOrder] = [stated] if stated else list(ORDERS)
        self.doubtful = ""  # a date that the remaining orders read differently

    def learn(self, cells: pl.Series) -> None:
        if self.settled:
            return
        parsed = Parsed(cells)
        read = {
            o: parsed.stamps(o).milliseconds
            for o in self.orders
            if o != "ymd" or parsed.year_may_lead
        }
        readable = {order: int(np.isfinite(found).sum()) for order, found in read.items()}
        if not any(readable.values()):
            return
        self.orders = [order for order in read if readable[order] == max(readable.values())]
        first, *others = (np.nan_to_num(read[order]) for order in self.orders)
        if not others:
            self.doubtful = ""
        elif (differing := np.any([first != other for other in others], axis=0)).any():
            self.doubtful = cells[int(differing.argmax())]
        # Dates that read alike either way, as ISO's do, leave nothing to settle.
        if (
            not self.doubtful
            and not cells.str.contains(r"(^|[ ,])[0-9]{1,2}[-/. ]+[0-9]{1,2}[-/. ]+[0-9]").any()
        ):
            del self.orders[1:]

    @property
    def settled(self) -> bool:
        return len(self.orders) == 1


def survey(table: Table, layout: Layout, options: Options) -> Conventions:
    clocks = {track.clock for track in layout.tracks if track.clock}
    dates, decimals = _DateEvidence(options.date_order), DecimalEvidence()
    qualities = {
        column: QualityScale(layout.titles[column] or "quality", options.good_quality)
        for track in layout.tracks
        for column in track.qualities
    }
    for chunk in table.chunks(layout.first_row, layout.columns, len(layout.titles)):
        for clock in clocks:
            dates.learn(time_cells(chunk, clock))
        for track in layout.tracks:
            decimals.learn(chunk.cells[track.values])
        for column, scale in qualities.items():
            scale.learn(chunk.cells[column])
        marked = options.decimal or decimals.sure
        if marked and (dates.settled or not clocks) and all(s.settled for s in qualities.values()):
            break
    if dates.doubtful:
        flags = " or ".join(f"--date-order {order}" for order in dates.orders)
        raise InputError(
            f'{table.name}: in "{dates.doubtful}", day and month cannot be told apart. Add {flags}.'
        )
    for scale in (scale for scale in qualities.values() if not scale.understood):
        raise InputError(
            f'{table.name}: the column "{scale.title}" holds '
            f"{', '.join(sorted(scale.seen)[:5])}, and which "
            "of these is good cannot be told. Add --good-quality VALUE, or --good-quality any "
            "to ignore it."
        )
    return Conventions(dates.orders[0], _grouping(table, decimals, options), qualities)


def _grouping(table: Table, decimals: DecimalEvidence, options: Options) -> str:
    if options.decimal:
        return "," if options.decimal == "point" else "" if table.typed else "."
    if table.typed:  # its own numbers come with points, and only text can have commas
        doubtful = None if "," in decimals.sure else decimals.doubtful.get(",")
    elif len(decimals.sure) == 1:
        return "." if "," in decimals.sure else ","
    else:
        doubtful = decimals.doubtful.get(",") or (
            decimals.doubtful.get(".") if table.points_may_group else None
        )
    if doubtful:
        raise InputError(
            f'{table.name}: "{doubtful}" could be about a thousand times more or less, '
            "depending on "
            "the decimal mark. Add --decimal point or --decimal comma."
        )
    return ""
