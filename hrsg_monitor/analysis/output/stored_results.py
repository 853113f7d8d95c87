"""`export`: stored cycles, their means or their totals, to a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hrsg_monitor.analysis import trends
from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.analysis.totals import totals
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.derived import QUALITY_SHARES
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.thermo.results import STORED_RESULTS
from hrsg_monitor.times import DAY, EARLIEST, HOUR, LATEST, SECOND, parse_duration

MAX_BUCKETS = 5_000_000
_BUCKETS_AT_ONCE = 5000
_MONTHS_IN = {"month": 1, "1mo": 1, "year": 12}


@dataclass(frozen=True)
class Export:
    """Every cycle, or the means of each period, or with `totals` its totals."""

    start: int
    stop: int
    every: str | None  # a duration, "month" or "year"
    totals: bool = False

    def write(
        self, journal: Journal, units: Sequence[Unit], prices: PricesSection, writer: ResultWriter
    ) -> None:
        writer.require_room(sum(self._min_rows(journal, unit.name) for unit in units))
        fields = trends.FIELDS if writer.with_readings else STORED_RESULTS
        for unit in units:
            first, last = cycles.span(journal, unit.name) or (0, 0)
            if self.every is None and not self.totals:
                for series in cycles.read(journal, unit.name, self.start, min(self.stop, last)):
                    writer.add_cycles(series)
            elif max(first, self.start) < min(last, self.stop):
                rollups.refresh(journal, unit.name)
                for edges in self._pages_of_edges(journal.calendar, first, last):
                    if self.totals:
                        writer.add_totals(unit.name, totals(journal, unit, edges, prices))
                    else:
                        means = trends.trend(journal, unit.name, edges, [*fields, *QUALITY_SHARES])
                        writer.add_means(unit.name, means)
        if not writer.rows:
            message = "The journal has nothing in that period."
            if self.every is None and not self.totals:
                message += " For data older than the retention period, add --every 1h."
            raise InputError(message)

    def _pages_of_edges(self, calendar: Calendar, first: int, last: int) -> Iterator[list[int]]:
        """Of the periods that overlap the unit's history, which runs from `first` to `last`."""
        if self.every is None:  # one period, the same as a report's
            yield [
                first if self.start == EARLIEST else self.start,
                last if self.stop == LATEST else self.stop,
            ]
            return
        edges = _edges(calendar, self.every, max(first, self.start), min(last, self.stop))
        edges[0], edges[-1] = max(edges[0], self.start), min(edges[-1], self.stop)
        for index in range(0, len(edges) - 1, _BUCKETS_AT_ONCE):
            yield edges[index : index + _BUCKETS_AT_ONCE + 1]

    def _min_rows(self, journal: Journal, hrsg: str) -> int:
        period = hrsg, self.start, self.stop
        if self.every is None:
            return 0 if self.totals else cycles.amount(journal, *period)[0]
        months = _MONTHS_IN.get(self.every.casefold())
        step = months * 31 * DAY if months else parse_duration(self.every)
        if step < SECOND:  # `_edges` refuses it
            return 0
        if step < HOUR:
            return cycles.amount(journal, *period)[1] // step
        # Longer rows come from the rollups, which outlast the cycles.
        query = "SELECT count(*) FROM hours WHERE hrsg = ? AND start >= ? AND start < ?"
        longest_step = step if step == HOUR else step + HOUR  # when the clocks go back
        return int(journal.one(query, *period) * HOUR // longest_step)


def _edges(calendar: Calendar, every: str, start: int, stop: int) -> list[int]:
    if every.casefold() == "year":
        return calendar.year_edges(start, stop)
    if every.casefold() in _MONTHS_IN:
        return calendar.edges("month", start, stop)
    if every.rstrip().endswith("M"):
        raise InputError(f'--every "{every}" could be minutes or months. Write min, or month.')
    step = parse_duration(every)
    if step < SECOND or (stop - start) // step > MAX_BUCKETS:
        raise InputError(
            f"--every must be 1 s or more, and give at most {MAX_BUCKETS:,} rows a unit."
        )
    return trends.whole_steps(calendar, start, stop, step)
