import gzip
from zoneinfo import ZoneInfo

import apsw
import pytest

from hrsg_monitor.journal import audit, cycles, events, notes, outbox, purges, schema, sessions
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.times import HOUR, LATEST
from tests.support.places import REFERENCE
from tests.support.plant import PAPER_DEW_POINT, PAPER_HEAT, running_service

TWINS = '{ scale = 0.1, mean = [{ column = "A" }, { column = "B" }] }'


def unpack(history, version):
    (history.folder / "data").mkdir()
    packed = (REFERENCE / f"journal-format-{version}.sqlite.gz").read_bytes()
    (path := history.folder / "data/journal.sqlite").write_bytes(gzip.decompress(packed))
    return path


@pytest.fixture
def first_format(history):
    """Never made again: every later version must open this very file.

    It has three imported hours of the first reference case, the first of them only as a rollup;
    then live cycles with an acknowledged crossing, whose notifications are still unsent.
    """
    return unpack(history, 1)


def test_the_first_format_opens_whole(history, first_format):
    assert history.report("--to", "2026-03-02")["recovered_heat_mwh"] == pytest.approx(
        3 * PAPER_HEAT / 1000, rel=0.003
    )
    with history.journal() as journal:
        imported, live = cycles.read(journal, "unit1", 0, LATEST)
        assert len(imported) == 12
        assert live.cycle(-1).results()["dew_point_margin_k"] == pytest.approx(
            41 - PAPER_DEW_POINT, abs=0.05
        )
        assert imported.readings().values[:, 0, 0].tolist() == [100, 40, 12, 1]
        assert [(e.event, e.comment) for e in events.waiting_notices(journal, "n")] == [
            ("raised", ""),
            ("acknowledged", "Seen; Δd is fine"),
        ]
        assert outbox.backlog(journal) == 12 + len(live) + len(events.between(journal, 0, LATEST))
    assert "0 bad" in history.cli("recalculate", history.config, "--to", "2026-03-02").out


def test_the_service_takes_up_the_first_formats_alarms(first_format, plant, receiver):
    plant.set(che_inlet_temperature=41)
    with running_service(
        plant.config(f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"')
    ) as api:
        assert api.alarm("dew_point_crossed")["state"] == "acknowledged"
    assert receiver.events() == [
        ("dew_point_crossed", "raised"),
        ("dew_point_crossed", "acknowledged"),
    ]


def test_the_second_format_opens_whole(history):
    """Never made again. It has two imported hours of the first reference case, in which t₁ comes
    as tenths of a degree from two thermometers. The second of them fails in the last hour."""
    unpack(history, 2)
    history.configure(che_inlet_temperature=TWINS)
    found = history.report()
    assert found["recovered_heat_mwh"] == pytest.approx(2 * PAPER_HEAT / 1000, rel=0.003)
    assert found["instrument_che_inlet_temperature:B_good_pct"] == 50
    with history.journal() as journal:
        (series,) = cycles.read(journal, "unit1", 0, LATEST)
        assert series.readings().values[:, 0, 0].tolist() == [1000, 1000, 40, 12, 1]
    assert "6 good, 6 estimated" in history.cli("recalculate", history.config).out


def test_the_third_format_opens_whole(history):
    """Never made again. It has two imported hours of the first reference case, a failed and a good
    login, a changed limit, and a delete of the first hour that InfluxDB has not answered."""
    unpack(history, 3)
    found = history.report("--to", "2026-03-02")
    assert found["recovered_heat_mwh"] == pytest.approx(2 * PAPER_HEAT / 1000, rel=0.003)
    with history.journal() as journal:
        entries = audit.between(journal, 0, LATEST, None, 10)
        assert [entry.kind for entry in entries] == ["failed login", "login", "configuration"]
        assert ["alarms.tube_wet.limit", "12", "15"] in [
            list(change.values()) for change in entries[-1].changes
        ]
        assert [session.user for session in sessions.load(journal).values()] == ["shift"]
        purge = purges.next_waiting(journal)
        assert (purge.hrsg, purge.stop - purge.start) == ("unit1", HOUR)
        assert purges.unanswered_count(journal, purge, now=0) == 1


def test_the_fourth_format_opens_whole(history):
    """Never made again. It has two imported hours of the first reference case as blocks, a noted
    wash, and then live cycles that are not yet packed."""
    unpack(history, 4)
    found = history.report("--to", "2026-03-02")
    assert found["recovered_heat_mwh"] == pytest.approx(2 * PAPER_HEAT / 1000, rel=0.003)
    with history.journal() as journal:
        imported, live = cycles.read(journal, "unit1", 0, LATEST)
        assert (journal.one("SELECT sum(count) FROM blocks"), len(imported)) == (120, 120)
        assert imported.readings().values[:, 0, -1].tolist() == [100, 40, 12, 1]
        for series in (imported, live):
            dew_point = series.cycle(-1).results()["dew_point_c"]
            assert dew_point == pytest.approx(PAPER_DEW_POINT, abs=0.05)
        (note,) = notes.between(journal, "unit1")
        assert (note.kind, note.text) == ("wash", "Rinsed; Δp is back")


def test_a_migration_runs_whole_or_not_at_all(first_format, monkeypatch):
    step = "ALTER TABLE cycles ADD COLUMN remark TEXT;\n"
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, step + "SELECT nothing;\n"])
    with pytest.raises(apsw.SQLError):
        Journal(first_format, ZoneInfo("UTC"))
    schema.MIGRATIONS[-1] = step
    with Journal(first_format, ZoneInfo("UTC")) as journal:
        assert (schema.version_of(journal.db), journal.one("SELECT count(remark) FROM cycles")) == (
            len(schema.MIGRATIONS),
            0,
        )


def test_a_newer_journal_is_refused_and_left_untouched(first_format, plant, cli):
    db = apsw.Connection(str(first_format))
    db.execute("PRAGMA user_version = 99")
    db.close()
    before = first_format.read_bytes()
    assert "from a newer hrsg-monitor" in cli("run", plant.config(), code=1).err
    assert first_format.read_bytes() == before
