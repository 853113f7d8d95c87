"""Keeps the rollups current and the journal within its limits, in steps that delay no cycle."""

import asyncio
import logging
import shutil
from contextlib import suppress
from dataclasses import replace

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model
from hrsg_monitor.analysis.fouling.daily_health import DailyHealth, daily_health
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.journal import cycles, retention
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import FALLBACK_SIZE, Store
from hrsg_monitor.service import logs

log = logging.getLogger(__name__)

_PERIOD = 5.0  # seconds
_FIRST_HEALTH_AFTER = 600.0  # seconds; a start has enough to do
_ROUNDS_BETWEEN_AGE_CHECKS = 120
_RESERVE = 16 * 10**6
LOW_DISK = 200 * 10**6


class Housekeeper:
    def __init__(self, config: Config, store: Store) -> None:
        self._folder, self._store = config.service.data_dir, store
        self.follow(config)
        store.make_room = self._make_room
        self.free_bytes: int | None = None
        self.dropped_at: int | None = None  # on the steady clock

    def follow(self, config: Config) -> None:
        service, self._units = config.service, list(config.units.values())
        self._limits = retention.Limits(service.retention, service.max_size, bool(config.influxdb))

    async def run(self) -> None:
        await self._store.run(rollups.follow_time_zone)
        for unit in self._units:
            await self._store.run(_log_earlier_model_once, unit)
        while True:
            for hrsg in await self._store.run(retention.units):
                while await self._store.run(
                    retention.expire_by_age, hrsg, self._limits, times.now()
                ):
                    pass
            for _ in range(_ROUNDS_BETWEEN_AGE_CHECKS):
                with suppress(OSError):
                    self.free_bytes = shutil.disk_usage(self._folder).free
                while await self._store.run(self._step):
                    pass
                logs.report_repeats()
                await asyncio.sleep(_PERIOD)

    async def follow_health(self) -> None:
        """Computes the exchangers' health for InfluxDB once a day, one unit at a time."""

        def compute(unit: Unit) -> DailyHealth:
            with self._store.reader() as journal:
                return daily_health(journal, unit)

        await asyncio.sleep(_FIRST_HEALTH_AFTER)
        while True:
            for unit in self._units if self._limits.delivering else ():
                if unit.model.has_exchanger and not self._store.trouble:
                    await self._store.run((await asyncio.to_thread(compute, unit)).store)
            await asyncio.sleep(times.DAY / times.SECOND)

    def _make_room(self, journal: Journal, needed: int) -> None:
        while journal.room < needed and retention.expire_delivered(journal, self._limits):
            pass

    def _step(self, journal: Journal) -> bool:
        on_disk = journal.path is not None
        limits = (
            self._limits
            if on_disk
            else replace(self._limits, max_size=FALLBACK_SIZE, delivering=True)
        )
        dropped = journal.meta("dropped_cycles")
        if retention.expire_for_room(journal, limits):
            if journal.meta("dropped_cycles") != dropped:
                self.dropped_at = times.steady_now()
                log.error("The journal is at its size limit, and drops undelivered cycles.")
            return True
        # When the disk is nearly full, old cycles are removed so that the file stops growing, as at
        # its size limit.
        disk_is_low = on_disk and self.free_bytes is not None and self.free_bytes < LOW_DISK
        wanted = min(_RESERVE, journal.size // 20)
        if disk_is_low and journal.room < wanted and retention.expire_delivered(journal, limits):
            return True
        return on_disk and rollups.refresh_some(
            journal, before=journal.calendar.floor("hour", times.now())
        )


def _log_earlier_model_once(journal: Journal, unit: Unit) -> None:
    """Warns once that a unit has results of the earlier model.

    The History page and the report show the same notice for as long as it is true.
    """
    key, span = f"earlier_model_announced {unit.name}", cycles.span(journal, unit.name)
    if span and not journal.meta(key):
        if notice := earlier_model.notice(earlier_model.bulk_hours(journal, unit, *span)):
            log.warning("%s: %s", unit.name, notice)
        journal.set_meta(key, 1)
