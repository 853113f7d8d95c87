"""The flags that describe a fuel."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from hrsg_monitor.cli.options.flag_tables import Flag, Flags
from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.units.conversion import split_quantity
from hrsg_monitor.units.heating_values import hhv_per_kg, with_measured

_FUEL_KINDS: Flags = {
    "fuel": Flag(
        str,
        "ANALYSIS",
        'Give a gas by its analysis in mol %, such as "CH4=98.9,C2H6=1.1". One of the values may '
        'be the word "rest".',
    ),
    "relative_density": Flag(
        float,
        "NUMBER",
        "Give a natural gas by its density relative to air, if you have no analysis. Add --hhv.",
    ),
    "formula": Flag(str, "TEXT", "Give a pure substance by its formula, such as C2H6O."),
    "density": Flag(float, "NUMBER", "Give an oil by its density relative to water at 15 °C."),
    "ultimate": Flag(
        str,
        "ANALYSIS",
        "Give a solid or a liquid by its ultimate analysis in mass %, such as "
        '"C=64,H=4,O=9,moisture=13,ash=10".',
    ),
    "fuel_file": Flag(
        Path,
        "FILE",
        "Read the fuel from a TOML file, which has the same keys as a fuel in the configuration. "
        "Use this for a blend.",
    ),
}
_FUEL_DETAILS: Flags = {
    "sulphur": Flag(float, "NUMBER", "With --density, give the oil's sulphur in mass %."),
    "basis": Flag(
        str,
        "NAME",
        "With --ultimate, give the basis of the analysis: as_received, dry or daf (dry and "
        "ash-free). The default is as_received.",
    ),
    "lhv": Flag(
        str,
        "VALUE",
        'Give a measured lower heating value, in MJ/kg or with a unit, such as "35.8 MJ/m3".',
    ),
    "hhv": Flag(str, "VALUE", "Give a measured higher heating value, in the same way as --lhv."),
    "biogenic": Flag(float, "NUMBER", "Give the % of the fuel's carbon that comes from biomass."),
    "metering_temperature": Flag(
        float,
        "NUMBER",
        "Give the temperature at which a cubic metre of gas is measured: 0, 15, 15.55 or 20 °C. "
        "The default is 0.",
    ),
}
FUEL_FLAGS = {
    "The fuel (use exactly one of these)": _FUEL_KINDS,
    "More about the fuel": _FUEL_DETAILS,
}


def parse_pairs(text: str, flag: str) -> dict[str, str]:
    """The names and values in a list of NAME=VALUE.

    >>> parse_pairs("CH4=98.9, C2H6 = 1.1", "--fuel")
    {'CH4': '98.9', 'C2H6': '1.1'}
    """
    found: dict[str, str] = {}
    for part in filter(str.strip, re.split("[,;]", text)):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            hint = " Use a decimal point." if name.isdigit() else ""
            raise InputError(f'{flag}: "{name}" is not NAME=VALUE.{hint}')
        if name in found:
            raise InputError(f"{flag}: {name} is given twice.")
        found[name] = value
    return found


def parse_percent(text: str) -> float:
    value, unit = split_quantity(text)
    if unit not in (None, "%"):
        raise InputError(f'"{text}" must be a plain number, in per cent.')
    return value


def fuel_from(
    flags: Mapping[str, Any], parse_share: Callable[[str, str], Any] | None = None
) -> Fuel:
    """The fuel that the flags describe.

    `parse_share` gets the name and the text of each gas component. `sweep` uses it to allow ranges.
    """
    if sum(flags[kind] is not None for kind in _FUEL_KINDS) != 1:
        raise InputError(
            "Give the fuel in one way: --fuel, --relative-density, --formula, --density, "
            "--ultimate or --fuel-file."
        )
    for extra, needs in (("sulphur", "density"), ("basis", "ultimate")):
        if flags[extra] is not None and flags[needs] is None:
            raise InputError(f"--{extra} goes with --{needs}.")
    metered_at = flags["metering_temperature"] or 0.0
    if flags["fuel"] is not None:
        texts = parse_pairs(flags["fuel"], "--fuel")
        read = parse_share or (lambda _, text: parse_percent(text))
        rest = next((name for name, text in texts.items() if text == "rest"), None)
        shares = {name: read(name, text) for name, text in texts.items() if name != rest}
        fuel = Fuel.gas(shares | ({rest: 100 - sum(shares.values())} if rest else {}))
    elif flags["relative_density"] is not None:
        if flags["hhv"] is None or flags["lhv"] is not None or flags["relative_density"] <= 0:
            raise InputError("--relative-density must be above zero, and goes with --hhv alone.")
        relative = flags["relative_density"]
        fuel = Fuel.natural_gas(hhv_per_kg(flags["hhv"], relative, metered_at), relative)
    elif flags["formula"] is not None:
        fuel = Fuel.formula(flags["formula"])
    elif flags["density"] is not None:
        fuel = Fuel.liquid(flags["density"], flags["sulphur"] or 0.0)
    elif flags["ultimate"] is not None:
        analysis = {
            name: parse_percent(text)
            for name, text in parse_pairs(flags["ultimate"], "--ultimate").items()
        }
        fuel = Fuel.ultimate(analysis, flags["basis"] or "as_received")
    else:
        from hrsg_monitor.config.fuel import load_fuel

        fuel = load_fuel(flags["fuel_file"])
    if (flags["lhv"] or flags["hhv"]) and flags["relative_density"] is None:
        fixed = all(share.size == 1 for share in fuel.analysis.values())
        fuel = with_measured(fuel, flags["lhv"], flags["hhv"], metered_at, fixed)
    return fuel if flags["biogenic"] is None else fuel.biogenic(flags["biogenic"])
