import email
import email.policy
import json
import socket
import threading
from datetime import UTC, datetime

import pytest
from aiosmtpd.controller import Controller

from hrsg_monitor import times
from hrsg_monitor.outlets import notifiers
from hrsg_monitor.outlets.notifiers import messages
from hrsg_monitor.outlets.notifiers.notifier import Recipient
from hrsg_monitor.outlets.outlet import Sender
from hrsg_monitor.service.monitor import Monitor
from hrsg_monitor.web.backend import CycleStatus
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


@pytest.fixture
def resending_often(monkeypatch):
    monkeypatch.setattr(Sender, "idle_period", 0.1)
    monkeypatch.setattr(notifiers.Alertmanager, "resend_every", 200)


class Inbox(list):
    """The mails that an SMTP server has taken. It knows nobody whose name begins with "left"."""

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.startswith("left"):
            return "550 5.1.1 User unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def test_alertmanager_gets_alerts_resends_and_a_heartbeat(plant, tmp_path, resending_often):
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


def test_an_acknowledged_alert_still_says_what_is_wrong(plant, tmp_path):
    plant.set(che_inlet_temperature=41)
    with (
        Alertmanager(tmp_path / "am") as server,
        running_service(plant.config(notifier("am", server.url, "alertmanager"))) as api,
    ):
        until(lambda: {"dew_point_crossed", "heartbeat"} <= set(server.alerts()))
        before = server.alerts()["dew_point_crossed"]
        api.http.post(f"{CROSSED}/acknowledge")
        until(lambda: server.alerts()["dew_point_crossed"]["updatedAt"] != before["updatedAt"])
        assert "corrode" in server.alerts()["dew_point_crossed"]["annotations"]["summary"]


@pytest.mark.parametrize("step", [-times.DAY, times.DAY])
def test_alerts_stay_valid_when_the_clock_steps(
    plant, tmp_path, monkeypatch, resending_often, step
):
    plant.set(che_inlet_temperature=41)
    with (
        Alertmanager(tmp_path / "am") as server,
        running_service(plant.config(notifier("am", server.url, "alertmanager"))) as api,
    ):
        until(lambda: "dew_point_crossed" in server.alerts())
        real_now = times.now
        monkeypatch.setattr(times, "now", lambda: real_now() + step)
        server.stop()
        server.start()
        until(lambda: set(server.alerts()) == {"dew_point_crossed", "heartbeat"})
        plant.set(che_inlet_temperature=100)
        until(lambda: set(server.alerts()) == {"heartbeat"} and api.health()["outlets"]["am"])


def test_the_heartbeat_stops_with_the_cycles(plant, receiver, monkeypatch, resending_often):
    with running_service(plant.config(notifier("am", receiver.url, "alertmanager"))):
        until(lambda: receiver.requests and "heartbeat" in receiver.requests[-1].body)
        monkeypatch.setattr(Monitor, "compute", lambda *_: 1 / 0)
        monkeypatch.setattr(CycleStatus, "age", times.MINUTE)
        count = len(receiver.requests)
        until(lambda: len(receiver.requests) >= count + 3)
        assert "heartbeat" not in receiver.requests[-1].body


@pytest.mark.parametrize("others", [",left@plant.example", "&cc=left@plant.example"])
def test_a_dead_address_holds_up_no_other_and_is_named(plant, cli, others):
    smtp = Controller(inbox := Inbox(), hostname="127.0.0.1", port=free_port())
    mail = f"mailto://127.0.0.1:{smtp.port}?from=m@plant.example&to=shift@plant.example{others}"
    alarms = PROMPT_ALARMS + 'outlet_stalled = { on_delay = "0s" }\n'
    config = plant.config(notifier("mail", mail, "apprise", 'units = ["unit1"]'), alarms=alarms)
    plant.set(che_inlet_temperature=41)
    smtp.start()
    try:
        with running_service(config) as api:
            api.wait_for_state("outlet_stalled", "unacknowledged")
            assert "mail (left@plant.example)" in api.alarm("outlet_stalled")["message"]
            assert "left" not in api.http.get("/healthz").text
            api.http.post(f"{CROSSED}/acknowledge")
            until(lambda: len(inbox) >= 2)
        with running_service(config) as api:  # a restart repeats nothing
            api.wait_cycles(3)
        assert [mail["Subject"].split()[-1] for mail in inbox] == ["raised", "acknowledged"]
        assert "left@plant.example" in cli("check", config, "--send-test", code=1).err
    finally:
        smtp.stop()


@pytest.mark.parametrize(("kind", "scheme"), [("apprise", "json"), ("webhook", "http")])
def test_a_stop_does_not_repeat_a_message_that_is_under_way(
    plant, receiver, monkeypatch, kind, scheme
):
    arrived, stopping, drain = threading.Event(), threading.Event(), Sender.drain

    def answer_once_it_stops(_request):
        arrived.set()
        stopping.wait(60)

    monkeypatch.setattr(Sender, "drain", lambda self: stopping.set() or drain(self))
    receiver.respond = answer_once_it_stops
    plant.set(che_inlet_temperature=41)
    url = f"{scheme}://127.0.0.1:{receiver.port}/people?rto=60"
    with running_service(plant.config(notifier("chat", url, kind))):
        until(arrived.is_set)
    assert len(receiver.accepted()) == 1
    assert plant.journal("SELECT * FROM notices") == []


