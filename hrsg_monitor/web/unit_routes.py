"""A unit as it is now."""

import asyncio
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from fastapi import APIRouter, HTTPException
from fastapi.responses import JSONResponse

from hrsg_monitor import times
from hrsg_monitor.alarms.panel import OFFLINE, STARTING_UP
from hrsg_monitor.alarms.rules import wall_condensation
from hrsg_monitor.analysis.fouling import expected
from hrsg_monitor.analysis.fouling.baseline import CannotTellError
from hrsg_monitor.analysis.fouling.detection import money_per_day
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.thermo.interpretation import basis, suspicions
from hrsg_monitor.thermo.results import HEADLINES
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.web.backend import Backend, NamedUnit, Plant, Records, Wording
from hrsg_monitor.web.views import Json, alarm_view, cycle_heading, cycle_view, number

router = APIRouter(prefix="/api")

_ON_CARDS = (
    *HEADLINES,
    "dew_point_margin_k_low",
    "dew_point_margin_k_high",
    "minutes_to_crossing",
)
_HIDDEN_STATES = ("normal", "suppressed")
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
async def unit_names(plant: Plant) -> list[str]:
    return list(plant.config.units)


@router.get("/hrsg/{name}")
async def latest_cycle(unit: NamedUnit, plant: Plant) -> Json:
    """The latest cycle. A result that cannot be computed is null."""
    return cycle_view(_latest(plant, unit.name))


@router.get("/hrsg/{name}/what-if")
async def what_if(
    unit: NamedUnit,
    plant: Plant,
    coolant_inlet_temperature: float | None = None,
    coolant_flow: float | None = None,
    che_outlet_temperature: float | None = None,
) -> Json:
    """The latest cycle's results with other coolant (°C, kg/s), or else with another t₂ (°C)."""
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

    try:
        return dict.fromkeys(_WHAT_IF) | await asyncio.to_thread(compute)
    except CannotTellError as reason:
        return dict.fromkeys(_WHAT_IF) | {"note": str(reason)}


@router.get("/hrsg/{name}/expected")
async def against_clean(unit: NamedUnit, plant: Plant, records: Records) -> Json:
    """The latest cycle against the clean exchanger of the baseline. `note` says why not, if not."""
    cycle, prices = _latest(plant, unit.name), plant.config.prices
    heading = {
        "time": times.iso(cycle.time),
        "recovered_heat_kw": cycle.results().get("recovered_heat_kw"),
        "currency": prices.currency,
    }
    try:
        now = expected.as_hour(unit, cycle)
        clean = await records.clean_exchanger(unit)
        found = await asyncio.to_thread(expected.shortfall, clean, now)
    except CannotTellError as reason:
        absent = [*(field.name for field in fields(expected.Shortfall)), "shortfall_per_day"]
        return heading | dict.fromkeys(absent) | {"note": str(reason)}
    per_day = money_per_day(found.shortfall_kw, prices.heat_per_mwh)
    return heading | asdict(found) | {"shortfall_per_day": per_day, "note": ""}


@router.get("/configurations/{fingerprint}")
async def configuration(fingerprint: str, plant: Plant) -> Any:
    """The settings behind the `config` of a stored result."""
    if found := await plant.store.run(cycles.description_of, fingerprint):
        return found
    raise HTTPException(404, "No stored result was made with that configuration.")


@router.get("/console", include_in_schema=False)
async def console_state(plant: Plant, display: Wording, hrsg: str | None = None) -> JSONResponse:
    """All that a page needs for one update: every unit's headlines, or one unit whole."""

    idle = {
        a.hrsg: a.suppression for a in plant.alarms() if a.suppression in (STARTING_UP, OFFLINE)
    }

    def view(cycle: Cycle) -> Json:
        values = cycle.values()
        shown = values if hrsg else {name: values.get(name) for name in _ON_CARDS}
        ends = plant.startup_ends(cycle.hrsg)
        state: Json = {
            "startup_ends": ends and idle.get(cycle.hrsg) == STARTING_UP and times.iso(ends),
            "stopped": idle.get(cycle.hrsg) == OFFLINE,
            "condensing": _is_condensing(values),
        }
        if hrsg and "delta_d_g_kg" in values:
            exchanger = plant.config.units[hrsg].model.settings.exchanger
            state |= {"basis": basis(values, exchanger), "suspicions": suspicions(values)}
        return cycle_heading(cycle) | shown | state

    causes = _lost_sources(plant)
    shown = [plant.latest[n] for n in plant.config.units if n in plant.latest and hrsg in (None, n)]
    return JSONResponse(
        {
            "cycles": plant.cycle_status.cycles,
            "age": plant.cycle_status.age,
            "units": [view(cycle) for cycle in shown],
            "alarms": [
                alarm_view(a, display)
                | {"cause": causes.get(a.hrsg) if a.rule.name == "data_bad" and a.active else None}
                for a in plant.alarms()
                if a.active or a.state not in _HIDDEN_STATES
            ],
            "edition": plant.config.edition,
        }
    )


def _lost_sources(plant: Backend) -> dict[str, str]:
    """For each unit with a source that is down, a sentence that names the first such source."""
    causes: dict[str, str] = {}
    for source in (source for source in plant.sources.values() if source.is_down):
        causes = {
            point.hrsg: f"The source {source.name} is down" for point in source.points
        } | causes
    return causes


def _is_condensing(values: dict[str, float]) -> bool | None:
    """Whether the exchanger condenses, by the test of `condensation_lost`. None if unknown."""
    if "outlet_margin_k" not in values:
        return None
    if values["outlet_margin_k"] < 0:
        return True
    on_wall = float(wall_condensation(values))
    return None if np.isnan(on_wall) else on_wall > 1
