"""Deletes from InfluxDB the values that a recalculation or a discard has removed."""

import logging
from collections.abc import Awaitable, Callable

from hrsg_monitor import times
from hrsg_monitor.journal import purges
from hrsg_monitor.journal.purges import Purge
from hrsg_monitor.journal.store import Store
from hrsg_monitor.outlets.influxdb.influx_server import Answer, InfluxServer
from hrsg_monitor.outlets.influxdb.lines import INPUTS, RESULTS
from hrsg_monitor.outlets.outlet import DeliveryError, is_recent

log = logging.getLogger(__name__)

CANNOT_DELETE = "InfluxDB 3 cannot delete."
# Each unanswered delete may still take effect later, so their number is limited.
MAX_UNANSWERED = 3
_NEVER_ANSWERED = "InfluxDB did not answer the deletes. Check the time limits of any proxy."
_GATEWAY_ERRORS = (502, 504, 524)
_WILL_NOT_DELETE = (403, 404, 405, 501)


class Purger:
    def __init__(
        self,
        server: InfluxServer,
        site: str,
        store: Store,
        wait_for_writes: Callable[[], Awaitable[None]],
    ) -> None:
        self._server, self._site, self._store = server, site, store
        self._wait_for_writes = wait_for_writes
        self.has_asked = False
        self._stored_refusal = ""
        self._refused_at: int | None = None  # on the steady clock

    @property
    def refusal(self) -> str:
        """Why InfluxDB will not delete. On InfluxDB 3 there is no fix, so it is shown briefly."""
        has_passed = self._stored_refusal == CANNOT_DELETE and not is_recent(self._refused_at)
        return "" if has_passed else self._stored_refusal

    async def purge_next(self) -> bool:
        """True if a purge was ended, either because it is done or because it is refused."""
        self._stored_refusal = await self._store.run(purges.last_refusal)
        purge = await self._store.run(purges.next_waiting)
        if purge is None:
            return False
        # Ping first, so that a server that is down does not count as an unanswered delete.
        await self._server.ping()
        if self._server.is_version_3:
            refusal = CANNOT_DELETE
        elif await self._store.run(purges.unanswered_count, purge, times.now()) >= MAX_UNANSWERED:
            refusal = _NEVER_ANSWERED
        else:
            refusal = await self._delete(purge)
        if refusal:
            self._stored_refusal, self._refused_at = refusal, times.steady_now()
            log.warning("Removed values stay in InfluxDB. %s", refusal)
            await self._store.run(purges.refused, purge, self._server.bucket, refusal)
        return True

    async def _delete(self, purge: Purge) -> str:
        """Returns the reason if the server refuses to delete, and otherwise an empty text."""
        await self._wait_for_writes()
        asked_at, self.has_asked = times.now(), True
        if not await self._store.run(purges.asking, purge, asked_at):
            return ""
        try:
            answer = await self._server.delete(RESULTS, self._site, purge)
            if answer.status == 204:
                answer = await self._server.delete(INPUTS, self._site, purge)
        except DeliveryError as error:
            await self._store.run(purges.write_again, purge)
            raise _failed(error) from None
        if answer.status in _GATEWAY_ERRORS:
            await self._store.run(purges.write_again, purge)
        else:
            await self._store.run(purges.answered, purge, asked_at, answer.status == 204)
        if answer.status == 204:
            return ""
        if _is_final(answer):
            return f"InfluxDB will not delete: {answer.error()}"
        raise _failed(answer.error())


def _is_final(answer: Answer) -> bool:
    return answer.status in _WILL_NOT_DELETE or "not implemented" in answer.text


def _failed(error: DeliveryError) -> DeliveryError:
    # This raises an alarm at once, because InfluxDB shows wrong values until it is fixed.
    text = f"removed values could not be deleted: {error}"
    return DeliveryError(text, True, error.retry_after, may_be_content=not error.needs_person)
