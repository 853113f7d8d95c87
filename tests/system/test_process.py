"""The real `hrsg-monitor run` process: signals, kills, disks and damage."""

import resource
import signal
import socket
import subprocess

import pytest
from asyncua import ua
from asyncua.server.uaprocessor import UaProcessor

from hrsg_simulators.plant import PIPELINE_GAS
from hrsg_simulators.simulator import Simulator, scenario_moments
from tests.support.places import free_port, program
from tests.support.waiting import in_background, until

pytestmark = pytest.mark.slow


def webhook(receiver):
    return f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"\n'


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_tells_systemd_and_a_signal_stops_it_cleanly(plant, process, number):
    plant.config(web=process.web)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"hrsg-test-{process.port}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        process.more_environment = {"NOTIFY_SOCKET": f"@{name}"}
        process.start()
        assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        assert process.finish(number) == 0
    assert "Traceback" not in process.log
    assert not (plant.folder / "data/journal.sqlite-wal").exists()


def test_a_second_service_on_the_folder_or_the_port_is_refused(plant, process, cli):
    plant.config(web=process.web)
    process.start()
    assert "Another hrsg-monitor service is using" in cli("run", plant.config(), code=1).err
    assert (
        "Address already in use"
        in cli("run", plant.config(web=process.web, service='data_dir = "other"'), code=1).err
    )
    process.wait_cycles(2)


def test_killed_while_influxdb_and_the_webhook_are_away(plant, process, influx, receiver):
    influx.stop()
    receiver.respond = lambda request: (500, {}, b"")
    plant.set(che_inlet_temperature=41)
    plant.config(influx.section() + webhook(receiver), web=process.web)
    process.start()
    process.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge", json={"comment": "seen"})
    process.wait_cycles(10)
    process.finish(signal.SIGKILL)
    committed = {time for (time,) in plant.journal("SELECT time FROM cycles")}
    influx.start()
    receiver.respond = lambda request: None
    process.start()
    until(lambda: committed <= set(influx.times()) and len(receiver.events()) >= 2)
    assert len(committed) > 10
    assert process.alarm("dew_point_crossed")["state"] == "acknowledged"
    assert (
        [event for _, event in receiver.events()]
        == [e["event"] for e in process.events("dew_point_crossed")]
        == ["raised", "acknowledged"]
    )


def test_with_the_disk_full_alarms_go_on_and_nothing_is_lost(plant, process, influx, receiver):
    plant.config(influx.section() + webhook(receiver), web=process.web)
    process.start()
    pid, unlimited = process.process.pid, resource.RLIM_INFINITY
    # The kernel then refuses the journal's writes.
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (20_000, unlimited))
    until(lambda: process.health()["journal"] == "in memory")
    plant.set(che_inlet_temperature=41)
    until(
        lambda: (
            {("dew_point_crossed", "raised"), ("outlet_stalled", "raised")}
            == set(receiver.events())
        )
    )
    until(lambda: influx.query("SELECT * FROM hrsg_results WHERE dew_point_margin_k < 0"))
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    until(lambda: process.health()["journal"] == "ok")
    cycles = process.health()["cycles"]
    assert process.finish() == 0
    stored = [time for (time,) in plant.journal("SELECT time FROM cycles ORDER BY time")]
    assert (len(stored) >= cycles, influx.times()) == (True, stored)
    assert plant.journal("SELECT count(*) FROM events WHERE name = 'dew_point_crossed'") == [(1,)]
    assert receiver.events().count(("dew_point_crossed", "raised")) == 1
    assert "The journal cannot be written" in process.log


@pytest.mark.parametrize("where", ["header", "index"])
def test_a_damaged_journal_is_kept_and_monitoring_goes_on(history, plant, process, where):
    history.add("2026-03-01T00:00Z", 120)
    path = plant.folder / "data/journal.sqlite"
    page = (
        1
        if where == "header"
        else plant.journal("SELECT rootpage FROM sqlite_master WHERE name = 'cycles_by_unit'")[0][0]
    )
    with path.open("r+b") as file:
        file.seek((page - 1) * 8192)
        file.write(b"scribble" * 1024)
    plant.set(che_inlet_temperature=41)
    plant.config(web=process.web)
    process.start()
    process.wait_for_state("outlet_stalled", "unacknowledged")
    (kept,) = path.parent.glob("journal.damaged-*.sqlite")
    assert kept.name in process.alarm("outlet_stalled")["message"]
    assert b"scribble" * 1024 in kept.read_bytes()
    assert (process.alarm("dew_point_crossed")["active"], process.health()["journal"]) == (
        True,
        "replaced",
    )
    if where == "index":
        assert history.report("--to", "2026-03-02")["condensing_h"] == 2


