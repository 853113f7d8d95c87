"""Delivers to InfluxDB for the commands that change history, and reports the outcome."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from hrsg_monitor.config import Config
from hrsg_monitor.errors import OperationError
from hrsg_monitor.journal import outbox, purges
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.influxdb.influx_outlet import InfluxOutlet
from hrsg_monitor.outlets.influxdb.purging import CANNOT_DELETE
from hrsg_monitor.outlets.outlet import DeliveryError, Sender
from hrsg_monitor.replay.importing import Progress
from hrsg_monitor.service import host

_MAX_FAILURES = 4
_BY_SERVICE = (
    "The running service delivers these to InfluxDB. It raises outlet_stalled if that fails."
)
_OTHER_DESTINATION = (
    "The running service still has another [influxdb], so nothing goes to this one yet. "
    "Run `reload`, and then `resend`."
)
_NEW_DATABASE = (
    "For a clean copy, create a new database, give it as influxdb.bucket, `reload` any running "
    "service, and run `resend`. Keep the old database for any time that is past the journal's "
    "retention."
)


def deliver(config: Config, progress: Progress, has_overwritten: bool = False) -> str:
    """Sends the backlog, and returns a report. `has_overwritten` means stored cycles changed."""
    # While one connection stays open, those of the single jobs are quick to open and to close.
    with Journal.in_folder(config.service.data_dir, config.service.zone):
        return asyncio.run(_deliver(config, progress, has_overwritten))


async def _deliver(config: Config, progress: Progress, has_overwritten: bool) -> str:
    assert config.influxdb is not None
    store = Store(config.service.data_dir, config.service.zone)
    outlet = InfluxOutlet(config.influxdb, config.service, store)
    try:
        await store.run(purges.forget_other_buckets, config.influxdb.bucket)
        has_changed = has_overwritten or await store.run(purges.next_waiting) is not None
        if host.is_in_use(config.service.data_dir):
            outcome = _BY_SERVICE
            in_use = await store.run(Journal.meta, "service_delivers_to")
            if in_use not in (None, config.influxdb.destination):
                raise OperationError(_OTHER_DESTINATION)
            if has_changed:
                with suppress(DeliveryError):
                    await outlet.server.learn_version()
        else:
            outcome = await _send_all(outlet, store, progress)
        if not has_changed:
            return outcome
        leftovers = await store.run(purges.leftovers)
        return "\n".join([outcome, *_leftover_notes(outlet.server.is_version_3, leftovers)])
    finally:
        await outlet.close()
        await store.close()


async def _send_all(outlet: InfluxOutlet, store: Store, progress: Progress) -> str:
    if await store.run(purges.next_waiting):
        progress("Deleting removed values from InfluxDB", 0)
    delete_error = await _drain(outlet.deletes, lambda: 0)
    waiting = await store.run(outbox.backlog)

    def delivered() -> int:
        progress("Delivering to InfluxDB", min(outlet.delivered / max(waiting, 1), 1))
        return outlet.delivered

    await _drain(outlet.present, delivered)  # what fails there joins the backlog
    if error := await _drain(outlet.backlog, delivered):
        raise OperationError(
            f"InfluxDB did not take the results: {error} They are safe in the journal, "
            "and go out with the next `run`, `backfill` or `resend`."
        )
    problems = []
    if delete_error:
        problems.append(f"InfluxDB: {delete_error} The next `run` or `resend` tries again.")
    if await store.run(purges.any_unanswered) and outlet.purger.has_asked:
        problems.append(
            "InfluxDB left a delete unanswered, and may still remove the new points with it. "
            "`run` writes them again by itself. Or else run `resend` in some minutes."
        )
    if outlet.rejected_at is not None:
        reason = await store.run(outbox.last_reject)
        problems.append(f"InfluxDB refused some lines: {reason} Once that is mended, use `resend`.")
    if problems:
        raise OperationError("\n".join(problems))
    return f"Delivered {outlet.delivered:,} cycles to InfluxDB."


async def _drain(sender: Sender, count_done: Callable[[], int]) -> DeliveryError | None:
    """Delivers until nothing waits, or returns the error. Progress resets the count of failures."""
    failures, done = 0, count_done()
    while True:
        try:
            if not await sender.deliver():
                return None
        except DeliveryError as error:
            failures += 1
            if failures == _MAX_FAILURES or (error.needs_person and not error.may_be_content):
                return error
            await asyncio.sleep(min(max(error.retry_after, 0.125 * 2**failures), 60))
        if (now_done := count_done()) > done:
            failures, done = 0, now_done


def _leftover_notes(is_version_3: bool, leftovers: purges.ObsoletePoints | None) -> list[str]:
    found = []
    refusal = CANNOT_DELETE if is_version_3 else leftovers and leftovers.refusal
    if leftovers and refusal:
        found.append(refusal)
        if leftovers.has_old_points:
            found.append("The points of the removed rows stay there, and look like good ones.")
        if leftovers.has_old_fields:
            found.append(
                "Values that have gone stay there. Their points name them in the field `outdated`."
            )
        if not is_version_3:
            found.append("Once that is mended, `resend` deletes them.")
    if is_version_3:
        if not leftovers or leftovers.has_old_fields:
            found.append("Of a rewritten point, InfluxDB 3 may show the old or the new version.")
        found.append(_NEW_DATABASE)
    return [" ".join(found)] if found else []
