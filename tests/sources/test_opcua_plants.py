"""Servers as plants have them: arrays, redundant sets, authorities, and a history."""

import datetime as dt
import ipaddress
import signal
from contextlib import ExitStack, asynccontextmanager
from types import SimpleNamespace

import pytest
from asyncua import Server, ua
from asyncua.client.ua_client import UASocketProtocol
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from hrsg_monitor import times
from hrsg_monitor.certificates import load_certificate, own_identity, require_issued
from hrsg_monitor.errors import InputError, InputWarning
from tests.support.collectors import Probe, config_for, nodes, source, variables
from tests.support.places import free_port
from tests.support.plant import PAPER_DEW_POINT, PAPER_SIGNALS, Plant, running_service, unit_tables
from tests.support.servers import NodeOpcUa
from tests.support.waiting import in_background, poll_until, until

START = 1_767_225_600_000  # 2026-01-01


@pytest.fixture(autouse=True)
def nothing_is_written(monkeypatch):
    sent, send = set(), UASocketProtocol._send_request

    def spy(self, request, *arguments, **options):
        sent.add(type(request))
        return send(self, request, *arguments, **options)

    monkeypatch.setattr(UASocketProtocol, "_send_request", spy)
    yield
    assert not sent & {ua.WriteRequest, ua.CallRequest, ua.HistoryUpdateRequest, ua.AddNodesRequest}


async def test_elements_of_arrays_and_members_of_structures(node_server, tmp_path):
    node_server.start(variables=variables(list=[1.5, 2.5], loop={"PV": 7.5, "Limits": [3, 4]}))
    within = {
        "second": ("list", "index = 1"),
        "beyond": ("list", "index = 2"),
        "whole": ("list", "unit = 'kg/s'"),
        "pv": ("loop", "member = 'PV'"),
        "limit": ("loop", "member = 'Limits', index = 1"),
        "unknown": ("loop", "member = 'SP'"),
    }
    tags = {name: f"{nodes(node)[node]}, {keys}" for name, (node, keys) in within.items()}
    async with Probe(tmp_path, source(node_server), tags) as probe:
        await poll_until(probe.collector, lambda: probe.source.up)
        assert probe.good() == {"second": 2.5, "pv": 7.5, "limit": 4}
        assert "has 2 elements" in probe.points["beyond"].detail
        assert "Pick one with index" in probe.points["whole"].detail
        assert "Its members are: PV, Limits" in probe.points["unknown"].detail


@pytest.mark.parametrize("trouble", ["degraded", "not running", "killed", "hung"])
@pytest.mark.slow
def test_a_redundant_set_fails_over_within_three_cycles(tmp_path, trouble):
    with ExitStack() as stack:
        first, second = servers = [NodeOpcUa(tmp_path / name) for name in "ab"]
        for value, server in enumerate(servers, 1):
            stack.callback(server.start(variables=variables(a=value)).stop)
        keys = f'protocol = "opcua"\nurl = ["{first.url}", "{second.url}"]\nsecurity = "none"'
        config = config_for(tmp_path, keys, nodes("a"))
        config.write_text(config.read_text().replace('"50ms"', '"500ms"'))
        api = stack.enter_context(running_service(config))

        def value():
            return api.service.latest["a"].inputs().get("coolant_flow")

        until(lambda: second.tell()["sessions"] and value())
        if value() == 2:  # whichever connected first is in use
            first, second = second, first
        before = value()
        if trouble in ("killed", "hung"):
            first.process.send_signal(signal.SIGKILL if trouble == "killed" else signal.SIGSTOP)
        else:
            first.tell(**{"serviceLevel": 100} if trouble == "degraded" else {"state": "Suspended"})
        cycles = api.health()["cycles"]
        until(lambda: value() == 3 - before)
        assert api.health()["cycles"] - cycles <= 3


async def test_a_server_that_is_not_running_gives_no_good_reading(node_server, tmp_path):
    node_server.start(variables=variables(a=1))
    async with Probe(tmp_path, source(node_server), nodes("a")) as probe:
        await poll_until(probe.collector, probe.good)
        node_server.tell(state="Test")
        await probe.collector.poll()
        assert probe.good() == {} and "state is Test" in probe.points["a"].detail


