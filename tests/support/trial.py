"""A seeded trial: each kind of fault in each instrument of the simulated plant.

A fault matters where the unscreened calculation is off by 2 K of dew point or 10 % of heat, or
has no result. It is found if, at the last cycle in which it matters, the cycle is not `good`. So
a doubt that passes while the fault stays does not count.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from hrsg_monitor import calculate
from hrsg_monitor.readings.evaluation import Evaluator
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.readings.raw import FROM_FILE, Readings
from hrsg_simulators import plant, scenarios, tags
from hrsg_simulators.exchanger import DESIGNS
from tests.support.years import START

STEP, HEALTHY, FAULTY = 10, 2 * 3600, 8 * 3600  # seconds
OUT, LIT = 3, 5  # the hours of a fault between which a unit stands, if it stops
DEADBAND = 0.005  # of an instrument's mean
# A step or a drift is from a third of this to all of it, in either direction.
KELVINS_OR_POINTS = {
    "hrsg_inlet_temperature": 150,
    "che_inlet_temperature": 30,
    "che_outlet_temperature": 15,
    "feedwater_temperature": 20,
    "stack_temperature": 20,
    "coolant_inlet_temperature": 8,
    "coolant_outlet_temperature": 8,
    "ambient_temperature": 15,
    "ambient_humidity": 40,
    "ambient_pressure": 6,
    "gas_pressure": 6,
    "o2_dry": 3,
}
SHARE = 0.4  # of the reading, for the other instruments


def kinds(name, healthy, hours, random):
    """The faulty readings by kind, in the standard unit. `hours` count from the fault's start."""
    size = random.uniform(1 / 3, 1) * random.choice([-1, 1])
    error = size * KELVINS_OR_POINTS.get(name, SHARE * healthy)
    at_start = np.flatnonzero(hours >= 0)[0]
    faulty = {
        "frozen": healthy[at_start],
        "spike": healthy + 3 * error * (np.arange(hours.size) == at_start),
        "step": healthy + error,
        "drift": healthy + error * hours / hours[-1],
        "dead": 0,
        "fault code": 327.67,
        "ten times": 10 * healthy,
    }
    if name == "running":
        faulty = {"spike": np.arange(hours.size) != at_start, "dead": 0}
    if name == "o2_dry":
        faulty |= {"span gas": 20.9, "zero gas": 2}
    return {kind: np.where(hours >= 0, values, healthy) for kind, values in faulty.items()}


@dataclass
class Outcome:
    kind: str
    instrument: str
    found: bool
    named: bool
    seconds: float  # for which a figure that matters passed as good


def evaluate(model, seconds, shown):
    as_read = tags.in_plant_units(shown)
    values = np.array([as_read[name] for name in model.measured])[:, np.newaxis]
    times = (seconds * 1000).astype(np.int64)
    marks = np.full(values.shape, FROM_FILE, np.uint8)
    durations = np.full(times.size, times[1] - times[0])
    return Evaluator([model]).evaluate(Readings(times, durations, values, marks, values * 0))


def simulated(design, seed, seconds, stops=False):
    conditions = scenarios.ordinary(seconds, 1, seed)
    conditions.designs = (DESIGNS[design],)
    if stops:
        # The simulator's flame goes out at 22:00 and is lit at 06:00. This cuts its night short.
        hours = (seconds - seconds[0] - HEALTHY) / 3600
        time_of_day = np.where(hours < LIT, 22 + hours - OUT, 6 + hours - LIT)
        scenarios.start_daily(conditions, 3600 * time_of_day)
    return {
        name: x[0] for name, x in plant.operate(conditions, np.random.default_rng(seed)).items()
    }


def compressed(values, deadband):
    """As a historian gives them back: a value is kept until one differs by the deadband."""
    return np.array([*accumulate(values, lambda kept, x: kept if abs(x - kept) <= deadband else x)])


def trial(model, design, seed, rough=False):
    """The outcome of each fault that matters. `rough` adds a stop, and a historian's deadband."""
    seconds = START + seed * 37 * 86_400 + np.arange(-HEALTHY, FAULTY, STEP, dtype=float)
    hours, random = (seconds - seconds[0] - HEALTHY) / 3600, np.random.default_rng(seed)
    sensed = simulated(design, seed, seconds, stops=rough)

    def stored(name, values):
        if not rough or name in plant.PIPELINE_GAS:
            return values
        return compressed(values.tolist(), DEADBAND * abs(sensed[name]).mean())

    healthy = {name: stored(name, values) for name, values in sensed.items()}
    right = unscreened(model, healthy)
    for name in model.measured:
        for kind, values in kinds(name, sensed[name], hours, random).items():
            shown = healthy | {name: stored(name, values)}
            dew_point, heat = unscreened(model, shown)
            is_near = (abs(dew_point - right[0]) < 2) & (abs(heat - right[1]) < 0.1 * right[1])
            matters = ~is_near & (right[1] > 0)
            if matters.any():
                screened, last = evaluate(model, seconds, shown), np.flatnonzero(matters)[-1]
                passes = np.isin(screened.quality[0], (Quality.GOOD, Quality.OFFLINE))
                named = name in screened.faults[0, last].split(",")
                yield Outcome(kind, name, not passes[last], named, STEP * (passes & matters).sum())


def unscreened(model, shown):
    signals = {name: shown[name] for name in model.measured}
    gas, running = {name: signals.pop(name) for name in plant.PIPELINE_GAS}, signals.pop("running")
    found = calculate(gas, **signals)
    return found.dew_point_c, found.recovered_heat_kw * running
