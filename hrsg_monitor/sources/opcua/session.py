"""Opening and closing a session, and putting its failures into words."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from hrsg_monitor.certificates import (
    Identity,
    load_certificate,
    load_certificates,
    own_identity,
    parse_certificates,
    require_issued,
)
from hrsg_monitor.errors import InputError, OperationError, describe
from hrsg_monitor.sources.opcua.batches import BatchReader
from hrsg_monitor.sources.opcua.section import OpcUaSection
from hrsg_monitor.sources.opcua.values import value_of

FULL_SERVICE = 255
_HEALTH = [
    ua.NodeId(ua.Int32(number))
    for number in (
        ua.ObjectIds.Server_NamespaceArray,
        ua.ObjectIds.Server_ServerStatus_State,
        ua.ObjectIds.Server_ServiceLevel,
    )
]
_SESSION_TIMEOUT = 60_000  # ms; short, so that sessions of a killed service do not pile up
_MIN_WATCHDOG_PERIOD = 5  # seconds
_TRUST = (
    "The server may not trust this client's certificate yet ({certificate}), or "
    "server_certificate is not the server's present one."
)
_LOGIN = "Check {login}."
_FULL = "The server has no room for another client. Close one, or raise its limit."
_ADVICE = {
    "BadSecurityChecksFailed": _TRUST,
    "BadCertificateUntrusted": _TRUST,
    "BadCertificateInvalid": _TRUST,
    "certificate mismatch": _TRUST,
    "BadCertificateTimeInvalid": "Check the clocks of both machines, and the certificates' dates.",
    "BadCertificateUriInvalid": "The client's certificate must name its application URI.",
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityToken": _LOGIN,
    "BadUserSignatureInvalid": _LOGIN,
    "BadSecurityPolicyRejected": "Check security and mode.",
    "BadSecurityModeRejected": "Check security and mode.",
    "No matching endpoints": "The server does not offer this security and mode. "
    "`hrsg-monitor browse URL --save-certificate FILE` lists what it offers.",
    "BadTooManySessions": _FULL,
    "BadMaxConnectionsReached": _FULL,
    "BadTcpServerTooBusy": _FULL,
    "BadTooManySubscriptions": "Close another client's subscription, or remove subscribe.",
    "BadServerHalted": "Start the server.",
    "BadTcpEndpointUrlInvalid": "Check the url, with any path that the server's manual gives.",
}


class _Client(Client):
    """asyncua's client, without two habits that end a sound session."""

    async def _wait_for_health_signal(self) -> None:
        with suppress(ua.UaStatusCodeError):  # a refusal to tell its state is an answer too
            await super()._wait_for_health_signal()

    async def open_secure_channel(self, renew: bool = False) -> None:
        if renew and (protocol := self.uaclient.protocol):
            # The old token stays valid for a while from this time, which is the server's until now.
            protocol._connection.security_token.CreatedAt = datetime.now(UTC)
        await super().open_secure_channel(renew)


class Health(NamedTuple):
    namespaces: list[str]
    state: ua.ServerState
    level: int


async def health(client: Client, reader: BatchReader) -> Health:
    """A server that does not state its health counts as healthy."""
    namespaces, state, level = map(value_of, await reader.read(client, _HEALTH))
    return Health(
        namespaces if isinstance(namespaces, list) else [],
        ua.ServerState(state) if state in list(ua.ServerState) else ua.ServerState.Running,
        level if isinstance(level, int) else FULL_SERVICE,
    )


def client_identity(settings: OpcUaSection, data_dir: Path) -> Identity | None:
    if settings.security == "none":
        return None
    if settings.client_certificate and settings.client_key:
        return Identity(settings.client_certificate, settings.client_key)
    return own_identity(data_dir, "client")