@pytest.mark.slow
async def test_a_subscription_follows_changes_and_its_silence_is_noticed(node_server, tmp_path):
    node_server.start(variables=variables(a=1, steady=5))
    keys = source(node_server, 'security = "none"\nsubscribe = true')
    async with Probe(tmp_path, keys, nodes("a", "steady", "late")) as probe:
        await poll_until(probe.collector, lambda: probe.good() == {"a": 1, "steady": 5})
        for name in ("a", "late"):
            node_server.tell(set={"id": name, "value": 2})
        everything = {"a": 2, "steady": 5, "late": 2}
        await poll_until(probe.collector, lambda: probe.good() == everything)
        since = probe.points["steady"].read_at
        await poll_until(probe.collector, lambda: probe.points["steady"].read_at > since + 2500)
        assert (probe.good(), node_server.tell()["sessions"]) == (everything, 1)

        node_server.tell(muteSubscriptions=True)
        await poll_until(probe.collector, lambda: probe.good() == {})
        await poll_until(probe.collector, lambda: probe.good() == everything)
        assert node_server.tell()["sessions"] == 2


@pytest.mark.slow
async def test_one_slow_node_leaves_the_others(node_server, tmp_path):
    plain = {f"t{number}": number for number in range(20)}
    node_server.start(variables=[{"id": "slow", "value": 1, "delay": 3000}, *variables(**plain)])
    keys = source(node_server, 'security = "none"\ntimeout = "1s"')
    async with Probe(tmp_path, keys, nodes("slow", *plain)) as probe:
        await poll_until(probe.collector, lambda: probe.good() == plain)
        assert probe.source.up and "this node in time" in probe.points["slow"].silence
        node_server.tell(set={"id": "slow", "value": 1})
        await poll_until(probe.collector, lambda: probe.good() == plain | {"slow": 1})


async def test_a_response_that_is_too_large_shrinks_the_batch(node_server, tmp_path):
    plain = {f"t{number}": number for number in range(20)}
    node_server.start(largestResponse=6, variables=variables(**plain))
    async with Probe(tmp_path, source(node_server), nodes(*plain)) as probe:
        await probe.collector.poll()
        assert probe.good() == plain


def issue(folder, name, issuer=None, hosts=(), is_authority=False, days=30, key=None):
    """Writes NAME.pem and NAME-key.pem, and gives the key with the certificate."""
    key, now = key or rsa.generate_private_key(65537, 2048), dt.datetime.now(dt.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    names = [x509.UniformResourceIdentifier("urn:plant:server"), *map(x509.IPAddress, hosts)]
    signer, signer_name = (issuer[0], issuer[1].subject) if issuer else (key, subject)
    span = now - dt.timedelta(60), now + dt.timedelta(days)
    certificate = (
        x509.CertificateBuilder(
            signer_name, subject, key.public_key(), x509.random_serial_number(), *span
        )
        .add_extension(x509.SubjectAlternativeName(names), False)
        .add_extension(x509.BasicConstraints(is_authority, None), True)
        .sign(signer, hashes.SHA256())
    )
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (folder / f"{name}-key.pem").write_bytes(secret)
    return key, certificate


@pytest.mark.parametrize(
    ("flaw", "said"),
    [
        ("", ""),
        ("another authority", "and not from ca_certificate"),
        ("an issuer that is no authority", "and not from ca_certificate"),
        ("another host", "and not for 127.0.0.1"),
        ("expired", "is out of date"),
    ],
)
async def test_trust_by_an_authority_through_a_chain(node_server, tmp_path, flaw, said):
    root = issue(tmp_path, "root", is_authority=True)
    middle = issue(tmp_path, "middle", root, is_authority="no authority" not in flaw)
    host = ipaddress.ip_address("127.0.0.2" if flaw == "another host" else "127.0.0.1")
    issue(tmp_path, "plc", middle, [host], days=-1 if flaw == "expired" else 30)
    if flaw == "another authority":
        issue(tmp_path, "root", is_authority=True)
    chain = tmp_path / "chain.pem"
    chain.write_text("".join((tmp_path / f"{name}.pem").read_text() for name in ("plc", "middle")))
    key = tmp_path / "plc-key.pem"
    node_server.start(certificateFile=str(chain), privateKeyFile=str(key), variables=variables(a=1))
    keys = source(node_server, 'security = "Basic256Sha256"\nca_certificate = "root.pem"')
    async with Probe(tmp_path, keys, nodes("a")) as probe:
        await probe.collector.poll()
        assert said in probe.source.error
        assert probe.good() == ({} if flaw else {"a": 1}), probe.source.error


def test_an_authority_that_was_renewed_with_its_old_key_is_trusted(tmp_path):
    key, expired = issue(tmp_path, "root", is_authority=True, days=-1)
    renewed = issue(tmp_path, "root", is_authority=True, key=key)
    _, server = issue(tmp_path, "plc", renewed, [ipaddress.ip_address("127.0.0.1")])
    require_issued([server], [expired, renewed[1]], "127.0.0.1")
    with pytest.raises(InputError, match="out of date"):
        require_issued([server], [expired], "127.0.0.1")


async def test_basic128rsa15(tmp_path):
    """Against asyncua's server, since Node.js no longer decrypts this padding."""
    server, own, url = (
        Server(),
        own_identity(tmp_path, "server"),
        f"opc.tcp://127.0.0.1:{free_port()}",
    )
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.Basic128Rsa15_SignAndEncrypt])
    await server.load_certificate(own.certificate)
    await server.load_private_key(own.key)
    index = await server.register_namespace("urn:plant")
    await server.nodes.objects.add_variable(ua.NodeId("a", index), "a", 1.0)
    keys = f'security = "Basic128Rsa15"\nserver_certificate = "{own.certificate}"'
    with pytest.warns(InputWarning, match="no longer safe"):
        probe = Probe(tmp_path, source(SimpleNamespace(url=url), keys), nodes("a"))
    async with server, probe:
        await probe.collector.poll()
        assert probe.good() == {"a": 1}, probe.source.error


