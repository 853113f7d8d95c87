"""From a plant's units to the standard ones. Pint is asked once for a scale and an offset."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.fuel.iso6976 import METERING_TEMPERATURES
from hrsg_monitor.units.spellings import (
    ENERGIES,
    GAS_VOLUMES,
    MASSES,
    PLAIN_UNITS,
    PRESSURES,
    SHORT_FLOWS,
    TIMES,
    USUAL_QUOTIENTS,
    VOLUMES,
    normalised,
    split_reference,
)

_LONGEST_SPELLING = 40
_GAUGE_OR_ABSOLUTE = re.compile(r"(.+?),?(?:(?P<gauge>gauge|g|ü|rel)|absolute|abs|a)")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)?")


@dataclass(frozen=True)
class Conversion:
    """standard = value × scale + offset.

    A flow by volume gives m³/s, a flow of energy kW, and a heating value by volume MJ/m³. These
    and a gauge pressure depend on something else, and `dependent.completed` finishes them.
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
        """Whether it needs a density or a heating value."""
        return self.by_volume or self.by_energy

    def into(self, configured: "Conversion") -> "Conversion | None":
        """From this unit to the configured one. None if they do not measure the same thing.

        A file that says "bar" may well mean gauge. One that says "barg" cannot mean absolute.

        >>> conversion("kW", "MW").into(conversion("MW", "MW"))(850)
        0.85
        """
        kind = replace(self, scale=1, offset=0, gauge=self.gauge or configured.gauge)
        if kind != replace(configured, scale=1, offset=0):
            return None
        offset = (self.offset - configured.offset) / configured.scale
        return Conversion(self.scale / configured.scale, offset)

    def agrees_with(self, configured: "Conversion") -> bool:
        step = self.into(configured)
        return step is not None and math.isclose(step.scale, 1) and abs(step.offset) < 1e-9

    def __call__(self, value: Any) -> Any:
        return value * self.scale + self.offset


def conversion(unit: str | None, standard: str) -> Conversion:
    """How to turn a value in this unit into the standard one.

    >>> round(conversion("degF", "°C")(104), 6), conversion("barg", "kPa").gauge
    (40.0, True)
    """
    if not unit or unit == standard:
        return Conversion()
    if found := find_conversion(unit, standard):
        return _with_known_reference(found, unit)
    if standard == "true/false":
        raise InputError(f'a true/false signal takes no unit, but has "{unit}".')
    if find_counter_conversion(unit, standard):
        raise InputError(f'"{unit}" is an amount. If this is a totaliser, set counter = true.')
    choices = spellings(standard) or [standard]
    # One letter more or less can be a factor of a thousand, so only the same letters in another
    # order are offered.
    meant = [choice for choice in choices if sorted(normalised(choice)) == sorted(normalised(unit))]
    guess = "".join(f' Did you mean "{choice}"?' for choice in meant[:1])
    raise InputError(
        f'"{unit}" does not convert to {standard or "a ratio"}.{guess} '
        f"Choose from: {', '.join(choices)}."
    )


def find_conversion(unit: str, standard: str) -> Conversion | None:
    """Like `conversion`, with None for a unit that does not convert to this standard one."""
    if len(unit) > _LONGEST_SPELLING:
        return None
    text = normalised(unit)
    if standard in USUAL_QUOTIENTS:
        return _of_quotient(text, standard)
    if standard not in PLAIN_UNITS:
        return None
    marked = _marked_pressure(text) if standard == "kPa" else None
    if not (name := PLAIN_UNITS[standard].find(marked[1] if marked else text)):
        return None
    is_gauge = bool(marked and marked["gauge"])
    return Conversion(*_linear(name, PLAIN_UNITS[standard].standard), is_gauge)


def counter_conversion(unit: str | None, standard: str) -> Conversion:
    """Like `find_counter_conversion`, with an error that says what would convert."""
    if found := find_counter_conversion(unit or "", standard):
        return _with_known_reference(found, unit)
    choices = [amount for amount in spellings("kg") if find_counter_conversion(amount, standard)]
    if not choices:
        raise InputError("only a flow or a power can be read from a counter.")
    raise InputError(f"a counter needs the unit of its amount. Choose from: {', '.join(choices)}.")


def find_counter_conversion(unit: str, standard: str) -> Conversion | None:
    """For a totaliser's amount: from its increase per second to the standard unit of its flow.

    >>> find_counter_conversion("t", "kg/s").scale, find_counter_conversion("kWh", "kW").scale
    (1000.0, 3600.0)
    """
    amount = find_conversion(unit, "kg")
    if standard == "kg/s":
        return amount
    if amount and amount.by_energy and (kilowatts := find_conversion("kW", standard)):
        return Conversion(kilowatts(amount.scale))
    return None


def heating_value_conversion(unit: str | None, metering_temperature: float) -> Conversion:
    """To MJ/kg, or to MJ/m³. Cubic metres that name no temperature are at the metering one."""
    if not (by_volume := find_conversion(unit or "", "MJ/m3")):
        return conversion(unit, "MJ/kg")
    if by_volume.gas_volume_at is None:
        return replace(by_volume, gas_volume_at=metering_temperature)
    return _with_known_reference(by_volume, unit)