def test_a_chat_service_with_one_dead_topic(plant, receiver):
    receiver.respond = lambda request: (403, {}, b"") if '"gone"' in request.body else None
    url = f"ntfy://127.0.0.1:{receiver.port}/gone/shift?mode=private&image=no"
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(notifier("chat", url, "apprise"))) as api:
        api.http.post(f"{CROSSED}/acknowledge")
        until(lambda: len(receiver.accepted()) >= 2)
    assert [body["title"].split()[-1] for body in receiver.accepted()] == ["raised", "acknowledged"]


@pytest.mark.parametrize("status", [403, 500])
@pytest.mark.slow
def test_a_message_that_keeps_failing_lets_the_others_pass_and_is_not_lost(
    plant, receiver, monkeypatch, status
):
    receiver.respond = lambda request: (status, {}, b"") if "poison" in request.body else None
    plant.set(che_inlet_temperature=41)
    with running_service(
        plant.config(notifier("n", receiver.url, more='units = ["unit1"]'))
    ) as api:
        for action in ("acknowledge", "shelve"):
            body = {"comment": "poison"} | ({"duration": "1h"} if action == "shelve" else {})
            api.http.post(f"{CROSSED}/{action}", json=body).raise_for_status()
        api.http.post(f"{CROSSED}/unshelve")
        plant.set(che_inlet_temperature=100)
        until(lambda: len(receiver.events()) == 3)
        until(lambda: 'acknowledged" keeps failing' in api.alarm("outlet_stalled")["message"])
        (recipient,) = api.service.outlets[0].recipients
        until(lambda: len(recipient.refused) == 2)
        receiver.respond = lambda request: None
        monkeypatch.setattr(Recipient, "retry_refused_every", 0)
        until(lambda: len(receiver.events()) == 7)
    passed, late = (
        ["raised", "unshelved", "cleared"],
        ["acknowledged", "cleared", "shelved", "cleared"],
    )
    assert [event for _, event in receiver.events()] == passed + late


@pytest.mark.parametrize("failures", [3, 4])
def test_a_receiver_that_comes_back_gets_the_last_word_in_order(plant, receiver, failures):
    receiver.respond = lambda request: (500, {}, b"") if len(receiver.requests) < failures else None
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(notifier("n", receiver.url))) as api:
        api.http.post(f"{CROSSED}/acknowledge")
        until(lambda: not plant.journal("SELECT * FROM notices"))
    assert [event for _, event in receiver.events()][-2:] == ["raised", "acknowledged"]


@pytest.mark.parametrize(("topics", "told"), [("a/b", "ab"), ("a", "a"), ("a/c", "ac")])
def test_a_mended_notifier_keeps_its_waiting_alarms(plant, receiver, topics, told):
    def config(password, topics):
        url = f"ntfy://u:{password}@127.0.0.1:{receiver.port}/{topics}?mode=private&image=no"
        return plant.config(notifier("chat", url, "apprise", more='units = ["unit1"]'))

    receiver.respond = lambda request: (401, {}, b"")
    plant.set(che_inlet_temperature=41)
    with running_service(config("old", "a/b")):
        until(lambda: plant.journal("SELECT * FROM notices"))
    receiver.respond = lambda request: None
    with running_service(config("new", topics)):
        until(lambda: not plant.journal("SELECT * FROM notices"))
    assert {body["topic"] for body in receiver.accepted()} == set(told)


def test_advice_that_several_units_share_is_given_once():
    texts = [
        "Wet. It is -1 K. It may corrode. Check it.",
        "Wet. It is -2 K. It may corrode. Check it.",
    ]
    assert messages._common_ending(texts) == "It may corrode. Check it."
    assert messages._common_ending(texts[:1]) == ""


def test_people_get_one_message_for_one_cause_in_their_units_and_programs_get_each(plant, receiver):
    units = [f"GT{number}" for number in range(1, 6)]
    both = notifier("people", f"json://127.0.0.1:{receiver.port}/people", "apprise")
    both += notifier("program", f"{receiver.url}/program")

    def sent_to(path):
        return [json.loads(request.body) for request in receiver.requests if request.path == path]

    plant.set(che_inlet_temperature=41)
    with running_service(plant.config(both, service='units = "us"', hrsg=units)) as api:
        alarms = [{"hrsg": name, "name": "dew_point_crossed"} for name in units]
        unknown = {"alarms": [*alarms, {"hrsg": "GT9", "name": "x"}]}
        assert api.http.post("/api/alarms/acknowledge", json=unknown).status_code == 404
        api.http.post("/api/alarms/acknowledge", json={"alarms": alarms[1:]})
        plant.stop()
        until(lambda: len(sent_to("/program")) == 5 + 4 + 5 and len(sent_to("/people")) == 3)
    crossed, _, lost = sent_to("/people")
    assert [message["title"].partition("default ")[2] for message in sent_to("/people")] == [
        "5 units: dew_point_crossed raised",
        "GT2, GT3, GT4, GT5: dew_point_crossed acknowledged",
        "5 units: data_bad raised",
    ]
    assert "margin is -1.9 °F" in crossed["message"]
    assert (lost["message"].count("source plc is down"), ", ".join(units) in lost["message"]) == (
        1,
        True,
    )
    assert sent_to("/program")[0]["value"] == pytest.approx(-1.06, abs=0.05)
