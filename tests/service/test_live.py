"""The service in this process, with faults of its sources, its clock and its own tasks."""

import io
import json
import logging
import shutil
import time
from types import SimpleNamespace

import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import events
from hrsg_monitor.service import logs
from hrsg_monitor.service.monitor import Monitor
from tests.support.history import noisy
from tests.support.plant import Plant, running_service
from tests.support.waiting import until


def test_a_source_that_is_down_at_the_start_joins_later(plant, tmp_path):
    late = Plant(tmp_path)
    config = plant.config(
        f'[sources.late]\nprotocol = "modbus"\nurl = "tcp://127.0.0.1:{late.port}"'
    )
    config.write_text(
        config.read_text()
        .replace('"plc", address = 0,', '"late", address = 0,')
        .replace('"plc", address = 8,', '"late", address = 8,')
    )
    with running_service(config) as api:
        latest = api.latest()
        assert (latest["quality"], latest["faults"]) == (
            "bad",
            ["hrsg_inlet_temperature", "fuel_flow"],
        )
        assert (latest["efficiency_gain_pp"], round(latest["dew_point_c"])) == (None, 42)
        (event,) = api.events("data_bad")
        assert event["message"].count("source late is down") == 1
        late.start()
        until(lambda: api.latest()["quality"] == "good")
        late.stop()
    assert plant.function_codes == late.function_codes == {3}


def test_the_history_has_the_event_of_a_state_that_is_shown_even_on_a_slow_disk(plant, monkeypatch):
    append = events.append

    def append_slowly(journal, raised, *more):
        time.sleep(0.5 if raised else 0)
        append(journal, raised, *more)

    monkeypatch.setattr(events, "append", append_slowly)
    with running_service(plant.config()) as api:
        plant.set(che_inlet_temperature=41)
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        assert [event["event"] for event in api.events("dew_point_crossed")] == ["raised"]


def test_a_lost_source_leaves_an_active_alarm_standing(plant):
    plant.set(che_inlet_temperature=41)
    plant.max_age = "2s"
    with running_service(plant.config()) as api:
        plant.stop()
        api.wait_for_state("data_bad", "unacknowledged")
        until(lambda: api.latest()["quality"] == "bad")
        api.wait_cycles(3)
        assert (api.latest()["dew_point_c"], api.alarm("dew_point_crossed")["state"]) == (
            None,
            "unacknowledged",
        )
        assert len(api.events("data_bad")) == 1


def test_a_lost_source_is_alarmed_while_its_readings_still_hold(plant):
    plant.max_age = "1h"
    with running_service(plant.config()) as api:
        plant.stop()
        api.wait_for_state("data_bad", "unacknowledged")
        assert "source plc is down" in api.alarm("data_bad")["message"]
        assert api.latest()["quality"] == "good"
        plant.start()
        api.wait_for_state("data_bad", "returned")


def test_a_slow_source_is_back_as_soon_as_its_link(plant):
    url = f'url = "tcp://127.0.0.1:{plant.port}"\ntimeout = "{plant.timeout}"'
    config = plant.config(f'[sources.slow]\nprotocol = "modbus"\n{url}\ninterval = "1h"')
    config.write_text(
        config.read_text().replace(
            '"plc", address = 0, type = "float32", max_age = "1m"',
            '"slow", address = 0, type = "float32"',
        )
    )
    with running_service(config) as api:
        slow = api.service.sources["slow"]
        until(lambda: slow.up)
        plant.stop()
        until(lambda: slow.is_down)
        plant.start()
        until(lambda: slow.up)


def test_a_restart_in_the_middle_of_a_start_up_keeps_it_suppressed(plant):
    plant.set(running=0, che_inlet_temperature=20)
    with running_service(plant.config()) as api:
        assert api.latest()["quality"] == "offline"
        plant.set(running=1)
        until(lambda: api.latest()["quality"] == "good")
    with running_service(plant.config()) as api:
        api.wait_cycles(3)
        assert api.alarm("dew_point_crossed")["suppression"] == "the unit is starting up"


@pytest.mark.parametrize("step", [-1500, -times.DAY, 400 * times.DAY])
def test_the_clock_steps(plant, monkeypatch, caplog, step):
    real_now = times.now
    with running_service(
        plant.config(
            service='retention = "1h"', alarms='[alarms]\ndew_point_crossed = { on_delay = "1h" }\n'
        )
    ) as api:
        plant.set(che_inlet_temperature=41)
        api.wait_cycles(20)
        # A test must not set the computer's own clock.
        monkeypatch.setattr(times, "now", lambda: real_now() + step)
        api.wait_cycles(20)
        assert abs(times.parse_time(api.latest()["time"], None) - times.now()) < times.MINUTE
        assert (api.latest()["quality"], api.alarm("dew_point_crossed")["active"]) == (
            "good",
            False,
        )
        cycles, missed = api.service.cycle_status.cycles, api.service.cycle_status.missed
    assert plant.journal("SELECT count(*) FROM cycles")[0][0] >= cycles
    assert missed < 1000
    assert "The clock has stepped" in caplog.text


