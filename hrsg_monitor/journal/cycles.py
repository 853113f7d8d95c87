"""Stores and reads cycles. A live cycle is a row until its hour is packed into a block."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.journal import blocks
from hrsg_monitor.journal.cycle_series import (
    Cycle,
    Series,
    Setup,
    in_time_order,
    keep_setup,
    runs,
    setup_by_id,
)
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import HOUR

PAGE = 20_000  # cycles in memory at a time
# A step is what one transaction changes. It has whole hours, and about this many cycles at most.
STEP = 4000
HOURS_IN_STEP = 100
COLUMNS = "hrsg, time, duration, setup, live, quality, faults, outdated, readings, figures"
EXPIRED_SUMMARY = """CASE WHEN expired = x'' THEN (
    SELECT summary FROM rollups WHERE hrsg = hours.hrsg AND level = 'hour' AND start = hours.start
) ELSE expired END"""
_ROWS_IN = "FROM cycles WHERE hrsg = ? AND time >= ? AND time < ?"
_BLOCKS_IN = "FROM blocks WHERE hrsg = ? AND hour >= ? AND hour < ?"


def from_row(journal: Journal, row: Sequence[Any]) -> Cycle:
    return Cycle(row[0], row[1], row[2], setup_by_id(journal, row[3]), *row[4:])


def append(journal: Journal, cycles: Sequence[Cycle], due: bool = True) -> None:
    """Stores live cycles.

    After the clock is set back, a cycle's time may be in use. It is then moved on by a millisecond.
    """
    insert = f"INSERT OR IGNORE INTO cycles ({COLUMNS}, due) VALUES ({', '.join('?' * 11)})"
    with journal.transaction():
        for cycle in cycles:
            keep_setup(journal, cycle.setup)
            row: list[Any] = [*cycle[:3], cycle.setup.id, *cycle[4:], due]
            while journal.db.execute(insert, row) and not journal.db.changes():
                row[1] += 1
        floor = journal.calendar.floor
        mark_stale(journal, {(c.hrsg, floor("hour", c.time), c.live) for c in cycles})


def mark_stale(journal: Journal, hours: Iterable[tuple[str, int, bool]]) -> None:
    """Notes that these (unit, hour, from live data) have new cycles."""
    stored_at = running_clock(journal)
    journal.db.executemany(
        f"""INSERT INTO hours (hrsg, start, live, stored_at, stale, kept) VALUES (?, ?, ?, ?, 1, 1)
           ON CONFLICT (hrsg, start) DO UPDATE
           SET stale = 1, kept = 1, live = live OR excluded.live, stored_at = excluded.stored_at,
               expired = {EXPIRED_SUMMARY}
           WHERE NOT stale OR excluded.live > live""",
        [(*hour, stored_at) for hour in hours],
    )


def running_clock(journal: Journal) -> int:
    """The clock of retention. Only a running service moves it, so it never leaps."""
    return int(journal.meta("running_clock") or 0)


class Hours(NamedTuple):
    """Whole hours that follow each other, with all their cycles."""

    start: int
    stop: int
    cycles: list[Series]


def store(
    journal: Journal, hrsg: str, new: Sequence[Series], removed: Sequence[int] = ()
) -> list[Hours]:
    """Stores cycles in place of any at the same times, and removes those at other times."""
    moments = np.concatenate([np.array(removed, np.int64), *(series.times for series in new)])
    hours, changed = np.unique(journal.calendar.hours_of(moments)), list[Hours]()
    with journal.transaction():
        for series in new:
            keep_setup(journal, series.setup)
        for run in runs(hours - HOUR * np.arange(hours.size)):
            span = int(hours[run][0]), int(hours[run][-1]) + HOUR
            kept = (old[~np.isin(old.times, moments)] for old in _of_hours(journal, hrsg, *span))
            whole = in_time_order([*kept, *(series.between(*span) for series in new)])
            _pack(journal, hrsg, span, whole)
            changed.append(Hours(*span, whole))
            journal.count("history_changes")
        live = {h for s in new for h in journal.calendar.hours_of(s.times[s.live]).tolist()}
        mark_stale(journal, [(hrsg, hour, hour in live) for hour in hours.tolist()])
    return changed


def _pack(journal: Journal, hrsg: str, span: tuple[int, int], whole: Sequence[Series]) -> None:
    """Makes these the only cycles of some whole hours."""
    for stored in (_ROWS_IN, _BLOCKS_IN):
        journal.db.execute(f"DELETE {stored}", (hrsg, *span))
    for series in whole:
        blocks.add(journal, series)


def step_of_rows(journal: Journal, hrsg: str, before: int) -> tuple[int, int] | None:
    """The first hours before this time that still have rows, and are to be packed."""
    first = journal.one(f"SELECT min(time) {_ROWS_IN}", hrsg, times.EARLIEST, before)
    if first is None:
        return None
    start = journal.calendar.floor("hour", first)
    return start, min(end_of_step(journal, hrsg, start), before)


def pack(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Packs the rows of these whole hours. No value changes."""
    with journal.transaction():
        _pack(journal, hrsg, (start, stop), _of_hours(journal, hrsg, start, stop))


