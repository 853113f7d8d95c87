"""One input's entry: a tag, or several with a way to select from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Any

from hrsg_monitor.config.fields import Key, Reader
from hrsg_monitor.config.protocols import Address, Protocol, SourceSection, every_protocol
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.readings.instruments import INPUTS, SELECTIONS, Instrument, Selection

_KEYS_OF_A_CONSTANT = ("unit", "gauge", "basis", "uncertainty", "range")


@dataclass(frozen=True)
class SourceInfo:
    """A source's protocol and section. Each is None if an error in its table leaves it unknown."""

    protocol: Protocol | None
    section: SourceSection | None


@dataclass
class Instruments:
    """One unit's instruments, gathered as its tables are read. Keys are instrument names."""

    reader: Reader
    sources: Mapping[str, SourceInfo]
    zone: tzinfo = UTC
    tags: dict[str, Tag] = field(default_factory=dict)
    keys: dict[str, Key] = field(default_factory=dict)
    built: dict[str, Instrument] = field(default_factory=dict)
    selections: dict[str, Selection] = field(default_factory=dict)  # by input

    def read(self, name: str, raw: Any, key: Key, metering_temperature: float = 0.0) -> None:
        try:
            entries = self._entries(name, raw, key)
        except InputError as error:
            self.reader.complain(key, str(error))
            return
        for place, entry in entries.items():
            if tag := self._read_tag(entry, place):
                own = f"{name}:{tag.label}" if name in self.selections else name
                if own in self.tags:
                    self.reader.complain(place, f"lists {tag.label} a second time.")
                self._add(own, name, tag, place, metering_temperature)

    def of_input(self, name: str) -> list[Instrument]:
        return [instrument for instrument in self.built.values() if instrument.input == name]

    def _entries(self, name: str, raw: Any, key: Key) -> dict[Key, Any]:
        ways = [way for way in SELECTIONS if isinstance(raw, dict) and way in raw]
        if not ways:
            return {key: raw}
        way, signal = ways[0], INPUTS[name]
        listed, shared = raw[way], {k: value for k, value in raw.items() if k != way}
        if len(ways) > 1:
            raise InputError(f"give only one of {' and '.join(ways)}.")
        if not isinstance(listed, list) or not 0 < len(listed) <= 32:
            raise InputError(
                f'{way} must be a list of 1 to 32 instruments, like [{{ column = "A" }}, …].'
            )
        if signal.is_flag and way in ("mean", "sum"):
            raise InputError("a true/false signal takes median, for a vote, or first_good.")
        if way == "sum" and not signal.summable:
            raise InputError(
                f"a sum of several {name} has no meaning, since each instrument measures the "
                "whole of it and not a part. Use mean or median."
            )
        self.selections[name] = way
        return {
            (*key, way, index): _with_defaults(entry, shared) for index, entry in enumerate(listed)
        }

    def _add(self, name: str, input_name: str, tag: Tag, key: Key, metered_at: float = 0.0) -> None:
        self.tags[name], self.keys[name] = tag, key
        guards = self._guards(name, tag, key) if input_name in INPUTS else {}
        try:
            instrument = tag.instrument(name, input_name, metered_at, self.zone)
            self.built[name] = replace(instrument, guards=guards)
        except InputError as error:
            self.reader.complain(key, str(error), also=True)

    def _guards(self, name: str, tag: Tag, key: Key) -> dict[str, str]:
        entries = {
            guard: (f"{name}:{guard}", (*key, guard), self._on_source(raw, tag.source))
            for guard, raw in (("hold_while", tag.hold_while), ("valid_while", tag.valid_while))
            if raw is not None
        }
        source = self.sources.get(tag.source or "")
        if tag.source and source and source.section and source.section.heartbeat is not None:
            place: Key = ("sources", tag.source, "heartbeat")
            raw = source.section.heartbeat
            entries["heartbeat"] = f"heartbeat:{tag.source}", place, raw | {"source": tag.source}
        guards = {}
        for guard, (its_name, place, entry) in entries.items():
            if its_tag := self._read_tag(entry, place):
                guards[guard] = its_name
                self._add(its_name, guard, its_tag, place)
        return guards

    def _read_tag(self, raw: Any, key: Key) -> Tag | None:
        """Reads one tag. The protocol of its source validates the keys of its address."""
        if not isinstance(raw, dict):
            return self.reader.read(Tag, raw, key)
        owners = self._address_keys
        address = {name: value for name, value in raw.items() if name in owners}
        own = {name: value for name, value in raw.items() if name not in owners}
        for name in own.keys() - set(Tag.known_keys()):
            hint = suggest(name, [*Tag.known_keys(), *owners])
            self.reader.complain((*key, name), f"is not a known key.{hint}")
        if address and "source" not in raw:
            self.reader.complain(key, 'needs the source to read from. Add source = "NAME".')
        tag = self.reader.read(Tag, own, key)
        try:
            found = self._address(raw.get("source"), address, key)
        except InputError as error:
            self.reader.complain(key, str(error))
            return tag
        return tag.at(found) if tag and found else tag

    def _address(self, name: Any, raw: dict[str, Any], key: Key) -> Address | None:
        if not isinstance(name, str):
            return None
        if name not in self.sources:
            hint = suggest(name, self.sources) or f" Add [sources.{name}]."
            raise InputError(f'source "{name}" is not defined.{hint}')
        protocol, section = self.sources[name].protocol, self.sources[name].section
        if protocol is None:
            return None
        for foreign in (k for k in raw if k not in protocol.address.known_keys()):
            owner = self._address_keys[foreign]
            raise InputError(f"{foreign} is for {owner.title}. {protocol.needs}")
        address = self.reader.read(protocol.address, raw, key)
        return address and address.on(section)

    @cached_property
    def _address_keys(self) -> dict[str, Protocol]:
        """The protocol that each address key belongs to."""
        return {key: owner for owner in every_protocol() for key in owner.address.known_keys()}

    def _on_source(self, guard: dict[str, Any], source: str | None) -> dict[str, Any]:
        """A guard with an address and no source uses the source of the reading that it guards."""
        return {"source": source} | guard if source and guard.keys() & self._address_keys else guard


def _with_defaults(entry: Any, shared: Mapping[str, Any]) -> Any:
    if isinstance(entry, int | float):
        entry = {"value": entry}
    if not isinstance(entry, dict):
        return entry
    if "value" in entry:
        return {key: shared[key] for key in _KEYS_OF_A_CONSTANT if key in shared} | entry
    return {**shared, **entry}
