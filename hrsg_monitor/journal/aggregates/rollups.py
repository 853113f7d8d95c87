"""Hourly, daily and monthly summaries. Any span is read from the longest ones that fit it.

Days and months only save time. Where one is missing or does not fit, its hours are read.
"""

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import instrument_hours, stored_summaries
from hrsg_monitor.journal.aggregates.derived import SPELL_UNTIL
from hrsg_monitor.journal.aggregates.summary import Summary, Times
from hrsg_monitor.journal.cycle_series import Series
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import LEVELS, Level
from hrsg_monitor.times import HOUR

_STALE = "FROM hours INDEXED BY hours_stale WHERE stale"


def summarise(journal: Journal, hrsg: str, edges: Sequence[int], names: Sequence[str]) -> Summary:
    """One span for each pair of edges. Call `refresh` first for the newest cycles to count."""
    edge_array = np.array(edges, np.int64)
    level = _coarsest_fit(journal, edges[1:-1])
    parts = _pieces(journal, hrsg, int(edges[0]), int(edges[-1]), level, edge_array, names)
    return Summary.gathered(parts, edge_array, names)


def _coarsest_fit(journal: Journal, inner_edges: Sequence[int]) -> int:
    """The index in LEVELS of the longest period that no edge cuts; -1 if they cut hours."""
    for index, level in enumerate(LEVELS):
        if any(journal.calendar.floor(level, edge) != edge for edge in inner_edges):
            return index - 1
    return len(LEVELS) - 1


def _pieces(
    journal: Journal,
    hrsg: str,
    start: int,
    stop: int,
    level: int,
    edges: Times,
    names: Sequence[str] | None,
) -> list[Summary]:
    if start >= stop:
        return []
    if level < 0:
        pages = _pages(journal, hrsg, start, stop)
        return _summaries(journal, hrsg, pages, start, stop, edges, names)
    first = journal.calendar.ceiling(LEVELS[level], start)
    last = journal.calendar.floor(LEVELS[level], stop)
    rows, covered_to, holes, cuts = [], start, [], edges.tolist()
    for begins, ends, summary in _stored(journal, hrsg, LEVELS[level], first, last):
        is_uncut = bisect(cuts, begins) == bisect(cuts, ends - 1)
        if covered_to <= begins and ends <= stop and is_uncut:
            rows.append((begins, summary))
            holes.append((covered_to, begins))
            covered_to = ends
    holes.append((covered_to, stop))
    if level == 0 and first < last:  # an hour with no rollup has no data
        holes = [(start, first), (last, stop)]
    finer = (_pieces(journal, hrsg, *hole, level - 1, edges, names) for hole in holes)
    return [stored_summaries.unpack(journal, rows, names), *chain.from_iterable(finer)]


def _stored(
    journal: Journal, hrsg: str, level: Level, start: int, stop: int
) -> list[tuple[int, int, bytes]]:
    # The days and months of older formats have no stop, and are not used.
    return journal.rows(
        f"""SELECT start, iif(level = 'hour', start + {HOUR}, stop) AS ends, summary FROM rollups
            WHERE hrsg = ? AND level = ? AND start >= ? AND start < ? AND ends ORDER BY start""",
        *(hrsg, level, start, stop),
    )


def _pages(
    journal: Journal, hrsg: str, start: int, stop: int, known: Sequence[Series] = ()
) -> Iterator[Series]:
    """The cycles that cover a span. Each ends where the next begins, so no moment counts twice."""
    pages = cycles.read(
        journal, hrsg, cycles.start_of_cover(journal, hrsg, start), start if known else stop
    )
    for series, following in pairwise(chain(pages, known, [None])):
        assert series is not None
        gaps = np.diff(series.times, append=following.times[0] if following else times.LATEST)
        yield replace(series, durations=np.minimum(series.durations, gaps))


def _summaries(
    journal: Journal,
    hrsg: str,
    pages: Iterable[Series],
    start: int,
    stop: int,
    edges: Times,
    names: Sequence[str] | None,
) -> list[Summary]:
    """Summaries of the cycles, and the stored summaries of hours whose cycles have expired."""
    rows = journal.db.execute(
        f"SELECT start, {cycles.EXPIRED_SUMMARY} FROM hours "
        "WHERE hrsg = ? AND start > ? AND start < ? AND expired NOT NULL ORDER BY start",
        (hrsg, start - HOUR, stop),
    )
    expired = stored_summaries.unpack(journal, (row for row in rows if row[1]), names)
    inside = np.concatenate([[start], edges[(start < edges) & (edges < stop)], [stop]])
    parts = [expired.spread(HOUR, inside)]
    counts_spells = names is None or SPELL_UNTIL in names
    spell_until = _spell_until(journal, hrsg, start) if counts_spells else 0.0
    for series in pages:
        parts.append(Summary.of_cycles(series, inside, names, spell_until))
        spell_until = float(np.fmax(spell_until, parts[-1].greatest(SPELL_UNTIL)))
    return parts


