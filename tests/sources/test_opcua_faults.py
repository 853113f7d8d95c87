"""Servers that answer wrongly, for ever or not at all.

asyncua's server plays those whose fault node-opcua cannot be made to show.
"""

import asyncio
import copy
from contextlib import asynccontextmanager, closing, suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from asyncua import Server, ua
from asyncua.common.connection import SecureConnection

from hrsg_monitor import times
from hrsg_monitor.sources.opcua import history, session, subscription
from tests.support.collectors import Probe, config_for, nodes, source, variables
from tests.support.places import free_port
from tests.support.plant import running_service
from tests.support.waiting import poll_until, until

SUBSCRIBING = 'security = "none"\nsubscribe = true'
START = times.parse_time("2026-01-01T00:00Z", None)


@asynccontextmanager
async def python_server():
    server = Server()
    await server.init()
    server.set_endpoint(url := f"opc.tcp://127.0.0.1:{free_port()}")
    server.url, index = url, await server.register_namespace("urn:plant")
    await server.nodes.objects.add_variable(ua.NodeId("a", index), "a", 1.0)
    async with server:
        yield server


def redundant(*urls):
    return f'protocol = "opcua"\nsecurity = "none"\nurl = {list(urls)}'


@pytest.mark.parametrize(("verify_every", "skips"), [(300, False), (times.HOUR, True)])
async def test_a_subscribed_item_that_has_fallen_silent_is_found_and_made_again(
    node_server, tmp_path, monkeypatch, verify_every, skips
):
    """It is found by the slow read, or at once if a message's number is missing."""
    monkeypatch.setattr(subscription, "VERIFY_EVERY", verify_every)
    node_server.start(variables=variables(a=1))
    async with Probe(tmp_path, source(node_server, SUBSCRIBING), nodes("a")) as probe:
        await poll_until(probe.collector, lambda: probe.good() == {"a": 1})
        node_server.tell(muteItems=True, set={"id": "a", "value": 2}, skipMessage=skips)
        await poll_until(probe.collector, lambda: probe.good() == {"a": 2})
        assert node_server.tell()["sessions"] == 1


@pytest.mark.parametrize(
    "limit", [{"maxItemsPerCall": 2}, {"capabilities": {"maxMonitoredItemsPerSubscription": 2}}]
)
async def test_a_servers_limits_on_subscriptions_cost_no_tag(node_server, tmp_path, limit):
    values = {name: float(number) for number, name in enumerate("abcde")}
    node_server.start(variables=variables(**values), **limit)
    async with Probe(tmp_path, source(node_server, SUBSCRIBING), nodes(*values)) as probe:
        await poll_until(probe.collector, lambda: probe.good() == values)
        node_server.tell(set={"id": "e", "value": 9})
        await poll_until(probe.collector, lambda: probe.good() == values | {"e": 9})


def test_a_dead_standby_is_reported_before_it_is_needed(node_server, tmp_path, cli):
    node_server.start(variables=variables(a=1))
    dead = f"opc.tcp://127.0.0.1:{free_port()}"
    config = config_for(tmp_path, redundant(node_server.url, dead), nodes("a"))
    config.write_text(config.read_text() + '[alarms]\noutlet_stalled = { on_delay = "0s" }')
    assert f"a standby does not answer. {dead}" in cli("check", config, code=1).err
    with running_service(config) as api:
        until(lambda: api.alarm("outlet_stalled")["headline"] == "Source s has lost a standby")
        (shown,) = api.http.get("/api/diagnostics").json()["sources"]
        assert (shown["up"], "refused" in shown["standby_error"]) == (True, True)


