"""Plant units. Pint is asked once, at load time, for a scale and an offset."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.fuel.iso6976 import SIXTY_FAHRENHEIT


@dataclass(frozen=True)
class Conversion:
    """standard = value × scale + offset.

    A flow by volume gives m³/s, and still needs the fuel's density. A flow of energy gives kW, and
    still needs the fuel's heating value. A heating value by volume gives MJ/m³.
    """

    scale: float = 1.0
    offset: float = 0.0
    gauge: bool = False
    gas_volume_at: float | None = None  # °C
    liquid_volume: bool = False
    by_energy: bool = False

    @property
    def by_volume(self) -> bool:
        return self.gas_volume_at is not None or self.liquid_volume

    @property
    def needs_fuel(self) -> bool:
        return self.by_volume or self.by_energy

    def agrees_with(self, configured: "Conversion") -> bool:
        """A file that says "bar" may well mean gauge; one that says "barg" cannot mean absolute."""
        return replace(self, gauge=self.gauge or configured.gauge) == configured

    def __call__(self, value: Any) -> Any:
        return value * self.scale + self.offset


# For each standard unit: Pint's name of every unit that converts to it, with its spellings.
# Only these spellings are accepted, because Pint alone reads "F" as farad and "ton" as 907 kg.
_FRACTIONS = {
    "percent": "%, mol%, vol%, mole%, %vol, %mol, %RH, RH%, pct, percent, %O2",
    "dimensionless": "fraction, mol fraction, mole fraction, mol/mol, ratio, 1",
    "ppm": "ppm, ppmv",
}
_UNITS = {
    "°C": {
        "degC": "°C, degC, C, celsius, ℃",
        "degF": "°F, degF, F, fahrenheit, ℉",
        "kelvin": "K, kelvin",
        "degR": "°R, degR",
    },
    "kPa": {
        "kPa": "kPa",
        "Pa": "Pa",
        "hPa": "hPa, mbar",
        "MPa": "MPa",
        "bar": "bar",
        "psi": "psi",
        "atm": "atm",
        "inch * water_density_4C * standard_gravity": 'inH2O, inWC, "H2O, "WC',
        "mmH2O": "mmH2O, mmWC, mmWS",
        "inHg": 'inHg, "Hg',
        "mmHg": "mmHg, torr",
        "kgf/cm**2": "kg/cm2, kgf/cm2",
    },
    "kg/s": {
        "kg/s": "kg/s",
        "kg/min": "kg/min",
        "kg/hour": "kg/h",
        "tonne/hour": "t/h, tph, tonne/h",
        "lb/s": "lb/s, pps",
        "lb/hour": "lb/h, pph",
        "kilopound/hour": "klb/h, kpph",
    },
    "MW": {"MW": "MW, MWe", "kW": "kW", "W": "W"},
    "%": _FRACTIONS,
    "": {"dimensionless": "ratio, 1"},
    "kg/kg": {"dimensionless": "kg/kg, lb/lb", "g/kg": "g/kg", "grain/lb": "gr/lb"},
    "MJ/kg": {
        "MJ/kg": "MJ/kg, kJ/g",
        "kJ/kg": "kJ/kg, J/g",
        "kWh/kg": "kWh/kg",
        "Btu/lb": "Btu/lb",
        "kilointernational_calorie/kg": "kcal/kg, cal/g",
    },
    "MJ/m3": {
        "MJ/m**3": "MJ/m3, MJ/Nm3, MJ/Sm3",
        "kJ/m**3": "kJ/m3",
        "kWh/m**3": "kWh/m3, kWh/Nm3",
        "Btu/ft**3": "Btu/scf",
    },
    "true/false": {},
}
# Spelling: Pint's name, and the metering temperature of a gas (None for a liquid).
_VOLUME_FLOWS: dict[str, tuple[str, float | None]] = {
    "Nm3/h": ("m**3/hour", 0.0),
    "Nm3/s": ("m**3/s", 0.0),
    "kNm3/h": ("kilostere/hour", 0.0),
    "Sm3/h": ("m**3/hour", 15.0),
    "kSm3/h": ("kilostere/hour", 15.0),
    "scfh": ("ft**3/hour", SIXTY_FAHRENHEIT),
    "scfm": ("ft**3/min", SIXTY_FAHRENHEIT),
    "kscfh": ("kilocubic_foot/hour", SIXTY_FAHRENHEIT),
    "MMSCFD": ("megacubic_foot/day", SIXTY_FAHRENHEIT),
    "m3/h": ("m**3/hour", None),
    "L/min": ("liter/min", None),
    "gpm": ("gallon/min", None),
}
# "MBtu/h" and "MSCFD" are left out, since their M is a thousand to some and a million to others.
_ENERGY_FLOWS = {
    "MW": "MW",
    "kW": "kW",
    "GJ/h": "GJ/hour",
    "MJ/h": "MJ/hour",
    "MMBtu/h": "megaBtu/hour",
}
_GAUGE = re.compile(r"(.+?)(gauge|abs|g|a)")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)?")


def _normalised(spelling: str) -> str:
    plain = spelling.translate(str.maketrans("²³₂º˚", "232°°")).casefold()
    return re.sub(r"[\s()\[\]_^.]", "", plain).replace("/hr", "/h").replace("/sec", "/s")


def has_conversions(standard: str) -> bool:
    return standard in _UNITS


def spellings(standard: str) -> list[str]:
    """One spelling of each unit that converts to this standard one."""
    return [listed.split(", ")[0] for listed in _UNITS[standard].values()]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _linear(source: str, target: str) -> tuple[float, float]:
    if source == target:
        return 1.0, 0.0
    zero, large = (_registry().Quantity(x, source).to(target).magnitude for x in (0.0, 1e6))
    return (large - zero) / 1e6, zero


@cache
def _names(standard: str) -> dict[str, str]:
    """Pint's name for each normalised spelling."""
    listed = _UNITS[standard].items()
    return {_normalised(spelling): name for name, text in listed for spelling in text.split(", ")}


