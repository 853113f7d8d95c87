"""Picks a column for each signal, and says why, and how sure that is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hrsg_monitor.historian.columns.titles import folded, words
from hrsg_monitor.historian.contents import Column
from hrsg_monitor.historian.drafting.measures import Proposal, running_value, with_unit
from hrsg_monitor.historian.drafting.profiles import PROFILES, meaning_of
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.fuel.components import find_component
from hrsg_monitor.units.conversion import Conversion, find_conversion

MAY_BE_HEAT = "It may be heat, and this signal is the generator's electric power."

_QUANTITY_OF_UNIT = {"°C": "temperature", "kPa": "pressure", "kg/s": "flow", "kg": "flow"}
_EXACT_NAME_SCORE = 20  # higher scores win, and words give at most 10
_PREFERRED_SCORE = 10
_MIN_GOOD_PCT = 20
_TWIN_TOLERANCE = 0.03  # of the width of the usual range
_ABOVE_USUAL = 0.6  # of that width; a boiler's gas and feedwater are this much hotter
_EXHAUST_IN_EITHER_SCALE = (700, 800)  # a turbine's exhaust is under this in °C, and over in °F
_HIGHEST_DEW_POINT = 55  # °C; gas that leaves an economiser colder than this may have condensed


@dataclass(frozen=True)
class _Plant:
    """What all the columns together say of the plant."""

    temperature_unit: str | None  # of the columns that state none
    has_exchanger: bool
    is_boiler: bool  # it has no turbine or generator


def propose(columns: Sequence[Column], preferred: str = "") -> list[Proposal]:
    """`preferred` is a text that the columns of the wanted unit have."""
    usable = [column for column in columns if column.sample.size]
    of_fuel = _gas_analysis(usable)
    others = [column for column in usable if all(column is not p.column for p in of_fuel)]
    described = [(column, meaning_of_column(column)) for column in others]
    plant = _plant(described)
    candidates = [
        _preferring(found, preferred)
        for column, meaning in described
        for name in PROFILES
        if (found := _candidate(name, column, meaning, plant))
    ]
    chosen: dict[str, Proposal] = {}
    for best in sorted(candidates, key=_rank):
        taken = [proposal.column for proposal in chosen.values() if not proposal.doubt]
        free = [
            p for p in candidates if p.name == best.name and all(p.column is not c for c in taken)
        ]
        if best.name not in chosen and any(p is best for p in free):
            rivals = [p for p in free if (p.score, p.doubt) == (best.score, best.doubt)]
            chosen[best.name] = _note_rivals(best, [p for p in rivals if p is not best])
    return [*of_fuel, *(chosen[name] for name in PROFILES if name in chosen)]


def _rank(proposal: Proposal) -> tuple[bool, int, float]:
    """The best comes first. Of several feedwaters, the coldest is the one that wets a tube."""
    warmth = proposal.typical if proposal.name == "feedwater_temperature" else 0
    return bool(proposal.doubt), -proposal.score, warmth


def _preferring(found: Proposal, preferred: str) -> Proposal:
    if preferred and folded(preferred) in folded(found.column.name + found.column.description):
        return replace(found, score=found.score + _PREFERRED_SCORE)
    return found


def meaning_of_column(column: Column) -> set[str]:
    """A description says more than a tag's name, whose letters can mislead."""
    of_name = meaning_of(column.name)
    found = meaning_of(column.description) or set(of_name)
    found |= of_name & {"machine", "steam", "no reading", *_QUANTITY_OF_UNIT.values()}
    if "fuel" in of_name and "exhaust" not in found:  # FG is short for fuel gas too
        found = found - {"flue"} | {"fuel"}
    if "fuel" not in found and find_conversion(column.unit, "MW"):
        return found | {"power"}
    return found | {
        q for unit, q in _QUANTITY_OF_UNIT.items() if find_conversion(column.unit, unit)
    }


def _plant(described: Sequence[tuple[Column, set[str]]]) -> _Plant:
    meanings = [meaning for _, meaning in described]
    exhausts = [running_value(c) for c, m in described if PROFILES["hrsg_inlet_temperature"].fit(m)]
    low, high = _EXHAUST_IN_EITHER_SCALE
    least = INPUTS["hrsg_inlet_temperature"].usual[0]
    units = ["degF" if t >= high else "degC" for t in exhausts if least < t < low or t >= high]
    concepts = set().union(*meanings)
    is_boiler = "boiler" in concepts and not concepts & {"turbine", "generator"}
    has_exchanger = any(_shows_exchanger(column, meaning) for column, meaning in described)
    return _Plant(next(iter(units), None), has_exchanger, is_boiler)