async def test_basic256_and_a_login_by_certificate(node_server, tmp_path):
    node_server.start(user="nobody", policies=["Basic256"], variables=variables(a=1))
    user = own_identity(tmp_path / "user", "client")
    keys = (
        f'security = "Basic256"\nserver_certificate = "{node_server.certificate}"\n'
        f'user_certificate = "{user.certificate}"\nuser_key = "{user.key}"'
    )
    with pytest.warns(InputWarning, match="no longer safe"):
        probe = Probe(tmp_path, source(node_server, keys), nodes("a"))
    async with probe:
        await probe.collector.poll()
        assert probe.good() == {"a": 1}, probe.source.error


def test_a_generated_certificate_is_valid_from_yesterday_and_is_no_authority(tmp_path):
    made = load_certificate(own_identity(tmp_path, "server", ["10.0.0.5", "dmz"]).certificate)
    assert dt.datetime.now(dt.UTC) - made.not_valid_before_utc >= dt.timedelta(1)
    assert not made.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    names = made.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.IPAddress) == [ipaddress.ip_address("10.0.0.5")]
    assert "dmz" in names.get_values_for_type(x509.DNSName)


async def test_a_full_server_is_not_blamed_on_trust(node_server, tmp_path):
    node_server.start(maxSessions=1, variables=variables(a=1))
    keys = source(
        node_server,
        f'security = "Basic256Sha256"\nserver_certificate = "{node_server.certificate}"',
    )
    async with (
        Probe(tmp_path, keys, nodes("a")) as first,
        Probe(tmp_path, keys, nodes("a")) as second,
    ):
        await poll_until(first.collector, first.good)
        await second.collector.poll()
        assert "no room" in second.source.error and "trust" not in second.source.error


def test_browse_from_a_node_with_an_unstated_limit(node_server, cli):
    inside = [{"id": f"TT{n}", "value": n, "folder": "Boiler"} for n in range(9)]
    limited = {"id": "FT", "value": 1, "folder": "Boiler", "status": "Good", "limit": "LimitLow"}
    node_server.start(largestResponse=4, variables=[*inside, limited, *variables(other=1)])
    rows = cli("browse", node_server.url, "--start", "nsu=urn:plant;s=Boiler").out.splitlines()[2:]
    assert [row.split()[0] for row in rows] == [*(f"TT{n}" for n in range(9)), "FT"]
    assert rows[-1].split()[-1] == "Good"
    said = cli("browse", node_server.url, "--start", "nsu=urn:plant;s=Gone").out
    assert "could not be opened: the server says BadNodeIdUnknown" in said


