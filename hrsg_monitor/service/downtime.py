"""Fills the gap of the service's own downtime, where a source has kept its history."""

import asyncio
import logging
import threading
from collections.abc import Callable, Mapping
from itertools import chain, repeat

from hrsg_monitor import times
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.config.protocols import protocol
from hrsg_monitor.errors import OperationError, describe
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.files import STORAGE_ERRORS
from hrsg_monitor.journal.store import ServiceStore

log = logging.getLogger(__name__)

_MIN_MISSED_CYCLES = 3  # a shorter downtime is not filled
_MAX_GAP = 30 * times.DAY
# Seconds; after a power cut, a server may start later than the service.
_FIRST_WAITS = (10, 60)
_LATER_WAIT = 600

Period = tuple[int, int]


class _Stopped(Exception):
    pass


def starts_of_gaps(journal: Journal, config: Config) -> dict[str, int]:
    """The end of each unit's history. A unit that has never run has no gap."""
    return {name: span[1] for name in config.units if (span := cycles.span(journal, name))}


def remember(journal: Journal, starts: Mapping[str, int], stop: int, config: Config) -> None:
    """A gap stays in the journal until it is filled, whatever becomes of this start."""
    gaps = [
        {"hrsg": name, "start": max(start, stop - _MAX_GAP), "stop": stop}
        for name, start in starts.items()
        if stop - start > _MIN_MISSED_CYCLES * config.service.interval
    ]
    with journal.transaction():
        journal.insert("downtimes", gaps)


def _pending(journal: Journal) -> dict[Period, list[str]]:
    found: dict[Period, list[str]] = {}
    for start, stop, hrsg in journal.rows("SELECT start, stop, hrsg FROM downtimes ORDER BY start"):
        found.setdefault((start, stop), []).append(hrsg)
    return found


def _forget(journal: Journal, period: Period) -> None:
    with journal.transaction():
        journal.db.execute("DELETE FROM downtimes WHERE start = ? AND stop = ?", period)


async def fill_gaps(present_config: Callable[[], Config], store: ServiceStore) -> None:
    """Ends when no gap is left. A source that cannot be reached is tried again."""
    for wait in chain(_FIRST_WAITS, repeat(_LATER_WAIT)):
        is_done = not store.is_in_memory
        for period, names in (await store.run(_pending) if is_done else {}).items():
            config = present_config()
            units = [config.units[name] for name in names if name in config.units]
            if await _fill(config, units, period):
                await store.run(_forget, period)
            else:
                is_done = False
        if is_done:
            return
        await asyncio.sleep(wait)


async def _fill(config: Config, units: list[Unit], period: Period) -> bool:
    """False if it is worth another try. If it is cancelled, its thread stops at the next page."""
    if not any(protocol(source.protocol).has_history for source in config.sources.values()):
        log.info("The downtime stays a gap: no source keeps a history.")
        return True
    stopping = threading.Event()

    def raise_if_stopping(_step: str, _share: float) -> None:
        if stopping.is_set():
            raise _Stopped

    def backfill() -> None:
        # It is imported late, since it needs polars, which is large and which a cycle never uses.
        from hrsg_monitor.replay.from_sources import NoHistoryError, backfill_from_sources

        try:
            done = backfill_from_sources(config, units, period, None, raise_if_stopping)
            log.info("Filled the downtime with %d readings from history.", done.rows_read)
        except NoHistoryError as error:
            log.info("The downtime stays a gap: %s", str(error).partition("\n")[0])

    try:
        await asyncio.to_thread(backfill)
    except Exception as error:
        may_pass = isinstance(error, (OperationError, *STORAGE_ERRORS))
        goes_on = may_pass and times.now() - period[1] < _MAX_GAP
        advice = "It will be tried again." if goes_on else "Try `backfill --from-sources`."
        since = times.iso(period[0], config.service.zone)
        log.warning("The downtime from %s is not filled: %s %s", since, describe(error), advice)
        return not goes_on
    finally:
        stopping.set()
    return True
