"""What can happen to the journal's files: damage, deletion, locks, a full disk and a restore."""

import signal
import subprocess
import sys
from contextlib import closing
from zoneinfo import ZoneInfo

import apsw
import pytest

from hrsg_monitor import outputs, times
from hrsg_monitor.journal import cycles, files, outbox, purges
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import salvage
from tests.support.history import noisy, salvaged
from tests.support.plant import damage, running_service
from tests.support.waiting import until

START = "2026-03-01T00:00Z"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data" / files.FILE_NAME


def webhook(receiver):
    return f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"\nunits = ["unit1"]\n'


def test_a_salvage_goes_on_after_each_step_and_commands_wait_for_it(history, path):
    history.add(START, 3000, every=600, fuel_flow=noisy)
    before = history.report()
    with history.journal() as journal:
        zone = journal.calendar.zone
    damage(path, "panels")
    salvage.set_aside(path)
    assert "not yet all back" in history.cli("report", history.config, "--json", code=1).err
    steps, goes_on = 0, True
    while goes_on:
        with Journal(path, zone) as journal:  # as after a kill
            steps, goes_on = steps + 1, salvage.step(journal)
    assert steps > 30
    assert history.report() == pytest.approx(before)
    assert "0 stored, 3,000 unchanged" in history.cli("recalculate", history.config).out


def test_a_delete_that_meets_a_salvage_loses_no_point(history, path):
    history.add(START, 60)
    start = times.parse_time(START, None)
    with history.journal() as journal:
        journal.db.execute("UPDATE blocks SET due = 0, due_bits = zeroblob(length(due_bits))")
        purges.add(journal, "unit1", [(start, start + times.HOUR)])
        purge = purges.next_waiting(journal)
        assert purges.asking(journal, purge, now=0)
    salvage.set_aside(path)
    with Journal(path, ZoneInfo("UTC")) as journal:
        assert not purges.asking(journal, purge, now=0)
        while salvage.step(journal):
            purges.rewrite_after_late_delete(journal, now=times.DAY)
        assert outbox.due_in_hour(journal, "unit1", start) == 60


def test_a_salvage_reads_on_beyond_a_damaged_page(history, path):
    history.add(START, 6000, fuel_flow=noisy)
    before = history.report()["co2_t"]
    query = "SELECT pageno FROM dbstat WHERE name = 'blocks' AND pagetype = 'leaf' ORDER BY path"
    with history.journal() as journal:
        leaves = [page for (page,) in journal.rows(query)]
    with path.open("r+b") as file:
        for page in (leaves[len(leaves) // 2], leaves[-1]):
            file.seek((page - 1) * 8192)
            file.write(b"scribble" * 1024)
    salvaged(history)
    with history.journal() as journal:
        assert (
            6000 * (1 - 4 / len(leaves))
            < cycles.amount(journal, "unit1", 0, times.LATEST)[0]
            < 6000
        )
    assert history.report()["co2_t"] == pytest.approx(before)


def test_a_deleted_journal_is_begun_again_with_the_active_alarms(plant, path):
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config()) as api:
        for file in path.parent.glob("journal.sqlite*"):
            file.unlink()
        until(lambda: api.health()["journal"] == "replaced")
        until(lambda: "was deleted" in api.alarm("outlet_stalled")["message"])
    assert plant.journal("SELECT count(*) FROM cycles")[0][0] > 0
    with running_service(plant.config()) as api:
        assert [event["event"] for event in api.events("dew_point_crossed")] == ["raised"]


def test_a_short_lock_by_another_program_stops_no_alarm_and_raises_none(plant, path, receiver):
    with running_service(plant.config(webhook(receiver))) as api:
        with closing(apsw.Connection(str(path))) as other:
            other.set_busy_timeout(30_000)
            other.execute("BEGIN IMMEDIATE")
            plant.set(che_inlet_temperature=41)
            until(lambda: receiver.events() == [("dew_point_crossed", "raised")])
        until(lambda: api.health()["journal"] == "ok")
        assert (api.events("outlet_stalled"), len(api.events("dew_point_crossed"))) == ([], 1)
        count = api.health()["cycles"]
    assert plant.journal("SELECT count(*) FROM cycles")[0][0] >= count
    assert (len(receiver.events()), plant.journal("SELECT * FROM notices")) == (1, [])


@pytest.mark.slow
def test_on_a_full_disk_the_backlog_is_delivered_and_history_is_read(
    history, plant, process, influx
):
    history.add(START, 3000)
    influx.stop()
    plant.config(influx.section(), web=process.web)
    process.start().let_disk_fail()
    until(lambda: process.health()["journal"] == "in memory")
    influx.start()
    until(lambda: sum(time < times.now() - times.DAY for time in influx.times()) == 3000, 90)
    totals = process.http.get("/api/hrsg/unit1/totals", params={"to": "2026-04-01"}).json()
    assert totals["figures"]["condensing_h"]["values"] == [pytest.approx(50)]
    process.let_disk_fail(False)
    until(lambda: not plant.journal("SELECT 1 FROM cycles WHERE due AND NOT live"))


@pytest.mark.slow
def test_a_start_on_a_full_disk_knows_its_alarms_and_its_unsent_messages(plant, process, receiver):
    receiver.respond = lambda request: (503, {}, b"")
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(webhook(receiver), web=process.web)):
        until(lambda: receiver.requests)
    plant.set(che_inlet_temperature=100)
    receiver.respond, command = lambda request: None, process.command()
    process.command = lambda: ["prlimit", "--fsize=0:", *command]
    process.start()
    until(lambda: [event for _, event in receiver.events()] == ["raised", "cleared"])
    process.let_disk_fail(False)
    until(lambda: process.health()["journal"] == "ok")
    assert [event["event"] for event in process.events("dew_point_crossed")] == [
        "raised",
        "cleared",
    ]


