"""Notes on a unit's history, such as of a wash or a new probe. They are kept for ever."""

import uuid
from typing import Literal, NamedTuple, cast, get_args

from hrsg_monitor import times
from hrsg_monitor.config import Unit
from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.journal import audit
from hrsg_monitor.journal.database import Journal

Kind = Literal["wash", "instrument", "other"]
KINDS = get_args(Kind)
MAX_LENGTH = 2000  # characters


class Note(NamedTuple):
    id: str
    time: int
    kind: Kind
    signal: str | None  # the one whose instrument was changed
    text: str
    user: str


def new(unit: Unit, time: int, kind: str, signal: str | None, text: str, user: str) -> Note:
    """A note, or an error that names what is wrong with it."""
    require_choice("The kind of a note", kind, KINDS)
    if signal:
        require_choice(f"The signal of {unit.name}", signal, [*unit.model.names, *unit.tags])
    elif kind == "instrument":
        raise InputError(
            "A note of an instrument needs its signal, such as che_outlet_temperature."
        )
    if len(text := text.strip()) > MAX_LENGTH:
        raise InputError(
            f"A note has at most {MAX_LENGTH:,} characters, and this one has {len(text):,}."
        )
    if not text and kind == "other":
        raise InputError("A note of the kind other needs a text.")
    text = text.encode(errors="replace").decode()  # half of a surrogate pair cannot be stored
    return Note(uuid.uuid4().hex[:16], time, cast(Kind, kind), signal or None, text, user)


def add(journal: Journal, hrsg: str, note: Note) -> Note:
    """Returns the stored note. The same note again, as from a double click, is not a new one."""
    with journal.transaction():
        for same in between(journal, hrsg, note.time, note.time + 1):
            if same._replace(id=note.id) == note:
                return same
        journal.db.execute(
            f"INSERT INTO notes (hrsg, {', '.join(Note._fields)}) VALUES (?, ?, ?, ?, ?, ?, ?)",
            (hrsg, *note),
        )
        journal.count("history_changes")
    return note


def withdraw(journal: Journal, hrsg: str, note_id: str, user: str) -> bool:
    """False if the unit has no such note. The record of changes keeps its words."""
    with journal.transaction():
        for note in (note for note in between(journal, hrsg) if note.id == note_id):
            query = "UPDATE notes SET withdrawn = 1, due = due + 1 WHERE id = ?"
            journal.db.execute(query, (note_id,))
            journal.count("history_changes")
            day = times.to_datetime(note.time, journal.calendar.zone).date()
            text = f"Withdrew the note on {hrsg} of {day} ({note.kind}): {note.text}"
            audit.record(journal, "history", user, text)
            return True
    return False


def between(
    journal: Journal, hrsg: str, start: int = times.EARLIEST, stop: int = times.LATEST
) -> list[Note]:
    """Oldest first."""
    rows = journal.db.execute(
        f"""SELECT {", ".join(Note._fields)} FROM notes
            WHERE hrsg = ? AND time >= ? AND time < ? AND NOT withdrawn ORDER BY time, rowid""",
        (hrsg, start, stop),
    )
    return [Note(*row) for row in rows]
