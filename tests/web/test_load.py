"""Clients that hold the console up must hold up nothing else."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import pytest

from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.web import connections, server
from tests.support.plant import running_service
from tests.support.waiting import until


def connect(api, sent=b""):
    client = socket.create_connection(("127.0.0.1", api.http.base_url.port), timeout=40)
    client.sendall(sent)
    return client


def is_closed(client):
    with suppress(ConnectionResetError):
        return client.recv(1) == b""
    return True


@pytest.fixture
def slow_verdicts(monkeypatch):
    """Each verdict waits until the test sets `may_end`."""
    assess, may_end = detection.assess, threading.Event()
    may_end.calls = []

    def slowly(*arguments):
        may_end.calls.append(arguments)
        may_end.wait(60)
        return assess(*arguments)

    monkeypatch.setattr(detection, "assess", slowly)
    return may_end


@pytest.mark.parametrize(
    "sent",
    [
        b"",
        b"GET /readyz HTTP/1.1\r\nHo",
        b"POST /api/alarms/acknowledge HTTP/1.1\r\nHost: localhost\r\n"
        b"Content-Type: application/json\r\nContent-Length: 9\r\n\r\n{",
    ],
)
def test_a_connection_with_no_whole_request_is_closed(plant, monkeypatch, sent):
    monkeypatch.setattr(connections, "IDLE_TIMEOUT", 300)
    with running_service(plant.config()) as api, connect(api, sent) as idle:
        assert is_closed(idle)


def test_idle_connections_give_way_to_a_request(plant, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 10)
    monkeypatch.setattr(connections, "IDLE_TIMEOUT", 600_000)
    with running_service(plant.config()) as api, ExitStack() as held:
        idle = [held.enter_context(connect(api)) for _ in range(100)]
        assert all(map(is_closed, idle[:90]))
        assert api.http.get("/readyz").status_code == 200


def test_past_the_limit_of_requests_comes_a_quick_refusal(plant, monkeypatch, slow_verdicts):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 10)
    request = b"GET /api/hrsg/unit1/fouling HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with running_service(plant.config()) as api:
        with ExitStack() as held:
            held.callback(slow_verdicts.set)
            until(
                lambda: (
                    held.enter_context(connect(api, request))
                    and api.http.get("/readyz").status_code == 503
                )
            )
        until(lambda: api.http.get("/readyz").status_code == 200)


def test_a_verdict_is_computed_once_and_keeps_no_trend_waiting(history, plant, slow_verdicts):
    history.add("2026-03-01T00:00Z", 10)
    with running_service(plant.config()) as api, ThreadPoolExecutor() as viewers:

        def verdict():
            return httpx.get(f"{api.url}/api/hrsg/unit1/fouling", trust_env=False, timeout=60)

        asked = [viewers.submit(verdict) for _ in range(3)]
        until(lambda: slow_verdicts.calls)
        for path in ("/api/alarms/history", "/api/hrsg/unit1/history", "/api/hrsg/unit1/totals"):
            assert api.http.get(path).status_code == 200
        slow_verdicts.set()
        assert {answer.result().status_code for answer in asked} == {200}
        calls = len(slow_verdicts.calls)
        assert calls < 3  # 2 if the hour has just ended
        api.http.post("/api/hrsg/unit1/notes", json={"kind": "wash"}).raise_for_status()
        verdict()
        assert len(slow_verdicts.calls) == calls + 1


def test_no_request_with_broken_text_gives_a_500(plant):
    broken = r'"\ud800"'
    bodies = {
        "/api/alarms/acknowledge": f'{{"alarms": [{{"hrsg": {broken}, "name": "x"}}]}}',
        "/api/alarms/unit1/tube_wet/shelve": f'{{"comment": "x", "duration": {broken}}}',
        "/api/alarms/unit1/data_bad/shelve": f'{{"comment": "x", "duration": {broken}}}',
        "/api/hrsg/unit1/notes": f'{{"kind": {broken}, "time": {broken}}}',
    }
    with running_service(plant.config()) as api:
        for path, body in bodies.items():
            answer = api.http.post(path, content=body, headers={"Content-Type": "application/json"})
            assert 400 <= answer.status_code < 500, path
