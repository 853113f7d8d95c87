"""HTTP sessions for the outlets, and error messages that name the cause of a failure."""

import ssl
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

import aiohttp

from hrsg_monitor import times
from hrsg_monitor.config.sections import HttpSection
from hrsg_monitor.errors import InputError
from hrsg_monitor.outlets.outlet import DeliveryError

NETWORK_ERRORS = (aiohttp.ClientError, OSError, UnicodeError)

_NOT_TRUSTED = (
    "is not from a trusted authority. Give that authority's certificate as ca_certificate."
)
# By the number of OpenSSL's X509_V_ERR_… code.
_CERTIFICATE_FAULTS = {
    9: "is not valid yet. Check the clocks of both machines.",
    10: "has expired. Renew it, or check this machine's clock.",
    18: "is self-signed. Give it as ca_certificate.",
    19: _NOT_TRUSTED,
    20: _NOT_TRUSTED,
    21: _NOT_TRUSTED,
    62: "is for another name than the one in url. Use the host name that it names.",
    64: "is for another name than the address in url. Use the host name that it names.",
}
_NO_TLS = "it does not speak TLS on this port. Try http:// in url."
_HANDSHAKE_FAULTS = {
    "WRONG_VERSION_NUMBER": _NO_TLS,
    "RECORD_LAYER_FAILURE": _NO_TLS,
    "TLSV13_ALERT_CERTIFICATE_REQUIRED": "it wants a client certificate. That is not supported.",
    "TLSV1_ALERT_PROTOCOL_VERSION": "it speaks only a version of TLS before 1.2.",
    "UNSUPPORTED_PROTOCOL": "it speaks only a version of TLS before 1.2.",
}


def tls_context(ca_certificate: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_certificate)
    except ssl.SSLError:
        raise InputError(f"{ca_certificate} is not a certificate in PEM form.") from None


def http_session(settings: HttpSection) -> aiohttp.ClientSession:
    """A session that ignores the environment's proxy variables, and uses only `proxy`."""
    return aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(total=settings.timeout / 1000),
        connector=aiohttp.TCPConnector(ssl=tls_context(settings.ca_certificate)),
        proxy=settings.proxy_url,
    )


def unreachable(error: Exception) -> DeliveryError:
    """The error for a failed connection. aiohttp's texts quote the URL, which may be a secret."""
    if isinstance(error, TimeoutError):
        return DeliveryError("no answer in time.")
    if fault := _tls_fault(error):
        return DeliveryError(fault, needs_person=True)
    if isinstance(error, aiohttp.ClientHttpProxyError):
        text = f"the proxy answered {error.status}. Check proxy, and its login."
        return DeliveryError(text, needs_person=error.status < 500)
    if isinstance(error, aiohttp.ClientConnectorError):
        proxy = "the proxy " if isinstance(error, aiohttp.ClientProxyConnectionError) else ""
        return DeliveryError(f"no connection to {proxy}{error.host}:{error.port}.")
    return DeliveryError(f"the connection broke ({type(error).__name__}).")


def _tls_fault(error: BaseException | None) -> str | None:
    """aiohttp wraps the error of the `ssl` module, which is the one that has the reason."""
    if error is None:
        return None
    if not (reason := getattr(error, "reason", None)) or not isinstance(error, ssl.SSLError):
        return _tls_fault(error.__cause__)
    if isinstance(error, ssl.SSLCertVerificationError):
        fault = _CERTIFICATE_FAULTS.get(error.verify_code, f"is refused: {error.verify_message}.")
        return f"its TLS certificate {fault}"
    # The connection broke, which is not a fault of TLS.
    if "EOF" in reason:
        return None
    return _HANDSHAKE_FAULTS.get(reason, f"TLS failed: {reason.lower().replace('_', ' ')}.")


def refused(status: int, headers: Mapping[str, str], detail: str = "") -> DeliveryError:
    if 300 <= status < 400:
        detail = "That is a redirect, which is never followed. Put the final address in url."
    elif status == 407:
        detail = "The proxy wants a login. Write proxy like http://user:password@host:port."
    asked_wait = headers.get("Retry-After", "")
    if asked_wait.isdecimal():
        retry_after = float(asked_wait)
    else:
        retry_after = max((header_time(asked_wait) or 0) - times.now(), 0) / 1000
    return DeliveryError(
        f"it answered {status}. {detail}".strip(),
        needs_person=status not in (408, 429) and status < 500,
        retry_after=retry_after,
        # A web firewall may refuse one message with any 4xx.
        may_be_content=400 <= status <= 500 and status not in (401, 404, 407, 408, 429),
        is_rate_limit=status == 429,
    )


def header_time(text: str) -> int | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return times.from_datetime(moment.replace(tzinfo=moment.tzinfo or UTC))
    return None
