"""The running service: collect, compute, commit, and wake the outlets."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import apsw

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.config import Config, written
from hrsg_monitor.errors import InputError, OperationError, describe
from hrsg_monitor.journal import audit, cycles, events, sessions
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import ServiceStore
from hrsg_monitor.outlets.notifiers.notifier import Notifier
from hrsg_monitor.outlets.opcua_server import OpcUaOutlet
from hrsg_monitor.outlets.outlet import Outlet
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.service import downtime, host, logs, reloading, stalls
from hrsg_monitor.service.housekeeping import Housekeeper
from hrsg_monitor.service.monitor import Monitor
from hrsg_monitor.service.orphans import orphan_notice
from hrsg_monitor.service.outlet_set import OutletSet
from hrsg_monitor.service.pacing import CycleTimer
from hrsg_monitor.service.supervisor import Supervisor
from hrsg_monitor.sources.collector import Collector, Source
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.sources.live_sources import (
    LiveSources,
    carry_readings,
    changed_sources,
    live_sources,
)
from hrsg_monitor.web.backend import CycleStatus, TaskState
from hrsg_monitor.web.server import WebServer

log = logging.getLogger(__name__)

_FIRST_POLL_TIMEOUT, _MAX_POLL_TIMEOUT, _DRAIN_TIMEOUT = 3.0, 2.0, 2.0  # seconds
_RELOAD_CHECK_INTERVAL = 0.25  # seconds


class Service:
    """The live service, which `running` starts and stops. It is also the web's `Backend`."""

    is_live = True

    def __init__(self, config: Config, notice: str = "") -> None:
        self.config, self.notice = config, notice
        self._live = live_sources(config)
        self._monitor = Monitor(config, self._live)
        self._timer = CycleTimer(config.service.interval, self._follow_clock)
        self._supervisor = Supervisor()
        self.store = ServiceStore(config.service.data_dir, config.service.zone)
        self._housekeeper = Housekeeper(config, self.store)
        self.latest: dict[str, Cycle] = {}
        self.cycle_status = CycleStatus()
        self._outlets = OutletSet()
        self._opcua_server: list[Outlet] = []  # if there is one
        self._config_at_start = config
        self._reload_signalled = False
        self.url = ""
        self._phases: dict[str, Any] = {}
        self._uncommitted: list[Event] = []
        self._has_cycled, self._has_recalled = asyncio.Event(), asyncio.Event()

    @property
    def sources(self) -> Mapping[str, Source]:
        return self._live.sources

    @property
    def tasks(self) -> Mapping[str, TaskState]:
        return self._supervisor.states

    @property
    def outlets(self) -> list[Outlet]:
        return [*self._outlets.outlets, *self._opcua_server]

    def alarms(self) -> Iterator[Alarm]:
        return self._monitor.alarms()

    def is_cycling(self) -> bool:
        return not self.cycle_status.stalled(self.config.service.interval)

    def findings(self, hrsg: str) -> list[Finding]:
        return self._monitor.findings(hrsg)

    def startup_ends(self, hrsg: str) -> int | None:
        return self._monitor.panels[hrsg].startup_ends

    def orphan_notice(self) -> str:
        return orphan_notice(self.config)

    async def act(self, actions: Iterable[Callable[[int], Event]]) -> None:
        """An operator's changes to alarms. They are in the journal when this returns."""
        time = self._timer.now()
        await self._commit([], [action(time) for action in actions])

    def _follow_clock(self, step: int) -> None:
        self._monitor.follow_clock(step)
        self._phases.clear()  # so that the next commit saves every panel

    def stalls(self) -> list[str]:
        """What keeps results or notifications from getting out, or has lost some."""
        return [text for problems in self._problems() for text in problems.values()]

    def _problems(self) -> tuple[dict[str, str], dict[str, str]]:
        """Those of the storage and the standbys, and those of the outlets."""
        on_delay = next((rule.on_delay for rule in self.config.service_rules), 0)
        return (
            stalls.storage_problems(self.store, self._housekeeper)
            | stalls.standby_problems(self.sources.values(), on_delay),
            stalls.outlet_problems(self.outlets, on_delay),
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Service"]:
        """Starts the service. Each step that can fail comes before any reading is collected."""
        async with AsyncExitStack() as stack:
            stack.callback(logs.report_repeats, 0)
            stack.enter_context(host.exclusive(self.config.service.data_dir, timeout=1))
            stack.push_async_callback(self.store.close)
            saved = await self.store.run(events.saved_panels)
            await self.store.read(self._monitor.await_recall)
            gaps = await self.store.read(partial(downtime.starts_of_gaps, config=self.config))
            self._outlets = await self._outlets.changed(self.config, self.store, self)
            stack.push_async_callback(self._close_outlets)
            if self.config.opcua_server:
                self._opcua_server = [server := OpcUaOutlet(self.config, self.latest, self.alarms)]
                await server.start()
            await self.store.run(self._outlets.register, self.config)
            await self._record_configuration("", "Changed while the service was stopped.")
            await self._commit([], *self._monitor.restore(saved, times.now()))
            self.web = WebServer(self, await self.store.run(sessions.load))
            self.url = self.web.url
            stack.callback(self.web.close)
            stack.push_async_callback(self._supervisor.stop)
            self._supervisor.start("console", self.web.run)
            self._start([*self._live.collectors, *self.outlets])
            stack.push_async_callback(self._last_delivery)
            self._supervisor.start("cycles", partial(self._cycle_for_ever, gaps))
            self._supervisor.start("housekeeping", self._keep_house)
            self._supervisor.start("health", self._housekeeper.follow_health)
            self._supervisor.start("watchdog", self._feed_watchdog)
            self._supervisor.start("reload", self._reload_when_asked)
            stack.callback(asyncio.create_task(self._catch_up(times.now())).cancel)
            log.info(
                "Monitoring %d unit(s). The console is at %s", len(self.config.units), self.url
            )
            host.tell_systemd("READY=1")
            stack.callback(host.tell_systemd, "STOPPING=1")
            yield self

    def _start(self, parts: Iterable[Collector | Outlet]) -> None:
        for part in parts:
            self._supervisor.start(_task_name(part), part.run)

    async def _close_outlets(self) -> None:
        await asyncio.gather(*(outlet.close() for outlet in self.outlets))

    async def _record_configuration(self, user: str, text: str) -> list[dict[str, str | None]]:
        if notice := await asyncio.to_thread(self.orphan_notice):
            log.warning("%s", notice)
        settings = await asyncio.to_thread(written.without_secrets, self.config.written)
        return await self.store.run(audit.record_configuration, settings, user, text)

    def reload_soon(self) -> None:
        """Asks for a reload. This is safe to call from a signal handler."""
        self._reload_signalled = True

    async def _reload_when_asked(self) -> None:
        folder = self.config.service.data_dir
        await self._has_recalled.wait()
        while True:
            await asyncio.sleep(_RELOAD_CHECK_INTERVAL)
            if self._reload_signalled:
                self._reload_signalled = False
                await self._reload("SIGHUP", self.config.path)
            elif request := reloading.take_request(folder):
                reloading.reply(
                    folder, request, await self._reload(request.user, Path(request.config_file))
                )

    async def _reload(self, user: str, file: Path) -> reloading.Answer:
        """Prepares all that can fail while the cycles go on, and only then switches over."""
        try:
            if file.resolve() != self.config.path.resolve():
                raise InputError(f"The service was started with {self.config.path.resolve()}.")
            config, waiting = await asyncio.to_thread(
                reloading.load_changed, self.config, self._config_at_start
            )
            live = await asyncio.to_thread(changed_sources, config, self.config, self._live)
            monitor = await asyncio.to_thread(Monitor, config, live)
            recalled = await asyncio.to_thread(self._recall_changed, monitor)
            self.web.read_certificate()
            outlets = await self._outlets.changed(config, self.store, self)
        except (InputError, OperationError, OSError, apsw.Error) as error:
            text = f"{describe(error)}\nThe service runs on with its old configuration."
            log.error("The changed configuration is refused: %s", " ".join(text.split()))
            await self.store.run(audit.record, "refused configuration", user, text)
            return reloading.Answer(False, text)
        await self._switch_to(config, live, monitor, recalled, outlets)
        later = f" These need a restart: {', '.join(waiting)}." if waiting else ""
        changes = await self._record_configuration(user, f"Reloaded.{later}")
        log.info("The configuration is reloaded, with %d change(s).%s", len(changes), later)
        lines = [
            f"  {c['key']}: {c['before'] or 'not set'} → {c['after'] or 'not set'}" for c in changes
        ]
        notice = await asyncio.to_thread(self.orphan_notice)
        return reloading.Answer(
            True,
            "\n".join(
                [f"Reloaded, with {len(changes)} change(s).{later}", *lines[:50], notice]
            ).strip(),
        )

    def _recall_changed(self, monitor: Monitor) -> dict[str, Memory]:
        with self.store.reader() as journal:
            return monitor.recall_changed(journal, self._monitor, self._timer.clock_steps)

    async def _switch_to(
        self,
        config: Config,
        live: LiveSources,
        monitor: Monitor,
        recalled: dict[str, Memory],
        outlets: OutletSet,
    ) -> None:
        """Replaces the running parts. The swap itself awaits nothing, so no cycle sees a mix."""
        old_outlets = self._outlets.not_in(outlets)
        retired: list[Collector | Outlet] = [
            *(c for c in self._live.collectors if c not in live.collectors),
            *old_outlets,
        ]
        added: list[Collector | Outlet] = [
            *(c for c in live.collectors if c not in self._live.collectors),
            *outlets.not_in(self._outlets),
        ]
        carry_readings(self._live, live)
        ended, states = monitor.take_over(self._monitor, recalled, times.now())
        self.config, self._live, self._monitor, self._outlets = config, live, monitor, outlets
        self._housekeeper.follow(config)
        await self._commit([], ended, states)
        # The old connections end first, because a serial port or a small device takes only one.
        await self._supervisor.stop([_task_name(part) for part in retired])
        await asyncio.gather(*(outlet.close() for outlet in old_outlets))
        await self.store.run(outlets.register, config)
        self._start(added)

    async def _catch_up(self, start: int) -> None:
        """The work on the past. The first cycle comes before it."""
        await self._has_cycled.wait()
        await self._monitor.recall(self.store.reader, start)
        self._has_recalled.set()
        await downtime.fill_gaps(lambda: self.config, self.store)

    async def _keep_house(self) -> None:
        await self._has_cycled.wait()
        await self._housekeeper.run()

    async def _cycle_for_ever(self, gaps: dict[str, int] | None) -> None:
        if not self._has_cycled.is_set():
            await self._collect(_FIRST_POLL_TIMEOUT)
        while True:
            tick = await self._timer.tick()
            started = times.steady_now()
            if gaps and not self._has_cycled.is_set():
                await self.store.run(downtime.remember, gaps, tick.time, self.config)
            await self._collect(min(self.config.service.interval / 2000, _MAX_POLL_TIMEOUT))
            computed = self._monitor.compute(tick, times.steady_now())
            own, of_outlets = self._problems()
            text = stalls.alarm_text(own, of_outlets)
            await self._commit(computed, self._monitor.judge(tick, [*own, *of_outlets], text))
            self.cycle_status.beat(started, self._timer.missed)
            self._has_cycled.set()

    async def _collect(self, timeout: float) -> None:
        """A source that is slow or down is not waited for; its readings age instead."""
        prompt = [collector for collector in self._live.collectors if collector.ask()]
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                for collector in prompt:
                    await collector.finished()

    async def _commit(
        self,
        computed: Sequence[Cycle],
        raised: Sequence[Event],
        states: Mapping[str, Any] | None = None,
    ) -> None:
        """One transaction, so that a kill neither repeats nor loses an event."""
        raised, self._uncommitted = [*self._uncommitted, *raised], []
        states, touched = dict(states or {}), {event.hrsg for event in raised}
        for hrsg, panel in self._monitor.panels.items():
            if hrsg in touched or panel.phase != self._phases.get(hrsg):
                states[hrsg], self._phases[hrsg] = panel.saved(), panel.phase
        notices = self._outlets.notices_of(raised)

        def write(journal: Journal) -> None:
            with journal.transaction():
                cycles.append(journal, computed)
                events.append(journal, raised, states, notices)

        try:
            await self.store.run(write)
        except Exception:
            self._uncommitted[:0] = raised
            raise
        self.latest.update({cycle.hrsg: cycle for cycle in computed})
        for removed in self.latest.keys() - self.config.units.keys():
            del self.latest[removed]
        for event in raised:
            _log_event(event, self.config)
        for outlet in self.outlets:
            if notices or not isinstance(outlet, Notifier):
                outlet.wake()

    async def _feed_watchdog(self) -> None:
        while True:
            if self.is_cycling():
                host.tell_systemd("WATCHDOG=1")
            await asyncio.sleep(1)

    async def _last_delivery(self) -> None:
        """Stops all other tasks, and gives the outlets a moment to finish.

        A message that is cancelled on its way would be sent twice. Whatever is still queued is
        delivered after the next start.
        """
        await self._supervisor.stop(self.tasks.keys() - map(_task_name, self.outlets))
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_TIMEOUT):
                await asyncio.gather(*(outlet.drain() for outlet in self.outlets))


def _task_name(part: Collector | Outlet) -> str:
    return f"outlet {part.name}" if isinstance(part, Outlet) else f"source {part.sources[0].name}"


def _log_event(event: Event, config: Config) -> None:
    if not event.notify and event.event.endswith("suppressed"):
        return  # routine at every stop and start; the journal has it
    level = logging.WARNING if event.event in ("raised", "worsened", "reminder") else logging.INFO
    text = f"{config.display.text(event.message)} {event.comment}".strip()
    details = {"hrsg": event.hrsg, "alarm": event.name, "event": event.event, "id": event.id}
    log.log(
        level, "%s %s %s. %s", event.hrsg, event.name, event.event, text, extra={"alarm": details}
    )
