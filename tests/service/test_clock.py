"""Every age and delay runs on the steady clock, and the first cycle waits for no past."""

import threading

import pytest

from hrsg_monitor import times
from hrsg_monitor.service import unit_group
from tests.support.plant import PROMPT_ALARMS, running_service
from tests.support.waiting import until

STEPS = pytest.mark.parametrize("step", [-times.DAY, times.DAY])


@pytest.fixture
def set_clock(monkeypatch):
    """A test must not set the computer's own clock."""
    real_now = times.now
    return lambda step: monkeypatch.setattr(times, "now", lambda: real_now() + step)


@STEPS
def test_a_stopped_heartbeat_stays_stopped(plant, set_clock, step):
    config = plant.config()
    heartbeat = 'heartbeat = { address = 40, type = "uint16", max_age = "300ms" }\n'
    config.write_text(config.read_text().replace("timeout =", f"{heartbeat}timeout ="))
    with running_service(config) as api:
        until(lambda: api.alarm("data_bad")["active"])
        set_clock(step)
        api.wait_cycles(3)
        assert api.latest()["quality"] == "bad"
    assert plant.journal("SELECT event FROM events WHERE name = 'data_bad'") == [("raised",)]


@STEPS
def test_a_shelving_a_reminder_and_a_start_up_keep_their_lengths(plant, set_clock, step):
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config()) as api:
        body = {"comment": "known", "duration": "1h"}
        api.http.post("/api/alarms/unit1/data_bad/shelve", json=body).raise_for_status()
        set_clock(step)
        api.wait_cycles(3)
        left = times.parse_time(api.alarm("data_bad")["shelved_until"], None) - times.now()
        assert 55 * times.MINUTE < left <= times.HOUR + times.SECOND
        events = plant.journal("SELECT event FROM events WHERE name = 'dew_point_crossed'")
        assert events == [("raised",)]
        plant.set(running=0)
        until(lambda: api.latest()["quality"] == "offline")
        api.service._monitor.panels["unit1"]._stop_counts_at = 0
        until(lambda: api.alarm("dew_point_crossed")["suppression"] == "the unit is offline")
        plant.set(running=1)
        until(lambda: "starting" in api.alarm("dew_point_crossed")["suppression"])
        set_clock(0)
        api.wait_cycles(3)
        assert "starting" in api.alarm("dew_point_crossed")["suppression"]


def test_cycles_and_new_alarms_come_before_the_recall_and_no_alarm_ends_before_it(
    plant, monkeypatch
):
    plant.set(che_outlet_temperature=50)
    with running_service(plant.config(alarms=PROMPT_ALARMS)) as api:
        until(lambda: api.alarm("condensation_lost")["active"])
    may_recall, recall = threading.Event(), unit_group.recall
    monkeypatch.setattr(unit_group, "recall", lambda *a: may_recall.wait(60) and recall(*a))
    plant.set(che_inlet_temperature=41, che_outlet_temperature=40)
    with running_service(plant.config()) as api:
        until(lambda: api.alarm("dew_point_crossed")["active"])
        api.wait_cycles(5)
        assert api.alarm("condensation_lost")["active"]
        may_recall.set()
        until(lambda: not api.alarm("condensation_lost")["active"])
