"""The certificates that this service shows to its OPC UA peers, and those that it is shown."""

import ipaddress
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from hrsg_monitor.errors import InputError
from hrsg_monitor.outputs import write_private

# The plant has to trust each new certificate by hand, so it should last as long as the service.
_VALID_FOR = timedelta(days=20 * 365)
_CLOCK_ERROR = timedelta(days=1)  # a PLC's clock is often on local time, or simply wrong
_PIN_INSTEAD = "Give its server_certificate in place of ca_certificate, if you trust it."


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path

    @property
    def application_uri(self) -> str:
        """A peer refuses a certificate that names another URI than the application does."""
        uris = _names(load_certificate(self.certificate), x509.UniformResourceIdentifier)
        if not uris:
            raise InputError(f"{self.certificate} names no application URI, as OPC UA needs.")
        return uris[0]

    def load_key(self) -> Any:
        content = self.key.read_bytes()
        try:
            if b"-----BEGIN" in content:
                return serialization.load_pem_private_key(content, None)
            return serialization.load_der_private_key(content, None)
        except (ValueError, TypeError):
            raise InputError(f"{self.key} is not a PEM or DER key with no passphrase.") from None


def parse_certificates(content: bytes) -> list[x509.Certificate]:
    """PEM or DER. A chain has its own certificate first, and then the issuers."""
    if b"-----BEGIN" in content:
        return x509.load_pem_x509_certificates(content)
    # Each begins with a tag, a byte that says how many bytes its length takes, and that length.
    header = 2 + int.from_bytes(content[1:2]) % 128
    size = header + int.from_bytes(content[2:header])
    rest = content[size:]
    return [
        x509.load_der_x509_certificate(content[:size]),
        *(parse_certificates(rest) if rest else ()),
    ]


def load_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return parse_certificates(path.read_bytes())
    except ValueError:
        raise InputError(f"{path} is not a certificate in PEM or DER form.") from None


def load_certificate(path: Path) -> x509.Certificate:
    return load_certificates(path)[0]


def require_issued(
    chain: Sequence[x509.Certificate], authorities: Sequence[x509.Certificate], host: str
) -> None:
    """Checks that a server's chain is in date, leads to an authority, and names this host.

    The verifier of `cryptography` applies the web's rules, which plant certificates seldom meet.
    """
    # An authority may have been renewed with its old key, so those that are in date come first.
    current, issuers = chain[0], sorted([*authorities, *chain[1:]], key=_is_out_of_date)
    while True:
        if _is_out_of_date(current):
            name = current.subject.rfc4514_string()
            raise InputError(
                f'the certificate "{name}" is out of date. Renew it, or set the clock.'
            )
        if current in authorities:
            break
        issuer = next((issuer for issuer in issuers if _has_issued(issuer, current)), None)
        if issuer is None:
            raise InputError(
                f'the server\'s certificate is from "{current.issuer.rfc4514_string()}", and not '
                f"from ca_certificate. {_PIN_INSTEAD}"
            )
        issuers.remove(current := issuer)
    hosts = [*_names(chain[0], x509.DNSName), *_names(chain[0], x509.IPAddress)]
    if host.casefold() not in (name.casefold() for name in hosts):
        raise InputError(
            f"the server's certificate is for {', '.join(hosts) or 'no host'}, and not for {host}. "
            f"Use such a name in url. {_PIN_INSTEAD}"
        )


def _is_out_of_date(certificate: x509.Certificate) -> bool:
    now = datetime.now(UTC)
    return not certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc


def _has_issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False


def _names(certificate: x509.Certificate, kind: Any) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [str(name) for name in names.get_values_for_type(kind)]


def own_identity(folder: Path, role: str, addresses: Iterable[str] = ()) -> Identity:
    """The self-signed certificate of the "client" or "server" in this folder, made on first use.

    It names this machine, and these addresses.
    """
    identity = Identity(folder / f"opcua-{role}.der", folder / f"opcua-{role}-key.pem")
    if identity.certificate.exists() and identity.key.exists():
        return identity
    folder.mkdir(parents=True, exist_ok=True)
    key = rsa.generate_private_key(65537, 2048)
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    write_private(identity.key, pem)
    certificate = _self_signed(key, role, addresses)
    identity.certificate.write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    return identity


def application_uri(role: str) -> str:
    return f"urn:{socket.gethostname().encode('idna').decode()}:hrsg-monitor:{role}"


def addresses_served(host: str) -> list[str]:
    """The names and addresses by which a client may reach a server that listens on this host."""
    if host not in ("0.0.0.0", "::"):
        return [host]
    found = ["localhost", "127.0.0.1", socket.getfqdn()]
    with suppress(OSError):
        found += [str(info[4][0]) for info in socket.getaddrinfo(socket.gethostname(), None)]
    return found


def _self_signed(key: rsa.RSAPrivateKey, role: str, addresses: Iterable[str]) -> x509.Certificate:
    """With the extensions that OPC UA Part 6, 6.2.2, asks of an application's certificate."""
    host, now, public = socket.gethostname(), datetime.now(UTC), key.public_key()
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"hrsg-monitor {role}")])
    uri = x509.UniformResourceIdentifier(application_uri(role))
    signs_and_encrypts = dict.fromkeys(
        ("digital_signature", "content_commitment", "key_encipherment", "data_encipherment"), True
    )
    unused = dict.fromkeys(("key_agreement", "crl_sign", "encipher_only", "decipher_only"), False)
    builder = x509.CertificateBuilder(
        subject, subject, public, x509.random_serial_number(), now - _CLOCK_ERROR, now + _VALID_FOR
    )
    for extension in (
        x509.SubjectAlternativeName([uri, *map(_host_name, dict.fromkeys([host, *addresses]))]),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.KeyUsage(key_cert_sign=True, **signs_and_encrypts, **unused),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(public),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(public),
    ):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(key, hashes.SHA256())


def _host_name(address: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(address))
    except ValueError:
        return x509.DNSName(address.encode("idna").decode())
