import io
import ipaddress
import re
import ssl
from itertools import product
from unittest.mock import Mock

import httpx
import pytest
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from fastapi.routing import iter_route_contexts

from hrsg_monitor import credentials, times
from hrsg_monitor.web import access
from hrsg_monitor.web.server import create_app
from tests.support.plant import running_service

SHELVE = "/api/alarms/unit1/data_bad/shelve"
BODY = {"duration": "1h", "comment": "work"}


@pytest.fixture
def guarded(plant, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("correct horse\n"))
    hashed, token = cli("password").out, cli("token").out
    users = (
        f"[web.users.shift]\n{hashed}role = "
        f'"operator"\n[web.users.guest]\n{hashed}[web.tokens.script]\n{token}'
    )
    with running_service(plant.config(users)) as api:
        api.token = token.split()[8]
        api.sign_in = lambda name, password="correct horse": api.http.post(
            "/api/login", json={"name": name, "password": password}
        )
        yield api


def test_every_route_against_every_role(guarded):
    """A new route must be closed, unless it is named here. Only an operator may change anything."""
    open_to_all = {"/healthz", "/readyz", "/login", "/plotly.min.js", "/openapi.json"}
    open_to_all |= {"/api/login", "/api/logout"}
    roles = {
        "nobody": {},
        "a wrong token": {"Authorization": "Bearer guess"},
        "a viewer's token": {"Authorization": f"Bearer {guarded.token}"},
    } | {
        role: {"Cookie": f"hrsg_session={guarded.sign_in(name).cookies['hrsg_session']}"}
        for role, name in (("a viewer", "guest"), ("an operator", "shift"))
    }
    guarded.http.cookies.clear()
    routes = {
        (method, route.path)
        for route in iter_route_contexts(create_app(guarded.service, {}).routes)
        for method in route.methods or ()
        if route.path not in open_to_all
    }
    assert {("GET", "/api/console"), ("POST", "/api/alarms/acknowledge")} < routes
    for (method, route), (role, headers) in product(sorted(routes), roles.items()):
        path = re.sub(r"{\w+}", "unit1", route.replace("{hrsg}/{name}", "unit1/data_bad"))
        answer = guarded.http.request(method, path, headers=headers, json={})
        sent_to_login = answer.headers.get("location", "").startswith("/login")
        if role in ("nobody", "a wrong token"):
            assert answer.status_code == 401 or sent_to_login, (method, route, role)
        elif method != "GET" and role != "an operator":
            assert answer.status_code == 403, (method, route, role)
        else:
            assert answer.status_code not in (401, 403, 500), (method, route, role)
            assert not sent_to_login, (method, route, role)


def test_the_login_leads_back_to_the_page_that_was_asked_for(guarded):
    assert {
        guarded.http.get(page).headers["location"] for page in ("/", "/units/unit1", "/history")
    } == {"/login", "/login?next=%2Funits%2Funit1", "/login?next=%2Fhistory"}


def test_a_session_ends_after_12_hours_without_use(guarded, monkeypatch):
    guarded.sign_in("guest")
    clock = times.unstepped_now
    for hours, status in ((11.9, 200), (23.8, 200), (35.9, 401)):
        later = Mock(
            wraps=times, unstepped_now=lambda hours=hours: clock() + int(hours * times.HOUR)
        )
        monkeypatch.setattr(access, "times", later)
        assert guarded.http.get("/api/alarms").status_code == status


def test_roles_tokens_and_signing_out(guarded):
    bearer = {"Authorization": f"Bearer {guarded.token}"}
    assert guarded.http.get("/metrics", headers=bearer).status_code == 200
    assert (
        guarded.http.get("/metrics", headers={"Authorization": "Bearer guess"}).status_code == 401
    )
    assert guarded.http.post(SHELVE, json=BODY, headers=bearer).status_code == 403
    assert {"HttpOnly", "SameSite=strict"} <= set(
        guarded.sign_in("guest").headers["set-cookie"].split("; ")
    )
    assert guarded.http.post(SHELVE, json=BODY).status_code == 403
    session = guarded.sign_in("shift").cookies["hrsg_session"]
    assert guarded.http.post(SHELVE, json=BODY).status_code == 200
    assert guarded.events("data_bad")[-1]["user"] == "shift"
    guarded.http.post("/api/logout")
    assert (
        guarded.http.get("/api/alarms", headers={"Cookie": f"hrsg_session={session}"}).status_code
        == 401
    )


def test_five_wrong_tries_block_that_name_and_that_address(guarded):
    def sign_in(address, name, password="correct horse"):
        transport = httpx.HTTPTransport(local_address=address)
        with httpx.Client(transport=transport, trust_env=False, timeout=30) as client:
            return client.post(
                f"{guarded.url}/api/login", json={"name": name, "password": password}
            )

    tries = [sign_in("127.0.0.2", "shift", "guess").status_code for _ in range(6)]
    assert tries == [401] * 5 + [429]
    assert 0 < int(sign_in("127.0.0.3", "shift").headers["Retry-After"]) <= 60
    assert sign_in("127.0.0.2", "guest").status_code == 429
    assert sign_in("127.0.0.3", "guest").status_code == 204


def test_other_sites_and_hosts_and_large_bodies_are_refused(plant):
    with running_service(plant.config(web='port = 0\nallowed_hosts = ["monitor.example"]')) as api:
        for request, status in [
            ({"json": BODY, "headers": {"Origin": "http://other.example"}}, 403),
            ({"json": BODY, "headers": {"Origin": "null"}}, 403),
            ({"json": BODY, "headers": {"Sec-Fetch-Site": "same-site"}}, 403),
            ({"json": BODY, "headers": {"Host": "other.example"}}, 400),
            ({"data": BODY}, 415),
            ({"json": BODY | {"comment": "x" * 70_000}}, 413),
            ({"content": iter([b"{}"])}, 411),
        ]:
            assert api.http.post(SHELVE, **request).status_code == status, request
        assert api.alarm("data_bad")["state"] == "normal"
        assert api.http.get("/", headers={"Host": "other.example"}).status_code == 400
        assert (
            "default-src 'self'"
            in api.http.get("/", headers={"Host": "monitor.example:80"}).headers[
                "Content-Security-Policy"
            ]
        )


def test_with_tls_the_login_is_never_sent_in_plain_text(plant, tmp_path):
    key = cert_gen.generate_private_key()
    names = [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, "test", {}, names, [x509.ExtendedKeyUsageOID.SERVER_AUTH]
    )
    (tmp_path / "key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    (tmp_path / "cert.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    user = f'[web.users.guest]\npassword_hash = "{credentials.hash_password("correct horse")}"'
    with running_service(
        plant.config(user, web='port = 0\ntls_certificate = "cert.pem"\ntls_key = "key.pem"')
    ) as api:
        assert api.url.startswith("https://")
        answer = httpx.post(
            f"{api.url}/api/login",
            json={"name": "guest", "password": "correct horse"},
            verify=ssl.create_default_context(cafile=tmp_path / "cert.pem"),
            trust_env=False,
        )
        assert "Secure" in answer.headers["set-cookie"].split("; ")