def _shows_exchanger(column: Column, meaning: set[str]) -> bool:
    if meaning & {"steam", "fuel"}:
        return False
    if "condensing" in meaning or ("exchanger" in meaning and meaning & {"gas", "flue", "exhaust"}):
        return True
    name = "che_outlet_temperature"
    found = PROFILES[name].fit(meaning) and "economiser out" in meaning
    outlet = with_unit(Proposal(name, column), None) if found else None
    return bool(outlet and outlet.typical < _HIGHEST_DEW_POINT)


def _candidate(name: str, column: Column, meaning: set[str], plant: _Plant) -> Proposal | None:
    """Words make a column a candidate. Its unit and its values can only speak against it."""
    is_named = folded(re.split("[./]", column.name)[-1]) == folded(name)
    score = _EXACT_NAME_SCORE if is_named else PROFILES[name].fit(meaning)
    # A hot-water boiler's own water is what would cool an exchanger.
    is_boiler_water = name == "coolant_flow" and "boiler" in meaning and plant.is_boiler
    is_absent = PROFILES[name].of_exchanger and not (plant.has_exchanger or is_boiler_water)
    if not score or (is_absent and not is_named):
        return None
    found = with_unit(Proposal(name, column, score=score), plant.temperature_unit)
    if found is None:
        return None
    signal = INPUTS[name]
    low, high = signal.usual
    room = _ABOVE_USUAL * (high - low) if signal.unit == "°C" else 0
    if found.typical < low or found.typical > high + room:
        is_near = low - (high - low) / 3 < found.typical < high + (high - low)
        usual = f"{low:g} to {high:g} {signal.unit}".strip()
        doubt = f"Its values are not those of this signal, which is usually {usual}."
        return replace(found, doubt=doubt) if is_named or is_near or found.doubt else None
    doubt = "" if is_named else _doubt_of_words(found, meaning, plant)
    if (column.good_pct or 0) < _MIN_GOOD_PCT:
        doubt = "Most of its readings are bad."
    return replace(found, doubt=doubt or found.doubt)


def _doubt_of_words(found: Proposal, meaning: set[str], plant: _Plant) -> str:
    name = found.name
    if PROFILES[name].may_be_of_other_equipment(meaning):
        return "It may be of other equipment: nothing says that it is of a condensing exchanger."
    if name == "power" and (plant.is_boiler or meaning & {"heat", "hrsg"}):
        return MAY_BE_HEAT
    if name == "stack_temperature" and "stack" not in meaning and plant.has_exchanger:
        return "Nothing says whether it is before or after the exchanger."
    if name == "feedwater_temperature" and "out" in meaning and found.score == 1:
        return "It must be the water that enters the coldest economiser."
    is_small = found.typical < INPUTS["fuel_flow"].usual[1]
    if name == "exhaust_flow" and "fg" in words(found.column.description) and is_small:
        return "FG can mean flue gas or fuel gas."
    return ""


def _note_rivals(best: Proposal, rivals: Sequence[Proposal]) -> Proposal:
    """Adds a remark or a doubt if other columns fit equally well.

    Redundant instruments ("twins") have almost the same name and values, and get a remark. Any
    other column may belong to another unit, which is a doubt.
    """
    if not rivals:
        return best
    names = [rival.column.name for rival in rivals]
    listed = ", ".join(names if len(names) <= 6 else [*names[:6], "…"])
    low, high = INPUTS[best.name].usual
    stem = best.column.name[: max(3, len(best.column.name) - 6)]
    are_twins = all(
        rival.column.name.startswith(stem)
        and abs(rival.typical - best.typical) <= _TWIN_TOLERANCE * (high - low)
        for rival in rivals
    )
    if best.name == "auxiliary_power":
        doubt = f"Add it up with {listed}: auxiliary_power = {{ sum = [...] }}."
    elif are_twins and not best.doubt:
        return replace(best, remark=f"{best.remark} It seems to have twins: {listed}.".strip())
    elif best.name == "feedwater_temperature" and _are_of_one_unit([best, *rivals]):
        return replace(best, remark=f"{best.remark} It is colder than {listed}.".strip())
    else:
        doubt = f"It could as well be {listed}. `init --match TEXT` prefers one unit's tags."
    return replace(best, doubt=f"{best.doubt} {doubt}".strip())


def _are_of_one_unit(proposals: Sequence[Proposal]) -> bool:
    """Units differ by a number or a letter, as in "HRSG 1" and "Boiler B"."""
    texts = (words(p.column.description or p.column.name) for p in proposals)
    return len({tuple(re.findall(r"\d+|\b[a-d]\b", " ".join(text))) for text in texts}) == 1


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
