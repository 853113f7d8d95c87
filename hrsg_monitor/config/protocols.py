"""What a protocol must provide, and the one table that names them all.

Each protocol is a folder of `sources` with a `PROTOCOL` in its `__init__`. No shared file knows
more of it than is declared here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Self

from hrsg_monitor.config.fields import Section
from hrsg_monitor.config.sections import Pace

PROTOCOLS = {
    "opcua": "hrsg_monitor.sources.opcua",
    "modbus": "hrsg_monitor.sources.modbus",
}


class SourceSection(Section):
    """One [sources.NAME] table."""

    protocol: str
    """The protocol by which the source is read."""
    url: str | tuple[str, ...]
    """Where the source is."""
    interval: Pace | None = None
    """Set this to poll the source less often than the service's `interval`."""
    heartbeat: dict[str, Any] | None = None
    """A tag of this source that must keep changing. If it stays the same for longer than its
    `max_age`, all of the source's readings are unusable."""

    @property
    def urls(self) -> tuple[str, ...]:
        return (self.url,) if isinstance(self.url, str) else self.url

    def must_equal(self, other: Self) -> list[str]:
        """The keys whose values the two sources must share, as on one serial line."""
        return []


class Address(Section):
    """The keys of a tag that say where it is in its source."""

    @property
    def label(self) -> str:
        """A short name for the address, which is unique within its source."""
        raise NotImplementedError

    @property
    def location(self) -> str:
        """The address as a person would look for it in the source."""
        return self.label

    @property
    def fault_codes(self) -> tuple[float, ...]:
        """What a device usually writes there for a broken sensor."""
        return ()

    def on(self, source: Any) -> Self:
        """This address, checked and completed for its source's section (None if invalid)."""
        return self

    def other_readings(self, words: list[int]) -> dict[str, float]:
        """What these register words would read with other settings, keyed by the setting."""
        return {}


@dataclass(frozen=True)
class Protocol:
    name: str
    title: str
    section: type[SourceSection]
    address: type[Address]
    needs: str  # for error messages: a sentence on the keys that a tag must have
    schemes: Mapping[str, str]  # of its URLs, each with an example

    def part(self, module: str) -> Any:
        """Loaded only when it is needed, since a protocol's library is slow to import.

        `collector` has `collectors`, and `browse` has `browse`. If the protocol's servers keep
        a past, `history` has `read_history`.
        """
        return import_module(f"{PROTOCOLS[self.name]}.{module}")

    @property
    def has_history(self) -> bool:
        return find_spec(f"{PROTOCOLS[self.name]}.history") is not None


def protocol(name: str) -> Protocol:
    found: Protocol = import_module(PROTOCOLS[name]).PROTOCOL
    return found


def every_protocol() -> list[Protocol]:
    return [protocol(name) for name in PROTOCOLS]
