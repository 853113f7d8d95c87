"""A [sources] table for OPC UA."""

import warnings
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hrsg_monitor.config.fields import ExistingFile, default, split_url, written_as
from hrsg_monitor.config.protocols import SourceSection
from hrsg_monitor.config.sections import Login, Pace
from hrsg_monitor.errors import InputError, InputWarning

SCHEMES = {"opc.tcp": "opc.tcp://host:4840"}
Policy = Literal[
    "none",
    "Basic256Sha256",
    "Aes128Sha256RsaOaep",
    "Aes256Sha256RsaPss",
    "Basic256",
    "Basic128Rsa15",
]
_WEAK_POLICIES = ("Basic256", "Basic128Rsa15")  # they rest on SHA-1
_MAX_SERVERS = 4  # each server of a redundant set is read in every cycle
_ONE_OR_SEVERAL = written_as("string", "array", items={"type": "string"})


class OpcUaSection(Login, SourceSection):
    """An OPC UA server, or a redundant set of them."""

    url: Annotated[tuple[str, ...], _ONE_OR_SEVERAL]
    """One URL such as `opc.tcp://host:4840`, or a list of up to four redundant servers."""
    security: Policy = Field(None, validate_default=True)
    """The security policy, which must be stated. `Basic256` and `Basic128Rsa15` are for old
    servers, and give a warning. With `none`, others on the network may be able to read the
    password."""
    mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    """Whether messages are encrypted, or only signed."""
    server_certificate: Annotated[tuple[ExistingFile, ...], _ONE_OR_SEVERAL] = ()
    """The certificate to trust, as PEM or DER. For several servers, it may be a list with one for
    each `url`."""
    ca_certificate: ExistingFile | None = None
    """The authority to trust, instead of `server_certificate`. The server's certificate must be
    valid today, and must name the URL's host. Revocation lists are not read."""
    client_certificate: ExistingFile | None = None
    """Your own certificate, with an application URI. Its file may hold a chain. By default one is
    made in the data folder."""
    client_key: ExistingFile | None = None
    """The key of `client_certificate`, with no passphrase."""
    user_certificate: ExistingFile | None = None
    """A certificate to log in with, instead of `username`."""
    user_key: ExistingFile | None = None
    """The key of `user_certificate`."""
    subscribe: bool = False
    """Subscribes to the nodes instead of polling them."""
    timeout: Pace = default("5s")
    """How long to wait for each answer."""

    @field_validator("url", "server_certificate", mode="before")
    @classmethod
    def _one_or_several(cls, raw: Any) -> Any:
        return raw if isinstance(raw, list) else [raw]

    @field_validator("url")
    @classmethod
    def _are_opcua(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        if not 0 < len(urls) <= _MAX_SERVERS:
            raise InputError(f"must be one URL, or a list of up to {_MAX_SERVERS}.")
        return tuple(
            url if parts.port else parts._replace(netloc=f"{parts.netloc}:4840").geturl()
            for url, parts in ((url, split_url(url, SCHEMES)) for url in urls)
        )

    @field_validator("security", mode="before")
    @classmethod
    def _is_stated(cls, policy: Any) -> Any:
        if policy is None:
            raise InputError('must be stated: "none", or a policy such as "Basic256Sha256".')
        if policy in _WEAK_POLICIES:
            text = f"The OPC UA policy {policy} rests on SHA-1, and is no longer safe."
            warnings.warn(f"{text} Use Basic256Sha256 if the server has it.", InputWarning, 1)
        return policy

    @model_validator(mode="after")
    def _trusted(self) -> Self:
        trusts = bool(self.server_certificate) + bool(self.ca_certificate)
        if self.security != "none" and trusts == 0:
            raise InputError(
                "security needs the server_certificate to trust, or the ca_certificate that issued "
                "it. Get it from the server's administrator, or with `hrsg-monitor browse URL "
                "--save-certificate FILE`."
            )
        if self.security == "none" and trusts:
            raise InputError(
                'with security = "none" the server_certificate is not checked. Name a policy '
                "such as Basic256Sha256, or remove the certificate."
            )
        if trusts == 2:
            raise InputError("give server_certificate or ca_certificate, not both.")
        if len(self.server_certificate) not in (0, 1, len(self.url)):
            raise InputError("give one server_certificate, or one for each url in the same order.")
        for who in ("client", "user"):
            if (getattr(self, f"{who}_certificate") is None) != (
                getattr(self, f"{who}_key") is None
            ):
                raise InputError(f"give {who}_certificate and {who}_key together, or neither.")
        if self.user_certificate and self.username:
            raise InputError("log in with a user_certificate or with a username, not both.")
        return self
