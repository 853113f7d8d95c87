"""Notifications as people need them: the urgent first, no stale reminder, and one incident."""

import json
import threading

import pytest
from apprise.plugins import opsgenie, pagerduty

from tests.support.plant import PROMPT_ALARMS, running_service
from tests.support.waiting import until

CROSSED = "/api/alarms/unit1/dew_point_crossed"


def notifier(url, kind="apprise", more='min_priority = "high"'):
    return f'[notify.n]\nkind = "{kind}"\nurl = "{url}"\n{more}\n'


def test_a_crossing_overtakes_a_flood_and_each_alarm_keeps_its_order(plant, receiver):
    units, may_answer = [f"GT{number}" for number in range(12)], threading.Event()
    receiver.respond = lambda request: may_answer.wait(60) and None
    plant.set(hrsg_inlet_temperature=1372)
    with running_service(plant.config(notifier(receiver.url, "webhook", ""), hrsg=units)) as api:
        api.http.post("/api/alarms/GT5/data_bad/acknowledge").raise_for_status()
        plant.set(che_inlet_temperature=41)
        until(lambda: api.events("dew_point_crossed"))
        api.wait_cycles(2)
        may_answer.set()
        until(lambda: not plant.journal("SELECT * FROM notices"))
    assert receiver.events()[1:13] == [("dew_point_crossed", "raised")] * 12
    told = [
        b["event"] for b in receiver.accepted() if (b["hrsg"], b["name"]) == ("GT5", "data_bad")
    ]
    assert told[:2] == ["raised", "acknowledged"]


def test_after_an_outage_only_the_last_reminder_is_sent(plant, receiver):
    receiver.respond = lambda request: (503, {}, b"")
    plant.set(che_inlet_temperature=41)
    alarms = PROMPT_ALARMS.replace("crossed = {", 'crossed = { remind_after = "100ms",')
    with running_service(plant.config(notifier(receiver.url, "webhook"), alarms=alarms)) as api:
        until(lambda: len(api.events("dew_point_crossed")) > 5)
        api.http.post(f"{CROSSED}/acknowledge")
        receiver.respond = lambda request: None
        until(lambda: not plant.journal("SELECT * FROM notices"))
    assert [event for _, event in receiver.events()] == ["raised", "reminder", "acknowledged"]


def raise_and_clear(plant, config):
    """With a restart in between."""
    plant.set(che_inlet_temperature=41)
    with running_service(config) as api:
        api.http.post(f"{CROSSED}/acknowledge")
        until(lambda: not plant.journal("SELECT * FROM notices"))
    plant.set(che_inlet_temperature=100)
    with running_service(config) as api:
        api.wait_for_state("dew_point_crossed", "normal")
        until(lambda: not plant.journal("SELECT * FROM notices"))


def test_pagerduty_gets_one_incident_for_each_alarm_which_ends_with_it(
    plant, receiver, monkeypatch
):
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", receiver.url)
    raise_and_clear(plant, plant.config(notifier("pagerduty://a@b"), hrsg=["unit1", "unit2"]))
    by_key = {}
    for body in receiver.accepted():
        by_key.setdefault(body["dedup_key"], []).append(body["event_action"])
    assert list(by_key.values()) == [["trigger", "resolve"]] * 2


def test_opsgenie_closes_its_alert_even_after_a_restart(plant, receiver, monkeypatch):
    monkeypatch.setitem(opsgenie.OPSGENIE_API_LOOKUP, "us", f"{receiver.url}/alerts")
    receiver.respond = lambda request: (202, {}, json.dumps({"requestId": "r1"}).encode())
    plant.config(notifier("opsgenie://key"))
    plant.set(che_inlet_temperature=41)
    with running_service(config := plant.folder / "plant.toml"):
        until(lambda: receiver.requests)
    plant.set(che_inlet_temperature=100)
    with running_service(config):
        until(lambda: len(receiver.requests) == 2)
    assert [r.path.partition("?")[0] for r in receiver.requests] == ["/alerts", "/alerts/r1/close"]


@pytest.mark.parametrize("key", ["token", "proxy", "ca_certificate"])
def test_a_setting_that_apprise_cannot_use_is_refused(plant, cli, key):
    value = {"token": "t", "proxy": "http://127.0.0.1:1", "ca_certificate": "plant.toml"}[key]
    config = plant.config(
        notifier(
            "mailto://127.0.0.1?from=m@plant.example&to=a@plant.example", more=f'{key} = "{value}"'
        )
    )
    assert key in cli("check", config, "--offline", code=2).err
