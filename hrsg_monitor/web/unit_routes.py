"""A unit as it is now."""

from dataclasses import asdict, fields
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from hrsg_monitor import times
from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.fouling import expected
from hrsg_monitor.analysis.fouling.baseline import CannotTellError
from hrsg_monitor.analysis.fouling.detection import money_per_day
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal.cycle_series import Cycle, description_of
from hrsg_monitor.thermo.results import HEADLINES
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.web.archive import Records
from hrsg_monitor.web.backend import AnySite, Backend, NamedUnit, Plant, Wording
from hrsg_monitor.web.views import Json, cycle_view, number

router = APIRouter(prefix="/api")

_WHAT_IF = (
    *HEADLINES,
    "condensate_kg_s",
    "co2_avoided_kg_s",
    "che_outlet_temperature",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
)


def _latest(plant: Backend, name: str) -> Cycle:
    if name not in plant.latest:
        raise HTTPException(503, "The first cycle has not finished yet.", {"Retry-After": "1"})
    return plant.latest[name]


@router.get("/hrsg")
async def unit_names(plant: AnySite) -> list[str]:
    """The units' names."""
    return list(plant.config.units)


@router.get("/hrsg/{name}")
async def latest_cycle(unit: NamedUnit, plant: Plant) -> Json:
    """The latest cycle, flat: `time`, `hrsg`, `quality`, `faults`, `config` and every result.
    A result that cannot be computed is null.
    """
    return cycle_view(_latest(plant, unit.name))


@router.get("/hrsg/{name}/what-if")
async def what_if(
    unit: NamedUnit,
    plant: Plant,
    records: Records,
    display: Wording,
    coolant_inlet_temperature: Annotated[float | None, Query(description="In °C")] = None,
    coolant_flow: Annotated[float | None, Query(description="In kg/s")] = None,
    che_outlet_temperature: Annotated[float | None, Query(description="In °C")] = None,
) -> Json:
    """The latest cycle's results with other coolant. For any kind of exchanger, they can be had at
    another t₂ instead. `now` has that same cycle's own figures. Where the results are null, `note`
    says why.
    """
    asked = {
        "coolant_inlet_temperature": coolant_inlet_temperature,
        "coolant_flow": coolant_flow,
        "che_outlet_temperature": che_outlet_temperature,
    }
    for name, value in asked.items():
        if value is not None and not SIGNALS[name].low <= value <= SIGNALS[name].high:
            raise InputError(f"{name} must be from {SIGNALS[name].span}.")
    if che_outlet_temperature is None:
        if not expected.can_be_rated(unit.model):
            raise InputError(f"{expected.NEEDED_FOR_RATING} Give che_outlet_temperature instead.")
    elif (coolant_inlet_temperature, coolant_flow) != (None, None):
        raise InputError("Give the coolant or che_outlet_temperature, which follows from it.")
    if coolant_flow == 0:
        raise InputError("coolant_flow must be above zero.")
    cycle = _latest(plant, unit.name)

    def compute() -> Json:
        now = expected.as_hour(unit, cycle)
        if che_outlet_temperature is None:
            then = expected.with_other_coolant(now, coolant_inlet_temperature, coolant_flow)
        else:
            then = expected.with_other_outlet(now, che_outlet_temperature)
        figures = then.inputs | then.results().as_dict()
        return {name: number(figures[name].item()) for name in _WHAT_IF if name in figures}

    unknown: Json = dict.fromkeys(_WHAT_IF)
    present = {name: cycle.values().get(name) for name in _WHAT_IF}
    try:
        return unknown | await records.calculate(compute) | {"now": present}
    except CannotTellError as reason:
        return unknown | {"now": present, "note": display.text(reason.args[0])}


@router.get("/hrsg/{name}/expected")
async def against_clean(unit: NamedUnit, plant: Plant, records: Records, display: Wording) -> Json:
    """The latest cycle against the clean exchanger of the baseline: `expected_heat_kw`,
    `shortfall_kw`, `shortfall_per_day` and `fouling_resistance_k_per_mw`. Where they are null,
    `note` says why.
    """
    cycle, prices = _latest(plant, unit.name), plant.config.prices
    heading = {
        "time": times.iso(cycle.time),
        "recovered_heat_kw": cycle.results().get("recovered_heat_kw"),
        "currency": prices.currency,
    }
    try:
        now = expected.as_hour(unit, cycle)
        clean = await records.clean_exchanger(unit)
        found = await records.calculate(lambda: expected.shortfall(clean, now))
    except CannotTellError as reason:
        absent = [*(field.name for field in fields(expected.Shortfall)), "shortfall_per_day"]
        return heading | dict.fromkeys(absent) | {"note": display.text(reason.args[0])}
    price = money.net_heat_price(prices, unit.model.settings.heat_pump_cop)
    per_day = money_per_day(found.shortfall_kw, price)
    return heading | asdict(found) | {"shortfall_per_day": per_day, "note": ""}


@router.get("/configurations/{fingerprint}")
async def configuration(fingerprint: str, plant: AnySite) -> Any:
    """The settings behind the `config` of a stored result."""
    if found := await plant.store.run(description_of, fingerprint):
        return found
    raise HTTPException(404, "No stored result was made with that configuration.")
