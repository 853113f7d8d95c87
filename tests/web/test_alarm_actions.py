"""What operators do to an alarm when they are two, too slow, or too quick."""

import pytest

from hrsg_monitor.credentials import hash_token
from tests.support.plant import running_service

CROSSED = "/api/alarms/unit1/dew_point_crossed"
OPERATORS = "".join(
    f'[web.tokens.{name}]\ntoken_hash = "{hash_token(name)}"\nrole = "operator"\n'
    for name in ("ann", "ben")
)


@pytest.fixture
def api(plant):
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(OPERATORS)) as api:
        api.http.headers["Authorization"] = "Bearer ann"
        yield api


def act(api, user, action, **body):
    headers = {"Authorization": f"Bearer {user}"}
    return api.http.post(f"{CROSSED}/{action}", json=body, headers=headers)


def actions(api):
    events = api.events("dew_point_crossed")
    return [(event["event"], event["user"], event["comment"]) for event in events if event["user"]]


def test_every_comment_is_kept_and_a_repeat_acts_once(api):
    for user, comment in [("ann", "Pump"), ("ben", "Valve"), ("ann", "Pump"), ("ben", "")]:
        assert act(api, user, "acknowledge", comment=comment).status_code == 200
    for user, duration in [("ann", "1h"), ("ann", "2h"), ("ben", "2h")]:
        shelved = act(api, user, "shelve", comment="Probe out", duration=duration).json()
    assert (shelved["shelved_by"], shelved["shelving_reason"]) == ("ben", "Probe out")
    act(api, "ann", "unshelve")
    assert actions(api) == [
        ("acknowledged", "ann", "Pump"),
        ("acknowledged", "ben", "Valve"),
        ("shelved", "ann", "Probe out"),
        ("shelved", "ann", "Probe out"),
        ("shelved", "ben", "Probe out"),
        ("unshelved", "ann", ""),
    ]
    assert api.events("dew_point_crossed")[-1]["message"].startswith("Unshelved by ann")


def test_the_same_shelving_twice_at_once_is_one_event(api, monkeypatch):
    monkeypatch.setattr("hrsg_monitor.web.alarm_routes._DOUBLE_CLICK", 600_000)  # a busy machine
    for _ in range(2):
        assert act(api, "ann", "shelve", comment="Probe out", duration="1h").status_code == 200
    assert actions(api) == [("shelved", "ann", "Probe out")]


def test_an_action_on_an_earlier_occurrence_is_refused(api, plant):
    seen = {"occurrence": api.alarm("dew_point_crossed")["occurrence"]}
    plant.set(che_inlet_temperature=43.5)
    api.wait_for_state("dew_point_crossed", "returned")
    assert api.alarm("dew_point_crossed")["occurrence"] == seen["occurrence"]
    plant.set(che_inlet_temperature=41)
    api.wait_for_state("dew_point_crossed", "unacknowledged")

    named = {"hrsg": "unit1", "name": "dew_point_crossed"}
    for answer in (
        act(api, "ann", "acknowledge", **seen),
        act(api, "ann", "shelve", comment="Probe out", duration="1h", **seen),
        api.http.post("/api/alarms/acknowledge", json={"alarms": [named | seen]}),
    ):
        assert (answer.status_code, "raised again" in answer.json()["detail"]) == (409, True)
    assert actions(api) == []
    assert act(api, "ann", "acknowledge", occurrence="soon").status_code == 400
    now = answer.json()["alarms"][0]["occurrence"]
    assert act(api, "ann", "acknowledge", occurrence=now).json()["state"] == "acknowledged"
