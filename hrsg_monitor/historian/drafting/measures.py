"""Fits a column's unit and values to a signal, and gives the keys that its tag needs."""

from dataclasses import dataclass, field, replace

import numpy as np

from hrsg_monitor.historian.contents import Column
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE
from hrsg_monitor.times import SECOND
from hrsg_monitor.units.conversion import (
    Conversion,
    find_conversion,
    find_counter_conversion,
    is_unit,
)

# These are good enough to judge the size of a flow or a heating value.
_GAS_DENSITY = 0.78  # kg/m³
_GAS_HEATING_VALUE = 48_000  # kJ/kg
_WATER_DENSITY = 1000  # kg/m³
_HIGHEST_GAUGE_READING = 30  # kPa; a duct's absolute pressure is always more
_FLUE_GAS_O2 = (0.5, 19)  # %; outside this, an analyser is off or is looking at air
_SHUT = 0.02  # of its travel; a closed damper's transmitter may read this much
_MIN_SHARE_RISING = 0.9  # of a totaliser's steps; the others are resets


@dataclass(frozen=True)
class Proposal:
    name: str  # of a signal, or of a figure of the fuel
    column: Column
    keys: dict[str, str | float | bool] = field(default_factory=dict)  # besides `column`
    score: int = 0
    doubt: str = ""
    remark: str = ""
    typical: float = np.nan  # in the standard unit; NaN if the column's unit is not known


def running_value(column: Column, name: str = "") -> float:
    """A value from when the unit ran. At rest a reading is zero or low, and O₂ may be of air."""
    values = column.sample[column.sample != 0]
    in_flue_gas = values[(values > _FLUE_GAS_O2[0]) & (values < _FLUE_GAS_O2[1])]
    if name.startswith("o2") and in_flue_gas.size:
        return float(np.median(in_flue_gas))
    return float(np.percentile(values, 80)) if values.size else 0.0


def with_unit(found: Proposal, temperature_unit: str | None) -> Proposal | None:
    """None if the column's unit is that of another quantity."""
    standard, unit = INPUTS[found.name].unit, found.column.unit
    if INPUTS[found.name].is_flag:
        return _as_flag(found)
    found = replace(found, typical=running_value(found.column, found.name))
    if standard in ("", "%") and not unit.strip("-–1/[] "):
        return found
    if not unit:
        unit = {"°C": temperature_unit, "MW": "MW"}.get(standard) or ""
        text = f"The file gives no unit. It is taken as {unit or standard}."
        found = replace(found, remark=text) if unit else replace(found, doubt=text)
    unit = unit or standard
    by_volume = find_conversion(unit, "MJ/m3") if found.name == "hhv" else None
    if conversion := by_volume or find_conversion(unit, standard):
        return _converted(found, unit, conversion)
    if conversion := find_counter_conversion(unit, standard):
        return _converted(_as_counter(found), unit, conversion)
    if is_unit(unit):
        return None
    doubt = f'Its unit, "{unit}", is not known. Give its unit, or a scale.'
    return replace(found, doubt=doubt, typical=np.nan)


def _as_flag(found: Proposal) -> Proposal | None:
    column = found.column
    if set(column.sample) <= {0, 1} and column.unit != "%":
        return found
    if found.name == "bypass_open" and column.unit in ("%", ""):
        full_travel = 100 if column.unit or column.greatest > 1 else 1
        remark = "It is taken as 0 when the bypass is shut."
        return replace(found, keys={"above": _SHUT * full_travel}, remark=remark)
    return None


def _as_counter(found: Proposal) -> Proposal:
    """`typical` becomes the increase per second."""
    column = found.column
    steps = np.diff(column.sample)
    rises = max(steps[steps > 0], -steps[steps < 0], key=len)  # the rows may be newest first
    if not rises.size or rises.size < _MIN_SHARE_RISING * np.count_nonzero(steps):
        doubt = (
            f'"{column.unit}" is an amount, and it does not count up. If each row has the amount '
            f'of an hour, write unit = "{column.unit}/h".'
        )
        return replace(found, doubt=doubt, typical=np.nan)
    seconds = max(column.last - column.first, SECOND) / SECOND
    remark = "It counts up, so it is taken as a totaliser."
    return replace(found, keys={"counter": True}, typical=rises.sum() / seconds, remark=remark)


def _converted(found: Proposal, unit: str, conversion: Conversion) -> Proposal | None:
    keys, typical = dict(found.keys), conversion(found.typical)
    if conversion != Conversion() or "counter" in keys:
        keys["unit"] = unit
    if found.name == "gas_pressure" and (conversion.gauge or typical < _HIGHEST_GAUGE_READING):
        keys |= {} if conversion.gauge else {"gauge": True}
        typical += STANDARD_PRESSURE
    found = replace(found, keys=keys, typical=typical)
    if found.name == "hhv" and find_conversion(unit, "MJ/m3"):
        return replace(found, typical=typical / _GAS_DENSITY)
    return _by_volume_or_energy(found, conversion) if conversion.needs_fuel else found


def _by_volume_or_energy(found: Proposal, conversion: Conversion) -> Proposal | None:
    if "fuel" not in found.name:
        is_water = conversion.liquid_volume and found.name != "exhaust_flow"
        return replace(found, typical=_WATER_DENSITY * found.typical) if is_water else None
    if conversion.by_energy:
        doubt = 'Say whether this energy is by "lhv" or "hhv". They differ by about 11 %.'
        keys, typical = found.keys | {"basis": "lhv"}, found.typical / _GAS_HEATING_VALUE
        return replace(found, keys=keys, typical=typical, doubt=found.doubt or doubt)
    if conversion.liquid_volume:
        doubt = "For a gas, say at which state its volume is counted: Nm3 or Sm3."
        return replace(found, doubt=found.doubt or doubt, typical=np.nan)
    return replace(found, typical=found.typical * _GAS_DENSITY)
