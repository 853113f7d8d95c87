"""One [hrsg.NAME] table."""

from collections.abc import Mapping
from datetime import tzinfo
from functools import partial
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, create_model

from hrsg_monitor.config import alarms
from hrsg_monitor.config.checked import Unit
from hrsg_monitor.config.fields import Duration, Key, Moment, Number, Reader, Section, default
from hrsg_monitor.config.fuel import read_fuel
from hrsg_monitor.config.instrument_reader import Instruments, SourceInfo
from hrsg_monitor.errors import InputError, suggest_quantity
from hrsg_monitor.readings.model import UnitModel, in_order
from hrsg_monitor.thermo.calculation import missing_signals
from hrsg_monitor.thermo.fuel.components import COMPONENTS, atoms
from hrsg_monitor.thermo.fuel.fuel_properties import usable_content
from hrsg_monitor.thermo.fuel.fuels import MAX_SUM, MIN_SUM, Fuel
from hrsg_monitor.thermo.settings import SETTINGS, Setting, Settings
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.times import parse_time
from hrsg_monitor.units.dependent import FLOW_OF_FUEL, unit_misfit

_ACID_RESULTS = {"acid_dew_point_c", "acid_margin_k", "tube_acid_margin_k", "acid_kg_h"}


def _setting_key(name: str, setting: Setting) -> tuple[Any, Any]:
    """The type and the field of the key of a setting of the calculation."""
    kind: Any = Literal[setting.options] if setting.options else _number_in_range(setting)
    if setting.parts:
        shares = dict[Literal[setting.parts], kind]  # type: ignore[name-defined]
        kind = Annotated[shares, BeforeValidator(partial(setting.checked, name))]
    return kind, Field(setting.default, description=setting.description)


def _number_in_range(setting: Setting) -> Any:
    low: dict[str, Any] = {"gt" if setting.above_low else "ge": setting.low}
    return Annotated[float, Field(**low, le=setting.high), *get_args(Number)[1:]]


_KEYS: dict[str, Any] = {name: _setting_key(name, setting) for name, setting in SETTINGS.items()}
_SettingKeys = create_model("_SettingKeys", __base__=Section, **_KEYS)


class UnitSection(_SettingKeys):
    wash_cost: Annotated[Number, Field(gt=0)] | None = None
    """What a wash costs, lost production included, in the currency of `[prices]`. With it, the
    fouling verdict says whether a wash pays."""
    startup_time: Duration = default("15m")
    """How long the process alarms stay suppressed after `running` turns true."""
    baseline: tuple[Moment, Moment] | None = None
    """When the exchanger was clean, such as `["2026-05-01", "2026-06-01"]`. By default this is the
    unit's first 30 days."""
    fuel: Any
    """The fuel, as a table. The components of a gas may be measured, like signals."""
    second_fuel: Any = None
    """The other fuel of a dual-fuel unit, as a table of constants. With `on_second_fuel`, that
    signal says which fuel burns. With only the two flows, both burn at once."""
    signals: Any
    """Where each signal comes from: a constant, or a table that describes its instrument."""
    alarms: Any = None
    """The alarms of this unit, where they differ from those of the site."""


