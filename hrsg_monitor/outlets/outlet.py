"""The loop that every outlet runs: deliver, and on failure wait longer each time."""

import asyncio
import logging
import ssl
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

import aiohttp

from hrsg_monitor import times
from hrsg_monitor.errors import InputError, OperationError

log = logging.getLogger(__name__)

_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_ASKED_WAIT = 0.25, 30.0, 600.0  # seconds


class DeliveryError(OperationError):
    """Nothing is lost; it will be tried again. `needs_person` if waiting alone will not help."""

    def __init__(self, text: str, needs_person: bool = False, retry_after: float = 0.0) -> None:
        super().__init__(text)
        self.needs_person, self.retry_after = needs_person, retry_after


class Outlet(ABC):
    idle_period = 5.0  # seconds; it looks this often even if nobody wakes it

    def __init__(self, name: str, kind: str) -> None:
        self.name, self.kind = name, kind
        self.error: DeliveryError | None = None
        self.failing_since: int | None = None  # on the steady clock
        self._woken = asyncio.Event()

    @abstractmethod
    async def deliver(self) -> bool:
        """Delivers some of what waits. True if there may be more."""

    @abstractmethod
    async def close(self) -> None: ...

    def wake(self) -> None:
        self._woken.set()

    async def drain(self) -> None:
        while await self.deliver():
            pass

    async def run(self) -> None:
        wait = _FIRST_WAIT
        while True:
            self._woken.clear()
            try:
                more = await self.deliver()
            except DeliveryError as error:
                log.warning("Cannot deliver to %s, and will keep trying: %s", self.name, error)
                self.error, self.failing_since = error, self.failing_since or times.steady_now()
                await asyncio.sleep(max(wait, min(error.retry_after, _LONGEST_ASKED_WAIT)))
                wait = min(2 * wait, _LONGEST_WAIT)
                continue
            if self.error:
                log.info("Delivery to %s has resumed.", self.name)
            self.error, self.failing_since, wait = None, None, _FIRST_WAIT
            if not more:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self.idle_period):
                        await self._woken.wait()


def tls_context(ca_certificate: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_certificate)
    except ssl.SSLError:
        raise InputError(f"{ca_certificate} is not a certificate in PEM form.") from None


def http_session(timeout: int, ca_certificate: Path | None) -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(total=timeout / 1000),
        connector=aiohttp.TCPConnector(ssl=tls_context(ca_certificate)),
    )


NETWORK_ERRORS = (aiohttp.ClientError, OSError, UnicodeError)


def unreachable(error: Exception) -> DeliveryError:
    """aiohttp's own texts quote the URL, which may be a secret."""
    if isinstance(error, TimeoutError):
        return DeliveryError("no answer in time.")
    if isinstance(error, aiohttp.ClientSSLError):
        text = "the TLS handshake failed. Check the URL's scheme, and ca_certificate."
        return DeliveryError(text, needs_person=True)
    if isinstance(error, aiohttp.ClientConnectorError):
        return DeliveryError(f"no connection to {error.host}:{error.port}.")
    return DeliveryError(f"the connection broke ({type(error).__name__}).")


def refused(status: int, headers: Mapping[str, str], detail: str = "") -> DeliveryError:
    passing = status in (408, 429) or status >= 500
    text = f"it answered {status}. {detail}".strip()
    return DeliveryError(text, not passing, _seconds(headers.get("Retry-After", "0")))


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        return int(retry_after)
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(retry_after)
        return (
            times.from_datetime(moment.replace(tzinfo=moment.tzinfo or UTC)) - times.now()
        ) / 1000
    return 0.0
