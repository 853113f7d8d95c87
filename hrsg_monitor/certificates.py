"""The certificates that this service shows to its OPC UA peers."""

import os
import socket
from dataclasses import dataclass
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from hrsg_monitor.errors import InputError

# The plant has to trust each new certificate by hand, so it should outlast the service.
_DAYS_VALID = 20 * 365


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path

    @property
    def application_uri(self) -> str:
        """A peer refuses a certificate that names another URI than the application does."""
        try:
            extensions = load_certificate(self.certificate).extensions
            names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        except (x509.ExtensionNotFound, IndexError):
            raise InputError(
                f"{self.certificate} names no application URI, as OPC UA needs."
            ) from None


def load_certificate(path: Path) -> x509.Certificate:
    """PEM or DER, whatever the file is called."""
    content = path.read_bytes()
    pem = b"-----BEGIN" in content
    try:
        return (x509.load_pem_x509_certificate if pem else x509.load_der_x509_certificate)(content)
    except ValueError:
        raise InputError(f"{path} is not a certificate in PEM or DER form.") from None


def own_identity(folder: Path, role: str) -> Identity:
    """The self-signed certificate of the "client" or "server" in this folder, made on first use."""
    identity = Identity(folder / f"opcua-{role}.der", folder / f"opcua-{role}-key.pem")
    if identity.certificate.exists() and identity.key.exists():
        return identity
    folder.mkdir(parents=True, exist_ok=True)
    host = socket.gethostname().encode("idna").decode()
    key = cert_gen.generate_private_key()
    certificate = cert_gen.generate_self_signed_app_certificate(
        key,
        f"hrsg-monitor {role}",
        {},
        [x509.UniformResourceIdentifier(f"urn:{host}:hrsg-monitor:{role}"), x509.DNSName(host)],
        [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH],
        _DAYS_VALID,
    )
    descriptor = os.open(identity.key, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with os.fdopen(descriptor, "wb") as file:
        file.write(cert_gen.dump_private_key_as_pem(key))
    identity.certificate.write_bytes(certificate.public_bytes(Encoding.DER))
    return identity
