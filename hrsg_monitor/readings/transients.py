"""Excuses the readings that need not fit each other, because the plant is changing."""

from dataclasses import replace

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Conflict, Inputs
from hrsg_monitor.readings.checks.state import Previous, State
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.thermo.problems import EXCHANGER_HEATING, HRSG_NOT_COOLING, SUSPECTS

# In a start, the steel is still as warm or as cold as the stop has left it.
_OF_STORED_HEAT = (HRSG_NOT_COOLING, EXCHANGER_HEATING, SUSPECTS["suspect_coolant_temperatures"])
_MOVED = 0.5  # K of t₂, which is worth a few per cent of the heat


def excused_in_start(conflicts: list[Conflict], starting: Mask) -> list[Conflict]:
    """The conflicts, with temperatures that are out of order in a start as no fault."""
    found = []
    for conflict in conflicts:
        if conflict.problem in _OF_STORED_HEAT and (excused := conflict.where & starting).any():
            found.append(replace(conflict, where=excused, status=Status.STARTING))
            conflict = replace(conflict, where=conflict.where & ~excused)
        found.append(conflict)
    return found


class CounterLag(State):
    """A totaliser's flow is that since the last row. It fits no plant that has moved since."""

    outlet_before: Previous

    def __call__(
        self, inputs: Inputs, results: dict[str, Array], conflicts: list[Conflict]
    ) -> list[Conflict]:
        """Takes the suspicions of such rows out of `results`, and returns the other conflicts."""
        if "evidence_disagreement" not in results:
            return conflicts
        outlet = inputs["che_outlet_temperature"]
        has_moved = abs(outlet - self.outlet_before(outlet)) > _MOVED
        for name in ("evidence_disagreement", *SUSPECTS):
            results[name][has_moved] = np.nan
        return [
            replace(c, where=c.where & ~has_moved) if c.problem in SUSPECTS.values() else c
            for c in conflicts
        ]
