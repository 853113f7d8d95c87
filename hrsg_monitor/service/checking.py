"""`check`: reads each tag once and tries each outlet, without starting the service."""

import asyncio
import re
import uuid
from collections.abc import Awaitable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.alarms.rules import SERVICE
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.config import Config
from hrsg_monitor.config.sections import InfluxSection
from hrsg_monitor.errors import suggest
from hrsg_monitor.journal.aggregates import instrument_hours, rollups
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.database import Journal, is_current
from hrsg_monitor.outlets.influxdb.influx_server import InfluxServer
from hrsg_monitor.outlets.notifiers import NOTIFIERS
from hrsg_monitor.outlets.notifiers.notifier import Message, Recipient
from hrsg_monitor.outlets.outlet import DeliveryError
from hrsg_monitor.readings.explain.health import RECENT, InstrumentHealth
from hrsg_monitor.service.monitor import Monitor
from hrsg_monitor.service.pacing import Tick
from hrsg_monitor.sources.collector import Collector
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.sources.live_sources import live_sources

_MAX_POLLS, _POLLING_TIMEOUT = 10, 8 * times.SECOND
_UNTRIED = "Add --send-test to send it a message."


@dataclass(frozen=True)
class Probe:
    name: str
    ok: bool | None  # None if it was not tried
    text: str


@dataclass(frozen=True)
class CheckResult:
    sources: list[Probe]
    findings: dict[str, list[Finding]]
    cycles: dict[str, Cycle]
    health: dict[str, dict[str, InstrumentHealth]]  # by unit and instrument, from the journal
    outlets: list[Probe]


async def check(config: Config, send_test: bool) -> CheckResult:
    live = live_sources(config)

    async def poll_until_read(collector: Collector) -> dict[str, str]:
        """Polls several times, since a device may be slow to wake or need smaller requests."""
        points = [point for source in collector.sources for point in source.points]
        try:
            for _ in range(_MAX_POLLS):
                await collector.poll()
                is_read = all(point.read_at is not None for point in points)
                if is_read or times.steady_now() - started > _POLLING_TIMEOUT:
                    break
                await asyncio.sleep(0.1)
            return await collector.verify()
        finally:
            await collector.close()

    started = times.steady_now()
    influxdb = [_probe("InfluxDB", _try_influxdb(config.influxdb))] if config.influxdb else []
    outlets, of_notifiers, doubts = await asyncio.gather(
        asyncio.gather(*influxdb),
        asyncio.gather(*(_try_notifier(config, name) for name in config.notify if send_test)),
        asyncio.gather(*map(poll_until_read, live.collectors)),
    )
    outlets += [probe for probes in of_notifiers for probe in probes]
    monitor = Monitor(config, live)
    health = await _load_from_journal(config, monitor)
    # Ages are counted at the start of the check, so that waiting for a dead source does not make
    # the other sources' readings stale.
    cycles = monitor.compute(Tick(times.now()), started)
    return CheckResult(
        [Probe(s.name, bool(s.up), s.error or f"answers at {s.url}") for s in live.sources.values()]
        + [Probe(name, False, text) for found in doubts for name, text in found.items()],
        {name: monitor.findings(name) for name in config.units},
        {cycle.hrsg: cycle for cycle in cycles},
        health,
        outlets + [Probe(name, None, _UNTRIED) for name in config.notify if not send_test],
    )


async def _load_from_journal(
    config: Config, monitor: Monitor
) -> dict[str, dict[str, InstrumentHealth]]:
    """Restores the checks' memory, so that a frozen instrument shows, and returns the health.

    A journal of an older format is not opened, because that would upgrade it.
    """
    folder, now = config.service.data_dir, times.now()
    if not is_current(folder):
        return {}
    reader, of_units = partial(Journal.in_folder, folder, config.service.zone), {}
    with reader() as journal:
        monitor.await_recall(journal)
        await monitor.recall(reader, now)
        for name in config.units:
            rollups.refresh(journal, name)
            of_units[name] = instrument_hours.health(journal, name, now - RECENT, now)
    return {name: {one.name: one for one in h.of_instruments()} for name, h in of_units.items()}


async def _probe(name: str, attempt: Awaitable[str]) -> Probe:
    try:
        return Probe(name, True, await attempt)
    except DeliveryError as error:
        return Probe(name, False, str(error))


async def _try_influxdb(settings: InfluxSection) -> str:
    server = InfluxServer(settings)
    try:
        await server.learn_version()
        # On InfluxDB 3, any write would create the database, even if its name is mistyped.
        known = await server.databases() if server.is_version_3 else None
        if known is not None and settings.bucket not in known:
            raise DeliveryError(
                f'it has no database "{settings.bucket}", and would create one at the first '
                f"write. Correct bucket, or create the database.{suggest(settings.bucket, known)}"
            )
        # Writing a comment line tests the bucket and the right to write, and stores nothing.
        answer = await server.write(["# hrsg-monitor check"])
        finds_no_points = answer.status == 400 and re.search("requires points|empty", answer.text)
        if answer.status != 204 and not finds_no_points:
            raise answer.error()
        return f"takes writes to {settings.bucket} (version {server.version or 'not stated'})"
    finally:
        await server.close()


async def _try_notifier(config: Config, name: str) -> list[Probe]:
    """Sends a message to each of its recipients."""
    settings, service = config.notify[name], config.service
    no_journal: Any = None  # a single message needs neither the journal nor the alarms
    plant: Any = SimpleNamespace(config=config)
    notifier = NOTIFIERS[settings.kind](name, settings, service, no_journal, plant)
    text = "This is a test message from `hrsg-monitor check`. Nothing is wrong."
    test = Event(
        uuid.uuid4().hex, times.now(), SERVICE, "test", "test", "unacknowledged", "low", None, text
    )

    async def send(recipient: Recipient) -> str:
        await recipient.send(Message([test]))
        return "took a test message"

    try:
        return await asyncio.gather(*(_probe(r.name, send(r)) for r in notifier.recipients))
    finally:
        await notifier.close()
