import io
import ipaddress
import ssl

import httpx
import pytest
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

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


def test_without_a_login_only_the_probes_answer(guarded):
    routes = guarded.http.get("/openapi.json").json()["paths"]
    for route, methods in routes.items():
        path = route.replace("{name}", "unit1").replace("{hrsg}", "x").replace("{fingerprint}", "x")
        expected = 200 if route in ("/healthz", "/readyz") else 401
        assert guarded.http.request(next(iter(methods)), path).status_code == expected, route
    assert guarded.http.get("/api/console").status_code == 401
    assert {
        guarded.http.get(page).headers["location"] for page in ("/", "/units/unit1", "/history")
    } == {"/login", "/login?next=%2Funits%2Funit1", "/login?next=%2Fhistory"}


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


def test_guessing_is_braked(guarded):
    assert [guarded.sign_in("shift", "guess").status_code for _ in range(6)] == [401] * 5 + [429]
    assert int(guarded.sign_in("shift").headers["Retry-After"]) > 0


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


def test_tls(plant, tmp_path):
    key = cert_gen.generate_private_key()
    names = [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, "test", {}, names, [x509.ExtendedKeyUsageOID.SERVER_AUTH]
    )
    (tmp_path / "key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    (tmp_path / "cert.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    with running_service(
        plant.config(web='port = 0\ntls_certificate = "cert.pem"\ntls_key = "key.pem"')
    ) as api:
        assert api.url.startswith("https://")
        assert httpx.get(
            f"{api.url}/readyz",
            verify=ssl.create_default_context(cafile=tmp_path / "cert.pem"),
            trust_env=False,
        ).is_success
