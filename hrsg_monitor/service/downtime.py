"""Fills the gap of the service's own downtime, where a source has kept its history."""

import asyncio
import logging
import threading

from hrsg_monitor import times
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import OperationError, describe
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.replay.from_sources import NoHistoryError, backfill_from_sources
from hrsg_monitor.replay.importing import Progress

log = logging.getLogger(__name__)

_MIN_MISSED_CYCLES = 3  # a shorter downtime is not filled
_MAX_GAP = 30 * times.DAY
# Seconds; after a power cut, a server may start later than the service.
_RETRY_WAITS = (10, 60, 600)


class _Stopped(Exception):
    pass


def find_gaps(journal: Journal, config: Config, now: int) -> dict[str, int]:
    """When each unit's gap began. A unit that has never run has no gap."""
    gaps = {}
    for name in config.units:
        _, last = cycles.span(journal, name) or (now, now)
        if now - last > _MIN_MISSED_CYCLES * config.service.interval:
            gaps[name] = max(last, now - _MAX_GAP)
    return gaps


async def fill_gaps(config: Config, gaps: dict[str, tuple[int, int]]) -> None:
    """Backfills in a thread. If this task is cancelled, the thread stops at its next page."""
    stopping = threading.Event()

    def raise_if_stopping(_step: str, _share: float) -> None:
        if stopping.is_set():
            raise _Stopped

    try:
        for period in dict.fromkeys(gaps.values()):
            units = [config.units[name] for name in gaps if gaps[name] == period]
            await _fill_period(config, units, period, raise_if_stopping)
    finally:
        stopping.set()


async def _fill_period(
    config: Config, units: list[Unit], period: tuple[int, int], progress: Progress
) -> None:
    """Tries again if a source cannot be reached. A failure is logged, and not raised."""
    for wait in (*_RETRY_WAITS, None):
        try:
            done = await asyncio.to_thread(
                backfill_from_sources, config, units, period, None, progress
            )
            log.info("Filled the downtime with %d readings from history.", done.rows_read)
        except NoHistoryError as error:
            log.info("The downtime stays a gap: %s", str(error).partition("\n")[0])
        except Exception as error:
            if isinstance(error, OperationError) and wait:
                await asyncio.sleep(wait)
                continue
            log.warning(
                "The downtime was not filled: %s Try `backfill --from-sources` later.",
                describe(error),
            )
        return
