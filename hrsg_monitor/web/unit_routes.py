"""A unit as it is now."""

from typing import Any

import numpy as np
from fastapi import APIRouter, HTTPException
from fastapi.responses import JSONResponse

from hrsg_monitor.alarms.panel import STARTING_UP
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.thermo.results import HEADLINES
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.web.backend import Backend, NamedUnit, Plant
from hrsg_monitor.web.views import Json, alarm_view, cycle_heading, cycle_view, number

router = APIRouter(prefix="/api")

_ON_CARDS = (
    *HEADLINES,
    "outlet_margin_k",
    "condensate_flow",
    "dew_point_margin_k_low",
    "dew_point_margin_k_high",
    "minutes_to_crossing",
)
_QUIET = ("normal", "suppressed")
_WHAT_IF = (*HEADLINES, "condensate_kg_s", "co2_avoided_kg_s")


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
async def what_if(unit: NamedUnit, plant: Plant, che_outlet_temperature: float) -> Json:
    """The latest cycle's results, had the gas left the exchanger at this temperature (°C)."""
    signal = SIGNALS["che_outlet_temperature"]
    if not signal.low <= che_outlet_temperature <= signal.high:
        raise InputError(f"che_outlet_temperature must be from {signal.span}.")
    known = _latest(plant, unit.name).inputs()
    inputs = {name: np.array(known.get(name, np.nan)) for name in unit.model.names}
    inputs["che_outlet_temperature"] = np.array(che_outlet_temperature)
    results = unit.model.calculate(inputs, second=known.get("on_second_fuel") == 1)
    usable = known.get("running") != 0 and ("on_second_fuel" in known or not unit.model.second_fuel)
    return {name: number(getattr(results, name)) if usable else None for name in _WHAT_IF}


@router.get("/configurations/{fingerprint}")
async def configuration(fingerprint: str, plant: Plant) -> Any:
    """The settings behind the `config` of a stored result."""
    if found := await plant.store.run(cycles.description_of, fingerprint):
        return found
    raise HTTPException(404, "No stored result was made with that configuration.")


@router.get("/console", include_in_schema=False)
async def console_state(plant: Plant, hrsg: str | None = None) -> JSONResponse:
    """All that a page needs for one update: every unit's headlines, or one unit whole."""

    starting = {alarm.hrsg for alarm in plant.alarms() if alarm.suppression == STARTING_UP}

    def view(cycle: Cycle) -> Json:
        values = cycle.values()
        shown = values if hrsg else {name: values.get(name) for name in _ON_CARDS}
        return cycle_heading(cycle) | shown | {"starting_up": cycle.hrsg in starting}

    shown = [plant.latest[n] for n in plant.config.units if n in plant.latest and hrsg in (None, n)]
    return JSONResponse(
        {
            "cycles": plant.pulse.cycles,
            "age": plant.pulse.age,
            "units": [view(cycle) for cycle in shown],
            "alarms": [alarm_view(a) for a in plant.alarms() if a.active or a.state not in _QUIET],
        }
    )
