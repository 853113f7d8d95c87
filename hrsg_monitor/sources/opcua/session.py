"""Opening and closing a session, and putting its failures into words."""

import asyncio
import socket
from contextlib import suppress
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties
from cryptography.hazmat.primitives.serialization import Encoding

from hrsg_monitor.certificates import Identity, load_certificate, own_identity
from hrsg_monitor.config.sections import OpcUaSection
from hrsg_monitor.errors import describe

_SESSION_TIMEOUT = 60_000  # ms; short, so that sessions of a killed service do not pile up
_TRUST = (
    "The server may not trust this client's certificate yet ({certificate}), or "
    "server_certificate is not the server's present one."
)
_MENDS = {
    "BadSecurityChecksFailed": _TRUST,
    "BadCertificateUntrusted": _TRUST,
    "BadUserAccessDenied": "Check username and password.",
    "BadIdentityTokenRejected": "Check username and password.",
    "BadIdentityTokenInvalid": "Check username and password.",
    "BadSecurityPolicyRejected": "Check security and mode.",
    "No matching endpoints": "The server does not offer this security and mode.",
}


def client_identity(settings: OpcUaSection, data_dir: Path) -> Identity | None:
    if settings.security == "none":
        return None
    if settings.client_certificate and settings.client_key:
        return Identity(settings.client_certificate, settings.client_key)
    return own_identity(data_dir, "client")


async def connect(settings: OpcUaSection, identity: Identity | None) -> Client:
    """A new client each time: asyncua's own reconnection can come back with the wrong nodes."""
    timeout = settings.timeout / 1000
    # The watchdog's period is also its patience, and its reads keep a slow poll's session alive.
    client = Client(settings.url, timeout=timeout, watchdog_intervall=max(timeout, 5))
    client.name = client.description = "hrsg-monitor"
    client.application_uri = identity.application_uri if identity else "urn:hrsg-monitor:client"
    client.session_timeout = _SESSION_TIMEOUT
    if settings.username and settings.password:
        client.set_user(settings.username)
        client.set_password(settings.password.get_secret_value())
    if identity and settings.server_certificate:
        key = identity.key.read_bytes()
        await client.set_security(
            getattr(security_policies, f"SecurityPolicy{settings.security}"),
            load_certificate(identity.certificate).public_bytes(Encoding.DER),
            CertProperties(key, "pem" if b"-----BEGIN" in key else "der"),
            # Pinned: left out, any server would be believed.
            server_certificate=load_certificate(settings.server_certificate).public_bytes(
                Encoding.DER
            ),
            mode=ua.MessageSecurityMode[settings.mode],
        )
    try:
        await client.connect()
    except BaseException:
        client.disconnect_socket()
        raise
    return client


async def disconnect(client: Client) -> None:
    try:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 1)
    finally:
        client.disconnect_socket()


async def read_limit(client: Client) -> int:
    """How many nodes one read may ask for."""
    node = ua.NodeId(
        ua.Int32(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
    )
    (answer,) = await client.uaclient.read_attributes([node], ua.AttributeIds.Value)
    stated = answer.Value.Value if answer.Value else None
    return min(int(stated or 1000), 1000)


def explain(error: Exception, identity: Identity | None, connecting: bool) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused. Check the address, and that the server is running."
    text = "the server broke off" if isinstance(error, AssertionError) else describe(error)
    mend = next((mend for sign, mend in _MENDS.items() if sign in text), "")
    # Servers seldom say that it is a certificate that they cannot use.
    if not mend and connecting and identity and not isinstance(error, socket.gaierror):
        mend = _TRUST
    return (
        f"{text.rstrip('.')}. {mend.format(certificate=identity and identity.certificate)}".strip()
    )