def read_unit(
    reader: Reader,
    name: str,
    raw: Any,
    sources: Mapping[str, SourceInfo],
    site_alarms: alarms.Settings,
    zone: tzinfo,
) -> Unit | None:
    key: Key = ("hrsg", name)
    before, table = reader.problems, reader.table(raw, key)
    section = reader.read(UnitSection, table, key)
    found = Instruments(reader, sources, zone)
    fuel = read_fuel(reader, table.get("fuel", {}), (*key, "fuel"), live=found)
    second = None
    if "second_fuel" in table:
        second = read_fuel(reader, table["second_fuel"], (*key, "second_fuel"))
    signals = reader.table(table.get("signals", {}), (*key, "signals"))
    for signal, entry in signals.items():
        if signal in SIGNALS:
            found.read(signal, entry, (*key, "signals", signal))
        else:
            hint = suggest_quantity(signal, SIGNALS)
            reader.complain((*key, "signals", signal), f"is not a signal.{hint}")
    for own_name, instrument in found.built.items():
        its_fuel = second if FLOW_OF_FUEL.get(instrument.input) == "second_fuel" else fuel
        if misfit := unit_misfit(instrument.input, instrument.conversion, its_fuel):
            reader.complain(found.keys[own_name], misfit)
    if lacking := [*missing_signals(signals), *_dual_fuel_gaps(signals, table, found)]:
        reader.complain((*key, "signals"), " ".join(lacking))
    _check_fallback_sum(reader, (*key, "fuel"), found)
    settings = alarms.read_alarms(reader, table.get("alarms", {}), (*key, "alarms"), site_alarms)
    baseline = _baseline(reader, key, section, zone)
    physics = _physics(reader, key, section)
    if section is None or fuel is None or physics is None or reader.problems > before:
        return None

    model = UnitModel(name, in_order(found.built.values()), fuel, second, physics, found.selections)
    available = {*model.names, *model.result_names}
    if not any(_may_hold_sulphur(candidate) for candidate in (fuel, second) if candidate):
        available -= _ACID_RESULTS
    for alarm in table.get("alarms", {}):
        if (watch := settings[alarm].get("watch")) and watch not in available:
            reader.complain((*key, "alarms", alarm), f"this unit's signals do not give {watch}.")
    if not {"coolant_flow", "condensate_flow"} & available:
        available.discard("evidence_disagreement")
    rules = alarms.unit_rules(settings, available, model)
    lacking_input = alarms.without_input(settings, available)
    return Unit(
        name,
        model,
        found.tags,
        rules,
        section.startup_time,
        baseline,
        section.wash_cost,
        lacking_input,
    )


def _physics(reader: Reader, key: Key, section: UnitSection | None) -> Settings | None:
    try:
        return None if section is None else Settings.checked(dict(section))
    except InputError as error:
        reader.complain(key, str(error))
        return None


def _dual_fuel_gaps(
    signals: Mapping[str, Any], table: Mapping[str, Any], found: Instruments
) -> list[str]:
    if "second_fuel" not in table:
        given = [name for name in ("on_second_fuel", "second_fuel_flow") if name in signals]
        return [f"{name} needs a second_fuel table." for name in given]
    gaps = []
    if signals.keys().isdisjoint({"on_second_fuel", "second_fuel_flow"}):
        gaps.append("Give second_fuel_flow or on_second_fuel, to say when the second fuel burns.")
    if "second_fuel_flow" in signals and "fuel_flow" not in signals:
        gaps.append("Give fuel_flow with second_fuel_flow.")
    by_volume = any(meter.conversion.by_volume for meter in found.of_input("fuel_flow"))
    if by_volume and "second_fuel_flow" not in signals:
        gaps.append("Give second_fuel_flow: a fuel_flow by volume serves the first fuel only.")
    return gaps


def _check_fallback_sum(reader: Reader, key: Key, found: Instruments) -> None:
    gas = [instrument for instrument in found.built.values() if instrument.input in COMPONENTS]
    if found.selections.keys() & COMPONENTS or found.of_input("relative_density"):
        return
    fallbacks = [i.fallback if i.constant is None else i.constant for i in gas]
    if None not in fallbacks and any(instrument.fallback is not None for instrument in gas):
        total = sum(i.conversion(share) for i, share in zip(gas, fallbacks, strict=True))
        if not MIN_SUM <= total <= MAX_SUM:
            reader.complain(key, f"its fallbacks and constants sum to {total:g} %, not 100 %.")


def _may_hold_sulphur(fuel: Fuel) -> bool:
    if fuel.kind == "gas":
        return any("S" in atoms(name) for name in fuel.analysis)
    return bool(usable_content(fuel).so2 > 0)


def _baseline(
    reader: Reader, key: Key, section: UnitSection | None, zone: tzinfo
) -> tuple[int, int] | None:
    if section is None or section.baseline is None:
        return None
    try:
        start, end = (parse_time(text, zone) for text in section.baseline)
        if start >= end:
            raise InputError("must be [from, to], the earlier time first.")
    except InputError as error:
        reader.complain((*key, "baseline"), str(error))
        return None
    return start, end
