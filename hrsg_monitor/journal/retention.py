"""Removes old cycles, an hour at a time. Their rollups and all alarm events stay."""

from dataclasses import dataclass

from hrsg_monitor import times
from hrsg_monitor.journal import blocks, cycles, outbox
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import HOUR

_IN_HOUR = f"hrsg = hours.hrsg AND time >= hours.start AND time < hours.start + {HOUR}"
# While a delete is unanswered, InfluxDB may still lose points that it has already accepted.
_DELIVERED = f"""
    NOT EXISTS (SELECT 1 FROM cycles INDEXED BY cycles_by_unit WHERE {_IN_HOUR} AND due)
    AND NOT EXISTS (
        SELECT 1 FROM blocks INDEXED BY blocks_by_unit
        WHERE hrsg = hours.hrsg AND hour = hours.start AND due
    )
    AND NOT EXISTS (
        SELECT 1 FROM rewrites
        WHERE hrsg = hours.hrsg AND start < hours.start + {HOUR} AND stop > hours.start
    )"""


@dataclass(frozen=True)
class Limits:
    retention: int
    max_size: int
    delivering: bool  # with no InfluxDB, nothing waits for delivery


def count_running_time(journal: Journal, duration: int) -> None:
    """Ages the cycles. The system's clock is never asked, so a wrong one cannot remove any."""
    with journal.transaction():
        journal.count("running_clock", duration)


def expire_by_age(journal: Journal, hrsg: str, limits: Limits) -> bool:
    """Removes one hour that was stored longer ago than the retention. False if there is none.

    As many hours as the retention always stay.
    """
    kept = "FROM hours INDEXED BY hours_by_age WHERE kept AND hrsg = ?"
    delivered = _DELIVERED if limits.delivering else "1"
    start = journal.one(
        f"SELECT start {kept} AND stored_at < ? AND {delivered} ORDER BY stored_at, start LIMIT 1",
        hrsg,
        cycles.running_clock(journal) - limits.retention,
    )
    if (
        start is None
        or journal.one(f"SELECT count(*) {kept}", hrsg) <= limits.retention // HOUR + 1
    ):
        return False
    _expire(journal, hrsg, start)
    return True


def expire_for_room(journal: Journal, limits: Limits) -> bool:
    """Removes one hour if the journal is over its cap: delivered ones first, oldest first."""
    if journal.size <= limits.max_size:
        return False
    return expire_delivered(journal, limits) or _expire_oldest(journal, "1", count_dropped=True)


def expire_delivered(journal: Journal, limits: Limits) -> bool:
    return _expire_oldest(journal, _DELIVERED if limits.delivering else "1", count_dropped=False)


def _expire_oldest(journal: Journal, condition: str, count_dropped: bool) -> bool:
    # On disk the present hour is never removed. A journal in memory is too small for that rule.
    before = journal.calendar.floor("hour", times.now()) if journal.path else times.LATEST
    oldest = journal.db.execute(
        f"SELECT hrsg, start FROM hours WHERE kept AND start < ? AND {condition} ORDER BY "
        "start LIMIT 1",
        (before,),
    ).fetchone()
    if oldest:
        with journal.transaction():
            if (undelivered := _expire(journal, *oldest)) and count_dropped:
                journal.count("dropped_cycles", undelivered)
    return bool(oldest)


def _expire(journal: Journal, hrsg: str, start: int) -> int:
    """Removes an hour's cycles, and returns how many of them had not been delivered."""
    with journal.transaction():
        if journal.one("SELECT stale FROM hours WHERE hrsg = ? AND start = ?", hrsg, start):
            rollups.rebuild(journal, hrsg, start, start + HOUR)
        undelivered = outbox.due_in_hour(journal, hrsg, start)
        blocks.keep_only_rollup(journal, hrsg, start)
    return undelivered