@lru_cache(maxsize=1000)
def is_unit(text: str) -> bool:
    """Whether this is a unit of any signal.

    >>> is_unit("[°F]"), is_unit("Bad Input")
    (True, False)
    """
    if len(text) > 30 or _normalised(text) in ("", "1"):
        return False
    return any(find_conversion(text, standard) for standard in _UNITS)


def _pressure_parts(unit: str) -> tuple[str, str]:
    """The normalised unit, and any suffix that says gauge or absolute."""
    normalised = _normalised(unit)
    marked = normalised not in _names("kPa") and _GAUGE.fullmatch(normalised)
    return (marked[1], marked[2]) if marked else (normalised, "")


def find_conversion(unit: str, standard: str) -> Conversion | None:
    normalised, mark = _pressure_parts(unit) if standard == "kPa" else (_normalised(unit), "")
    known, gauge = _names(standard), mark.startswith("g")
    if normalised in known:
        return Conversion(*_linear(known[normalised], next(iter(_UNITS[standard]))), gauge)
    if standard == "kg/s":
        for spelling, (name, metering) in _VOLUME_FLOWS.items():
            if _normalised(spelling) == normalised:
                return Conversion(*_linear(name, "m**3/s"), False, metering, metering is None)
        for spelling, name in _ENERGY_FLOWS.items():
            if _normalised(spelling) == normalised:
                return Conversion(*_linear(name, "kW"), by_energy=True)
    return None


def is_marked_absolute(unit: str) -> bool:
    """
    >>> [is_marked_absolute(unit) for unit in ("psia", "bar (abs)", "kPa", "barg")]
    [True, True, False, False]
    """
    return _pressure_parts(unit)[1].startswith("a")


def conversion(unit: str | None, standard: str) -> Conversion:
    """How to turn a value in this unit into the standard one.

    >>> round(conversion("degF", "°C")(104), 6), conversion("barg", "kPa").gauge
    (40.0, True)
    """
    if not unit or unit == standard:
        return Conversion()
    if found := find_conversion(unit, standard):
        return found
    choices = spellings(standard) + ([*_VOLUME_FLOWS, *_ENERGY_FLOWS] if standard == "kg/s" else [])
    if not choices:
        raise InputError(f'a true/false signal takes no unit, but has "{unit}".')
    # One letter more or less can be a factor of a thousand, so only a longer spelling of the same
    # unit, or its letters in another order, is offered.
    typed = _normalised(unit).replace("degrees", "deg").replace("/hour", "/h")
    meant = [choice for choice in choices if sorted(_normalised(choice)) == sorted(typed)]
    guess = "".join(f' Did you mean "{choice}"?' for choice in meant[:1])
    raise InputError(
        f'"{unit}" does not convert to {standard or "a ratio"}.{guess} '
        f"Choose from: {', '.join(choices)}."
    )


def heating_value_conversion(unit: str | None, metering_temperature: float) -> Conversion:
    """To MJ/kg, or to MJ/m³ with the temperature of those cubic metres."""
    if not (by_volume := find_conversion(unit or "", "MJ/m3")):
        return conversion(unit, "MJ/kg")
    named = {"scf": SIXTY_FAHRENHEIT, "nm3": 0.0, "sm3": 15.0}
    metered_at = named.get(_normalised(unit or "").rpartition("/")[2], metering_temperature)
    return replace(by_volume, gas_volume_at=metered_at)


def split_quantity(text: str) -> tuple[float, str | None]:
    """
    >>> split_quantity("104 degF"), split_quantity("-6")
    ((104.0, 'degF'), (-6.0, None))
    """
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match or abs(float(match[1])) > 1e300:
        hint = " Use a decimal point, and no thousands mark." if re.search(r"\d,\d", text) else ""
        raise InputError(f'"{text}" is not a number, or a number with a unit.{hint}')
    return float(match[1]), match[2]


def parse_uncertainty(text: str, standard: str, unit: Conversion) -> tuple[float, float]:
    """A 95 % half-width in the standard unit, and one as a share of the reading.

    >>> parse_uncertainty("2%", "kg/s", Conversion())
    (0.0, 0.02)
    """
    amount, suffix = split_quantity(text)
    suffix = (suffix or "").replace(" ", "").casefold()
    if amount < 0:
        raise InputError("uncertainty is a half-width, and cannot be negative.")
    if suffix == "%" and standard == "%":
        raise InputError(
            f'uncertainty "{text}" could mean two things. Write {amount:g} for points, '
            f'or "{amount:g}% of reading".'
        )
    if suffix in ("%", "%ofreading"):
        return 0.0, amount / 100
    if suffix:
        unit = conversion(suffix, standard)
    if amount and unit.needs_fuel:
        raise InputError('give the uncertainty of a figure by volume or energy in per cent: "1%".')
    return amount * unit.scale, 0.0
