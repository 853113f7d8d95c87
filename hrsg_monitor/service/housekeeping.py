"""Keeps the rollups current and the journal within its limits, in steps that delay no cycle."""

import asyncio
import logging
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model
from hrsg_monitor.analysis.fouling.daily_health import DailyHealth, daily_health
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.journal import cycles, fallback, retention
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import revisions, salvage
from hrsg_monitor.journal.store import ServiceStore
from hrsg_monitor.service import logs

log = logging.getLogger(__name__)

_PERIOD = 5.0  # seconds
_FIRST_HEALTH_AFTER = 600.0  # seconds; a start has enough to do
_ROUNDS_BETWEEN_UNITS = 120
_PACKED_AFTER = 2 * times.MINUTE  # by then, an hour's last cycles have been delivered
_RESERVE = 16 * 10**6
_LOW_DISK = 200 * 10**6
_LOSS_SHOWN_FOR = 10 * times.MINUTE
_EARLY_REMOVAL_SHOWN_FOR = 3 * times.HOUR  # it comes about once an hour, and is one problem

_DROPPED = (
    "The journal is at its size limit. It has dropped undelivered cycles. Mend the delivery, or "
    "raise max_size."
)
_REMOVED_EARLY = (
    "The journal is at its size limit. It removes cycles before their retention has ended, and "
    "keeps only their hourly rollups. Raise max_size, or lower retention."
)
_OUTGROWN = (
    "The journal has outgrown max_size. Its rollups and alarm events are kept for ever, and leave "
    "no room for cycles. Raise max_size."
)


class Housekeeper:
    def __init__(self, config: Config, store: ServiceStore) -> None:
        self._folder, self._store = config.service.data_dir, store
        self.follow(config)
        store.make_room = self._make_room
        self._free_bytes = float("inf")

    def follow(self, config: Config) -> None:
        service, self._units = config.service, list(config.units.values())
        self._limits = retention.Limits(service.retention, service.max_size, bool(config.influxdb))
        # Each problem's text, and until when it stands on the steady clock.
        self._problems: dict[str, tuple[str, int]] = {}

    def problems(self) -> dict[str, str]:
        """A text for each cause. Its first sentence can be a headline."""
        clock = times.steady_now()
        found = {key: text for key, (text, until) in list(self._problems.items()) if clock < until}
        if self._free_bytes < _LOW_DISK:
            found["disk nearly full"] = (
                f"The disk is nearly full. It has {self._free_bytes / 1e6:.0f} MB free, so the "
                "oldest cycles are removed to make room. Free some space on the disk of the data "
                "folder."
            )
        return found

    async def run(self) -> None:
        counted_to = times.steady_now()
        while True:
            for round_ in range(_ROUNDS_BETWEEN_UNITS):
                with suppress(OSError):
                    self._free_bytes = shutil.disk_usage(self._folder).free
                await self._repeat(self._step)
                if round_ == 0 and not self._store.is_in_memory:
                    before, counted_to = counted_to, times.steady_now()
                    await self._store.run(retention.count_running_time, counted_to - before)
                    await self._tend_units()
                logs.report_repeats()
                await asyncio.sleep(_PERIOD)

    async def _repeat(self, step: Callable[[Journal], bool]) -> None:
        while await self._store.run(step):
            pass

    async def _tend_units(self) -> None:
        for hrsg in await self._store.run(Journal.units_in, "hours"):
            await self._repeat(partial(self._step_of_unit, hrsg=hrsg))
        for unit in self._units:
            await self._store.run(_log_earlier_model_once, unit)

    async def follow_health(self) -> None:
        """Computes the exchangers' health for InfluxDB once a day, one unit at a time."""

        def compute(unit: Unit) -> DailyHealth:
            with self._store.reader() as journal:
                return daily_health(journal, unit)

        await asyncio.sleep(_FIRST_HEALTH_AFTER)
        while True:
            for unit in self._units if self._limits.delivering else ():
                if unit.model.has_exchanger and not self._store.is_in_memory:
                    await self._store.run((await asyncio.to_thread(compute, unit)).store)
            await asyncio.sleep(times.DAY / times.SECOND)

    def _make_room(self, journal: Journal, needed: int) -> None:
        while journal.room < needed and retention.expire_delivered(journal, self._limits):
            log.warning("The disk is full, so the oldest cycles are removed to make room.")

    def _step(self, journal: Journal) -> bool:
        """What cannot wait for long, the most urgent first."""
        if journal.path is None:
            limits = replace(self._limits, max_size=fallback.MAX_SIZE, delivering=True)
            is_delivering = self._limits.delivering
            return self._keep_within(journal, limits) or self._store.tend_fallback(is_delivering)
        if damage := journal.meta("damaged_block"):
            self._report("damaged block", f"{damage} `backfill` can bring them back.")
            with journal.transaction():
                journal.set_meta("damaged_block", "")
        return (
            salvage.step(journal)
            or self._keep_within(journal, self._limits)
            or self._spare_the_disk(journal)
            or rollups.refresh_some(journal, before=journal.calendar.floor("hour", times.now()))
        )

    def _step_of_unit(self, journal: Journal, hrsg: str) -> bool:
        return journal.path is not None and (
            retention.expire_by_age(journal, hrsg, self._limits)
            or _pack_some(journal, hrsg)
            or rollups.add_a_month(journal, hrsg)
        )

    def _keep_within(self, journal: Journal, limits: retention.Limits) -> bool:
        if journal.size <= limits.max_size:
            return False
        # Packing frees room, and loses nothing.
        if journal.path and any(_pack_some(journal, hrsg) for hrsg in journal.units_in("cycles")):
            return True
        dropped = journal.meta("dropped_cycles")
        has_removed = retention.expire_for_room(journal, limits)
        if journal.meta("dropped_cycles") != dropped:
            self._report("journal at its limit", _DROPPED)
        elif not has_removed:
            self._report("journal outgrown", _OUTGROWN)
        elif journal.path and limits.delivering:  # InfluxDB has them, so nobody has to act now
            log.warning("%s", _REMOVED_EARLY)
        elif journal.path:
            self._report("journal removes early", _REMOVED_EARLY, _EARLY_REMOVAL_SHOWN_FOR)
        return has_removed

    def _spare_the_disk(self, journal: Journal) -> bool:
        """When the disk is nearly full, old cycles are removed so that the file stops growing."""
        is_short = self._free_bytes < _LOW_DISK and journal.room < min(_RESERVE, journal.size // 20)
        return is_short and retention.expire_delivered(journal, self._limits)

    def _report(self, key: str, text: str, shown_for: int = _LOSS_SHOWN_FOR) -> None:
        self._problems[key] = text, times.steady_now() + shown_for
        log.error("%s", text)


def _pack_some(journal: Journal, hrsg: str) -> bool:
    before = journal.calendar.floor("hour", times.now() - _PACKED_AFTER)
    if span := cycles.step_of_rows(journal, hrsg, before):
        with journal.transaction():
            cycles.pack(journal, hrsg, *span)
            revisions.give_way_to_live(journal, hrsg, *span)
    return span is not None


def _log_earlier_model_once(journal: Journal, unit: Unit) -> None:
    """Warns once that a unit has results of the earlier model.

    The History page and the report show the same notice for as long as it is true.
    """
    key, span = f"earlier_model_announced {unit.name}", cycles.span(journal, unit.name)
    if span and not journal.meta(key):
        if notice := earlier_model.notice(earlier_model.bulk_hours(journal, unit, *span)):
            log.warning("%s: %s", unit.name, notice)
        journal.set_meta(key, 1)
