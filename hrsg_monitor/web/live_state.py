"""All that a page of the console needs for one update."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter
from fastapi.responses import JSONResponse

from hrsg_monitor import times
from hrsg_monitor.alarms.opinions import wall_condensation
from hrsg_monitor.alarms.rules import UNUSABLE_INPUTS
from hrsg_monitor.alarms.states import OFFLINE, STARTING_UP, Alarm
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.thermo.interpretation import basis, suspicions
from hrsg_monitor.thermo.results import MARGINS
from hrsg_monitor.units.display import Display
from hrsg_monitor.web.backend import Backend, Plant, Wording
from hrsg_monitor.web.page_contents import ON_OVERVIEW
from hrsg_monitor.web.views import Json, alarm_view, cycle_heading

router = APIRouter(prefix="/api", include_in_schema=False)

_HIDDEN_STATES = ("normal", "suppressed")
_MOST_NAMED = 4  # readings of a lost source. More are only counted


@router.get("/console")
async def console_state(plant: Plant, display: Wording, hrsg: str | None = None) -> JSONResponse:
    """Every unit's headlines, or one unit whole. A unit is left out until its first cycle."""
    idle = {
        a.hrsg: a.suppression for a in plant.alarms() if a.suppression in (STARTING_UP, OFFLINE)
    }
    lost = _lost_sources(plant)

    def unit(cycle: Cycle) -> Json:
        values, reason = cycle.values(), idle.get(cycle.hrsg)
        startup_ends = plant.startup_ends(cycle.hrsg) if reason == STARTING_UP else None
        known_margins = (m for m, surface in MARGINS.items() if m in values and surface in values)
        view = cycle_heading(cycle) | {
            "startup_ends": startup_ends and times.iso(startup_ends),
            "stopped": reason == OFFLINE,
            "condensing": _is_condensing(values),
            "nearest": min(known_margins, key=values.__getitem__, default=None),
        }
        if hrsg:
            return view | values | _explanations(plant, cycle, display)
        return view | {name: values[name] for name in ON_OVERVIEW if name in values}

    def alarm(alarm: Alarm) -> Json:
        is_of_readings = alarm.active and alarm.rule.watch == UNUSABLE_INPUTS
        sources = lost.get(alarm.hrsg) if is_of_readings else None
        return alarm_view(alarm, display) | {"cause": sources and _are_down(sources)}

    shown = [plant.latest[n] for n in plant.config.units if n in plant.latest and hrsg in (None, n)]
    return JSONResponse(
        {
            "now": times.now(),
            "cycles": plant.cycle_status.cycles,
            "age": plant.cycle_status.age_of_results(plant.config.service.interval),
            "units": [unit(cycle) for cycle in shown],
            "alarms": [
                alarm(a) for a in plant.alarms() if a.active or a.state not in _HIDDEN_STATES
            ],
            "edition": plant.config.edition,
        }
    )


def _explanations(plant: Backend, cycle: Cycle, display: Display) -> Json:
    """What the results rest on, and what they lack, in sentences."""
    values, model = cycle.values(), plant.config.units[cycle.hrsg].model
    explanations: Json = {"missing": _missing_readings(plant.findings(cycle.hrsg), display)}
    if "delta_d_g_kg" in values:
        explanations["basis"] = display.text(basis(values, model.settings.exchanger))
        explanations["suspicions"] = [display.text(text) for text in suspicions(values)]
    return explanations


def _missing_readings(findings: Sequence[Finding], display: Display) -> list[str]:
    """A sentence for each source that is down, and one for each other reading that is not good."""
    of_lost_source, others = defaultdict(list), []
    for finding in findings:
        if finding.ignored or not finding.problem:
            continue
        if finding.source_down:
            of_lost_source[finding.source].append(_label(finding.name))
        else:
            others.append(f"{_label(finding.name)}: {display.text(finding.problem)}")
    lost = []
    for source, labels in of_lost_source.items():
        more = f", and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
        lost.append(f"{_are_down([source])}. It gives: {'; '.join(labels[:_MOST_NAMED])}{more}.")
    return [*lost, *others]


def _label(instrument: str) -> str:
    """
    >>> _label("fuel_flow"), _label("fuel_flow:north")
    ('Fuel flow', 'Fuel flow (north)')
    """
    signal, _, twin = instrument.partition(":")
    if signal not in INPUTS:
        return instrument
    return f"{INPUTS[signal].label} ({twin})" if twin else INPUTS[signal].label


def _lost_sources(plant: Backend) -> dict[str, list[str]]:
    """For each unit, those of its sources that are down."""
    lost = defaultdict(list)
    for source in plant.sources.values():
        if source.is_down:
            for hrsg in {point.hrsg for point in source.points}:
                lost[hrsg].append(source.name)
    return lost


def _are_down(sources: Sequence[str]) -> str:
    """
    >>> _are_down(["dcs", "gc", "plc"])
    'The sources dcs, gc and plc are down'
    """
    *others, last = sources
    if others:
        return f"The sources {', '.join(others)} and {last} are down"
    return f"The source {last} is down"


def _is_condensing(values: dict[str, float]) -> bool | None:
    """Whether the exchanger condenses, by the test of `condensation_lost`. None if unknown."""
    if "outlet_margin_k" not in values:
        return None
    if values["outlet_margin_k"] < 0:
        return True
    on_wall = float(wall_condensation(values))
    return None if np.isnan(on_wall) else on_wall > 1
