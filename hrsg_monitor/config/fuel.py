"""A fuel's table in the configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import field_validator

from hrsg_monitor.config.fields import Key, Number, Reader, Section
from hrsg_monitor.config.instrument_reader import Instruments
from hrsg_monitor.errors import InputError, nearest
from hrsg_monitor.readings.instruments import GAS_FIGURES, INPUTS
from hrsg_monitor.textfiles import read_toml
from hrsg_monitor.thermo.fuel.components import component_name, find_component
from hrsg_monitor.thermo.fuel.fuel_properties import usable_content
from hrsg_monitor.thermo.fuel.fuels import Basis, Fuel
from hrsg_monitor.thermo.fuel.natural_gas import air_density
from hrsg_monitor.units.heating_values import with_measured


class FuelSection(Section):
    """Every key of a fuel's table that is not a gas component."""

    density: Number | None = None
    """The density of a petroleum liquid, relative to water at 15 °C."""
    # It is read as an instrument, and is listed here only for spelling suggestions.
    relative_density: None = None
    """The density of a gas with no analysis, relative to air. It may be measured."""
    sulphur: Number = 0.0
    """The sulphur of a petroleum liquid, in mass %."""
    formula: str | None = None
    """The formula of a pure substance, such as `C2H6O`."""
    ultimate: dict[str, Number] | None = None
    """The analysis of a solid or liquid in mass %: C, H, O, N, S, moisture and ash."""
    basis: Basis = "as_received"
    """The basis of `ultimate`; `daf` is dry and ash-free. Moisture and ash are given as received
    where the basis leaves them out."""
    blend: tuple[dict[str, Any], ...] | None = None
    """A list of fuels, each with its `share` in mass %."""
    lhv: str | None = None
    """The lower heating value as measured. With no unit, it is in MJ/kg as received."""
    hhv: str | None = None
    """The higher heating value, written like `lhv`. For a gas with no analysis, it may be measured
    live."""
    metering_temperature: Number = 0.0
    """The temperature in °C at which a m³ of the gas is counted."""
    biogenic: Number | None = None
    """The share of the fuel's carbon that is from biomass, in %."""

    @field_validator("lhv", "hhv", mode="before")
    @classmethod
    def _as_text(cls, raw: Any) -> Any:
        if isinstance(raw, dict):
            raise InputError(
                "can be measured only as the hhv of a gas with no analysis. Give relative_density "
                "with it, which is not the density of a liquid."
            )
        return str(raw) if isinstance(raw, int | float) else raw


def read_fuel(reader: Reader, raw: Any, key: Key, live: Instruments | None = None) -> Fuel | None:
    """Reads one fuel. It may be measured only if `live` is given, which gets its instruments."""
    before, table = reader.problems, reader.table(raw, key)
    instruments = live or Instruments(reader, {})
    figures = GAS_FIGURES.keys() & table if "relative_density" in table else set()
    own = {
        name: value
        for name, value in table.items()
        if name not in figures
        and not find_component(name)
        and nearest(name, FuelSection.model_fields, cutoff=0.7)
    }
    section, given = reader.read(FuelSection, own, key), set()
    for spelling in (name for name in table if name not in own):
        try:
            if (name := spelling if spelling in figures else component_name(spelling)) in given:
                raise InputError(f"gives {name} a second time.")
            given.add(name)
            metered_at = section.metering_temperature if section else 0.0
            instruments.read(name, table[spelling], (*key, spelling), metered_at)
            if not live and any(i.constant is None for i in instruments.of_input(name)):
                raise InputError("must be a constant: only the first fuel can be measured.")
        except InputError as error:
            reader.complain((*key, spelling), str(error))
    parts = _blend_parts(reader, section.blend, key) if section and section.blend else []
    if section is None or reader.problems > before:
        return None
    constants = {name: _constant(instruments, name) for name in INPUTS if name in given}
    try:
        fuel = _build(section, constants, parts)
        if None not in constants.values():
            usable_content(fuel)
    except InputError as error:
        reader.complain(key, str(error))
        return None
    return fuel


def load_fuel(path: Path) -> Fuel:
    """A file that holds one fuel's keys."""
    reader = Reader(path)
    fuel = read_fuel(reader, read_toml(path), ())
    reader.raise_if_any()
    assert fuel is not None
    return fuel


def _constant(instruments: Instruments, name: str) -> float | None:
    """The input's constant value in its standard unit, or None if it is measured."""
    first, *more = instruments.of_input(name)
    if more or first.constant is None:
        return None
    value, metered_at = float(first.conversion(first.constant)), first.conversion.gas_volume_at
    if metered_at is None:
        return value
    relative_density = _constant(instruments, "relative_density")
    return relative_density and value / (relative_density * air_density(metered_at))


def _blend_parts(
    reader: Reader, raw: tuple[dict[str, Any], ...], key: Key
) -> list[tuple[float, Fuel]]:
    parts = []
    for number, table in enumerate(raw):
        place, share = (*key, "blend", number), table.get("share")
        rest = {name: value for name, value in table.items() if name != "share"}
        if not isinstance(share, int | float) or not 0 <= share <= 100 or "blend" in rest:
            reader.complain(place, "must be one fuel with its share in mass %, like share = 7.")
        elif fuel := read_fuel(reader, rest, place):
            parts.append((float(share), fuel))
    return parts


def _natural_gas(section: FuelSection, constants: Mapping[str, float | None]) -> Fuel:
    if "hhv" not in constants or section.lhv or constants.keys() - {*GAS_FIGURES, "CO2", "N2"}:
        raise InputError(
            "relative_density describes a gas that has no analysis. It needs hhv, and besides "
            "that takes only CO2 and N2."
        )
    known: Any = {name.lower(): value for name, value in constants.items()}
    # A measured gas takes its analysis from its instruments.
    return Fuel("gas") if None in known.values() else Fuel.natural_gas(**known)


def _build(
    section: FuelSection, constants: Mapping[str, float | None], parts: list[tuple[float, Fuel]]
) -> Fuel:
    """`constants` has the gas's components or figures, with None for those that are measured."""
    ways = [constants or None, section.density, section.formula, section.ultimate, parts or None]
    if sum(way is not None for way in ways) != 1:
        hint = " For a gas, density is relative_density." if section.density and constants else ""
        raise InputError(
            "describe the fuel in one way: by its components (CH4 = 95, …), or by density, "
            f"formula, ultimate or blend, or by hhv and relative_density.{hint}"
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
    elif parts:
        fuel = Fuel.blend(parts)
    elif "relative_density" in constants:
        fuel = _natural_gas(section, constants)
    else:
        fuel = Fuel.gas({name: share or 0.0 for name, share in constants.items()})
    fixed = None not in constants.values()
    fuel = with_measured(fuel, section.lhv, section.hhv, section.metering_temperature, fixed)
    return fuel if section.biogenic is None else fuel.biogenic(section.biogenic)
