"""Reads the file, fills in the environment, and checks the sections against each other."""

import os
import re
import tomllib
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from hrsg_monitor.alarms.rules import SERVICE
from hrsg_monitor.config import alarms
from hrsg_monitor.config.checked import Config, Unit
from hrsg_monitor.config.fields import Key, Reader, S, Section
from hrsg_monitor.config.instrument_reader import SourceInfo
from hrsg_monitor.config.protocols import PROTOCOLS, SourceSection, protocol
from hrsg_monitor.config.sections import (
    InfluxSection,
    NotifySection,
    OpcUaServerSection,
    PricesSection,
    ServiceSection,
    WebSection,
)
from hrsg_monitor.config.unit import read_unit
from hrsg_monitor.config.written import flattened
from hrsg_monitor.errors import InputWarning, suggest
from hrsg_monitor.readings.instruments import FUEL_INPUTS, input_of
from hrsg_monitor.textfiles import read_toml
from hrsg_monitor.times import format_duration

MAX_UNITS = 1000
# The tables at the top of the file that are one section each.
PLAIN_SECTIONS: dict[str, type[Section]] = {
    "service": ServiceSection,
    "web": WebSection,
    "influxdb": InfluxSection,
    "opcua_server": OpcUaServerSection,
    "prices": PricesSection,
}
_SECTIONS = (*PLAIN_SECTIONS, "sources", "hrsg", "alarms", "notify")


def load_config(path: Path) -> Config:
    """The checked configuration, or an InputError with a line for each thing to mend."""
    reader = Reader(path)
    as_typed = read_toml(path)
    raw = _with_environment(reader, as_typed, ())
    for name in raw:
        if name not in _SECTIONS:
            reader.complain((name,), f"is not a known section.{suggest(name, _SECTIONS)}")

    def optional(model: type[S], name: str) -> S | None:
        return reader.read(model, raw[name], (name,)) if name in raw else None

    def defaulted(model: type[S], name: str) -> S:
        found = optional(model, name) or reader.read(model, {}, (name,))
        assert found is not None
        return found

    service, web = defaulted(ServiceSection, "service"), defaulted(WebSection, "web")
    influxdb = optional(InfluxSection, "influxdb")
    sources, known = _sources(reader, raw.get("sources", {}))
    site_alarms = alarms.read_alarms(reader, raw.get("alarms", {}), ("alarms",), {})
    tables = _unit_tables(reader, raw.get("hrsg", {}))
    units = {
        name: unit
        for name, table in tables.items()
        if (unit := read_unit(reader, name, table, known, site_alarms, service.zone))
    }
    if units and len(units) == len(tables):
        _check_site_alarms(reader, site_alarms, units)
    for unit in units.values():
        _check_max_ages(reader, unit, sources, service.interval)
    stalled = site_alarms.get("outlet_stalled", {})
    notifiers = _notifiers(reader, raw.get("notify", {}), [*tables, SERVICE])
    opcua_server = optional(OpcUaServerSection, "opcua_server")
    prices = defaulted(PricesSection, "prices")
    reader.raise_if_any()
    _warn_of_wet_probes(path, units)
    return Config(
        path,
        service,
        web,
        influxdb,
        sources,
        units,
        notifiers,
        opcua_server,
        prices,
        (alarms.build_rule("outlet_stalled", stalled),) if stalled.get("enabled", True) else (),
        flattened(as_typed, raw),
    )


def load_service_section(path: Path) -> ServiceSection:
    """For a command that only has to find the service, and may lack the service's secrets."""
    reader = Reader(path)
    raw = _with_environment(reader, read_toml(path).get("service", {}), ("service",))
    section = reader.read(ServiceSection, raw, ("service",))
    reader.raise_if_any()
    assert section is not None
    return section


def guess_data_dir(path: Path) -> Path:
    """The data folder of a file that cannot be loaded, from its `data_dir` line if it has one."""
    reader, raw = Reader(path), {}
    with suppress(OSError, ValueError):
        text = path.read_text("utf-8-sig", errors="replace")
        if line := re.search(r"^[ \t]*data_dir[ \t]*=.*", text, re.MULTILINE):
            raw = _with_environment(reader, tomllib.loads(line[0]), ())
    section = reader.read(ServiceSection, raw, ())
    return section.data_dir if section else path.parent