def _spell_until(journal: Journal, hrsg: str, moment: int) -> float:
    """When the spell of wet tubes that is under way at this moment would end. 0 if none is."""
    edges = np.array([journal.calendar.floor("hour", moment) - HOUR, moment])
    before = _pieces(journal, hrsg, int(edges[0]), moment, 0, edges, [SPELL_UNTIL])
    ends = (part.greatest(SPELL_UNTIL) for part in before)
    return max((end for end in ends if end > moment), default=0.0)


def rebuild(
    journal: Journal, hrsg: str, start: int, stop: int, known: Sequence[Series] = ()
) -> None:
    """Summarises these whole hours again. Their cycles are read, unless they are `known`."""
    with journal.transaction():
        edges = np.arange(start, stop + 1, HOUR)
        pages = list(_pages(journal, hrsg, start, stop, known))
        parts = _summaries(journal, hrsg, pages, start, stop, edges, None)
        spell_until = _spell_until(journal, hrsg, stop)
        stored_summaries.save(journal, hrsg, "hour", parts, edges)
        if _spell_until(journal, hrsg, stop) != spell_until:
            # Whether the next hour begins a spell depends on these.
            journal.db.execute(
                "UPDATE hours SET stale = 1 WHERE hrsg = ? AND start = ? AND kept", (hrsg, stop)
            )
        instrument_hours.rebuild(journal, hrsg, start, stop, pages)
        journal.db.execute(
            "UPDATE hours SET stale = 0 WHERE hrsg = ? AND start >= ? AND start < ? AND stale",
            (hrsg, start, stop),
        )
        stored_summaries.forget_days_and_months(journal, hrsg, start, stop)


def refresh_some(journal: Journal, hrsg: str | None = None, before: int = times.LATEST) -> bool:
    """Rebuilds one step of stale hours. False if there were none."""
    of_unit = "hrsg = :hrsg" if hrsg else "1"
    first = journal.db.execute(
        f"SELECT hrsg, start {_STALE} AND {of_unit} AND start < :before",
        {"hrsg": hrsg, "before": before},
    ).fetchone()
    if not first:
        return False
    unit, start = first
    last = journal.one(
        f"SELECT max(start) {_STALE} AND hrsg = ? AND start < ?",
        *(unit, min(before, cycles.end_of_step(journal, unit, start))),
    )
    rebuild(journal, unit, start, (last or start) + HOUR)
    return True


def add_a_month(journal: Journal, hrsg: str) -> bool:
    """Stores the missing rollups of one month and of its days. False if none was missing."""
    first, last = cycles.span(journal, hrsg) or (0, 0)
    for month in _missing(journal, hrsg, "month", first, last) if last else ():
        has_hours = journal.one(
            "SELECT 1 FROM hours WHERE hrsg = ? AND start >= ? AND start < ?", hrsg, *month
        )
        days = _missing(journal, hrsg, "day", *month) if has_hours else []
        # The present day and month would be forgotten again within the hour.
        wanted: dict[Level, list[tuple[int, int]]] = {
            "day": [day for day in days if day[1] <= times.now()],
            "month": [month] if month[1] <= times.now() else [],
        }
        if any(wanted.values()):
            with journal.transaction():
                for level, periods in wanted.items():
                    if periods:
                        _add(journal, hrsg, level, periods[0][0], periods[-1][1])
            return True
    return False


def _missing(
    journal: Journal, hrsg: str, level: Level, start: int, stop: int
) -> list[tuple[int, int]]:
    edges = journal.calendar.edges(level, start, stop)
    query = "SELECT start, stop FROM rollups WHERE hrsg = ? AND level = ? AND start BETWEEN ? AND ?"
    stored = set(journal.rows(query, hrsg, level, edges[0], edges[-1]))
    return [period for period in pairwise(edges) if period not in stored]


def _add(journal: Journal, hrsg: str, level: Level, start: int, stop: int) -> None:
    edges = np.array(journal.calendar.edges(level, start, stop))
    parts = _pieces(journal, hrsg, start, stop, LEVELS.index(level) - 1, edges, None)
    stored_summaries.save(journal, hrsg, level, parts, edges)


def refresh(journal: Journal, hrsg: str) -> None:
    """Brings a unit's rollups up to date with its cycles, if the journal can be written."""
    if not journal.writable:
        return
    current = journal.calendar.floor("hour", times.now())
    while refresh_some(journal, hrsg, before=current):
        pass
    # A running service makes the present hour stale again at once, so that is done only once.
    for (start,) in journal.rows(f"SELECT start {_STALE} AND hrsg = ?", hrsg):
        rebuild(journal, hrsg, start, start + HOUR)
    while add_a_month(journal, hrsg):
        pass
