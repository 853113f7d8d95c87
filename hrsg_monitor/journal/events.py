"""Alarm events, the saved state of each unit's alarms, and notifications still to be sent."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.sentences import from_stored, stored

COLUMNS = ", ".join(field.name for field in fields(Event))
_INTO = f"INTO events ({COLUMNS}) VALUES ({', '.join('?' * len(fields(Event)))})"
# By priority. Within one, an alarm that has news comes before one that was only answered or ended.
_URGENCY = """CASE priority WHEN 'high' THEN 4 WHEN 'medium' THEN 2 ELSE 0 END
    + (events.event IN ('raised', 'worsened'))"""


def from_row(row: Sequence[Any]) -> Event:
    event = Event(*row)
    return replace(
        event,
        message=from_stored(event.message),
        notify=bool(event.notify),
        historical=bool(event.historical),
    )


def _to_row(event: Event) -> tuple[Any, ...]:
    return tuple((vars(event) | {"message": stored(event.message)}).values())


def append(
    journal: Journal,
    events: Iterable[Event],
    panels: Mapping[str, Any],
    notices: Iterable[tuple[str, str]],
) -> None:
    """Stores events with the alarm states that they led to, and (notifier, event id) to send."""
    with journal.transaction():
        journal.db.executemany(f"INSERT OR IGNORE {_INTO}", map(_to_row, events))
        journal.db.executemany(
            "REPLACE INTO panels VALUES (?, ?)",
            [(hrsg, json.dumps(state)) for hrsg, state in panels.items()],
        )
        journal.db.executemany(
            "INSERT OR IGNORE INTO notices (notifier, event) VALUES (?, ?)", notices
        )


def replace_historical(
    journal: Journal, hrsg: str, start: int, stop: int, new: Sequence[Event]
) -> None:
    """Replaces the historical events of this span, those found in imported data, with these."""
    with journal.transaction():
        old = {e.id: e for e in between(journal, start, stop, hrsg) if e.historical}
        changed = [event for event in new if old.pop(event.id, None) != event]
        add_historical(journal, changed)
        withdraw(journal, old)


def withdraw(journal: Journal, ids: Iterable[str]) -> None:
    """Marks the events as withdrawn. They are kept, because InfluxDB must be told of that."""
    journal.db.executemany(
        "UPDATE events SET withdrawn = 1, due = 1 WHERE id = ?", [(id_,) for id_ in ids]
    )


def add_historical(journal: Journal, events: Iterable[Event]) -> None:
    with journal.transaction():
        journal.db.executemany(f"REPLACE {_INTO}", map(_to_row, events))


def between(
    journal: Journal,
    start: int,
    stop: int,
    hrsg: str | None = None,
    newest: int = -1,
    name: str | None = None,
) -> list[Event]:
    """The events of a period, oldest first. `newest` keeps only that many of the last ones."""
    rows = journal.db.execute(
        f"""SELECT {COLUMNS} FROM events
            WHERE time >= ? AND time < ? AND NOT withdrawn AND hrsg = coalesce(?, hrsg)
                AND name = coalesce(?, name)
            ORDER BY time DESC, sequence DESC LIMIT ?""",
        (start, stop, hrsg, name, newest),
    ).fetchall()
    return [from_row(row) for row in reversed(rows)]


def saved_panels(journal: Journal) -> dict[str, Any]:
    return {hrsg: json.loads(state) for hrsg, state in journal.db.execute("SELECT * FROM panels")}


def waiting_notices(journal: Journal, notifier: str, limit: int = 100) -> list[Event]:
    """The most urgent alarm's first. The events of each alarm stay in their order."""
    rows = journal.db.execute(
        f"""SELECT {", ".join(f"events.{field.name}" for field in fields(Event))}
            FROM notices JOIN events ON events.id = notices.event
            WHERE notifier = ?
            ORDER BY max({_URGENCY}) OVER (PARTITION BY hrsg, name) DESC, notices.sequence
            LIMIT ?""",
        (notifier, limit),
    )
    return [from_row(row) for row in rows]


def notices_sent(journal: Journal, notifier: str, events: Iterable[Event]) -> None:
    with journal.transaction():
        journal.db.executemany(
            "DELETE FROM notices WHERE notifier = ? AND event = ?",
            [(notifier, event.id) for event in events],
        )


def notice_backlog(journal: Journal) -> dict[str, int]:
    return dict(journal.db.execute("SELECT notifier, count(*) FROM notices GROUP BY notifier"))


def queue_name(notifier: str, recipient: str = "") -> str:
    """The name under which notices are stored. A notifier's name cannot contain a slash."""
    return f"{notifier}/{recipient}" if recipient else notifier


def notifier_of(queue: str) -> str:
    return queue.partition("/")[0]


def follow_configuration(journal: Journal, queues: Collection[str]) -> None:
    """Forgets the notices of queues that are no longer configured.

    Where a notifier has a new recipient in the place of an old one, the new one gets its notices.
    """
    with journal.transaction():
        new = set(queues) - set(json.loads(journal.meta("queues") or "[]"))
        for gone in notice_backlog(journal).keys() - set(queues):
            for successor in (queue for queue in new if notifier_of(queue) == notifier_of(gone)):
                journal.db.execute(
                    "INSERT OR IGNORE INTO notices (notifier, event) "
                    "SELECT ?, event FROM notices WHERE notifier = ? ORDER BY sequence",
                    (successor, gone),
                )
            journal.db.execute("DELETE FROM notices WHERE notifier = ?", (gone,))
        journal.set_meta("queues", json.dumps(list(queues)))
