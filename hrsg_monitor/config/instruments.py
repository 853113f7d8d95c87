"""One input's entry: a tag, or several with a way to select from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hrsg_monitor.config.fields import Key, Reader
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.readings.instruments import INPUTS, SELECTIONS, Instrument, Selection

_KEYS_OF_A_CONSTANT = ("unit", "gauge", "basis", "uncertainty", "range")
_CAN_BE_SUMMED = ("kg/s", "MW", "kPa", "%")


@dataclass(frozen=True)
class SourceInfo:
    """`protocol` is None where the source's own table is at fault."""

    protocol: str | None
    heartbeat: Tag | None = None


@dataclass
class Instruments:
    """Those of one unit, gathered as its tables are read. Each dictionary is by instrument."""

    reader: Reader
    sources: Mapping[str, SourceInfo]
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
            if tag := self.reader.read(Tag, entry, place):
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
        if way == "sum" and (
            signal.unit not in _CAN_BE_SUMMED or "pressure" in name.split("_")[-1:]
        ):
            raise InputError(f"a sum of several {name} has no meaning. Use mean or median.")
        self.selections[name] = way
        return {
            (*key, way, index): _with_defaults(entry, shared) for index, entry in enumerate(listed)
        }

    def _add(self, name: str, input_name: str, tag: Tag, key: Key, metered_at: float = 0.0) -> None:
        self.tags[name], self.keys[name], faults = tag, key, []
        guards = self._guards(name, tag, key) if input_name in INPUTS else {}
        try:
            self._check_source(tag)
        except InputError as error:
            faults.append(str(error))
        try:
            self.built[name] = replace(tag.instrument(name, input_name, metered_at), guards=guards)
        except InputError as error:
            faults.append(str(error))
        if faults:
            self.reader.complain(key, " ".join(faults))

    def _guards(self, name: str, tag: Tag, key: Key) -> dict[str, str]:
        guards = {}
        for guard, its_tag in (("hold_while", tag.hold_while), ("valid_while", tag.valid_while)):
            if its_tag:
                guards[guard] = f"{name}:{guard}"
                self._add(guards[guard], guard, its_tag, (*key, guard))
        if (
            tag.source
            and tag.source in self.sources
            and (heartbeat := self.sources[tag.source].heartbeat)
        ):
            guards["heartbeat"] = f"heartbeat:{tag.source}"
            self._add(
                guards["heartbeat"], "heartbeat", heartbeat, ("sources", tag.source, "heartbeat")
            )
        return guards

    def _check_source(self, tag: Tag) -> None:
        if tag.source is None:
            return
        if tag.source not in self.sources:
            hint = suggest(tag.source, self.sources) or f" Add [sources.{tag.source}]."
            raise InputError(f'source "{tag.source}" is not defined.{hint}')
        if protocol := self.sources[tag.source].protocol:
            tag.check_for(protocol)


def _with_defaults(entry: Any, shared: Mapping[str, Any]) -> Any:
    if isinstance(entry, int | float):
        entry = {"value": entry}
    if not isinstance(entry, dict):
        return entry
    if "value" in entry:
        return {key: shared[key] for key in _KEYS_OF_A_CONSTANT if key in shared} | entry
    return {**shared, **entry}
