"""Stores history over existing history, without losing anything or counting it twice."""

from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from hrsg_monitor.journal import cycles, purges
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter
from hrsg_monitor.thermo.numerics.arrays import Mask
from hrsg_monitor.times import HOUR

_DELETE = "DELETE FROM cycles WHERE hrsg = ? AND time = ?"


@dataclass
class Tally:
    stored: int = 0
    overwritten: int = 0  # of those stored
    unchanged: int = 0
    past_retention: int = 0
    removed: Counter[str] = field(default_factory=Counter)  # cycles that lost each input or result


def watched_live(journal: Journal, hrsg: str, starts: Times, stops: Times) -> Mask:
    """Which of these spans the live service has recorded. Its record is never overwritten."""
    window = (hrsg, int(starts[0]) - HOUR, int(stops[-1]))
    covered = np.zeros(starts.size, bool)
    hours = "FROM hours WHERE hrsg = ? AND start > ? AND start < ? AND live"
    for hour, expired in journal.db.execute(
        f"SELECT start, expired NOT NULL {hours}", window
    ).fetchall():
        spans = [(hour, hour + HOUR)]
        if not expired:
            spans = journal.db.execute(
                "SELECT time, time + duration FROM cycles "
                "WHERE hrsg = ? AND time >= ? AND time < ? AND live ORDER BY time",
                (hrsg, hour, hour + HOUR),
            ).fetchall()
        if spans:
            begins, ends = np.array(spans).T
            latest = np.searchsorted(begins, stops) - 1
            covered |= (latest >= 0) & (ends[latest] > starts)
    return covered


def stored_with_fewer_faults(journal: Journal, cycle: Cycle) -> bool:
    """Whether this cycle's time is stored already, with good readings that this cycle lacks."""
    faults = {"", *cycle.faults.split(",")}
    moments = (cycle.time, cycle.time + cycle.duration - 1)
    stored = (cycles.covering(journal, cycle.hrsg, moment) for moment in moments)
    return all(old and {"", *old.faults.split(",")} < faults for old in stored)


def expired_hours(journal: Journal, hrsg: str, start: int, stop: int) -> int:
    query = "SELECT count(expired) FROM hours WHERE hrsg = ? AND start >= ? AND start < ?"
    return int(journal.one(query, hrsg, start, stop))


def store_imported(journal: Journal, new: Sequence[Cycle], tally: Tally) -> None:
    """Stores one unit's cycles, in time order, in place of the imported time that they cover.

    No cycle may cross a full hour, since each hour is summarised and expires separately.
    """
    with journal.transaction():
        new, reopened = _outside_summaries(journal, new, tally)
        if not new:
            return
        hrsg, start, stop = new[0].hrsg, new[0].time, new[-1].time + new[-1].duration
        before = journal.one(
            "SELECT max(time) FROM cycles WHERE hrsg = ? AND time < ?", hrsg, start
        )
        old = {
            c.time: c for s in cycles.read(journal, hrsg, before or start, stop) for c in s.cycles
        }
        durations = {cycle.time: cycle.duration for cycle in new}
        overlapped = [
            c for c in old.values() if not c.live and durations.get(c.time, 0) < c.duration
        ]
        covered = [span[1:] for span in _spans(new, set(durations))] if overlapped else []
        remains, starts = [], list(durations)
        for cycle in overlapped:
            pieces = _uncovered(cycle, covered)
            remains += [] if pieces == [cycle] else pieces
            if cycle.time not in durations and not (pieces and pieces[0].time == cycle.time):
                journal.db.execute(_DELETE, cycle[:2])
                cycles.mark_stale(
                    journal, [(hrsg, journal.calendar.floor("hour", cycle.time), False)]
                )
                reopened.append(starts[bisect(starts, cycle.time) - 1])
        cycles.insert(journal, remains)
        revise(journal, new, old, tally, reopened)


def _outside_summaries(
    journal: Journal, new: Sequence[Cycle], tally: Tally
) -> tuple[Sequence[Cycle], list[int]]:
    """Handles expired hours, which have only a summary. Each is replaced whole, or not at all.

    Returns the cycles to store, and the times of those that replace a summary.
    """
    hrsg, reopened = new[0].hrsg, []
    expired = journal.db.execute(
        "SELECT start FROM hours WHERE hrsg = ? AND start > ? AND start <= ? AND expired NOT NULL",
        (hrsg, new[0].time - HOUR, new[-1].time),
    ).fetchall()
    if not expired:
        return new, []
    kept: list[Cycle] = []
    for hour, group in groupby(new, key=lambda cycle: journal.calendar.floor("hour", cycle.time)):
        in_hour = list(group)
        if (hour,) in expired:
            if sum(cycle.duration for cycle in in_hour) < HOUR:
                tally.past_retention += len(in_hour)
                continue
            journal.db.execute(
                "UPDATE hours SET expired = NULL WHERE hrsg = ? AND start = ?", (hrsg, hour)
            )
            journal.db.execute(
                "DELETE FROM instrument_hours WHERE hrsg = ? AND start = ?", (hrsg, hour)
            )
            reopened += [cycle.time for cycle in in_hour]
        kept += in_hour
    return kept, reopened


