"""Fills the gap of the service's own downtime, where a source has kept its history."""

import asyncio
import logging
import threading

from hrsg_monitor import times
from hrsg_monitor.config import Config
from hrsg_monitor.errors import OperationError, describe
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.service.source_history import NoHistoryError, backfill_from_sources

log = logging.getLogger(__name__)

_LEAST_CYCLES = 3  # that a gap must have missed
_LONGEST_GAP = 30 * times.DAY
_RETRY_WAITS = (10, 60, 600)  # seconds; after a power cut, a server may start later than this


class _Stopped(Exception):
    pass


def find_gaps(journal: Journal, config: Config, now: int) -> dict[str, int]:
    """When each unit's gap began. One that has never run has none."""
    gaps = {}
    for name in config.units:
        _, last = cycles.span(journal, name) or (now, now)
        if now - last > _LEAST_CYCLES * config.service.interval:
            gaps[name] = max(last, now - _LONGEST_GAP)
    return gaps


async def fill_gaps(config: Config, gaps: dict[str, tuple[int, int]]) -> None:
    """In a thread beside the cycles, which stops at its next page when this is cancelled."""
    stopping = threading.Event()

    def go_on(_step: str, _share: float) -> None:
        if stopping.is_set():
            raise _Stopped

    try:
        for period in dict.fromkeys(gaps.values()):
            units = [config.units[name] for name in gaps if gaps[name] == period]
            for wait in (*_RETRY_WAITS, None):
                try:
                    arguments = config, units, period, None, go_on
                    done = await asyncio.to_thread(backfill_from_sources, *arguments)
                    log.info("Filled the downtime with %d readings from history.", done.rows_read)
                except NoHistoryError as lack:
                    log.info("The downtime stays a gap: %s", str(lack).partition("\n")[0])
                except Exception as error:
                    if isinstance(error, OperationError) and wait:
                        await asyncio.sleep(wait)
                        continue
                    log.warning(
                        "The downtime was not filled: %s Try `backfill --from-sources` later.",
                        describe(error),
                    )
                break
    finally:
        stopping.set()