def _with_environment(reader: Reader, raw: Any, key: Key) -> Any:
    """Replaces ${NAME} in every text. $${NAME} gives the literal text ${NAME}."""

    def lookup(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if match[2] not in os.environ:
            reader.complain(key, f"the environment variable {match[2]} is not set. Set it.")
        return os.environ.get(match[2], "")

    if len(key) > 12:
        reader.complain(key, "is nested too deeply.")
        return None
    if isinstance(raw, dict):
        return {name: _with_environment(reader, v, (*key, name)) for name, v in raw.items()}
    if isinstance(raw, list):
        return [_with_environment(reader, value, key) for value in raw]
    return re.sub(r"(\$)?\$\{(\w+)\}", lookup, raw) if isinstance(raw, str) else raw


def _sources(reader: Reader, raw: Any) -> tuple[dict[str, SourceSection], dict[str, SourceInfo]]:
    sources: dict[str, SourceSection] = {}
    known: dict[str, SourceInfo] = {}
    for name, entry in reader.named(raw, ("sources",)).items():
        key = ("sources", name)
        kind = str(reader.table(entry, key).get("protocol"))
        if kind not in PROTOCOLS:
            known[name] = SourceInfo(None, None)
            choices = " or ".join(f'"{choice}"' for choice in PROTOCOLS)
            reader.complain((*key, "protocol"), f"must be {choices}.")
            continue
        source = reader.read(protocol(kind).section, entry, key)
        known[name] = SourceInfo(protocol(kind), source)
        if source:
            _check_shared_link(reader, key, source, sources)
            sources[name] = source
    return sources, known


def _check_shared_link(
    reader: Reader, key: Key, source: SourceSection, others: dict[str, SourceSection]
) -> None:
    for name, other in others.items():
        for setting in source.must_equal(other) if other.protocol == source.protocol else ():
            if getattr(source, setting) != getattr(other, setting):
                text = f'must equal that of "{name}", which shares the link.'
                reader.complain((*key, setting), text)


def _unit_tables(reader: Reader, raw: Any) -> dict[str, Any]:
    tables = reader.named(raw, ("hrsg",))
    if not 0 < len(tables) <= MAX_UNITS:
        reader.complain(("hrsg",), f"needs from 1 to {MAX_UNITS} units, like [hrsg.unit1].")
        return {}
    if SERVICE in tables:
        reader.complain(("hrsg", SERVICE), "this name is kept for the service's own alarms.")
    return tables


def _check_site_alarms(reader: Reader, settings: alarms.Settings, units: dict[str, Unit]) -> None:
    for name, keys in settings.items():
        watch = keys.get("watch")
        if watch and not any(
            watch in (*u.model.names, *u.model.result_names) for u in units.values()
        ):
            reader.complain(("alarms", name), f"no unit's signals give {watch}.")


def _warn_of_wet_probes(path: Path, units: dict[str, Unit]) -> None:
    """Gas that has lost water shows more O₂, which is taken for more air and a lower dew point."""
    names = [
        name
        for name, unit in units.items()
        if unit.model.has_exchanger
        and any(input_of(instrument) == "o2_wet" for instrument in unit.model.measured)
        and {"excess_air", "o2_dry", "h2o_wet"}.isdisjoint(unit.model.names)
    ]
    if names:
        warnings.warn(
            f"{path}: hrsg.{names[0]}.signals.o2_wet: is taken as measured before the exchanger. "
            "If the probe is behind it, in the stack, the dew point comes out up to about 1.5 K "
            "too low. Then use o2_dry, or raise the limits of the dew-point alarms by that much.",
            InputWarning,
            stacklevel=1,
        )


def _check_max_ages(
    reader: Reader, unit: Unit, sources: dict[str, SourceSection], service_interval: int
) -> None:
    """Refuses a max_age so short that readings would go stale between polls.

    A source that has no interval of its own is read for every cycle, so any max_age above zero
    suits it.
    """
    for name, tag in unit.tags.items():
        if tag.max_age is None or tag.source not in sources:
            continue
        source_interval = sources[tag.source].interval or 0
        if tag.max_age == 0 or source_interval > max(service_interval, tag.max_age):
            table = "fuel" if input_of(name) in FUEL_INPUTS else "signals"
            spacing = format_duration(max(source_interval, service_interval))
            reader.complain(
                ("hrsg", unit.name, table, name, "max_age"),
                f"is shorter than the {spacing} between readings of "
                f'"{tag.source}", so each would go stale. Make it longer.',
            )


def _notifiers(reader: Reader, raw: Any, units: list[str]) -> dict[str, NotifySection]:
    notifiers = {}
    for name, entry in reader.named(raw, ("notify",)).items():
        if section := reader.read(NotifySection, entry, ("notify", name)):
            notifiers[name] = section
            for unit in section.units or ():
                if unit not in units:
                    text = f'"{unit}" is not a unit.{suggest(unit, units)}'
                    reader.complain(("notify", name, "units"), text)
    return notifiers
