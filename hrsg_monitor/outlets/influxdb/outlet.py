"""Delivers the journal's cycles and events to InfluxDB."""

import asyncio
import logging
import re

from hrsg_monitor import times
from hrsg_monitor.config.sections import InfluxSection
from hrsg_monitor.journal import outbox
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.influxdb.lines import batch_lines
from hrsg_monitor.outlets.influxdb.server import Answer, InfluxServer
from hrsg_monitor.outlets.outlet import DeliveryError, Outlet

log = logging.getLogger(__name__)

_CYCLES_A_BATCH = 1000  # about 3 MB of lines, well under every server's limit


class InfluxOutlet(Outlet):
    def __init__(self, settings: InfluxSection, site: str, store: Store) -> None:
        super().__init__("InfluxDB", "influxdb")
        self._server, self._site, self._store = InfluxServer(settings), site, store
        self.rejected_at: int | None = None  # on the steady clock
        self.delivered = 0
        self.purge_error: DeliveryError | None = None
        self._purge_at = 0

    async def deliver(self) -> bool:
        purged = await self._purge()
        batch = await self._store.run(outbox.next_batch, _CYCLES_A_BATCH)
        if batch:
            rejects = await self._send(await asyncio.to_thread(batch_lines, self._site, batch))
            await self._store.run(outbox.delivered, batch, rejects)
            self.delivered += len(batch.cycles)
            if rejects:
                self.rejected_at = times.steady_now()
                reason = re.sub(r" dropped=\d+", "", rejects[0][1])
                log.warning("InfluxDB refused some lines, which the journal keeps: %s", reason)
        return purged or _CYCLES_A_BATCH in (len(batch.cycles), len(batch.events))

    async def close(self) -> None:
        await self._server.close()

    async def _purge(self) -> bool:
        """True if one was done. One that fails waits its turn, and holds up no write."""
        if times.steady_now() < self._purge_at:
            return False
        if (purge := await self._store.run(outbox.next_purge)) is None:
            return False
        try:
            deleted = await self._server.delete(self._site, purge)
        except DeliveryError as error:
            self.purge_error, self._purge_at = error, times.steady_now() + times.MINUTE
            log.warning(
                "InfluxDB did not delete outdated values, and will be asked again: %s", error
            )
            return False
        if not deleted:
            log.warning(
                "InfluxDB will not delete, so values that a recalculation removed stay there. "
                "Each such point names them in its field `outdated`."
            )
        await self._store.run(outbox.purged, purge, deleted)
        self.purge_error = None
        return True

    async def _send(self, lines: list[str]) -> list[tuple[str, str]]:
        """Gives the lines that the server will never take, each with its reason."""
        answer = await self._server.write(lines)
        if answer.status == 204:  # a 200 is some proxy's login page
            return []
        if not (_blames_lines(answer) or (answer.status == 413 and len(lines) > 1)):
            raise answer.error()
        if len(lines) == 1 or answer.text.endswith(f"dropped={len(lines)}"):
            return [(line, answer.text) for line in lines]
        middle = len(lines) // 2
        return await self._send(lines[:middle]) + await self._send(lines[middle:])


def _blames_lines(answer: Answer) -> bool:
    """A 400 can also be about the request as a whole, and then no line may be given up."""
    text = answer.text.casefold()
    of_lines = re.search(r"partial write|pars|conflict|line|field|point", text)
    of_request = re.search(r"\borg|bucket|database|precision|gzip|https|<html", text)
    return answer.status in (400, 422) and bool(of_lines or not of_request)
