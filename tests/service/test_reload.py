"""A changed configuration is taken up between two cycles, and leaves a record."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from asyncua.sync import Client
from asyncua.ua import UaStatusCodeError

from hrsg_monitor.credentials import hash_password
from hrsg_monitor.service import reloading
from tests.support.places import free_port
from tests.support.plant import PAPER_HEAT, running_service
from tests.support.waiting import until

CROSSED = "/api/alarms/unit1/dew_point_crossed"


def change(config, old, new):
    assert old in config.read_text()
    config.write_text(config.read_text().replace(old, new))


def audit(api, kind):
    return api.http.get("/api/audit", params={"kind": kind}).json()


def test_limits_tags_units_and_notifiers_change_with_no_missed_cycle(plant, process, receiver, cli):
    plant.set(che_inlet_temperature=41)
    config = plant.config(service='interval = "500ms"', web=process.web)
    process.start()
    process.http.post(f"{CROSSED}/acknowledge")
    process.wait_cycles(2)
    more = '[alarms.warm]\nwatch = "che_outlet_temperature"\nabove = "95 degF"\non_delay = "0s"\n'
    more += f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}/hush"\n'
    plant.config(more, service='interval = "500ms"', web=process.web, hrsg=["unit1", "unit2"])
    change(config, 'column = "fuel_flow"', 'column = "fuel_flow", scale = 0.5')
    said = cli("reload", config).out
    assert 'alarms.warm.above: not set → "95 degF"' in said
    until(lambda: ("warm", "raised") in receiver.events())
    assert process.latest("unit2")["fuel_power_kw"] == pytest.approx(6 * 49_940, rel=0.002)

    plant.config(service='interval = "500ms"', web=process.web)
    process.process.send_signal(signal.SIGHUP)
    until(lambda: len(audit(process, "configuration")) == 2)
    process.wait_cycles(3)
    assert process.http.get("/api/hrsg").json() == ["unit1"]
    assert [e["event"] for e in process.events("dew_point_crossed") if e["hrsg"] == "unit1"] == [
        "raised",
        "acknowledged",
    ]
    assert [e["event"] for e in process.events("warm")] == ["raised"] * 2 + ["cleared"] * 2
    assert [entry["user"] for entry in audit(process, "configuration")][1] == "SIGHUP"
    assert "hush" not in said + process.http.get("/api/audit").text
    assert (process.health()["missed_cycles"], process.health()["status"]) == (0, "ok")
    times, qualities = np.array(
        plant.journal("SELECT time, quality FROM cycles WHERE hrsg = 'unit1'")
    ).T
    assert (set(np.diff(times)), set(qualities)) == ({500}, {0})
    assert 'history of "unit2"' in process.log


def test_a_new_limit_keeps_the_connection_and_a_running_delay(plant, cli):
    plant.set(che_inlet_temperature=41)
    config = plant.config(alarms='[alarms.dew_point_crossed]\non_delay = "1h"\n')
    with running_service(config) as api:
        crossed = next(a for a in api.service.alarms() if a.rule.name == "dew_point_crossed")
        source, deadline = api.service.sources["plc"], [*crossed.deadlines()]
        change(config, '"1h"', '"1h"\nlimit = 1')
        cli("reload", config)
        api.wait_cycles(2)
        assert (api.service.sources["plc"], [*crossed.deadlines()], crossed.rule.limit) == (
            source,
            deadline,
            1,
        )
        (entry,) = audit(api, "configuration")
    assert entry["changes"] == [
        {"key": "alarms.dew_point_crossed.limit", "before": None, "after": "1"}
    ]


def test_a_wrong_file_is_refused_and_what_needs_a_restart_is_named(plant, cli, tmp_path):
    config = plant.config(service='site = "north"')
    assert "No service is running" in cli("reload", config, code=1).err
    with running_service(config) as api:
        change(config, "CH4 = 98.9", "CH5 = 98.9")
        said = cli("reload", config, code=2).err
        assert ("CH5" in said, "runs on with its old" in said) == (True, True)
        assert "CH5" in audit(api, "refused configuration")[0]["text"]
        (tmp_path / "other.toml").write_text(config.read_text())
        assert "was started with" in cli("reload", tmp_path / "other.toml", code=2).err
        api.wait_cycles(2)
        assert api.latest()["recovered_heat_kw"] == pytest.approx(PAPER_HEAT, rel=0.003)

        plant.config(service='site = "south"\ninterval = "1s"\nunits = "us"', web="port = 1")
        assert (
            "need a restart: service.site, service.interval, web.port." in cli("reload", config).out
        )
        service = api.service.config.service
        assert (service.site, service.interval, service.units) == ("north", 100, "us")


def test_two_reloads_at_once_are_both_answered(plant):
    config = plant.config()
    with running_service(config), ThreadPoolExecutor() as threads:
        asked = [threads.submit(reloading.ask, plant.folder / "data", config) for _ in range(2)]
        assert [answer.result().is_taken for answer in asked] == [True, True]
    assert list((plant.folder / "data").glob("reload-*")) == []


def test_a_reload_never_takes_the_login_away(plant, cli):
    config = plant.config(f'[web.users.shift]\npassword_hash = "{hash_password("correct horse")}"')
    with running_service(config) as api:
        plant.config()
        assert "would need no login" in cli("reload", config, code=2).err
        assert api.http.get("/api/audit").status_code == 401


def test_a_removed_unit_is_not_served_as_good_to_the_dcs(plant, cli):
    port = free_port()
    config = plant.config(f"[opcua_server]\nport = {port}\n", hrsg=["unit1", "unit2"])
    with running_service(config) as api, Client(f"opc.tcp://127.0.0.1:{port}") as client:
        plant.config(f"[opcua_server]\nport = {port}\n", hrsg=["unit2", "unit3"])
        assert "need a restart: the OPC UA server's nodes" in cli("reload", config).out
        beat = client.get_node("ns=2;s=service/heartbeat")
        api.wait_cycles(2)
        count = beat.read_value()
        until(lambda: beat.read_value() > count + 1)
        assert client.get_node("ns=2;s=unit2/dew_point_c").read_value() == pytest.approx(
            42.06, abs=0.05
        )
        with pytest.raises(UaStatusCodeError, match="BadOutOfService"):
            client.get_node("ns=2;s=unit1/dew_point_c").read_value()


def test_logins_and_changes_while_stopped_are_recorded_without_secrets(plant, cli):
    def users(password, role="operator"):
        return f'[web.users.shift]\npassword_hash = "{password}"\nrole = "{role}"\n'

    def sign_in(name, password):
        return api.http.post("/api/login", json={"name": name, "password": password})

    first, second = hash_password("correct horse"), hash_password("battery staple")
    with running_service(plant.config(users(first))) as api:
        sign_in("shift", "guess"), sign_in("correct horse", "")
        cookie = {
            "Cookie": f"hrsg_session={sign_in('shift', 'correct horse').cookies['hrsg_session']}"
        }
    with running_service(config := plant.config(users(first, "viewer"))) as api:
        assert api.http.post(f"{CROSSED}/acknowledge", headers=cookie).status_code == 403
        plant.config(users(second, "viewer"))
        cli("reload", config)
        assert api.http.get("/api/audit", headers=cookie).status_code == 401
        sign_in("shift", "battery staple")
        entries = api.http.get("/api/audit").json()
    assert [(e["kind"], e["user"]) for e in entries[:4]] == [
        ("failed login", "shift"),
        ("failed login", ""),
        ("login", "shift"),
        ("configuration", ""),
    ]
    assert [list(e["changes"][0].values()) for e in entries[3:5]] == [
        ["web.users.shift.role", '"operator"', '"viewer"'],
        ["web.users.shift.password_hash", "(secret)", "(secret)"],
    ]
    stored = (plant.folder / "data/journal.sqlite").read_bytes().decode("latin-1")
    assert not [
        secret for secret in ("horse", first[-20:], cookie["Cookie"][13:]) if secret in stored
    ]


def test_a_renamed_unit_gets_its_history_back_while_the_service_runs(plant, history, influx, cli):
    history.add(
        "2026-03-01T00:00Z", 72, every=3600, che_inlet_temperature=lambda h: 41 if h == 5 else 100
    )
    before = history.report("--to", "2026-04-01")
    with running_service(config := plant.config(influx.section())) as api:
        assert "still has" in cli("rename", config, "unit1", "GT11", code=2).err
        plant.config(influx.section(), hrsg="GT11")
        assert 'rename plant.toml "unit1" "GT11"' in cli("reload", config).out
        assert "unit1" in api.http.get("/history").text
        api.wait_cycles(3)
        cli("rename", config, "unit1", "GT11")
        assert "unit1" not in api.http.get("/history").text
        until(lambda: len(influx.times("GT11")) > 72 + 3)
    assert cli("report", config, "--json", "--to", "2026-04-01").json() == before | {"hrsg": "GT11"}
    ((hours,),) = plant.journal("SELECT total(duration) / 3600000 FROM cycles")
    assert cli("report", config, "--json").json()["running_h"] == pytest.approx(hours, rel=1e-9)
    assert plant.journal("SELECT DISTINCT hrsg FROM events WHERE historical") == [("GT11",)]