def test_a_restore_is_not_touched_by_an_old_log_and_waits_for_other_commands(history, path):
    history.add(START, 60)
    history.cli("backup", history.config, "--output", backup := history.folder / "backup.sqlite")
    with history.journal():  # so that the log stays
        history.add("2026-03-02T00:00Z", 600)
        log = path.with_name("journal.sqlite-wal").read_bytes()
        assert "Another command" in history.cli("restore", history.config, backup, code=1).err
    path.unlink()
    path.with_name("journal.sqlite-wal").write_bytes(log)
    history.cli("restore", history.config, backup)
    assert history.report()["condensing_h"] == pytest.approx(1)


@pytest.mark.parametrize("table", ["blocks", "hours_by_age"])
def test_a_damaged_backup_is_refused(history, path, table):
    history.add(START, 60)
    history.cli("backup", history.config, "--output", backup := history.folder / "backup.sqlite")
    damage(backup, table)
    before = path.read_bytes()
    assert "Nothing was changed" in history.cli("restore", history.config, backup, code=2).err
    assert path.read_bytes() == before


def test_a_backup_whose_pages_are_sound_but_disagree_is_refused(history):
    history.add(START, 60)
    history.cli("backup", history.config, "--output", backup := history.folder / "backup.sqlite")
    content = backup.read_bytes()
    backup.write_bytes(content[:36] + (7).to_bytes(4) + content[40:])  # the count of free pages
    assert "Nothing was changed" in history.cli("restore", history.config, backup, code=2).err


def test_backup_and_restore_need_no_secret(history):
    history.add(START, 2)
    history.configure('[influxdb]\nurl = "http://127.0.0.1:1"\nbucket = "b"\ntoken = "${NOT_SET}"')
    history.cli("backup", history.config, "--output", backup := history.folder / "backup.sqlite")
    assert "Restored" in history.cli("restore", history.config, backup).out


def test_the_drafts_of_a_killed_command_are_removed_and_those_of_a_running_one_stay(tmp_path):
    script = (
        "import pathlib; from hrsg_monitor.outputs import draft_folder\n"
        "with draft_folder(pathlib.Path()) as folder: print(folder, flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, stdin=-1, stdout=-1, text=True
    ) as other:
        drafts = tmp_path / other.stdout.readline().strip()
        with outputs.draft_folder(tmp_path):
            assert drafts.exists()
        other.send_signal(signal.SIGKILL)
    with outputs.draft_folder(tmp_path):
        assert not drafts.exists()
    assert list(tmp_path.iterdir()) == []


def test_the_sqlite_that_comes_with_the_package_has_no_known_fault_of_its_log():
    assert tuple(map(int, apsw.sqlite_lib_version().split("."))) >= (3, 51, 3)
