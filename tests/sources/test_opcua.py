"""Against node-opcua."""

import shutil

import pytest

from hrsg_monitor.certificates import own_identity
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.times import steady_now
from tests.support.collectors import Probe, config_for, nodes, source, variables
from tests.support.plant import running_service
from tests.support.waiting import poll_until, until


async def test_restart_with_shifted_namespaces_a_decoy_and_a_late_node(node_server, tmp_path):
    node_server.start(variables=variables(a=1, late=2))
    async with Probe(tmp_path, source(node_server), nodes("a", "late")) as probe:
        await poll_until(probe.collector, lambda: probe.good() == {"a": 1, "late": 2})
        decoys = [{"id": name, "value": 666, "namespace": "urn:decoy"} for name in ("a", "late")]
        node_server.start(
            namespaces=["urn:decoy", "urn:plant"], variables=[*decoys, *variables(a=3)]
        )

        def resumed():
            assert 666 not in probe.good().values()
            return probe.good() == {"a": 3}

        await poll_until(probe.collector, resumed)
        assert "BadNodeIdUnknown" in probe.points["late"].detail
        node_server.tell(set={"id": "late", "value": 4})
        await poll_until(probe.collector, lambda: probe.good() == {"a": 3, "late": 4})


async def test_statuses_read_limit_and_expired_session(node_server, tmp_path):
    plain = {f"t{number}": float(number) for number in range(25)}
    odd = [
        {"id": "bad", "value": 40, "status": "BadSensorFailure"},
        {"id": "doubtful", "value": 41, "status": "UncertainLastUsableValue"},
        {"id": "forced", "value": 42, "status": "GoodLocalOverride"},
        *variables(flag=True, text="43,5", number=" 43.5"),
    ]
    node_server.start(maxNodesPerRead=10, variables=[*variables(**plain), *odd])
    tags = nodes(*plain, "bad", "doubtful", "forced", "flag", "text", "number") | {
        "lost": 'node = "nsu=urn:other;s=t1"'
    }
    async with Probe(tmp_path, source(node_server), tags) as probe:
        await poll_until(probe.collector, lambda: probe.source.up)
        assert probe.good() == plain | {"forced": 42, "number": 43.5}
        assert "true or false" in probe.points["flag"].detail
        statuses = [probe.points[name].status for name in ("bad", "doubtful", "text", "lost")]
        assert statuses == [Status.BAD, Status.UNCERTAIN, Status.BAD, Status.BAD]
        assert 'no namespace "urn:other"' in probe.points["lost"].detail

        node_server.tell(expireSessions=True, set={"id": "t0", "value": 99})
        await poll_until(probe.collector, lambda: probe.good().get("t0") == 99)
        assert node_server.tell()["sessions"] == 2


async def test_a_last_usable_value_ages_out(node_server, tmp_path):
    node_server.start(variables=variables(a=1))
    async with Probe(tmp_path, source(node_server), nodes("a")) as probe:
        await poll_until(probe.collector, lambda: probe.good() == {"a": 1})
        node_server.tell(set={"id": "a", "value": 1, "status": "UncertainLastUsableValue"})
        point = probe.points["a"]
        await poll_until(probe.collector, lambda: point.age_at(steady_now()) > point.max_age)
        assert probe.source.up and "UncertainLastUsableValue" in point.detail


async def test_a_value_at_its_limit_is_uncertain(node_server, tmp_path):
    node_server.start(variables=[{"id": "a", "value": 1, "status": "Good", "limit": "LimitHigh"}])
    async with Probe(tmp_path, source(node_server), nodes("a")) as probe:
        await poll_until(probe.collector, lambda: probe.points["a"].status == Status.UNCERTAIN)
        assert "at its high limit" in probe.points["a"].detail


def test_in_the_service_odd_source_times_and_steady_values(node_server, tmp_path):
    stamps = {
        "absent": None,
        "ancient": "1601-01-01",
        "frozen": "2020-01-01",
        "future": "2099-01-01",
    }
    bad = {"id": "bad", "value": 5, "status": "BadSensorFailure"}
    node_server.start(
        variables=[bad, *({"id": name, "value": 5, "time": time} for name, time in stamps.items())]
    )
    with running_service(config_for(tmp_path, source(node_server), nodes("bad", *stamps))) as api:
        until(lambda: api.latest("absent")["quality"] == "good")
        api.wait_cycles(100)  # well beyond max_age
        assert [api.latest(name)["quality"] for name in stamps] == ["good"] * 4
        assert (
            api.latest("bad")["faults"],
            api.service.latest["bad"].inputs().get("coolant_flow"),
        ) == (["coolant_flow"], None)
        assert {api.service.latest[name].time % 50 for name in stamps} == {0}


async def test_security_and_login(node_server, tmp_path):
    node_server.start(user="monitor", password="hush", variables=variables(a=1))

    def settings(
        policy="Basic256Sha256",
        mode="SignAndEncrypt",
        password="hush",
        certificate=node_server.certificate,
    ):
        keys = {
            "security": policy,
            "mode": mode,
            "server_certificate": certificate,
            "username": "monitor",
            "password": password,
        }
        return source(
            node_server,
            "".join(f'{key} = "{value}"\n' for key, value in keys.items()) + 'timeout = "3s"',
        )

    for policy, mode in (
        ("Basic256Sha256", "Sign"),
        ("Basic256Sha256", "SignAndEncrypt"),
        ("Aes128Sha256RsaOaep", "SignAndEncrypt"),
        ("Aes256Sha256RsaPss", "SignAndEncrypt"),
    ):
        async with Probe(tmp_path, settings(policy, mode), nodes("a")) as probe:
            await poll_until(probe.collector, lambda: probe.good() == {"a": 1})
    stranger = own_identity(tmp_path / "stranger", "server").certificate
    for wrong, message in (
        ({"password": "guess"}, "Check username and password"),
        ({"certificate": stranger}, "server_certificate is not"),
    ):
        async with Probe(tmp_path, settings(**wrong), nodes("a")) as probe:
            await probe.collector.poll()
            assert (probe.good(), probe.source.up) == ({}, False)
            assert message in probe.source.error
    assert (tmp_path / "data/opcua-client-key.pem").stat().st_mode & 0o077 == 0


def test_the_way_to_a_trusted_connection_with_browse(node_server, tmp_path, cli):
    node_server.start(strict=True, variables=variables(TT102=96.4, other=1))
    saved = tmp_path / "server.der"
    assert (
        "Basic256Sha256 SignAndEncrypt"
        in cli("browse", node_server.url, "--save-certificate", saved).out
    )
    assert "exists" in cli("browse", node_server.url, "--save-certificate", saved, code=2).err
    secure = (
        "browse",
        node_server.url,
        "--security",
        "Basic256Sha256",
        "--server-certificate",
        saved,
        "--data-dir",
        tmp_path,
    )
    assert str(tmp_path / "opcua-client.der") in cli(*secure, code=1).err
    node_server.tell(
        trust=str(shutil.copy(tmp_path / "opcua-client.der", tmp_path / "trusted.der"))
    )
    rows = cli(*secure, "--match", "tt1").out.splitlines()[2:]
    assert [row.split() for row in rows] == [["TT102", "nsu=urn:plant;s=TT102", "96.4", "Good"]]


@pytest.mark.parametrize("scheme", ["opc.tcp", "tcp"])
def test_browsing_where_nothing_listens(node_server, cli, scheme):
    assert (
        "Check the address" in cli("browse", f"{scheme}://127.0.0.1:{node_server.port}", code=1).err
    )
