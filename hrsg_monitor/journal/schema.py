"""The journal's format. A released step is never edited: a change is a new step at the end."""

import apsw

APPLICATION_ID = int.from_bytes(b"HRSG")

_FIRST_FORMAT = """
CREATE TABLE meta (name TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;

-- The id is a hash of the rest, so rows can be copied between journals as they are.
CREATE TABLE setups (
    id INTEGER PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    description TEXT NOT NULL,
    reading_names TEXT NOT NULL,
    input_names TEXT NOT NULL,
    result_names TEXT NOT NULL
);

-- readings: a little-endian float64 for each reading name, then a status byte for each.
-- figures: a float64 for each input name and then each result name, NaN where there is none.
-- outdated: fields that InfluxDB may still hold from an earlier calculation.
CREATE TABLE cycles (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    hrsg TEXT NOT NULL,
    time INTEGER NOT NULL,
    duration INTEGER NOT NULL,
    setup INTEGER NOT NULL,
    live INTEGER NOT NULL,
    due INTEGER NOT NULL,
    quality INTEGER NOT NULL,
    faults TEXT NOT NULL,
    outdated TEXT,
    readings BLOB NOT NULL,
    figures BLOB NOT NULL
);
CREATE UNIQUE INDEX cycles_by_unit ON cycles (hrsg, time);
CREATE INDEX cycles_due ON cycles (time) WHERE due;

CREATE TABLE events (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    time INTEGER NOT NULL,
    hrsg TEXT NOT NULL,
    name TEXT NOT NULL,
    event TEXT NOT NULL,
    state TEXT NOT NULL,
    priority TEXT NOT NULL,
    value REAL,
    message TEXT NOT NULL,
    user TEXT NOT NULL,
    comment TEXT NOT NULL,
    notify INTEGER NOT NULL,
    historical INTEGER NOT NULL,
    withdrawn INTEGER NOT NULL DEFAULT 0,
    due INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX events_due ON events (sequence) WHERE due;
CREATE TABLE panels (hrsg TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE notices (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    notifier TEXT NOT NULL,
    event TEXT NOT NULL,
    UNIQUE (notifier, event)
);
CREATE INDEX notices_in_order ON notices (notifier, sequence);

-- Spans to delete from InfluxDB, and lines that it refused.
CREATE TABLE purges (hrsg TEXT NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL);
CREATE TABLE rejects (time INTEGER NOT NULL, line TEXT NOT NULL, reason TEXT NOT NULL);

-- stale: its rollup lags its cycles. kept: it still has cycles.
-- expired: the summary of those of its cycles that retention has removed. While it has
-- no others this is empty, and its rollup stands for it.
CREATE TABLE hours (
    hrsg TEXT NOT NULL,
    start INTEGER NOT NULL,
    stale INTEGER NOT NULL,
    kept INTEGER NOT NULL,
    live INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    expired BLOB,
    PRIMARY KEY (hrsg, start)
);
CREATE INDEX hours_stale ON hours (hrsg, start) WHERE stale;
CREATE INDEX hours_by_age ON hours (hrsg, stored_at, start) WHERE kept;
CREATE INDEX hours_by_start ON hours (start) WHERE kept;

-- A summary is a float64 matrix: a row a statistic, a column a field, in the order of `fields`.
CREATE TABLE fields (position INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE rollups (
    hrsg TEXT NOT NULL,
    level TEXT NOT NULL,
    start INTEGER NOT NULL,
    summary BLOB NOT NULL,
    PRIMARY KEY (hrsg, level, start)
);
"""

# From here on, `readings` holds the readings as they came: a float64 for each reading name, then
# for each a uint32 of its age in ms, a byte of marks, and a byte of its status after screening.
# The blobs of the first format stay as they are, and are told apart by their length.
_SECOND_FORMAT = """
-- For one setup's cycles in one hour. spells: JSON, the instruments' times of not being good.
-- expired: its cycles are gone, so it cannot be made again.
CREATE TABLE instrument_hours (
    hrsg TEXT NOT NULL,
    start INTEGER NOT NULL,
    setup INTEGER NOT NULL,
    duration INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    spells TEXT NOT NULL,
    expired INTEGER NOT NULL
);
CREATE INDEX instrument_hours_by_unit ON instrument_hours (hrsg, start);
"""

