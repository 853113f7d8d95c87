"""Hourly, daily and monthly summaries. Any span is read from the longest ones that fit it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import instrument_hours
from hrsg_monitor.journal.aggregates.derived import SPELL_UNTIL
from hrsg_monitor.journal.aggregates.summary import Summary, Times
from hrsg_monitor.journal.cycles import FLOAT, Series
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.periods import LEVELS, Level
from hrsg_monitor.times import DAY, HOUR

_HOURS_AT_ONCE = 1000


def summarise(journal: Journal, hrsg: str, edges: Sequence[int], names: Sequence[str]) -> Summary:
    """One span for each pair of edges. Call `refresh` first for the newest cycles to count."""
    edge_array = np.array(edges, np.int64)
    level = _coarsest_fit(journal, edges[1:-1])
    parts = _pieces(journal, hrsg, edges[0], edges[-1], level, edge_array, names)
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
    names: Sequence[str],
) -> list[Summary]:
    if start >= stop:
        return []
    if level < 0:
        pages = _pages(journal, hrsg, start, stop)
        return _summaries(journal, hrsg, pages, start, stop, edges, names)
    first = journal.calendar.ceiling(LEVELS[level], start)
    last = journal.calendar.floor(LEVELS[level], stop)
    if first >= last:
        return _pieces(journal, hrsg, start, stop, level - 1, edges, names)
    return [
        *_pieces(journal, hrsg, start, first, level - 1, edges, names),
        _stored(journal, hrsg, LEVELS[level], first, last, names),
        *_pieces(journal, hrsg, last, stop, level - 1, edges, names),
    ]


def _pages(journal: Journal, hrsg: str, start: int, stop: int) -> Iterator[Series]:
    first = cycles.covering(journal, hrsg, start)
    return cycles.read(journal, hrsg, first.time if first else start, stop)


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
    expired = _unpack(journal, (row for row in rows if row[1]), names)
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


def _stored(
    journal: Journal, hrsg: str, level: Level, start: int, stop: int, names: Sequence[str] | None
) -> Summary:
    rows = journal.db.execute(
        "SELECT start, summary FROM rollups "
        "WHERE hrsg = ? AND level = ? AND start >= ? AND start < ? ORDER BY start",
        (hrsg, level, start, stop),
    )
    return _unpack(journal, rows, names)


def _field_names(journal: Journal) -> list[str]:
    return [name for (name,) in journal.db.execute("SELECT name FROM fields ORDER BY position")]


def _unpack(
    journal: Journal, rows: Iterable[tuple[int, bytes]], names: Sequence[str] | None
) -> Summary:
    known = _field_names(journal)
    positions = [index for index, name in enumerate(known) if names is None or name in names]
    # An older summary is shorter, because it lacks the fields that were added after it was stored.
    blank = Summary.empty(np.zeros(1, np.int64), known).statistics[:, :, 0]
    starts, matrices = [], []
    for start, blob in rows:
        matrix = np.frombuffer(blob, FLOAT).reshape(6, -1)
        if matrix.shape[1] < len(known):
            matrix = np.hstack([matrix, blank[:, matrix.shape[1] :]])
        starts.append(start)
        matrices.append(matrix.take(positions, axis=1))
    statistics = np.array(matrices).reshape(len(starts), 6, len(positions)).transpose(1, 2, 0)
    return Summary(np.array(starts, np.int64), tuple(known[p] for p in positions), statistics)


def _save(
    journal: Journal, hrsg: str, level: Level, parts: Sequence[Summary], edges: Times
) -> None:
    """Stores the spans for which the parts have data."""
    known = _field_names(journal)
    for name in dict.fromkeys(name for part in parts for name in part.names if name not in known):
        journal.db.execute("INSERT INTO fields VALUES (?, ?)", (len(known), name))
        known.append(name)
    whole = Summary.gathered(parts, edges, known)
    reached = np.unique(edges.searchsorted(np.concatenate([p.starts for p in parts]), "right") - 1)
    journal.db.execute(
        "DELETE FROM rollups WHERE hrsg = ? AND level = ? AND start >= ? AND start < ?",
        (hrsg, level, int(edges[0]), int(edges[-1])),
    )
    journal.db.executemany(
        "INSERT INTO rollups VALUES (?, ?, ?, ?)",
        [
            (hrsg, level, int(edges[i]), whole.statistics[:, :, i].astype(FLOAT).tobytes())
            for i in reached
        ],
    )


def rebuild(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    """Summarises these whole hours again, and the days and months that they are in."""
    with journal.transaction():
        edges = np.arange(start, stop + 1, HOUR)
        pages = list(_pages(journal, hrsg, start, stop))
        parts = _summaries(journal, hrsg, pages, start, stop, edges, None)
        spell_until = _spell_until(journal, hrsg, stop)
        _save(journal, hrsg, "hour", parts, edges)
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
        rebuild_days_and_months(journal, hrsg, start, stop)


def rebuild_days_and_months(journal: Journal, hrsg: str, start: int, stop: int) -> None:
    for finer, level in pairwise(LEVELS):
        edges = journal.calendar.edges(level, start, stop)
        part = _stored(journal, hrsg, finer, edges[0], edges[-1], None)
        _save(journal, hrsg, level, [part], np.array(edges))


def refresh_some(journal: Journal, hrsg: str | None = None, before: int = times.LATEST) -> bool:
    """Rebuilds the stale hours of about one page of cycles. False if there were none."""
    stale = (
        "FROM hours INDEXED BY hours_stale WHERE stale AND hrsg = coalesce(?, hrsg) AND start < ?"
    )
    if not (first := journal.db.execute(f"SELECT hrsg, start {stale}", (hrsg, before)).fetchone()):
        return False
    hrsg, start = first
    page_end = journal.one(
        "SELECT time FROM cycles WHERE hrsg = ? AND time >= ? ORDER BY time LIMIT 1 OFFSET "
        f"{cycles.PAGE}",
        hrsg,
        start,
    )
    reach = min(before, start + _HOURS_AT_ONCE * HOUR, (page_end or times.LATEST) - HOUR)
    last = journal.one(f"SELECT max(start) {stale}", hrsg, max(reach, start + 1))
    rebuild(journal, first[0], start, (last or start) + HOUR)
    return True


def refresh(journal: Journal, hrsg: str | None = None) -> None:
    """Brings the rollups up to date with the cycles, and with the configured time zone."""
    follow_time_zone(journal)
    current = journal.calendar.floor("hour", times.now())
    while refresh_some(journal, hrsg, before=current):
        pass
    # A running service makes the present hour stale again at once, so that is done only once.
    for unit, start in journal.db.execute(
        "SELECT hrsg, start FROM hours INDEXED BY hours_stale WHERE stale AND hrsg = "
        "coalesce(?, hrsg)",
        (hrsg,),
    ).fetchall():
        rebuild(journal, unit, start, start + HOUR)


def follow_time_zone(journal: Journal) -> None:
    zone = journal.calendar.zone.key
    if journal.meta("rollup_zone") == zone:
        return
    with journal.transaction():
        journal.db.execute("DELETE FROM rollups WHERE level != 'hour'")
        spans = journal.db.execute("SELECT hrsg, min(start), max(start) FROM rollups GROUP BY hrsg")
        for hrsg, first, last in spans.fetchall():
            for start in range(first, last + 1, 90 * DAY):
                rebuild_days_and_months(journal, hrsg, start, start + 90 * DAY)
        journal.set_meta("rollup_zone", zone)
