import email
import email.policy
import json
import socket
from datetime import UTC, datetime

import pytest
from aiosmtpd.controller import Controller

from hrsg_monitor.outlets import notifiers
from tests.support.places import free_port
from tests.support.plant import PAPER_DEW_POINT, PROMPT_ALARMS, running_service
from tests.support.receivers import Receiver
from tests.support.servers import Alertmanager
from tests.support.waiting import until

CROSSED = "/api/alarms/unit1/dew_point_crossed"


def notifier(name, url, kind="webhook", more=""):
    return f'[notify.{name}]\nkind = "{kind}"\nurl = "{url}"\n{more}\n'


def test_a_webhook_gets_every_event_in_order_and_a_repeat_has_the_same_id(plant, receiver):
    receiver.respond = lambda request: (
        (302, {"Location": "/login"}, b"") if len(receiver.requests) < 2 else None
    )
    with running_service(
        plant.config(
            notifier("n", receiver.url, more='token = "hush"\nunits = ["unit1"]'),
            service='site = "north"',
        )
    ) as api:
        plant.set(che_inlet_temperature=41)
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        api.http.post(f"{CROSSED}/acknowledge", json={"comment": "seen"})
        plant.set(che_inlet_temperature=100)
        until(lambda: len(receiver.events()) == 3)
    assert [event for _, event in receiver.events()] == ["raised", "acknowledged", "cleared"]
    raised = receiver.accepted()[0]
    assert [json.loads(request.body)["id"] for request in receiver.requests[:3]] == [
        raised["id"]
    ] * 3
    assert [raised[key] for key in ("site", "hrsg", "name", "priority")] == [
        "north",
        "unit1",
        "dew_point_crossed",
        "high",
    ]
    assert raised["value"] == pytest.approx(41 - PAPER_DEW_POINT, abs=0.05)
    assert datetime.fromisoformat(raised["time"]).tzinfo == UTC
    assert receiver.requests[0].headers["Authorization"] == "Bearer hush"


def test_routing_reminders_and_a_dead_receiver_that_delays_nobody(plant, receiver):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        Receiver() as urgent,
        Receiver() as elsewhere,
    ):
        routes = (
            notifier("dead", f"http://127.0.0.1:{silent.getsockname()[1]}", more='timeout = "1h"')
            + notifier("all", receiver.url)
            + notifier("urgent", urgent.url, more='min_priority = "high"')
            + notifier("elsewhere", elsewhere.url, more='units = ["service"]')
        )
        with running_service(
            plant.config(
                routes,
                alarms=PROMPT_ALARMS.replace("crossed = {", 'crossed = { remind_after = "300ms",'),
            )
        ):
            plant.set(che_outlet_temperature=50)
            until(lambda: receiver.events() == [("condensation_lost", "raised")])
            plant.set(che_inlet_temperature=41, che_outlet_temperature=40)
            until(lambda: len(urgent.events()) >= 2)
    assert urgent.events()[:2] == [
        ("dew_point_crossed", "raised"),
        ("dew_point_crossed", "reminder"),
    ]
    assert elsewhere.events() == []


def test_alertmanager_gets_alerts_resends_and_a_heartbeat(plant, tmp_path, monkeypatch):
    monkeypatch.setattr(notifiers.Alertmanager, "idle_period", 0.1)
    monkeypatch.setattr(notifiers.Alertmanager, "resend_every", 200)
    with (
        Alertmanager(tmp_path / "am") as server,
        running_service(plant.config(notifier("am", server.url, "alertmanager"))),
    ):
        until(lambda: "heartbeat" in server.alerts())
        plant.set(che_inlet_temperature=41)
        alert = until(lambda: server.alerts().get("dew_point_crossed"))
        assert alert["labels"] == {
            "alertname": "dew_point_crossed",
            "site": "default",
            "hrsg": "unit1",
            "priority": "high",
        }
        assert "corrode" in alert["annotations"]["summary"]
        server.stop()
        server.start()  # it has forgotten everything
        until(lambda: set(server.alerts()) == {"dew_point_crossed", "heartbeat"})
        plant.set(che_inlet_temperature=100)
        until(lambda: set(server.alerts()) == {"heartbeat"})


def test_apprise_sends_mail_and_http_and_text_stays_text(plant, receiver):
    class Inbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    inbox = Inbox()
    smtp = Controller(inbox, hostname="127.0.0.1", port=free_port())
    mail = f"mailto://127.0.0.1:{smtp.port}?from=monitor@plant.example&to=shift@plant.example&format=html"
    plant.set(che_inlet_temperature=41)
    with running_service(
        plant.config(
            notifier("mail", mail, "apprise")
            + notifier("chat", f"json://127.0.0.1:{receiver.port}", "apprise")
        )
    ) as api:
        until(lambda: not api.health()["outlets"]["mail"])
        smtp.start()
        try:
            api.http.post(
                f"{CROSSED}/acknowledge",
                json={"comment": "<script>x</script>\r\nBcc: a@plant.example"},
            )
            until(lambda: len(inbox) == len(receiver.requests) == 2)
        finally:
            smtp.stop()
    assert (
        inbox[0]["Subject"]
        == receiver.accepted()[0]["title"]
        == "[high] default unit1: dew_point_crossed raised"
    )
    html = inbox[1].get_body(("html",)).get_content()
    assert ("&lt;script&gt;" in html, "<script>" in html, inbox[1]["Bcc"]) == (True, False, None)