# From here on, `due` of a cycle may be above 1, and a notice's `notifier` may name one recipient.
_THIRD_FORMAT = """
-- A purge that InfluxDB refused is kept, with the bucket and the reason.
ALTER TABLE purges ADD COLUMN refused_by TEXT;
ALTER TABLE purges ADD COLUMN refusal TEXT;

-- Spans to write to InfluxDB again at `time`, because a delete has not been answered.
CREATE TABLE rewrites (
    hrsg TEXT NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    asked_at INTEGER NOT NULL,
    time INTEGER NOT NULL
);

-- Changes of the configuration and of history, and logins. changes: JSON.
CREATE TABLE audit (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    user TEXT NOT NULL,
    text TEXT NOT NULL,
    changes TEXT NOT NULL
);
CREATE INDEX audit_by_kind ON audit (kind, sequence);

-- Who is signed in. Both hashes are SHA-256: of the cookie, and of the user's password_hash.
CREATE TABLE sessions (
    key_hash TEXT PRIMARY KEY,
    user TEXT NOT NULL,
    login_hash TEXT NOT NULL,
    used_at INTEGER NOT NULL
) WITHOUT ROWID;

DROP INDEX events_due;
CREATE INDEX events_due ON events (time) WHERE due;
"""

# From here on, `cycles` has only the newest cycles, and `stored_at` is on the journal's own clock.
# A summary may be a Zstandard frame, which is told by its first bytes.
_FOURTH_FORMAT = """
-- Cycles of one unit, one hour and one setup, packed by column. See blocks.py.
-- time, last, stop: the first cycle's time, the last one's, and the end of the last.
-- due: how many InfluxDB has not got, with a bit for each cycle in due_bits.
-- revision: counts how often they have been made due again.
-- sample: the first cycle's duration as an int64, and then its readings.
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    hrsg TEXT NOT NULL,
    hour INTEGER NOT NULL,
    time INTEGER NOT NULL,
    last INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    count INTEGER NOT NULL,
    duration INTEGER NOT NULL,
    setup INTEGER NOT NULL,
    live INTEGER NOT NULL,
    revision INTEGER NOT NULL DEFAULT 1,
    due INTEGER NOT NULL,
    newest_due INTEGER NOT NULL,
    due_bits BLOB NOT NULL,
    sample BLOB NOT NULL,
    packed BLOB NOT NULL
);
CREATE INDEX blocks_by_unit ON blocks (hrsg, hour);
CREATE INDEX blocks_due ON blocks (newest_due, due) WHERE due;

-- The end of a day or a month. A rollup counts only for a calendar with the same start and stop.
ALTER TABLE rollups ADD COLUMN stop INTEGER;

INSERT INTO meta SELECT 'running_clock', coalesce(max(stored_at), unixepoch() * 1000)
    FROM hours WHERE kept AND stored_at <= unixepoch() * 1000;

-- Downtimes of the service that have not yet been filled from its sources' history.
CREATE TABLE downtimes (
    hrsg TEXT NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    PRIMARY KEY (hrsg, start)
);

-- What people have written about a unit's history. A withdrawn note stays, for InfluxDB's sake.
CREATE TABLE notes (
    id TEXT PRIMARY KEY,
    hrsg TEXT NOT NULL,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    signal TEXT,
    text TEXT NOT NULL,
    user TEXT NOT NULL,
    withdrawn INTEGER NOT NULL DEFAULT 0,
    due INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX notes_by_unit ON notes (hrsg, time);
CREATE INDEX notes_due ON notes (time) WHERE due;

-- Each day's heat as a share of the clean exchanger's, as it was last computed for InfluxDB.
CREATE TABLE health_days (
    hrsg TEXT NOT NULL,
    time INTEGER NOT NULL,
    heat_of_clean_pct REAL NOT NULL,
    withdrawn INTEGER NOT NULL DEFAULT 0,
    due INTEGER NOT NULL DEFAULT 1,
    PRIMARY KEY (hrsg, time)
);
CREATE INDEX health_days_due ON health_days (time) WHERE due;
"""

MIGRATIONS = [_FIRST_FORMAT, _SECOND_FORMAT, _THIRD_FORMAT, _FOURTH_FORMAT]


def version_of(db: apsw.Connection) -> int:
    return int(db.pragma("user_version"))


def migrate(db: apsw.Connection) -> None:
    """Brings the journal to the newest format. The caller holds the transaction.

    No step may take long. Old rows are packed later, by the service's housekeeping.
    """
    for step in MIGRATIONS[version_of(db) :]:
        db.execute(step)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
