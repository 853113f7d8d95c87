"""Reads an OPC UA source from the best of its servers."""

import asyncio
from collections.abc import Mapping

from hrsg_monitor import times
from hrsg_monitor.config.sections import ServiceSection
from hrsg_monitor.sources.collector import Collector, PollTimer, Source, log
from hrsg_monitor.sources.opcua import session
from hrsg_monitor.sources.opcua.section import OpcUaSection
from hrsg_monitor.sources.opcua.server import Server

# OPC UA Part 4, 6.6.2.4.2: ServiceLevel 0 is maintenance, 1 no data, and from 200 healthy.
_NO_DATA, _HEALTHY = 1, 200


def collectors(
    sources: Mapping[Source, OpcUaSection], service: ServiceSection
) -> list["OpcUaCollector"]:
    return [OpcUaCollector(source, settings, service) for source, settings in sources.items()]


class OpcUaCollector(Collector):
    """Reads all servers of a redundant set, so that a switch to another one loses no time."""

    def __init__(self, source: Source, settings: OpcUaSection, service: ServiceSection) -> None:
        super().__init__([source])
        identity = session.client_identity(settings, service.data_dir)
        self._source, self._poll_timer = source, PollTimer(source.interval, service.interval)
        self._servers = [
            Server(url, settings, identity, source.points, source.interval) for url in settings.url
        ]
        self._in_use = self._servers[0]
        self._reads: dict[Server, asyncio.Task[None]] = {}
        # How long to wait for the server in use before another is chosen.
        self._timeout = service.interval / 1000

    async def poll(self) -> None:
        clock = times.steady_now()
        if not self._poll_timer.due(clock):
            return
        for server in self._servers:
            if server not in self._reads or self._reads[server].done():
                server.has_new_values = False
                self._reads[server] = asyncio.create_task(server.refresh())
        await self._wait_for_answers()
        best = max(self._servers, key=self._rank)
        if not best.has_new_values:
            several = len(self._servers) > 1
            errors = (f"{s.url}: {s.error}" if several else s.error for s in self._servers)
            self._source.failed(" ".join(errors))
            return
        if best is not self._in_use:
            log.warning("Source %s now reads %s.", self._source.name, best.url)
        self._in_use = best
        if len(self._servers) > 1 and best.level <= _NO_DATA:
            self._source.failed(
                "each server that answers says by its ServiceLevel that it has no data."
            )
            return
        best.record()
        self._source.answered()
        self._source.note_standby(self._standby_errors())
        self._poll_timer.done(clock)

    async def verify(self) -> dict[str, str]:
        await asyncio.gather(*self._reads.values())
        errors = self._standby_errors() if self._source.up else ""
        return {self._source.name: f"a standby does not answer. {errors}"} if errors else {}

    def _standby_errors(self) -> str:
        others = (server for server in self._servers if server is not self._in_use)
        return " ".join(f"{server.url}: {server.error}" for server in others if server.error)

    async def close(self) -> None:
        reads, self._reads = self._reads.values(), {}
        for read in reads:
            read.cancel()
        await asyncio.gather(*reads, return_exceptions=True)
        await asyncio.gather(*(server.close() for server in self._servers))

    async def _wait_for_answers(self) -> None:
        await asyncio.wait([self._reads[self._in_use]], timeout=self._timeout)
        while pending := [read for read in self._reads.values() if not read.done()]:
            has_answer = [server for server in self._servers if server.has_new_values]
            if any(server.is_running and server.level >= _HEALTHY for server in has_answer):
                return
            # A degraded server is used if no better one answers soon.
            timeout = self._timeout if has_answer else None
            done, _ = await asyncio.wait(
                pending, timeout=timeout, return_when=asyncio.FIRST_COMPLETED
            )
            if not done:
                return

    def _rank(self, server: Server) -> tuple[bool, bool, int, bool]:
        """The sort key of a server. The server in use is preferred for as long as it is healthy."""
        level = min(server.level, _HEALTHY)
        return server.has_new_values, server.is_running, level, server is self._in_use
