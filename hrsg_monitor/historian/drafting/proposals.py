"""Picks a column for each signal, and says why, and how sure that is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from hrsg_monitor.historian.columns.titles import folded, words
from hrsg_monitor.historian.contents import Column
from hrsg_monitor.historian.drafting.profiles import OF_THE_EXCHANGER, PROFILES, Profile, meaning_of
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.fuel.components import find_component
from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE
from hrsg_monitor.units.conversion import Conversion, find_conversion, heating_value_conversion

_QUANTITY_OF_UNIT = {"°C": "temperature", "kPa": "pressure", "kg/s": "flow", "MW": "power"}
_GAS_DENSITY, _GAS_KJ_PER_KG = 0.78, 48_000  # good enough to judge the size of a fuel flow
_WATER_DENSITY = 1000
_EXACT_NAME_SCORE, _PREFERRED_SCORE = 20, 10  # higher scores win
_MIN_GOOD_PCT = 20
_TWIN_TOLERANCE = 0.03  # of the width of the usual range
# With no words to go by, these can still be suggested by their values.
_BY_VALUES_ALONE = (
    "hrsg_inlet_temperature",
    "che_inlet_temperature",
    "che_outlet_temperature",
    "o2_dry",
)


@dataclass(frozen=True)
class Proposal:
    name: str  # of a signal, or of a figure of the fuel
    column: Column
    keys: dict[str, str | float | bool] = field(default_factory=dict)  # besides `column`
    score: int = 0
    doubt: str = ""
    remark: str = ""
    typical: float = np.nan  # in the standard unit


def propose(columns: Sequence[Column], preferred: str = "") -> list[Proposal]:
    """`preferred` is a text that the columns of the wanted unit have."""
    usable = [column for column in columns if column.sample.size]
    of_fuel = _gas_analysis(usable)
    others = [column for column in usable if all(column is not p.column for p in of_fuel)]
    meanings = [_meaning(column) for column in others]
    scale = _temperature_scale(others, meanings)
    candidates = [
        replace(found, score=found.score + _PREFERRED_SCORE * _is_preferred(found, preferred))
        for column, meaning in zip(others, meanings, strict=True)
        for name, profile in PROFILES.items()
        if (found := _candidate(name, profile, column, meaning, scale))
    ]
    chosen: dict[str, Proposal] = {}
    for best in sorted(candidates, key=lambda p: (bool(p.doubt), -p.score)):
        taken = [proposal.column for proposal in chosen.values() if not proposal.doubt]
        free = [
            p for p in candidates if p.name == best.name and all(p.column is not c for c in taken)
        ]
        if best.name not in chosen and any(p is best for p in free):
            rivals = [p for p in free if (p.score, p.doubt) == (best.score, best.doubt)]
            chosen[best.name] = _note_rivals(best, [p for p in rivals if p is not best])
    return [*of_fuel, *(chosen[name] for name in PROFILES if name in chosen)]


def _is_preferred(proposal: Proposal, preferred: str) -> bool:
    text = f"{proposal.column.name} {proposal.column.description}"
    return bool(preferred and proposal.score and folded(preferred) in folded(text))


def _meaning(column: Column) -> set[str]:
    """A description says more than a tag's name, whose letters can mislead."""
    found = meaning_of(column.description) or meaning_of(column.name)
    of_name = meaning_of(column.name)
    found |= of_name & {"machine", "steam", "no reading", *_QUANTITY_OF_UNIT.values()}
    if "fuel" in of_name and "exhaust" not in found:  # FG is short for fuel gas too
        found = found - {"flue"} | {"fuel"}
    of_unit = {q for unit, q in _QUANTITY_OF_UNIT.items() if find_conversion(column.unit, unit)}
    return found | ({"power"} if "power" in of_unit and "fuel" not in found else of_unit)


def _typical(column: Column) -> float:
    """A value from when the unit ran: a high one, or a low one for O₂, which falls then."""
    reads_air = 19.5 < column.greatest < 22
    return float(np.percentile(column.sample, 20 if reads_air and column.least < 18 else 80))


def _temperature_scale(columns: Sequence[Column], meanings: Sequence[set[str]]) -> str | None:
    """Guesses °C or °F from the turbine's exhaust temperature, for columns that have no unit."""
    profile = PROFILES["hrsg_inlet_temperature"]
    for column, meaning in zip(columns, meanings, strict=True):
        if profile.fit(meaning) and not 700 < _typical(column) < 800:
            return "degF" if _typical(column) >= 800 else "degC"
    return None


def _candidate(
    name: str, profile: Profile, column: Column, meaning: set[str], scale: str | None
) -> Proposal | None:
    is_named = folded(re.split("[./]", column.name)[-1]) == folded(name)
    score = _EXACT_NAME_SCORE if is_named else profile.fit(meaning)
    says_nothing = not meaning - {*_QUANTITY_OF_UNIT.values()}
    if score is None or not (score or (says_nothing and name in _BY_VALUES_ALONE)):
        return None
    found = _with_unit(Proposal(name, column, score=score), scale)
    if found is None:
        return None
    low, high = profile.usual
    if not low <= found.typical <= high:
        is_near = score and (is_named or low - (high - low) < found.typical < high + (high - low))
        doubt = f"Its values are not those of this signal, which is usually {low:g} to {high:g}"
        return (
            replace(found, doubt=f"{doubt} {INPUTS[name].unit}".strip() + ".") if is_near else None
        )
    doubts = {
        "Only its values fit: the file does not say what it is.": not score,
        "It may be of other equipment: nothing says that it is of the exchanger.": (
            name in OF_THE_EXCHANGER and not is_named and not meaning & {"exchanger", "flue"}
        ),
        "FG can mean flue gas or fuel gas.": name == "exhaust_flow"
        and "fg" in words(column.description)
        and found.typical < 40,
        "Most of its readings are bad.": (column.good_pct or 0) < _MIN_GOOD_PCT,
    }
    return replace(
        found, doubt=next((text for text, holds in doubts.items() if holds), found.doubt)
    )


