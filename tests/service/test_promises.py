"""What the live service must not do with an alarm, an old value or a half-written cycle."""

import socket

import pytest

from hrsg_monitor import times
from hrsg_monitor.journal import events
from hrsg_monitor.service.monitor import Monitor
from tests.support import cantera_balance
from tests.support.plant import PAPER_GAS, PAPER_SIGNALS, running_service
from tests.support.waiting import until

T2 = "che_outlet_temperature"


def test_a_doubted_reading_clears_no_dew_point_alarm(plant):
    moisture = cantera_balance.balance(PAPER_GAS, **PAPER_SIGNALS)["flue_h2o_pct"]
    plant.set(che_inlet_temperature=39, che_outlet_temperature=30, h2o_wet=moisture - 0.9)
    with running_service(plant.config()) as api:
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        until(lambda: "excess_air" in api.latest()["faults"])  # the H₂O analyser contradicts it
        plant.set(che_inlet_temperature=46)
        until(lambda: api.latest()["dew_point_margin_k"] > 3)
        api.wait_cycles(5)
        assert api.alarm("dew_point_crossed")["active"]
        plant.set(h2o_wet=moisture)
        until(lambda: not api.alarm("dew_point_crossed")["active"])


def test_without_a_max_age_the_values_of_a_silent_source_are_withdrawn(plant):
    config = plant.config()
    config.write_text(config.read_text().replace('max_age = "1m", ', ""))
    with running_service(config) as api:
        until(lambda: api.latest()["dew_point_c"])
        plant.silent = True
        until(lambda: api.latest()["dew_point_c"] is None)


def test_a_frozen_instrument_is_frozen_in_every_cycle_after_a_restart(plant):
    config = plant.config()
    config.write_text(config.read_text().replace(f'"{T2}"', f'"{T2}", frozen_after = "300ms"'))

    def freezes():
        plant.set(fuel_flow=plant.values["fuel_flow"] + 0.001)
        return T2 in api.latest()["faults"]

    with running_service(config) as api:
        until(freezes)
    restart = times.now()
    with running_service(config) as api:
        until(api.service._has_recalled.is_set)
        api.wait_cycles(3)
    faults = plant.journal("SELECT faults FROM cycles WHERE time > ?", restart)
    assert len(faults) >= 3
    assert all(T2 in names for (names,) in faults)


def test_a_cycle_is_never_stored_without_its_events(plant, monkeypatch):
    append, refused = events.append, []

    def fail_once(journal, raised, *rest):
        if raised and not refused:
            refused.append(raised[0].time)
            raise RuntimeError("This stands for a kill between the two writes.")
        append(journal, raised, *rest)

    with running_service(plant.config()) as api:
        monkeypatch.setattr(events, "append", fail_once)
        plant.set(che_inlet_temperature=41)
        until(lambda: api.events("dew_point_crossed"))
    assert plant.journal("SELECT 1 FROM cycles WHERE time = ?", *refused) == []


def test_systemds_watchdog_is_not_fed_while_the_cycles_stand(plant, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0hrsg-test-{plant.port}")
        monkeypatch.setenv("NOTIFY_SOCKET", f"@hrsg-test-{plant.port}")
        with running_service(plant.config()) as api:
            monkeypatch.setattr(Monitor, "compute", lambda *_: 1 / 0)
            monkeypatch.setattr(type(api.service.cycle_status), "age", times.MINUTE)
            until(lambda: api.health()["tasks"]["cycles"]["restarts"])
            systemd.sendto(b"stalled", systemd.getsockname())
            assert b"READY=1" in list(iter(lambda: systemd.recv(99), b"stalled"))
            systemd.settimeout(1.5)  # it is fed every second
            with pytest.raises(TimeoutError):
                systemd.recv(99)