def in_standard_unit(number: float, unit: str | None, standard: str, is_difference: bool) -> float:
    """Converts a limit that a person has typed. A margin, in K, is always a difference.

    >>> [round(in_standard_unit(27, "degF", unit, False), 3) for unit in ("K", "°C")]
    [15.0, -2.778]
    """
    if unit is None or unit == standard:
        return number
    heat = find_conversion(unit, "kg/s")
    if heat and heat.by_energy and standard in ("kW", "MW"):
        return float(conversion("kW", standard)(heat(number)))
    found = conversion(unit, "°C" if standard == "K" else standard)
    if found.needs_fuel or found.gauge:
        raise InputError(f'"{unit}" depends on a density or the barometer. Give it in {standard}.')
    return float(number * found.scale if is_difference or standard == "K" else found(number))


def spellings(standard: str) -> list[str]:
    """One spelling of each usual unit that converts to this standard one."""
    if standard in USUAL_QUOTIENTS:
        return USUAL_QUOTIENTS[standard].split(", ")
    return PLAIN_UNITS[standard].usual_spellings if standard in PLAIN_UNITS else []


@lru_cache(maxsize=1000)
def is_unit(text: str) -> bool:
    """Whether this is a unit of any signal or totaliser.

    >>> is_unit("[°F]"), is_unit("t"), is_unit("Bad Input")
    (True, True, False)
    """
    # Alone, these are more often a name, or a word, than tonnes, grams, joules or °F.
    if normalised(text) in ("", "1", "g", "j", "cal") or text in ("T", "of", "MT"):
        return False
    return any(find_conversion(text, standard) for standard in (*PLAIN_UNITS, *USUAL_QUOTIENTS))


@lru_cache(maxsize=1000)
def factor_between(unit: str, target: str) -> float | None:
    """From a unit that a program wrote to another. None unless they differ only in size.

    >>> [factor_between(*pair) for pair in (("MW", "kW"), ("mW", "W"), ("K", "°C"))]
    [1000.0, 0.001, None]
    """
    if unit in ("mW", "mPa") and unit != target:  # a person who types these means mega
        return (factor := factor_between(unit[1:], target)) and factor / 1000
    for standard in (*PLAIN_UNITS, *USUAL_QUOTIENTS):
        source, goal = find_conversion(unit, standard), find_conversion(target, standard)
        if source and goal and (step := source.into(goal)):
            is_same_zero = abs(step.offset) < 1e-9 and not (goal.gauge and is_marked_absolute(unit))
            return step.scale if is_same_zero else None
    return None


def is_marked_absolute(unit: str) -> bool:
    """
    >>> [is_marked_absolute(unit) for unit in ("psia", "bar (abs)", "kPa", "barg")]
    [True, True, False, False]
    """
    marked = _marked_pressure(normalised(unit))
    return bool(marked and not marked["gauge"])


def _with_known_reference(found: Conversion, unit: str | None) -> Conversion:
    if found.gas_volume_at not in (None, *METERING_TEMPERATURES):
        raise InputError(f'"{unit}": a gas can be metered at 0 °C, 15 °C, 60 °F or 20 °C only.')
    return found


def _marked_pressure(unit: str) -> re.Match[str] | None:
    return None if PRESSURES.find(unit) else _GAUGE_OR_ABSOLUTE.fullmatch(unit)


def _of_quotient(text: str, standard: str) -> Conversion | None:
    """A flow, a heating value, or the amount alone that a totaliser counts."""
    text, reference = split_reference(text)
    above, _, below = SHORT_FLOWS.get(text, text).partition("/")
    if standard in ("MJ/kg", "MJ/m3"):
        return _of_heating_value(above, below, reference, standard)
    time = TIMES.find(below) if standard == "kg/s" else None if below else "s"
    if time is None or (amount := _amount(above, reference)) is None:
        return None
    name, standard_amount, kind = amount
    return replace(kind, scale=_linear(f"{name}/{time}", f"{standard_amount}/s")[0])


def _of_heating_value(
    above: str, below: str, reference: float | None, standard: str
) -> Conversion | None:
    energy, amount = ENERGIES.find(above), _amount(below, reference)
    if energy is None or amount is None:
        return None
    name, standard_amount, kind = amount
    if standard_amount != ("kg" if standard == "MJ/kg" else "m**3"):
        return None
    if kind.liquid_volume and name != "m**3":
        return None  # only a gas has its heating value by volume
    scale, _ = _linear(f"{energy}/{name}", f"MJ/{standard_amount}")
    return Conversion(scale, gas_volume_at=kind.gas_volume_at)


def _amount(text: str, reference: float | None) -> tuple[str, str, Conversion] | None:
    """Pint's name of this amount and of its standard unit, and what kind of amount it is."""
    for usual, volumes in GAS_VOLUMES.items():
        if name := volumes.find(text):
            return name, "m**3", Conversion(gas_volume_at=usual if reference is None else reference)
    if name := VOLUMES.find(text):
        return name, "m**3", Conversion(gas_volume_at=reference, liquid_volume=reference is None)
    if name := MASSES.find(text):
        return name, "kg", Conversion()
    if name := ENERGIES.find(text):
        return name, "kJ", Conversion(by_energy=True)
    return None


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
