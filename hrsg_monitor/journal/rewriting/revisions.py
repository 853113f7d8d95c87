"""Stores history over existing history, without losing anything or counting it twice."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hrsg_monitor.journal import cycles, purges
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import Times, cut
from hrsg_monitor.journal.cycle_series import Cycle, Series, runs
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter
from hrsg_monitor.thermo.numerics.arrays import Mask
from hrsg_monitor.times import HOUR, LATEST

# The size of the calculation's blocks can change a figure's last digit in single precision.
_SAME_WITHIN = 2e-7


@dataclass
class Tally:
    stored: int = 0
    overwritten: int = 0  # of those stored
    unchanged: int = 0
    past_retention: int = 0
    removed: Counter[str] = field(default_factory=Counter)  # cycles that lost each input or result


def watched_live(journal: Journal, hrsg: str, starts: Times, stops: Times) -> Mask:
    """Which of these spans the live service has recorded. Its record is never overwritten."""
    covered = np.zeros(starts.size, bool)
    for hour, has_expired in journal.rows(
        "SELECT start, expired NOT NULL FROM hours WHERE hrsg = ? AND start > ? AND start < ? "
        "AND live",
        *(hrsg, int(starts[0]) - HOUR, int(stops[-1])),
    ):
        begins, ends = np.array([[hour], [hour + HOUR]])
        if not has_expired:
            begins, ends = _live_spans(list(cycles.read(journal, hrsg, hour, hour + HOUR)))
        if begins.size:
            latest = np.searchsorted(begins, stops) - 1
            covered |= (latest >= 0) & (ends[latest] > starts)
    return covered


def _live_spans(stored: Sequence[Series]) -> Times:
    """The starts and the stops of the live cycles."""
    spans = (np.array([series.times, series.stops])[:, series.live] for series in stored)
    return np.hstack([np.empty((2, 0), np.int64), *spans])


def stored_with_fewer_faults(journal: Journal, cycle: Cycle) -> bool:
    """Whether this cycle's time is stored already, with good readings that this cycle lacks."""
    faults = {"", *cycle.faults.split(",")}
    moments = (cycle.time, cycle.time + cycle.duration - 1)
    stored = (cycles.covering(journal, cycle.hrsg, moment) for moment in moments)
    return all(old and {"", *old.faults.split(",")} < faults for old in stored)


def expired_hours(journal: Journal, hrsg: str, start: int, stop: int) -> int:
    query = "SELECT count(expired) FROM hours WHERE hrsg = ? AND start >= ? AND start < ?"
    return int(journal.one(query, hrsg, start, stop))


def store_imported(journal: Journal, new: Series, tally: Tally) -> None:
    """Stores a step of cycles in place of the imported time that they cover.

    No cycle may cross a full hour, since each hour is summarised and expires separately.
    """
    with journal.transaction():
        start = cycles.start_of_cover(journal, new.hrsg, int(new.times[0]))
        old = list(cycles.read(journal, new.hrsg, start, int(new.stops[-1])))
        new, to_purge = _outside_summaries(journal, new, tally)
        if not new:
            return
        remains, displaced = _giving_way(old, _spans(new.times, new.stops))
        removed = np.setdiff1d(displaced, new.times)
        cycles.store(journal, new.hrsg, remains, removed.tolist())
        to_purge[new.times.searchsorted(removed, "right") - 1] = True
        _revise(journal, new, old, tally, to_purge)


def store_recalculated(journal: Journal, new: Series, tally: Tally) -> None:
    """Stores a step of cycles in place of those that they were computed from."""
    with journal.transaction():
        old = list(cycles.read(journal, new.hrsg, int(new.times[0]), int(new.times[-1]) + 1))
        # The service may have expired some of them since they were read.
        new = new[np.isin(new.times, [time for series in old for time in series.times.tolist()])]
        _revise(journal, new, old, tally, np.zeros(len(new), bool))


