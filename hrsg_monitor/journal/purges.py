"""Spans of time to delete from InfluxDB, and the rewrites that repair a late delete.

InfluxDB goes on with a delete after its client has timed out, and then also removes points that
were written meanwhile. So before each delete is sent, the span is scheduled to be written again at
several later times. The server's answer cancels those rewrites.
"""

from collections.abc import Iterable
from typing import NamedTuple

from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import DAY, HOUR, MINUTE, SECOND

REWRITE_AFTER = (15 * SECOND, MINUTE, 5 * MINUTE, 20 * MINUTE, HOUR, DAY)

_SAME_SPAN = "hrsg = :hrsg AND start = :start AND stop = :stop"


class Purge(NamedTuple):
    id: int
    hrsg: str
    start: int
    stop: int


class ObsoletePoints(NamedTuple):
    """What InfluxDB still holds of the values that were removed from the journal."""

    has_old_fields: bool  # on points that name them in `outdated`
    has_old_points: bool  # whole points, which carry no `outdated` mark
    refusal: str


def add(journal: Journal, hrsg: str, spans: Iterable[tuple[int, int]]) -> None:
    """A delete is slow, so a span joins the one before it, up to a page of cycles."""
    for start, stop in spans:
        query = "SELECT rowid, start FROM purges WHERE hrsg = ? AND stop = ? AND refusal IS NULL"
        before = journal.row(query, hrsg, start)
        if before and cycles.amount(journal, hrsg, before[1], stop)[0] <= cycles.PAGE:
            journal.db.execute("UPDATE purges SET stop = ? WHERE rowid = ?", (stop, before[0]))
        else:
            query = "INSERT INTO purges (hrsg, start, stop) VALUES (?, ?, ?)"
            journal.db.execute(query, (hrsg, start, stop))


def next_waiting(journal: Journal) -> Purge | None:
    query = "SELECT rowid, hrsg, start, stop FROM purges WHERE refusal IS NULL"
    row = journal.db.execute(query).fetchone()
    return Purge(*row) if row else None


def asking(journal: Journal, purge: Purge, now: int) -> bool:
    """Schedules the rewrites of a purge's span. Call it before the delete is sent.

    False if the journal has been replaced since the purge was read. The delete must then not be
    sent, because this journal may lack the cycles to write again.
    """
    with journal.transaction():
        query = f"SELECT 1 FROM purges WHERE {_SAME_SPAN}"
        if not journal.db.execute(query, purge._asdict()).fetchall():
            return False
        journal.db.executemany(
            "INSERT INTO rewrites VALUES (?, ?, ?, ?, ?)",
            [(purge.hrsg, purge.start, purge.stop, now, now + delay) for delay in REWRITE_AFTER],
        )
    return True


def unanswered_count(journal: Journal, purge: Purge, now: int) -> int:
    """How many deletes of this span got no answer in the last hour."""
    query = (
        f"SELECT count(DISTINCT asked_at) FROM rewrites WHERE {_SAME_SPAN} AND asked_at > :since"
    )
    return int(journal.db.execute(query, purge._asdict() | {"since": now - HOUR}).fetchone()[0])


def last_refusal(journal: Journal) -> str:
    return (
        journal.one("SELECT refusal FROM purges WHERE refusal NOT NULL ORDER BY rowid DESC") or ""
    )


def any_unanswered(journal: Journal) -> bool:
    return bool(journal.one("SELECT 1 FROM rewrites"))


def answered(journal: Journal, purge: Purge, asked_at: int, is_done: bool) -> None:
    """Even a delete that failed may have removed a part, so the span is written again."""
    span = purge._asdict() | {"asked_at": asked_at}
    with journal.transaction():
        journal.db.execute(
            f"DELETE FROM rewrites WHERE {_SAME_SPAN} AND asked_at = :asked_at", span
        )
        if is_done:
            journal.db.execute(f"DELETE FROM purges WHERE rowid = :id AND {_SAME_SPAN}", span)
            cycles.clear_outdated(journal, purge.hrsg, purge.start, purge.stop)
        write_again(journal, purge)


def refused(journal: Journal, purge: Purge, bucket: str, refusal: str) -> None:
    """Records the refusal. The purge is kept, so that `resend` can try it again."""
    journal.db.execute(
        f"UPDATE purges SET refused_by = :by, refusal = :why WHERE rowid = :id AND {_SAME_SPAN}",
        purge._asdict() | {"by": bucket, "why": refusal},
    )


def ask_again(journal: Journal, bucket: str) -> None:
    journal.db.execute(
        "UPDATE purges SET refused_by = NULL, refusal = NULL WHERE refused_by = ?", (bucket,)
    )


def forget_other_buckets(journal: Journal, bucket: str) -> None:
    """Drops the purges that another bucket refused. A new bucket never had those values."""
    journal.db.execute("DELETE FROM purges WHERE refused_by != ?", (bucket,))


def write_again(journal: Journal, purge: Purge) -> None:
    cycles.make_due(journal, purge.hrsg, purge.start, purge.stop)


def rewrite_after_late_delete(journal: Journal, now: int) -> None:
    """Writes one span again whose time has come, if there is one."""
    if span := journal.row("SELECT 0, hrsg, start, stop FROM rewrites WHERE time <= ?", now):
        purge = Purge(*span)
        with journal.transaction():
            write_again(journal, purge)
            query = f"DELETE FROM rewrites WHERE {_SAME_SPAN} AND time <= :now"
            journal.db.execute(query, purge._asdict() | {"now": now})


def leftovers(journal: Journal) -> ObsoletePoints | None:
    has_old_fields = has_old_points = False
    for span in journal.rows("SELECT hrsg, start, stop FROM purges"):
        marks = {mark for series in cycles.read(journal, *span) for mark in series.outdated}
        has_old_fields |= any(marks)
        has_old_points |= marks <= {None}
    refusal = journal.one("SELECT max(refusal) FROM purges")
    if not (has_old_fields or has_old_points):
        return None
    return ObsoletePoints(has_old_fields, has_old_points, refusal or "")