def clear_outdated(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Notes that InfluxDB no longer holds any removed value of these cycles."""
    for span in _pages(journal, hrsg, start, stop, STEP):
        with journal.transaction():
            found = _of_hours(journal, hrsg, *span)
            for series in found:
                # An empty text, unlike None, is sent and overwrites a mark written meanwhile.
                outdated = series.between(start, stop).outdated
                outdated[outdated.astype(bool)] = ""
            _pack(journal, hrsg, span, found)


def make_due(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Has a period's cycles written to InfluxDB again. A write that is under way does not count."""
    for first, beyond in _pages(journal, hrsg, start, stop, STEP):
        with journal.transaction():
            journal.db.execute(
                "UPDATE cycles SET due = due + 1 WHERE hrsg = ? AND time >= ? AND time < ?",
                (hrsg, max(first, start), min(beyond, stop)),
            )
            for block in blocks.of_hours(journal, hrsg, first, beyond):
                for series in blocks.unpacked(journal, [block]):
                    due = series.due | ((series.times >= start) & (series.times < stop))
                    blocks.set_due(journal, block, series, due, block.revision + 1)


def read(journal: Journal, hrsg: str, start: int, stop: int, page: int = PAGE) -> Iterator[Series]:
    """The cycles from `start` to before `stop`, oldest first, about a page at a time."""
    for first, beyond in _pages(journal, hrsg, start, stop, page):
        for series in _of_hours(journal, hrsg, first, beyond, (start, stop)):
            if wanted := series.between(start, stop):
                yield wanted


def _pages(
    journal: Journal, hrsg: str, start: int, stop: int, size: int
) -> Iterator[tuple[int, int]]:
    """Spans of whole hours that hold the period's cycles."""
    start = journal.calendar.floor("hour", start)
    while (first := next_hour(journal, hrsg, start)) is not None and first < stop:
        start = min(end_of_step(journal, hrsg, first, size), journal.calendar.ceiling("hour", stop))
        yield first, start


def next_hour(journal: Journal, hrsg: str, start: int) -> int | None:
    """The first hour with cycles, from this full hour on."""
    first = journal.one(
        f"""SELECT min(first) FROM (
                SELECT min(time) AS first {_ROWS_IN} UNION ALL SELECT min(hour) {_BLOCKS_IN})""",
        *(hrsg, start, times.LATEST) * 2,
    )
    return None if first is None else journal.calendar.floor("hour", first)


def end_of_step(journal: Journal, hrsg: str, start: int, size: int = STEP) -> int:
    """The full hour up to which there are at most `size` cycles. It is at least the next hour."""
    stop = start + HOUR * max(HOURS_IN_STEP * size // STEP, 1)
    query = f"SELECT time {_ROWS_IN} ORDER BY time LIMIT 1 OFFSET ?"
    stop = journal.one(query, hrsg, start, stop, size) or stop
    for hour, count in journal.db.execute(
        f"SELECT hour, count {_BLOCKS_IN} ORDER BY hour", (hrsg, start, stop)
    ):
        if (size := size - count) < 0:
            stop = hour
            break
    return max(journal.calendar.floor("hour", stop), start + HOUR)


def steps(journal: Journal, series: Series) -> Iterator[slice]:
    """Cuts a series into steps."""
    first = 0
    for count, hour in enumerate(runs(journal.calendar.hours_of(series.times))):
        if hour.start > first and (hour.stop - first > STEP or count % HOURS_IN_STEP == 0):
            yield slice(first, hour.start)
            first = hour.start
    yield slice(first, len(series))


def _of_hours(
    journal: Journal, hrsg: str, first: int, beyond: int, rows_in: tuple[int, int] | None = None
) -> list[Series]:
    """The cycles of whole hours. `rows_in` is a period outside which rows need not be read."""
    start, stop = rows_in or (first, beyond)
    with journal.snapshot():  # the service may pack rows at any moment
        packed = list(blocks.unpacked(journal, blocks.of_hours(journal, hrsg, first, beyond)))
        query = f"SELECT due, {COLUMNS} {_ROWS_IN} ORDER BY time"
        rows = journal.rows(query, hrsg, max(first, start), min(beyond, stop))
    return in_time_order([*packed, *_as_series(journal, rows)])


def _as_series(journal: Journal, rows: Sequence[Any]) -> Iterator[Series]:
    for (setup_id, _), alike in groupby(rows, key=lambda row: (row[4], len(row[-2]))):
        setup, run = setup_by_id(journal, setup_id), list(alike)
        found = [Cycle._make((*row[1:4], setup, *row[5:])) for row in run]
        yield Series.of(found, [row[0] for row in run])


def sampled(journal: Journal, hrsg: str, start: int, stop: int, step: int) -> list[Series]:
    """The first cycle of each step of time, for its readings alone."""
    if step < HOUR:
        found = list(read(journal, hrsg, start, stop))
    else:
        found, rows, moment = list(blocks.samples(journal, hrsg, start, stop)), [], start
        query = f"SELECT due, {COLUMNS} {_ROWS_IN} ORDER BY time LIMIT 1"
        while row := journal.row(query, hrsg, moment, stop):
            rows.append(row)
            moment = (row[2] // step + 1) * step
        found += _as_series(journal, rows)
    firsts = (s[np.unique(s.times // step, return_index=True)[1]] for s in found)
    return in_time_order(series.between(start, stop) for series in firsts)


def covering(journal: Journal, hrsg: str, moment: int) -> Cycle | None:
    """The cycle whose duration includes this moment."""
    start = start_of_cover(journal, hrsg, moment)
    found = list(read(journal, hrsg, start, moment + 1))
    return found[-1].cycle(-1) if found and found[-1].stops[-1] > moment else None


def start_of_cover(journal: Journal, hrsg: str, moment: int) -> int:
    """A time from which to read, so as to get a cycle that began earlier and lasts to this one."""
    query = "SELECT time, duration FROM cycles WHERE hrsg = ? AND time <= ? ORDER BY time DESC"
    time, duration = journal.row(query, hrsg, moment) or (moment, 0)
    packed = journal.one(
        f"SELECT min(iif(last <= ?, last, time)) {_BLOCKS_IN} AND time <= ? AND stop > ?",
        *(moment, hrsg, moment - 2 * HOUR, moment + 1, moment, moment),
    )
    return int(min(time if time + duration > moment else moment, packed or moment))


def amount(journal: Journal, hrsg: str, start: int, stop: int) -> tuple[int, int]:
    """The number and the duration of a period's cycles. An hour that it cuts may be left out."""
    of_rows = journal.row(f"SELECT count(*), total(duration) {_ROWS_IN}", hrsg, start, stop)
    of_blocks = journal.row(
        f"SELECT total(count), total(duration) {_BLOCKS_IN} AND time >= ? AND last < ?",
        *(hrsg, start - HOUR, stop, start, stop),
    )
    return int(of_rows[0] + of_blocks[0]), int(of_rows[1] + of_blocks[1])


def setups_between(journal: Journal, hrsg: str, start: int, stop: int) -> list[Setup]:
    """The oldest first."""
    found = journal.rows(
        f"""SELECT setup FROM (
                SELECT setup, time {_ROWS_IN}
                UNION ALL SELECT setup, time {_BLOCKS_IN} AND last >= ? AND time < ?
            ) GROUP BY setup ORDER BY min(time)""",
        *(hrsg, start, stop, hrsg, start - HOUR, stop, start, stop),
    )
    return [setup_by_id(journal, setup_id) for (setup_id,) in found]


def ends_in_hour(journal: Journal, hrsg: str, hour: int) -> tuple[int, int, int] | None:
    """The time of the hour's first cycle, that of its last, and the end of the last."""
    first, last, stop = journal.row(
        f"""SELECT min(time), max(last), max(stop) FROM (
                SELECT time, last, stop {_BLOCKS_IN}
                UNION ALL SELECT min(time), NULL, NULL {_ROWS_IN}
                UNION ALL SELECT NULL, max(time), time + duration {_ROWS_IN})""",
        *(hrsg, hour, hour + HOUR) * 3,
    )
    return None if first is None else (first, last, stop)


def span(journal: Journal, hrsg: str) -> tuple[int, int] | None:
    """From the unit's first record to the end of its last. Hours with only a rollup count too."""
    query = "SELECT start, expired NOT NULL FROM hours WHERE hrsg = ? ORDER BY start"
    if not (oldest := journal.row(query, hrsg)):
        return None
    (first, has_expired), last = oldest, journal.one(f"{query} DESC", hrsg)
    opening, closing = (ends_in_hour(journal, hrsg, hour) for hour in (first, last))
    start = opening[0] if opening and not has_expired else first
    return start, closing[2] if closing else last + HOUR