def give_way_to_live(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Removes imported time that the service has since watched, as when it lay in the future."""
    with journal.transaction():
        stored = list(cycles.read(journal, hrsg, start, stop))
        watched = _spans(*_live_spans(stored))
        remains, displaced = _giving_way(stored, watched)
        cycles.store(journal, hrsg, remains, displaced.tolist())
        purges.add(journal, hrsg, watched if displaced.size else [])


def _outside_summaries(journal: Journal, new: Series, tally: Tally) -> tuple[Series, Mask]:
    """Handles expired hours, which have only a summary. Each is replaced whole, or not at all.

    Returns the cycles to store, and which of them replace a summary.
    """
    hours = journal.calendar.hours_of(new.times)
    is_kept, is_reopened = np.ones(len(new), bool), np.zeros(len(new), bool)
    for (hour,) in journal.rows(
        "SELECT start FROM hours WHERE hrsg = ? AND start BETWEEN ? AND ? AND expired NOT NULL",
        *(new.hrsg, int(hours[0]), int(hours[-1])),
    ):
        in_hour = hours == hour
        if new.durations[in_hour].sum() < HOUR:
            is_kept &= ~in_hour
            continue
        journal.db.execute(
            """UPDATE hours SET expired = NULL WHERE hrsg = :hrsg AND start = :hour;
               DELETE FROM instrument_hours WHERE hrsg = :hrsg AND start = :hour""",
            {"hrsg": new.hrsg, "hour": hour},
        )
        is_reopened |= in_hour
    tally.past_retention += int((~is_kept).sum())
    return (new, is_reopened) if is_kept.all() else (new[is_kept], is_reopened[is_kept])


def _giving_way(
    stored: Sequence[Series], spans: Sequence[tuple[int, int]]
) -> tuple[list[Series], Times]:
    """Takes these spans of time out of the imported cycles.

    Returns the pieces that are left of the cycles that it cuts, and the times that have gone.
    """
    edges = np.array([-1, *(edge for span in spans for edge in span), 2 * LATEST])
    remains, displaced = [], [np.empty(0, np.int64)]
    for imported in (series[~series.live] for series in stored):
        rows, starts, durations = cut(imported.times, imported.durations, edges)
        is_outside = edges.searchsorted(starts, "right") % 2 == 1
        is_cut = durations < imported.durations[rows]
        pieces = replace(imported[rows], times=starts, durations=durations, due=is_cut)
        remains.append(pieces[is_outside & is_cut])
        displaced.append(np.setdiff1d(imported.times, starts[is_outside]))
    return remains, np.concatenate(displaced)


def discard_imported(journal: Journal, hrsg: str, start: int, stop: int) -> int:
    """Removes imported cycles, their alarms and their points in InfluxDB. Returns their number."""
    count, alarms = 0, AlarmRewriter(journal, hrsg, watched=())
    for series in cycles.read(journal, hrsg, start, stop, cycles.STEP):
        if gone := series[~series.live]:
            with journal.transaction():
                cycles.store(journal, hrsg, [], gone.times.tolist())
                alarms.rewrite(gone.times, gone.stops, gone.live, lambda *_: [])
                purges.add(journal, hrsg, _spans(gone.times, gone.stops))
            count += len(gone)
    rollups.refresh(journal, hrsg)
    with journal.transaction():
        journal.db.execute(
            """DELETE FROM hours WHERE hrsg = ? AND NOT stale AND NOT EXISTS (
                   SELECT 1 FROM rollups
                   WHERE hrsg = hours.hrsg AND level = 'hour' AND start = hours.start
               )""",
            (hrsg,),
        )
    return count


def _revise(
    journal: Journal, new: Series, old: Sequence[Series], tally: Tally, to_purge: Mask
) -> None:
    """Stores the cycles that differ from the old ones at their times.

    A rewritten point keeps its old fields in InfluxDB. So where a value no longer exists, the span
    is queued for deletion there. The cycle also names the field in `outdated`, in case the server
    cannot delete.
    """
    is_changed, new = np.ones(len(new), bool), replace(new, outdated=new.outdated.copy())
    for series in old:
        _, rows, old_rows = np.intersect1d(new.times, series.times, return_indices=True)
        is_changed[rows] = differs = ~_are_same(new[rows], series[old_rows])
        rows, before = rows[differs], series[old_rows[differs]]
        tally.overwritten += rows.size
        for alike in runs(_kinds(before, new[rows])):
            was, now = before.cycle(alike.start), new.cycle(rows[alike.start])
            named = set(was.outdated.split(",")) if was.outdated else set()
            gone = (was.results().keys() | named) - now.values().keys()
            gone |= was.inputs().keys() - now.inputs().keys()
            to_purge[rows[alike]] |= bool(gone)
            tally.removed.update(dict.fromkeys(gone - named, rows[alike].size))
            if gone or was.outdated is not None:
                new.outdated[rows[alike]] = ",".join(sorted(gone))
    for hours in cycles.store(journal, new.hrsg, [new if is_changed.all() else new[is_changed]]):
        rollups.rebuild(journal, new.hrsg, *hours)
    purges.add(journal, new.hrsg, _spans(new.times, new.stops, to_purge))
    tally.stored += int(is_changed.sum())
    tally.unchanged += int((~is_changed).sum())


def _are_same(new: Series, old: Series) -> Mask:
    if new.layout != old.layout:
        return np.zeros(len(new), bool)
    figures = np.isclose(new.figures, old.figures, _SAME_WITHIN, 1e-9, equal_nan=True)
    readings = new.packed_readings == old.packed_readings
    return np.asarray((new.durations == old.durations) & figures.all(1) & readings.all(1))


def _kinds(old: Series, new: Series) -> Times:
    """A number that changes wherever the cycles begin to have other values, or another mark."""
    is_absent = np.isnan(np.hstack([old.figures, new.figures]))
    changes = (is_absent[1:] != is_absent[:-1]).any(axis=1) | (
        old.outdated[1:] != old.outdated[:-1]
    )
    return np.concatenate([[0], changes.cumsum()])[: len(old)]


def _spans(starts: Times, stops: Times, wanted: Mask | None = None) -> list[tuple[int, int]]:
    """As few spans as possible that hold the wanted cycles, or all of them.

    No span crosses a gap in the cycles, because InfluxDB may have other data there.
    """
    stretches = np.concatenate([[0], (starts[1:] > stops[:-1]).cumsum()])[: starts.size]
    if wanted is not None:
        starts, stops, stretches = starts[wanted], stops[wanted], stretches[wanted]
    return [(int(starts[run.start]), int(stops[run.stop - 1])) for run in runs(stretches)]