def _with_unit(found: Proposal, scale: str | None) -> Proposal | None:
    """None if the column's unit is that of another quantity."""
    standard, unit, typical = INPUTS[found.name].unit, found.column.unit, _typical(found.column)
    if standard == "true/false":
        return replace(found, typical=typical) if set(found.column.sample) <= {0, 1} else None
    if standard in ("", "%") and not unit.strip("-–1/[] "):
        return replace(found, typical=typical)
    if not unit:
        unit = scale or "" if standard == "°C" else standard if standard == "MW" else ""
        text = f"The file gives no unit. It is taken as {unit or standard}."
        found = replace(found, remark=text) if unit else replace(found, doubt=text)
    conversion = _conversion(unit or standard, found.name)
    if conversion is None:
        is_other = any(find_conversion(unit, other) for other in (*_QUANTITY_OF_UNIT, "%"))
        doubt = f'Its unit, "{unit}", is not known. Give its unit, or a scale.'
        return (
            None if is_other or not found.score else _with_usual_value(replace(found, doubt=doubt))
        )
    keys: dict[str, str | float | bool] = {} if conversion == Conversion() else {"unit": unit}
    typical = conversion(typical)
    if found.name == "gas_pressure" and (conversion.gauge or typical < 30):
        keys, typical = (
            keys | ({} if conversion.gauge else {"gauge": True}),
            typical + STANDARD_PRESSURE,
        )
    if conversion.needs_fuel and found.name != "hhv":
        return _by_volume_or_energy(replace(found, keys=keys, typical=typical), conversion)
    return replace(found, keys=keys, typical=typical)


def _with_usual_value(found: Proposal) -> Proposal:
    return replace(found, typical=PROFILES[found.name].usual[0])


def _conversion(unit: str, name: str) -> Conversion | None:
    if name == "hhv" and find_conversion(unit, "MJ/m3"):
        return heating_value_conversion(unit, 0)
    return find_conversion(unit, INPUTS[name].unit)


def _by_volume_or_energy(found: Proposal, conversion: Conversion) -> Proposal | None:
    if "fuel" not in found.name:
        if not conversion.liquid_volume or found.name == "exhaust_flow":
            return None
        scale = float(f"{_WATER_DENSITY * conversion.scale:.5g}")
        remark = "The scale gives kg/s, with a litre of water as a kilogram."
        return replace(
            found, keys={"scale": scale}, typical=_WATER_DENSITY * found.typical, remark=remark
        )
    if conversion.by_energy:
        doubt = 'Say whether this energy is by "lhv" or "hhv". They differ by about 11 %.'
        keys = found.keys | {"basis": "lhv"}
        return replace(found, keys=keys, typical=found.typical / _GAS_KJ_PER_KG, doubt=doubt)
    if conversion.liquid_volume:
        doubt = "For a gas, say at which state its volume is counted: Nm3/h or Sm3/h."
        return _with_usual_value(replace(found, doubt=doubt))
    return replace(found, typical=found.typical * _GAS_DENSITY)


def _note_rivals(best: Proposal, rivals: Sequence[Proposal]) -> Proposal:
    """Adds a remark or a doubt if other columns fit equally well.

    Redundant instruments ("twins") have almost the same name and values, and get a remark. Any
    other column may belong to another unit, which is a doubt.
    """
    if not rivals:
        return best
    names = [best.column.name, *(rival.column.name for rival in rivals)]
    listed = ", ".join(names[1:7]) + ", …" * (len(names) > 7)
    low, high = PROFILES[best.name].usual
    are_twins = all(
        rival.column.name.startswith(names[0][: max(3, len(names[0]) - 6)])
        and abs(rival.typical - best.typical) <= _TWIN_TOLERANCE * (high - low)
        for rival in rivals
    )
    if are_twins and not best.doubt:
        return replace(best, remark=f"{best.remark} It seems to have twins: {listed}.".strip())
    doubt = (
        f"{best.doubt} It could as well be {listed}. `init --match TEXT` prefers one unit's tags."
    )
    return replace(best, doubt=doubt.strip())


def _gas_analysis(columns: Sequence[Column]) -> list[Proposal]:
    """The components of the fuel, if the file has methane. CO₂ and O₂ are in the flue gas too."""
    found: dict[str, Proposal] = {}
    for column in columns:
        text = column.description or re.split("[./]", column.name)[-1]
        meaning, parts = meaning_of(text), words(text)
        pairs = [first + second for first, second in pairwise(parts)]
        named = (find_component(part) for part in [*pairs, *parts] if part not in ("water", "he"))
        component = next(filter(None, named), None)
        conversion = find_conversion(column.unit or "%", "%")
        of_flue_gas = meaning & {"flue", "exhaust", "stack", "dry", "wet", "machine", "generator"}
        needs_word = component in ("O2", "CO", "H2O", "NH3") and "fuel" not in meaning
        if component and conversion and not of_flue_gas and not needs_word:
            keys: dict[str, str] = {} if conversion == Conversion() else {"unit": column.unit}
            typical = conversion(float(np.median(column.sample)))
            found.setdefault(component, Proposal(component, column, dict(keys), 1, typical=typical))
    if "CH4" not in found:
        return []
    total = sum(proposal.typical for proposal in found.values())
    doubt = "" if 98 <= total <= 102 else f"The components sum to {total:.0f} %. Add the others."
    return [replace(proposal, doubt=doubt) for proposal in found.values()]