def historian(node_server, tmp_path, past):
    """t₁ is served in tenths of a degree."""
    node_server.start(variables=[{"id": "t1", "value": 1000, "past": past}, *variables(t2=40)])
    tags = {
        "che_inlet_temperature": '{ source = "s", node = "nsu=urn:plant;s=t1", scale = 0.1 }',
        "che_outlet_temperature": '{ source = "s", node = "nsu=urn:plant;s=t2" }',
    }
    (tmp_path / "plant.toml").write_text(
        f'[service]\ninterval = "100ms"\n[web]\nport = 0\n[sources.s]\n{source(node_server)}\n'
        + unit_tables("unit1", PAPER_SIGNALS | tags)
    )
    return tmp_path / "plant.toml"


def test_backfill_from_the_servers_history_in_pages(node_server, tmp_path, cli, rig):
    config = historian(node_server, tmp_path, {"from": START, "count": 12_000, "bad": [7000]})
    period = ("--from", "2026-01-01T00:10:00", "--to", "2026-01-02", "--output", tmp_path / "o.csv")
    said = cli("backfill", config, "--from-sources", *period).out
    assert "11,399 good, 0 estimated, 1 bad" in said
    assert "computed without che_outlet_temperature (the server says Bad" in said
    margin = rig.read(tmp_path / "o.csv")["dew_point_margin_k"]
    assert margin[0] == pytest.approx(90 - PAPER_DEW_POINT, abs=0.05)
    empty = cli("backfill", config, "--from-sources", "--from", "2026-02-01", code=2).err
    assert "no readings in that period" in empty
    assert "--from TIME" in cli("backfill", config, "--from-sources", code=2).err


def test_a_history_that_is_cut_short_and_a_value_from_before_the_period(tmp_path, cli):
    """asyncua's server gives no continuation point, and no bounds."""
    url = f"opc.tcp://127.0.0.1:{free_port()}"

    @asynccontextmanager
    async def serving():
        server = Server()
        await server.init()
        server.set_endpoint(url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        index, storage = (
            await server.register_namespace("urn:plant"),
            server.iserver.history_manager.storage,
        )
        for name, seconds in {"lively": range(6000), "steady": [-60]}.items():
            await storage.new_historized_node(node := ua.NodeId(name, index), None, 0)
            for second in seconds:
                moment = times.to_datetime(START + 1000 * second)
                await storage.save_node_value(node, ua.DataValue(5.0, SourceTimestamp=moment))
        async with server:
            yield

    tags = nodes("lively") | {"steady": 'node = "nsu=urn:plant;s=steady", max_age = "1h"'}
    config = config_for(tmp_path, source(SimpleNamespace(url=url)), tags)
    with in_background(serving):
        said = cli("backfill", config, "--from-sources", "--from", "2026-01-01").out
    assert "lively: 6,000 rows" in said and "steady: 1 rows" in said


def test_the_service_fills_the_gap_of_its_own_downtime(node_server, tmp_path, cli):
    start = times.now() // 1000 * 1000 - 600_000
    config = historian(node_server, tmp_path, {"from": start, "count": 500})
    cli(
        "backfill",
        config,
        "--from-sources",
        "--from",
        times.iso(start),
        "--to",
        times.iso(start + 9000),
    )
    with running_service(config) as api:

        def imported():
            query = "SELECT count(*) FROM cycles WHERE NOT live"
            return Plant(tmp_path).journal(query)[0][0]

        until(lambda: imported() == 500)
        assert api.latest()["quality"] == "good"


def test_a_downtime_is_remembered_until_it_is_filled(node_server, tmp_path, cli):
    start = times.now() // 1000 * 1000 - 600_000
    config = historian(node_server, tmp_path, past := {"from": start, "count": 500})
    period = "--from", times.iso(start), "--to", times.iso(start + 9000)
    cli("backfill", config, "--from-sources", *period)
    node_server.stop()
    with running_service(config):
        assert Plant(tmp_path).journal("SELECT * FROM downtimes")
    historian(node_server, tmp_path, past)
    with running_service(config):
        until(lambda: not Plant(tmp_path).journal("SELECT * FROM downtimes"))
    assert Plant(tmp_path).journal("SELECT count(*) FROM cycles WHERE NOT live") == [(500,)]
