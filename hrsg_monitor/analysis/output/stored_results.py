"""`export`: stored results to a file."""

from collections.abc import Sequence

from hrsg_monitor.analysis import trends
from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.derived import QUALITY_SHARES
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.results import STORED_RESULTS
from hrsg_monitor.times import DAY, HOUR, SECOND, parse_duration

MAX_BUCKETS = 5_000_000
_BUCKETS_AT_ONCE = 5000
_MONTH = ("month", "1mo")


def export(
    journal: Journal,
    units: Sequence[str],
    start: int,
    stop: int,
    every: str | None,
    writer: ResultWriter,
) -> None:
    """Every cycle, or with `every` (a duration, or "month") the means of each period."""
    writer.require_room(sum(_min_rows(journal, hrsg, start, stop, every) for hrsg in units))
    fields = trends.FIELDS if writer.with_readings else STORED_RESULTS
    for hrsg in units:
        first, last = cycles.span(journal, hrsg) or (0, 0)
        if every is None:
            for series in cycles.read(journal, hrsg, start, min(stop, last)):
                writer.add_cycles(series)
        elif max(first, start) < min(last, stop):
            rollups.refresh(journal, hrsg)
            edges = _edges(journal, every, max(first, start), min(last, stop))
            edges[0], edges[-1] = max(edges[0], start), min(edges[-1], stop)
            for index in range(0, len(edges) - 1, _BUCKETS_AT_ONCE):
                some = edges[index : index + _BUCKETS_AT_ONCE + 1]
                writer.add_means(
                    hrsg, trends.trend(journal, hrsg, some, [*fields, *QUALITY_SHARES])
                )


def _min_rows(journal: Journal, hrsg: str, start: int, stop: int, every: str | None) -> int:
    in_period = "FROM cycles WHERE hrsg = ? AND time >= ? AND time < ?"
    if every is None:
        return int(journal.one(f"SELECT count(*) {in_period}", hrsg, start, stop))
    step = 31 * DAY if every.casefold() in _MONTH else parse_duration(every)
    if step < SECOND:  # `_edges` refuses it
        return 0
    if step >= HOUR:  # such rows come from the rollups, which outlast the cycles
        query = "SELECT count(*) FROM hours WHERE hrsg = ? AND start >= ? AND start < ?"
        longest_step = step + HOUR * (step > HOUR)  # when the clocks go back
        return int(journal.one(query, hrsg, start, stop) * HOUR // longest_step)
    return int(journal.one(f"SELECT total(duration) {in_period}", hrsg, start, stop) // step)


def _edges(journal: Journal, every: str, start: int, stop: int) -> list[int]:
    if every.casefold() in _MONTH:
        return journal.calendar.edges("month", start, stop)
    if every.rstrip().endswith("M"):
        raise InputError(f'--every "{every}" could be minutes or months. Write min, or month.')
    step = parse_duration(every)
    if step < SECOND or (stop - start) // step > MAX_BUCKETS:
        raise InputError(
            f"--every must be 1 s or more, and give at most {MAX_BUCKETS:,} rows a unit."
        )
    return trends.whole_steps(journal.calendar, start, stop, step)
