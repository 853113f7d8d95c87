"""A fuel's table in the configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import field_validator

from hrsg_monitor.config.fields import Key, Number, Reader, Section
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.errors import InputError, nearest
from hrsg_monitor.readings.heating_values import with_measured
from hrsg_monitor.textfiles import read_toml
from hrsg_monitor.thermo.components import component_name, find_component
from hrsg_monitor.thermo.fuel_properties import usable_content
from hrsg_monitor.thermo.fuels import Basis, Fuel


class FuelSection(Section):
    """Every key of a fuel's table that is not a gas component."""

    density: Number | None = None
    sulphur: Number = 0.0
    formula: str | None = None
    ultimate: dict[str, Number] | None = None
    basis: Basis = "as_received"
    blend: tuple[dict[str, Any], ...] | None = None
    lhv: str | None = None
    hhv: str | None = None
    metering_temperature: Number = 0.0
    biogenic: Number | None = None

    @field_validator("lhv", "hhv", mode="before")
    @classmethod
    def _as_text(cls, raw: Any) -> Any:
        return str(raw) if isinstance(raw, int | float) else raw


def read_fuel(reader: Reader, raw: Any, key: Key, live: bool) -> tuple[Fuel | None, dict[str, Tag]]:
    """The fuel and the tags of its gas components. Only a `live` one may have them measured."""
    before, table = reader.complaints, reader.table(raw, key)
    own = {
        name: value
        for name, value in table.items()
        if not find_component(name) and nearest(name, FuelSection.model_fields, cutoff=0.7)
    }
    section = reader.read(FuelSection, own, key)
    tags: dict[str, Tag] = {}
    analysis: dict[str, float] = {}
    for spelling in (name for name in table if name not in own):
        try:
            name = component_name(spelling)
            if name in tags:
                raise InputError(f"gives {name} a second time.")
            if tag := reader.read(Tag, table[spelling], (*key, spelling)):
                if tag.value is None and not live:
                    raise InputError("must be a constant: only the first fuel can be measured.")
                channel, tags[name] = tag.channel(name), tag
                analysis[name] = channel.conversion(tag.value or 0.0)
        except InputError as error:
            reader.complain((*key, spelling), str(error))
    parts = _blend_parts(reader, section.blend, key) if section and section.blend else []
    if section is None or reader.complaints > before:
        return None, tags
    try:
        fixed = all(tag.value is not None for tag in tags.values())
        fuel = _build(section, analysis, parts, fixed)
        if fixed:
            usable_content(fuel)
    except InputError as error:
        reader.complain(key, str(error))
        return None, tags
    return fuel, tags


def load_fuel(path: Path) -> Fuel:
    """A file that holds one fuel's keys."""
    reader = Reader(path)
    fuel, _ = read_fuel(reader, read_toml(path), (), live=False)
    reader.raise_if_any()
    assert fuel is not None
    return fuel


def _blend_parts(
    reader: Reader, raw: tuple[dict[str, Any], ...], key: Key
) -> list[tuple[float, Fuel]]:
    parts = []
    for number, table in enumerate(raw):
        place, share = (*key, "blend", number), table.get("share")
        rest = {name: value for name, value in table.items() if name != "share"}
        if not isinstance(share, int | float) or not 0 <= share <= 100 or "blend" in rest:
            reader.complain(place, "must be one fuel with its share in mass %, like share = 7.")
        elif fuel := read_fuel(reader, rest, place, live=False)[0]:
            parts.append((float(share), fuel))
    return parts


def _build(
    section: FuelSection,
    analysis: Mapping[str, float],
    parts: list[tuple[float, Fuel]],
    fixed: bool,
) -> Fuel:
    ways = [analysis or None, section.density, section.formula, section.ultimate, parts or None]
    if sum(way is not None for way in ways) != 1:
        raise InputError(
            "describe the fuel in one way: by its components (CH4 = 95, …), or by density, "
            "formula, ultimate or blend."
        )
    for extra, needs in (("sulphur", "density"), ("basis", "ultimate")):
        if extra in section.model_fields_set and getattr(section, needs) is None:
            raise InputError(f"{extra} goes with {needs}. Remove it.")
    if section.density is not None:
        fuel = Fuel.liquid(section.density, section.sulphur)
    elif section.formula is not None:
        fuel = Fuel.formula(section.formula)
    elif section.ultimate is not None:
        fuel = Fuel.ultimate(section.ultimate, section.basis)
    else:
        fuel = Fuel.blend(parts) if parts else Fuel.gas(analysis)
    fuel = with_measured(fuel, section.lhv, section.hhv, section.metering_temperature, fixed)
    return fuel if section.biogenic is None else fuel.biogenic(section.biogenic)
