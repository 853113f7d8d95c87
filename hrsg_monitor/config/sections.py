"""The sections that do not describe a unit."""

import ipaddress
import re
import sys
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    field_validator,
    model_validator,
)

from hrsg_monitor.alarms.rules import PRIORITIES, Priority
from hrsg_monitor.config.fields import (
    Duration,
    ExistingFile,
    Name,
    Number,
    Place,
    Section,
    Whole,
    default,
    split_url,
    written_as,
)
from hrsg_monitor.errors import InputError
from hrsg_monitor.times import HOUR, parse_zone

HTTP_SCHEMES = {"http": "http://host:port", "https": "https://host:port"}
Role = Literal["viewer", "operator"]
Port = Annotated[Whole, Field(ge=0, le=65535)]


def _size(raw: Any) -> int:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)\s*([kmgt])b", str(raw).strip().lower())
    if not match or (size := int(float(match[1]) * 1000 ** ("kmgt".index(match[2]) + 1))) < 10**6:
        raise InputError('must be a size of 1 MB or more, like "500MB" or "20GB".')
    return size


def _check_interval(duration: int) -> int:
    if not 20 <= duration <= HOUR:
        raise InputError("must be from 20 ms to 1 h.")
    return duration


def _one_line(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value().strip()
    if not (text.isascii() and text.isprintable()):
        raise InputError("must be one line of plain characters.")
    return SecretStr(text)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


Pace = Annotated[Duration, AfterValidator(_check_interval)]
Size = Annotated[int, BeforeValidator(_size), written_as("string")]
Token = Annotated[SecretStr, AfterValidator(_one_line)]


class Login(Section):
    username: str | None = None
    """The name to log in with."""
    password: SecretStr | None = None
    """Its password. Write `"${NAME}"` to take it from the environment."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise InputError("give username and password together.")
        return self


class ServiceSection(Section):
    """The service as a whole."""

    site: Name = "default"
    """Tells services apart in InfluxDB and in notifications."""
    data_dir: Place = default("data")
    """The folder that holds the journal and the certificates. It must be on a local disk."""
    interval: Pace = default("5s")
    """The time between two cycles, from 20 ms to 1 h."""
    timezone: str = "UTC"
    """The zone for display, for days and months, and for files whose times have no offset."""
    units: Literal["metric", "us"] = "metric"
    """The units of all that people read. Numbers for programs always stay metric."""
    retention: Duration = default("400d")
    """How long each cycle is kept, counted while the service runs. Rollups and alarm events are
    kept for ever."""
    max_size: Size = default("20GB")
    """At this size of the journal, the oldest cycles are removed early."""
    log_format: Literal["text", "json"] = "text"
    """How the log on standard error is written."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return parse_zone(name).key

    @field_validator("retention")
    @classmethod
    def _an_hour_at_least(cls, retention: int) -> int:
        if retention < HOUR:
            raise InputError("must be 1 h or more.")
        return retention

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class UserSection(Section):
    """A person who may log in to the console."""

    password_hash: SecretStr
    """The hash that `hrsg-monitor password` prints."""
    role: Role = "viewer"
    """A viewer reads. An operator also acknowledges and shelves alarms."""

    @field_validator("password_hash")
    @classmethod
    def _is_hash(cls, value: SecretStr) -> SecretStr:
        if not re.fullmatch(r"scrypt:[0-9a-f]{32}:[0-9a-f]{64}", value.get_secret_value()):
            raise InputError("is not a password hash. Make one with `hrsg-monitor password`.")
        return value


class TokenSection(Section):
    """A script that may use the HTTP API."""

    token_hash: SecretStr
    """The hash that `hrsg-monitor token` prints."""
    role: Role = "viewer"
    """A viewer reads. An operator also acknowledges and shelves alarms."""

    @field_validator("token_hash")
    @classmethod
    def _is_hash(cls, value: SecretStr) -> SecretStr:
        if not re.fullmatch(r"sha256:[0-9a-f]{64}", value.get_secret_value()):
            raise InputError("is not a token hash. Make one with `hrsg-monitor token`.")
        return value


class WebSection(Section):
    """The console and the HTTP API."""

    host: str = "127.0.0.1"
    """The address to listen on. Any other than a loopback address needs `users`."""
    port: Port = 8080
    """The port to listen on."""
    allowed_hosts: tuple[str, ...] = ()
    """The names under which browsers reach the console, besides addresses and the machine's own
    name."""
    tls_certificate: ExistingFile | None = None
    """A PEM file with the certificate for HTTPS."""
    tls_key: ExistingFile | None = None
    """A PEM file with that certificate's key."""
    temperature_unit: Literal["degC", "degF"] | None = None
    """The unit in which people read temperatures. By default it follows `service.units`."""
    users: dict[Name, UserSection] = Field(default_factory=dict)
    """The people who may log in, by name. With no users or tokens, anyone is an operator."""
    tokens: dict[Name, TokenSection] = Field(default_factory=dict)
    """The scripts that may use the API, by name."""

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise InputError("give tls_certificate and tls_key together.")
        self.require_users()
        return self

    def require_users(self) -> None:
        if not is_loopback(self.host) and not self.users:
            raise InputError(
                f'host "{self.host}" opens the console to the network, which needs users. '
                "Add [web.users.NAME] with a password_hash from `hrsg-monitor password`."
            )


class HttpSection(Section):
    """How an outlet reaches its server."""

    token: Token | None = None
    """The token that the server asks for."""
    ca_certificate: ExistingFile | None = None
    """The certificate of a private authority, or the server's own if it is self-signed. By default
    the system's authorities are trusted."""
    timeout: Pace = default("10s")
    """How long to wait for the server's answer."""
    proxy: SecretStr | None = None
    """`http://host:port`, with `user:password@` if it needs a login. Proxy variables in the
    environment are ignored."""

    @field_validator("proxy")
    @classmethod
    def _is_proxy_url(cls, proxy: SecretStr) -> SecretStr:
        parts = split_url(proxy.get_secret_value(), HTTP_SCHEMES, credentials=True)
        if parts.path.strip("/") or parts.query or parts.fragment:
            raise InputError("must end after the port, like http://host:3128.")
        return proxy

    @property
    def proxy_url(self) -> str | None:
        return self.proxy.get_secret_value() if self.proxy else None


class InfluxSection(HttpSection, Login):
    """An InfluxDB that gets every cycle. Log in with `token`, or on 1.x with `username`."""

    url: str
    """The server's address, such as `http://127.0.0.1:8086`."""
    bucket: Annotated[str, Field(min_length=1)]
    """The bucket, which must exist. On 1.x and 3 it is the database, or `database/policy`."""
    org: str | None = None
    """The organisation. Only 2.x needs it."""
    api: Literal["v1", "v2"] | None = None
    """The API to write through. By default it is found from the server."""

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        if split_url(url, HTTP_SCHEMES).query:
            raise InputError(
                "must end before any ?. Give bucket and credentials as their own keys."
            )
        return url.rstrip("/")

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        if self.token and self.username:
            raise InputError("give a token, or a username and password, not both.")
        if ":" in (self.username or ""):
            raise InputError("username has a colon, which an HTTP login cannot carry.")
        return self

    @property
    def destination(self) -> str:
        return f"{self.url} {self.bucket}"


class NotifySection(HttpSection):
    """A receiver of alarms. Apprise takes no `token` or `proxy`, and takes a `ca_certificate` only
    for a service that is reached over HTTPS."""

    kind: Literal["webhook", "alertmanager", "apprise"]
    """How the alarms are sent. Apprise sends mail, and messages to Teams, Slack or ntfy."""
    url: SecretStr
    """The address to send to. For Apprise it is any of its URLs, such as `mailtos://…`."""
    min_priority: Priority = "low"
    """Alarms of a lower priority are not sent."""
    units: tuple[str, ...] | None = None
    """The units whose alarms are sent, with `"service"` for the service's own. By default those of
    all are."""

    @model_validator(mode="after")
    def _usable_url(self) -> Self:
        url = self.url.get_secret_value()
        if self.kind != "apprise":
            try:
                parts = split_url(url, HTTP_SCHEMES, credentials=True)
            except InputError as error:
                raise InputError(f"url {error}") from None
            if parts.username is not None and self.token:
                raise InputError("give a token, or credentials in the url, not both.")
            return self
        for key in (key for key in ("proxy", "token") if getattr(self, key)):
            raise InputError(f"{key} is for a webhook or Alertmanager. Apprise does not use it.")
        import apprise

        if not (services := apprise.Apprise()).add(url):
            raise InputError("url is not one that Apprise knows, like mailtos://user:pass@host.")
        modules = (sys.modules[type(service).__module__] for service in services)
        if self.ca_certificate and not all(hasattr(module, "requests") for module in modules):
            raise InputError(
                "Apprise can use ca_certificate only over HTTPS. For mail and the like, remove it, "
                "and add the authority to those that the system trusts."
            )
        return self

    def takes(self, hrsg: str, priority: Priority) -> bool:
        urgent_enough = PRIORITIES.index(priority) >= PRIORITIES.index(self.min_priority)
        return urgent_enough and (self.units is None or hrsg in self.units)


class OpcUaServerSection(Login):
    """A read-only OPC UA server, from which the DCS can read the results and the alarms."""

    host: str = "127.0.0.1"
    """The address to listen on. Any other than a loopback address needs a login."""
    port: Port = 4841
    """The port to listen on."""

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if not is_loopback(self.host) and self.username is None:
            raise InputError(
                f'host "{self.host}" opens the server to the network. Add a username and password.'
            )
        return self


EXAMPLE_PRICES = {
    "heat_per_mwh": 25,
    "water_per_tonne": 1,
    "co2_per_tonne": 70,
    "power_per_mwh": 80,
}
_EARLIER_EXAMPLE_PRICES = EXAMPLE_PRICES | {"heat_per_mwh": 20}  # in drafts of version 0.2


class PricesSection(Section):
    """The prices by which the totals are turned into money."""

    currency: Name = "EUR"
    """The name of the currency."""
    heat_per_mwh: Number | None = None
    """What a MWh of recovered heat is worth."""
    water_per_tonne: Number | None = None
    """What a tonne of recovered water is worth."""
    co2_per_tonne: Number | None = None
    """What a tonne of avoided fossil CO₂ is worth."""
    power_per_mwh: Number | None = None
    """What a MWh of electric power costs: that lost to back pressure, and that of the pumps, the
    fans and a heat pump."""

    @property
    def are_examples(self) -> bool:
        """Whether these are still the prices that `init --from` wrote."""
        return self.model_dump(exclude={"currency"}) in (EXAMPLE_PRICES, _EARLIER_EXAMPLE_PRICES)