def test_a_task_that_dies_is_started_again_and_shows_in_healthz(plant, monkeypatch):
    with running_service(plant.config()) as api:
        with monkeypatch.context() as broken:
            broken.setattr(Monitor, "compute", lambda *_: 1 / 0)
            until(lambda: api.health()["tasks"]["cycles"]["restarts"])
            broken.setattr(type(api.service.cycle_status), "age", times.MINUTE)
            assert [api.http.get(path).status_code for path in ("/healthz", "/readyz")] == [
                503,
                503,
            ]
        api.wait_cycles(2)
        assert (api.health()["status"], api.health()["tasks"]["cycles"]["error"]) == (
            "degraded",
            "ZeroDivisionError",
        )


def test_a_notifier_whose_sender_dies_is_started_again(plant, receiver, monkeypatch):
    config = plant.config(f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"')
    with running_service(config) as api:
        with monkeypatch.context() as broken:
            broken.setattr("hrsg_monitor.journal.events.waiting_notices", lambda *_: 1 / 0)
            plant.set(che_inlet_temperature=41)
            until(lambda: api.health()["tasks"]["outlet n"]["restarts"])
        until(lambda: receiver.events() == [("dew_point_crossed", "raised")])


def test_at_the_size_cap_dropping_undelivered_cycles_is_alarmed(history, plant, influx):
    history.add("2026-03-01T00:00Z", 30_000, every=10, fuel_flow=noisy)
    influx.stop()
    with running_service(plant.config(influx.section(), service='max_size = "1MB"')) as api:
        api.wait_for_state("outlet_stalled", "unacknowledged")
        assert "dropped undelivered" in api.alarm("outlet_stalled")["message"]
        journal = until(
            lambda: (
                (found := api.http.get("/api/diagnostics").json()["journal"])["bytes"] <= 1e6
                and found
            )
        )
    assert (
        journal["dropped_cycles"]
        + plant.journal("SELECT count(*) FROM cycles WHERE NOT live")[0][0]
        == 30_000
    )


def test_a_full_disk_has_its_own_text_and_is_announced_again_when_writing_stops(
    plant, receiver, monkeypatch
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e6))
    with running_service(
        plant.config(f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"')
    ) as api:
        api.wait_for_state("outlet_stalled", "unacknowledged")
        assert api.alarm("outlet_stalled")["headline"] == "The disk is nearly full"
        api.http.post("/api/alarms/service/outlet_stalled/acknowledge")
        store = api.service.store  # the next line makes SQLite say that the disk is full
        store._thread.submit(store._run, lambda disk: disk.one("PRAGMA max_page_count = 1"))
        until(lambda: len(receiver.events()) == 3)
        assert api.alarm("outlet_stalled")["state"] == "unacknowledged"
    raised, _, worsened = receiver.accepted()
    assert (worsened["event"], worsened["message"][:29]) == (
        "worsened",
        "The journal cannot be written",
    )
    assert "receiver" not in raised["message"] + worsened["message"]


def test_a_repeated_error_is_logged_once_and_then_with_its_count(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr("sys.stderr", stream := io.StringIO())
    logs.configure(as_json=True)
    for _ in range(50):
        logging.getLogger("hrsg_monitor.x").warning("It is %s.", "down")
    logs.report_repeats(older_than=0)
    first, second = (json.loads(line)["message"] for line in stream.getvalue().splitlines())
    assert (first, second.startswith("It is down. (repeated 49 more times")) == (
        "It is down.",
        True,
    )
    logs.configure()
    logging.getLogger("hrsg_monitor.x").warning("a\n2026-01-01 forged")
    assert len(stream.getvalue().splitlines()) == 3


def test_a_known_bad_sensor_does_not_hide_the_loss_of_the_rest(plant):
    plant.set(hrsg_inlet_temperature=1372)
    with running_service(plant.config()) as api:
        for _ in range(2):
            until(lambda: api.alarm("data_bad")["value"] == 1)
            api.http.post("/api/alarms/unit1/data_bad/acknowledge")
            plant.stop()
            api.wait_for_state("data_bad", "unacknowledged")
            assert "source plc is down" in api.alarm("data_bad")["message"]
            plant.start()
        assert [event["event"] for event in api.events("data_bad")] == [
            "raised",
            *["acknowledged", "worsened"] * 2,
        ]
