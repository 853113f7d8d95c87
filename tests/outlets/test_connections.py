"""Logins, proxies, redirects and TLS, which every outlet over HTTP shares."""

import base64
import socket
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.influx_versions import Influx18, Influx27
from tests.support.plant import running_service
from tests.support.receivers import Receiver
from tests.support.waiting import until

START = "2026-03-01T00:00Z"


@pytest.fixture
def closed_url():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{closed.getsockname()[1]}"


def outlets(url, more=""):
    notifiers = "".join(
        f'[notify.{kind}]\nkind = "{kind}"\nurl = "{url}"\ntoken = "hush"\n{more}\n'
        for kind in ("webhook", "alertmanager")
    )
    return f'[influxdb]\nurl = "{url}"\nbucket = "hrsg"\ntoken = "hush"\n{more}\n{notifiers}'


@pytest.mark.parametrize("password", ["correct horse", 'a:b "c" ä€\\ '])
def test_any_password_works_on_1_8(history, influx, password):
    with Influx18(influx) as server:
        server.password = password
        history.configure(server.section(login=f"username = 'monitor'\npassword = '{password}'"))
        history.add(START, 3)
        history.cli("discard", history.config, "--from", START, "--to", "2026-03-01T00:01Z")
    assert len(influx.times()) == 2


def test_everything_goes_through_the_proxy_and_its_login_stays_secret(plant, cli, closed_url):
    with Receiver() as proxy:
        proxy.respond = lambda request: (204, {}, b"")
        url = proxy.url.replace("//", "//gate:s%40fe@")
        cli("check", plant.config(outlets(closed_url, f'proxy = "{url}"')), "--send-test")
        assert {
            request.path.removeprefix(closed_url).partition("?")[0] or "/"
            for request in proxy.requests
        } == {"/ping", "/api/v2/write", "/api/v2/alerts", "/"}
        assert {request.headers["Proxy-Authorization"] for request in proxy.requests} == {
            "Basic " + base64.b64encode(b"gate:s@fe").decode()
        }
        # For https the client asks for a tunnel, which this proxy does not offer.
        tunnelled = outlets(closed_url.replace("http", "https"), f'proxy = "{url}"')
        said = cli("check", plant.config(tunnelled), "--send-test", code=1).err
    assert (said.count("the proxy answered 501"), "fe@" in said) == (3, False)
    said = cli("check", plant.config(outlets(closed_url, f'proxy = "{url}"')), code=1).err
    assert f"no connection to the proxy 127.0.0.1:{proxy.port}" in said


def test_the_environments_proxy_is_ignored(history, influx, receiver, monkeypatch):
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, receiver.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with Influx27(influx) as server:
        history.configure(server.section())
        history.add(START, 3)
    assert (len(influx.times()), receiver.requests) == (3, [])


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (
            '[influxdb]\nurl = "http://h"\nbucket = "b"\nproxy = "h:3128"',
            "influxdb.proxy: must be a URL",
        ),
        (
            '[notify.n]\nkind = "apprise"\nurl = "json://h"\nproxy = "http://h"',
            "Apprise does not use it",
        ),
    ],
)
def test_a_proxy_that_would_not_be_used_is_refused(plant, cli, table, complaint):
    assert complaint in cli("check", plant.config(table), "--offline", code=2).err


@pytest.mark.parametrize("status", [301, 307])
def test_no_redirect_is_followed(plant, cli, receiver, status):
    with Receiver() as moved:
        moved.respond = lambda request: (status, {"Location": receiver.url + request.path}, b"")
        said = cli("check", plant.config(outlets(moved.url)), "--send-test", code=1).err
    assert (said.count("a redirect"), receiver.requests) == (3, [])


def certificate_files(folder, name, days):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string("CN=historian")
    valid = (now + timedelta(days=day) for day in days)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, *valid)
        .add_extension(x509.SubjectAlternativeName([name]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "c.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "k.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    return folder / "c.pem", folder / "k.pem"


HERE, TRUSTED = x509.IPAddress(ip_address("127.0.0.1")), 'ca_certificate = "c.pem"'


@pytest.mark.parametrize(
    ("name", "days", "trust", "cause"),
    [
        (HERE, (-1, 1), TRUSTED, None),
        (x509.DNSName("historian"), (-1, 1), TRUSTED, "is for another name"),
        (HERE, (-9, -1), TRUSTED, "has expired"),
        (HERE, (1, 9), TRUSTED, "is not valid yet"),
        (HERE, (-1, 1), "", "is self-signed"),
        (None, None, "", "does not speak TLS"),
    ],
)
def test_a_tls_error_names_its_cause(plant, cli, tmp_path, name, days, trust, cause):
    context = name and ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if context:
        context.load_cert_chain(*certificate_files(tmp_path, name, days))
    with Receiver(tls=context) as server:
        server.respond = lambda request: (204, {}, b"")
        config = plant.config(outlets(server.url.replace("http", "https"), trust))
        said = cli("check", config, "--send-test", code=1 if cause else 0)
    assert said.err.count(cause) == 3 if cause else said.out.count("took a test message") == 2


def test_a_reload_reads_a_renewed_authority(plant, cli, tmp_path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate_files(tmp_path, HERE, (-1, 1)))
    renewed = (tmp_path / "c.pem").read_bytes()
    certificate_files(tmp_path, HERE, (-9, -1))
    with Receiver(tls=context) as server:
        url = server.url.replace("http", "https")
        config = plant.config(f'[notify.n]\nkind = "webhook"\nurl = "{url}"\n{TRUSTED}')
        with running_service(config) as api:
            plant.set(che_inlet_temperature=41)
            until(lambda: "certificate" in api.http.get("/api/diagnostics").text)
            (tmp_path / "c.pem").write_bytes(renewed)
            cli("reload", config)
            until(lambda: ("dew_point_crossed", "raised") in server.events())
