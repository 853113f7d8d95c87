"""Delivery to InfluxDB for the commands that change history while no service runs."""

import asyncio

from hrsg_monitor.config import Config
from hrsg_monitor.errors import OperationError
from hrsg_monitor.journal import outbox
from hrsg_monitor.journal.store import Store
from hrsg_monitor.service import host
from hrsg_monitor.service.importing import Progress

_TRIES = 4


def deliver(config: Config, progress: Progress) -> str:
    """Sends all that waits, and says how it went."""
    if config.influxdb is None:
        return ""
    try:
        # Only a look: holding the lock would keep a service from starting meanwhile.
        with host.exclusive(config.service.data_dir):
            pass
    except host.FolderInUse:
        return "The running service delivers these to InfluxDB."
    return asyncio.run(_deliver(config, progress))


async def _deliver(config: Config, progress: Progress) -> str:
    from hrsg_monitor.outlets.influxdb.outlet import InfluxOutlet
    from hrsg_monitor.outlets.outlet import DeliveryError

    assert config.influxdb is not None
    store = Store(config.service.data_dir, config.service.zone)
    outlet = InfluxOutlet(config.influxdb, config.service.site, store)
    try:
        waiting, failures = await store.run(outbox.backlog), 0
        while True:
            try:
                if not await outlet.deliver():
                    break
                failures = 0
            except DeliveryError as error:
                failures += 1
                if error.needs_person or failures == _TRIES:
                    raise OperationError(
                        f"InfluxDB did not take the results: {error} They are safe in the journal, "
                        "and go out with the next `run`, `backfill` or `resend`."
                    ) from None
                await asyncio.sleep(min(max(error.retry_after, 0.25 * 2**failures), 60))
            progress("Delivering to InfluxDB", min(outlet.delivered / max(waiting, 1), 1))
        if outlet.purge_error:
            raise OperationError(
                "Outdated values are still in InfluxDB. The next `run` or `resend` tries again."
            )
        if outlet.rejected_at is not None:
            reason = await store.run(outbox.last_reject)
            raise OperationError(
                f"InfluxDB refused some lines: {reason} Once that is mended, use `resend`."
            )
        return f"Delivered {outlet.delivered:,} cycles to InfluxDB."
    finally:
        await outlet.close()
        await store.close()
