"""Delivers the journal's cycles and events to InfluxDB."""

import asyncio
import logging
import re

from hrsg_monitor import times
from hrsg_monitor.config.sections import InfluxSection, ServiceSection
from hrsg_monitor.journal import outbox, purges
from hrsg_monitor.journal.outbox import Batch
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.influxdb import writing
from hrsg_monitor.outlets.influxdb.influx_server import InfluxServer
from hrsg_monitor.outlets.influxdb.lines import batch_lines
from hrsg_monitor.outlets.influxdb.purging import Purger
from hrsg_monitor.outlets.influxdb.throttle import Throttle
from hrsg_monitor.outlets.outlet import DeliveryError, Outlet, Sender, is_recent

log = logging.getLogger(__name__)

_CYCLES_PER_BATCH = 1000  # about 3 MB of lines, well under every server's limit
_PRESENT = times.MINUTE  # records older than this belong to the backlog


class InfluxOutlet(Outlet):
    """Recent records, the backlog and deletes each have a sender, so none waits for another."""

    def __init__(
        self, settings: InfluxSection, service: ServiceSection, store: Store, live_units: int = 0
    ) -> None:
        """`live_units` is the number of units whose current values go before the backlog."""
        super().__init__("InfluxDB", "influxdb")
        self._throttle = Throttle(live_units / service.interval) if live_units else None
        self.server, self._service, self._store = InfluxServer(settings), service, store
        self.purger = Purger(self.server, service.site, store, self._wait_for_writes)
        self.present = Sender(self.name, self._deliver_present)
        self.backlog = Sender(self.name, self._deliver_backlog)
        self.deletes = Sender(self.name, self._purge, waits=(2.0, 600.0))
        self.senders = [self.present, self.backlog, self.deletes]
        self.rejected_at: int | None = None  # on the steady clock
        self.delivered = 0
        self._present_from = times.now() - _PRESENT
        # After a batch has been refused, older records are sent first, and then the batch is
        # retried.
        self._backlog_before = times.LATEST
        self._skipped: DeliveryError | None = None
        # The size is halved after each refusal, to find the cycle that is refused.
        self._backlog_size = _CYCLES_PER_BATCH
        self._sending_present, self._sending_backlog = asyncio.Lock(), asyncio.Lock()

    async def close(self) -> None:
        await self.server.close()

    async def drain(self) -> None:
        """Waits for the records, but not for a delete, whose answer can take minutes."""
        await asyncio.gather(self.present.drain(), self.backlog.drain())

    def problems(self, on_delay: int = 0) -> dict[str, str]:
        found = {}
        if self._skipped and self._skipped.needs_person:
            found["InfluxDB"] = f"InfluxDB: {self._skipped}"
        for sender in (self.backlog, self.present):
            if sender.is_stalled(on_delay):
                found["InfluxDB"] = f"InfluxDB: {sender.error}"
        if is_recent(self.rejected_at):
            found["InfluxDB lines"] = "InfluxDB refuses some lines."
        if self.purger.refusal:
            found["InfluxDB deletes"] = f"Removed values stay in InfluxDB. {self.purger.refusal}"
        if self.deletes.is_stalled(on_delay):
            found["InfluxDB deletes"] = f"InfluxDB: {self.deletes.error}"
        return found

    async def _deliver_present(self) -> bool:
        now = times.now()  # it may have been set back
        self._present_from = max(min(self._present_from, now + 1), now - _PRESENT)
        async with self._sending_present:
            batch = await self._store.run(outbox.next_batch, _CYCLES_PER_BATCH, self._present_from)
            try:
                await self._deliver(batch)
            except DeliveryError as error:
                if not error.is_rate_limit:
                    # Leave the batch to the backlog, so that it cannot delay the next cycle.
                    self._present_from = batch.newest + 1
                    self.backlog.wake()
                raise
        if batch and self._throttle:
            self._throttle.present_accepted()
        return batch.more_before is not None

    async def _deliver_backlog(self) -> bool:
        await self._store.run(purges.rewrite_after_late_delete, times.now())
        async with self._sending_backlog:
            before = min(self._present_from, self._backlog_before)
            size = self._backlog_size
            if self._throttle and not (size := self._throttle.allowance(size)):
                return False
            batch = await self._store.run(outbox.next_batch, size, 0, before)
            try:
                await self._deliver(batch)
            except DeliveryError as error:
                self._after_refusal(batch, error)
                raise
        if batch:
            self._backlog_size = min(2 * self._backlog_size, _CYCLES_PER_BATCH)
        elif self._throttle:
            self._throttle.backlog_is_empty()
        if batch.more_before is None and (skipped := self._skipped):
            self._backlog_before, self._skipped = times.LATEST, None
            raise skipped
        return batch.more_before is not None

    def _after_refusal(self, batch: Batch, error: DeliveryError) -> None:
        self._backlog_before, self._skipped = times.LATEST, None
        if error.may_be_content:
            self._backlog_size = max(
                len(batch.cycles) // 2, len(batch.events) // 2, len(batch.points) // 2, 1
            )
            if batch.more_before is not None:
                self._backlog_before, self._skipped = batch.more_before, error

    async def _wait_for_writes(self) -> None:
        """Waits for the batches being sent, so that no old value arrives after its delete."""
        for sending in (self._sending_present, self._sending_backlog):
            async with sending:
                pass

    async def _purge(self) -> bool:
        if ended := await self.purger.purge_next():
            self.backlog.wake()
        return ended

    async def _deliver(self, batch: Batch) -> None:
        if not batch:
            return
        await self.server.learn_version()
        lines = await asyncio.to_thread(batch_lines, self._service, batch)
        outcome = await writing.write(self.server, list(lines))
        done = batch.without({lines[line] for line in outcome.kept})
        if done or outcome.rejected:
            await self._store.run(outbox.delivered, done, outcome.rejected)
        self.delivered += len(done.cycles)
        if outcome.rejected:
            self.rejected_at = times.steady_now()
            reason = re.sub(r" - oldest .*| dropped=\d+.*|dropped \d+ ", "", outcome.rejected[0][1])
            log.warning("InfluxDB refused some lines, which the journal keeps: %s", reason)
        if outcome.error:
            if outcome.error.is_rate_limit and self._throttle:
                self._throttle.refused()
            raise outcome.error