def _uncovered(cycle: Cycle, covered: Sequence[tuple[int, int]]) -> list[Cycle]:
    """What is left of a cycle's time outside these sorted spans."""
    pieces, start, stop = [], cycle.time, cycle.time + cycle.duration
    for first, last in covered[max(bisect(covered, (start,)) - 1, 0) : bisect(covered, (stop,))]:
        if first > start:
            pieces.append(cycle._replace(time=start, duration=first - start))
        start = max(start, last)
    return pieces + ([cycle._replace(time=start, duration=stop - start)] if start < stop else [])


def discard_imported(journal: Journal, hrsg: str, start: int, stop: int) -> int:
    """Removes imported cycles, their alarms and their points in InfluxDB. Returns their number."""
    count, alarms = 0, AlarmRewriter(journal, hrsg, watched=())
    for series in cycles.read(journal, hrsg, start, stop):
        if gone := [cycle for cycle in series.cycles if not cycle.live]:
            hours = {(hrsg, journal.calendar.floor("hour", cycle.time), False) for cycle in gone}
            starts, durations = np.array([cycle[1:3] for cycle in gone]).T
            with journal.transaction():
                journal.db.executemany(_DELETE, [cycle[:2] for cycle in gone])
                cycles.mark_stale(journal, hours)
                alarms.rewrite(starts, starts + durations, np.zeros(len(gone), bool), lambda *_: [])
                purges.add(journal, _spans(gone, set(starts.tolist())))
            count += len(gone)
    rollups.refresh(journal, hrsg)
    journal.db.execute(
        """DELETE FROM hours WHERE hrsg = ? AND NOT stale AND NOT EXISTS (
               SELECT 1 FROM rollups
               WHERE hrsg = hours.hrsg AND level = 'hour' AND start = hours.start
           )""",
        (hrsg,),
    )
    return count


def revise(
    journal: Journal,
    new: Sequence[Cycle],
    old: Mapping[int, Cycle],
    tally: Tally,
    also_purge: Sequence[int] = (),
) -> None:
    """Stores the cycles that differ from the old ones at their times.

    A rewritten point keeps its old fields in InfluxDB. So where a value no longer exists, the span
    is queued for deletion there. The cycle also names the field in `outdated`, in case the server
    cannot delete.
    """
    changed, to_purge = [], set(also_purge)
    for cycle in new:
        if before := old.get(cycle.time):
            if _same(cycle, before):
                continue
            tally.overwritten += 1
            named = set(before.outdated.split(",")) - {""} if before.outdated else set()
            gone = (before.results().keys() | named) - cycle.values().keys()
            gone |= before.inputs().keys() - cycle.inputs().keys()
            if gone:
                to_purge.add(cycle.time)
                tally.removed.update(gone - named)
            if gone or before.outdated is not None:
                cycle = cycle._replace(outdated=",".join(sorted(gone)))
        changed.append(cycle)
    with journal.transaction():
        cycles.insert(journal, changed)
        purges.add(journal, _spans(new, to_purge))
    tally.stored += len(changed)
    tally.unchanged += len(new) - len(changed)


def _same(first: Cycle, second: Cycle) -> bool:
    # The size of the calculation's blocks can change the figures' last digit, so they are compared
    # with a tolerance.
    if (first.setup.id, first.duration, first.readings) != (
        second.setup.id,
        second.duration,
        second.readings,
    ):
        return False
    if first.figures == second.figures:
        return True
    figures = (np.frombuffer(cycle.figures, cycles.FLOAT) for cycle in (first, second))
    return bool(np.allclose(next(figures), next(figures), rtol=1e-9, atol=1e-9, equal_nan=True))


def _spans(series: Sequence[Cycle], wanted: set[int]) -> list[tuple[str, int, int]]:
    """As few spans as possible that hold the wanted cycles.

    No span crosses a gap in the cycles, because InfluxDB may have other data there.
    """
    spans: list[tuple[str, int, int]] = []
    unbroken_to, open_span = None, False
    for cycle in series if wanted else ():
        open_span = open_span and unbroken_to is not None and cycle.time <= unbroken_to
        unbroken_to = cycle.time + cycle.duration
        if cycle.time in wanted:
            spans.append((cycle.hrsg, spans.pop()[1] if open_span else cycle.time, unbroken_to))
            open_span = True
    return spans