async def test_a_stalled_connection_is_closed_when_it_is_given_up(node_server, tmp_path):
    node_server.start(variables=variables(a=1))
    links = []

    async def copy_on(reader, writer, link):
        with suppress(OSError), closing(writer):
            while data := await reader.read(65536):
                writer.write(b"" if link.is_stalled else data)

    async def relay(reader, writer):
        links.append(link := SimpleNamespace(is_stalled=False, is_open=True))
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", node_server.port)
        await asyncio.gather(copy_on(reader, far_writer, link), copy_on(far_reader, writer, link))
        link.is_open = False

    with closing(await asyncio.start_server(relay, "127.0.0.1", port := free_port())):
        settings = source(SimpleNamespace(url=f"opc.tcp://127.0.0.1:{port}"))
        async with Probe(tmp_path, settings, nodes("a")) as probe:
            await poll_until(probe.collector, probe.good)
            links[0].is_stalled = True
            # The library's watchdog does this when its own read times out.
            probe.collector._in_use._client.uaclient.mark_disconnected()
            await poll_until(probe.collector, lambda: len(links) > 1 and not links[0].is_open)


async def test_a_wrong_clock_and_an_unreadable_state_end_no_session(tmp_path, monkeypatch):
    renewals, probes, open_channel = [], [], SecureConnection.open

    def three_hours_behind(self, asked, server):
        asked.RequestedLifetime, _ = 400, renewals.append(asked)
        granted = open_channel(self, asked, server)
        granted.SecurityToken = copy.copy(granted.SecurityToken)
        granted.SecurityToken.CreatedAt = datetime.now(UTC) - timedelta(hours=3)
        return granted

    def refuse(*_):
        probes.append(1)
        return ua.DataValue(None, ua.StatusCode(ua.StatusCodes.BadUserAccessDenied))

    monkeypatch.setattr(SecureConnection, "open", three_hours_behind)
    monkeypatch.setattr(session, "_MIN_WATCHDOG_PERIOD", 0)
    async with python_server() as server:
        server.set_attribute_value_callback(
            ua.NodeId(ua.ObjectIds.Server_ServerStatus_State), refuse
        )
        settings = source(server, f'{SUBSCRIBING}\ntimeout = "3s"')
        async with Probe(tmp_path, settings, nodes("a")) as probe:
            await poll_until(probe.collector, probe.good)
            client, seen = probe.collector._in_use._client, len(probes)
            async with asyncio.timeout(40):
                while len(probes) == seen:  # only the library's watchdog reads meanwhile
                    await asyncio.sleep(0.05)
            seen = len(renewals)
            await poll_until(probe.collector, lambda: len(renewals) > seen + 2)
            assert probe.collector._in_use._client is client


def keep_history(server, seconds, goes_on_for_ever=False, most=10**6):
    async def read_history(request):
        asked, (node,) = request.HistoryReadDetails, request.NodesToRead
        if asked.NumValuesPerNode > most:
            return [ua.HistoryReadResult(ua.StatusCode(ua.StatusCodes.BadResponseTooLarge))]
        moments = [times.to_datetime(START + 1000 * second) for second in seconds]
        wanted = [moment for moment in moments if asked.StartTime <= moment < asked.EndTime]
        values = [ua.DataValue(5.0, SourceTimestamp=moment) for moment in wanted]
        page = [] if node.ContinuationPoint else values[: asked.NumValuesPerNode]
        more = b"again" if goes_on_for_ever else None
        return [ua.HistoryReadResult(ua.StatusCode(), more, ua.HistoryData(page))]

    server.iserver.history_manager.read_history = read_history


async def seconds_read(tmp_path, *servers):
    async with Probe(tmp_path, redundant(*(server.url for server in servers)), nodes("a")) as probe:
        settings, points = probe.collector._in_use._settings, probe.source.points
        pages = history.read_history(settings, tmp_path, points, START, START + 100_000)
        return sorted([(row[0] - START) // 1000 async for page in pages for row in page.rows])


async def test_history_comes_from_whichever_server_has_it_and_every_answer_ends(tmp_path):
    async with python_server() as first, python_server() as second:
        keep_history(first, [])
        keep_history(second, range(100), most=30)
        assert await seconds_read(tmp_path, first, second) == list(range(100))
        keep_history(first, [*range(20), *range(60, 100)], goes_on_for_ever=True)
        # The first server's reading of second 19 is valid for 2 s.
        assert await seconds_read(tmp_path, first, second) == [*range(20), *range(21, 100)]