def test_backup_while_running_and_restore(plant, process, cli, tmp_path):
    plant.set(che_inlet_temperature=41)
    config, saved = plant.config(web=process.web), tmp_path / "saved.sqlite"
    process.start()
    before = plant.journal("SELECT * FROM cycles")
    cli("backup", config, "--output", saved)
    process.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge")
    assert "Another hrsg-monitor" in cli("restore", config, saved, code=1).err
    process.finish(signal.SIGKILL)
    assert "Nothing was changed" in cli("restore", config, config, code=2).err
    assert "is kept as" in cli("restore", config, saved).out
    process.start()
    assert process.alarm("dew_point_crossed")["state"] == "unacknowledged"
    assert plant.journal("SELECT * FROM cycles")[: len(before)] == before


def test_secrets_appear_nowhere(plant, process, receiver, cli, tmp_path):
    receiver.respond = lambda request: (
        401,
        {},
        f"refused {request.headers['Authorization']}".encode(),
    )
    closed = f"127.0.0.1:{free_port()}"
    config = plant.config(
        f'[influxdb]\nurl = "{receiver.url}"\nbucket = "b"\nusername = "u"\npassword = "hush1"\n'
        f'[notify.a]\nkind = "webhook"\nurl = "http://u:hush2@{closed}/hush3"\n'
        f'[notify.b]\nkind = "apprise"\nurl = "json://u:hush4@{closed}"\n'
        f'[notify.c]\nkind = "alertmanager"\nurl = "{receiver.url}"\ntoken = "hush5"\n'
        f'[sources.dcs]\nprotocol = "opcua"\nurl = "opc.tcp://{closed}"\nsecurity = '
        '"none"\nusername = "u"\npassword = "hush6"\n',
        web=process.web,
        service='log_format = "json"',
    )
    config.write_text(
        config.read_text().replace(
            "CH4 = 98.9", 'CH4 = { source = "dcs", node = "i=1", fallback = 98.9 }'
        )
    )
    process.start()
    until(lambda: not any(process.health()["outlets"].values()))
    paths = [
        "/",
        "/healthz",
        "/metrics",
        "/api/diagnostics",
        "/api/alarms",
        "/api/alarms/history",
        "/api/hrsg/unit1/tags",
    ]
    seen = [
        process.http.get(path).text
        for path in (*paths, f"/api/configurations/{process.latest()['config']}")
    ]
    process.finish()
    checked = cli("check", config, "--send-test", code=1)
    cli("report", config, "--output", tmp_path / "report.html")
    seen += [process.log, checked.out, checked.err, (tmp_path / "report.html").read_text()]
    seen += [file.read_bytes().decode("latin-1") for file in (tmp_path / "data").iterdir()]
    secrets = [f"hush{number}" for number in range(1, 7)]
    secrets.append("dTpodXNoMQ")  # "u:hush1" in Base64
    assert [secret for secret in secrets for text in seen if secret in text] == []


def test_the_opcua_collector_only_reads(process, monkeypatch):
    """The Modbus tests show the same by function code."""
    services, handle = set(), UaProcessor._process_message

    def record(self, type_id, *arguments):
        services.add(ua.ObjectIdNames[type_id.Identifier].partition("Request")[0])
        return handle(self, type_id, *arguments)

    monkeypatch.setattr(UaProcessor, "_process_message", record)
    with in_background(
        lambda: Simulator(1, list(PIPELINE_GAS)).serving(next(scenario_moments("normal", 1, 1)))
    ) as (simulator, _):
        (process.folder / "plant.toml").write_text(
            f'[service]\ninterval = "50ms"\n[web]\n{process.web}\n{simulator.config()}'
        )
        process.start().wait_cycles(20)
        process.finish()
    assert services - {"CloseSecureChannel"} == {
        "CreateSession",
        "ActivateSession",
        "Read",
        "CloseSession",
    }


def test_each_cycle_is_forced_to_the_disk(plant, process, tmp_path):
    """A power cut cannot be staged, so the calls that guard against one are counted."""
    (tmp_path / "count.c").write_text(
        """#define _GNU_SOURCE
        #include <sys/syscall.h>
        #include <unistd.h>
        int fsync(int file) { write(2, "<synced>", 8); return syscall(SYS_fsync, file); }
        int fdatasync(int file) { return fsync(file); }"""
    )
    subprocess.run(
        [program("cc"), "-shared", "-fPIC", "-o", "count.so", "count.c"], cwd=tmp_path, check=True
    )
    process.more_environment = {"LD_PRELOAD": str(tmp_path / "count.so")}
    plant.config(web=process.web)
    process.start()
    before = process.log.count("<synced>")
    process.wait_cycles(11)
    assert process.log.count("<synced>") - before >= 10