async def connect(url: str, settings: OpcUaSection, identity: Identity | None) -> Client:
    """A new client each time: asyncua's own reconnection can come back with the wrong nodes."""
    timeout = settings.timeout / 1000
    # asyncua also uses the watchdog's period as its timeout. The watchdog's reads keep the session
    # alive between slow polls.
    client = _Client(url, timeout=timeout, watchdog_intervall=max(timeout, _MIN_WATCHDOG_PERIOD))
    client.name = client.description = "hrsg-monitor"
    client.application_uri = identity.application_uri if identity else "urn:hrsg-monitor:client"
    client.session_timeout = _SESSION_TIMEOUT
    if settings.username and settings.password:
        client.set_user(settings.username)
        client.set_password(settings.password.get_secret_value())
    if settings.user_certificate and settings.user_key:
        client.user_certificate = load_certificate(settings.user_certificate)
        client.user_private_key = Identity(settings.user_certificate, settings.user_key).load_key()
    if identity:
        own, *issuers = map(_der, load_certificates(identity.certificate))
        key = identity.key.read_bytes()
        await client.set_security(
            getattr(security_policies, f"SecurityPolicy{settings.security}"),
            own,
            CertProperties(key, "pem" if b"-----BEGIN" in key else "der"),
            # This must always be given. Without it, asyncua would trust any server.
            server_certificate=_der(await _trusted_certificate(url, settings)),
            mode=ua.MessageSecurityMode[settings.mode],
            certificate_chain=issuers,
        )
    try:
        await client.connect()
    except BaseException:
        _drop(client)
        raise
    return client


@asynccontextmanager
async def for_one_job(url: str, settings: OpcUaSection, data_dir: Path) -> AsyncIterator[Client]:
    """A session in which any failure becomes an error with advice."""
    identity, client = client_identity(settings, data_dir), None
    try:
        yield (client := await connect(url, settings, identity))
    except Exception as error:
        cause = explain(error, settings, identity, client is None)
        raise OperationError(f"{url}: {cause}") from None
    finally:
        if client:
            await disconnect(client)


async def offers(url: str, timeout: float) -> tuple[list[str], list[x509.Certificate]]:
    """Each policy and mode that the server offers, and its certificate with any issuers."""
    endpoints = await Client(url, timeout=timeout).connect_and_get_server_endpoints()
    offered = {
        f"{(endpoint.SecurityPolicyUri or '').rpartition('#')[2].replace('_', '')} "
        f"{endpoint.SecurityMode.name}".replace("None None_", "none")
        for endpoint in endpoints
    }
    shown = next((e.ServerCertificate for e in endpoints if e.ServerCertificate), b"")
    return sorted(offered), parse_certificates(shown) if shown else []


async def _trusted_certificate(url: str, settings: OpcUaSection) -> x509.Certificate:
    if settings.ca_certificate is None:
        pinned = settings.server_certificate
        return load_certificate(pinned[settings.url.index(url) % len(pinned)])
    _, chain = await offers(url, settings.timeout / 1000)
    if not chain:
        raise InputError('the server shows no certificate. Try security = "none".')
    require_issued(chain, load_certificates(settings.ca_certificate), urlsplit(url).hostname or "")
    return chain[0]


def _der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)


async def disconnect(client: Client) -> None:
    try:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 1)
    finally:
        _drop(client)


def _drop(client: Client) -> None:
    """asyncua leaves the socket open if it has already given the connection up."""
    if (protocol := client.uaclient.protocol) and protocol.transport:
        protocol.transport.abort()
    client.disconnect_socket()


def explain(
    error: BaseException, settings: OpcUaSection, identity: Identity | None, connecting: bool
) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused. Check the address, and that the server is running."
    if isinstance(error, socket.gaierror):
        return "the host's name is not known. Check the address."
    text = "the server broke off" if isinstance(error, AssertionError) else describe(error)
    advice = next((advice for sign, advice in _ADVICE.items() if sign in text), "")
    # When a server names no cause, the usual one is a certificate that it does not accept.
    is_unreachable = isinstance(error, OSError) and error.errno is not None
    if not advice and ("InternalError" in text or not isinstance(error, ua.UaStatusCodeError)):
        may_be_trust = (
            connecting and identity and (not is_unreachable or isinstance(error, ConnectionError))
        )
        advice = _TRUST if may_be_trust else "Check the address, the network and the server's log."
    blanks: dict[str, Any] = {
        "certificate": identity and identity.certificate,
        "login": "that the server trusts user_certificate"
        if settings.user_certificate
        else "username and password",
    }
    return f"{text.rstrip('.')}. {(advice or 'See the log of the server.').format(**blanks)}"
