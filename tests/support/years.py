"""Simulated years in synthetic weather, with the errors of ordinary instruments."""

from dataclasses import dataclass

import numpy as np

from hrsg_simulators import history, plant, scenarios, tags
from hrsg_simulators.exchanger import DESIGNS, WATER_HEAT_CAPACITY

START = 1_735_689_600  # 2025-01-01
# Standard deviations of each instrument's lasting error: in its unit, and as a share.
OFFSETS = {
    "che_inlet_temperature": 0.5,
    "che_outlet_temperature": 0.3,
    "coolant_inlet_temperature": 0.1,
    "coolant_outlet_temperature": 0.1,
    "o2_dry": 0.05,
}
GAINS = {"fuel_flow": 0.005, "coolant_flow": 0.01, "condensate_flow": 0.01}
METERS = ("coolant_flow", "condensate_flow")


@dataclass
class Year:
    """Each seed starts in another season, and gives each instrument its own error."""

    design: str = "compact"
    seed: int = 0
    every: int = 3600
    days: int = 365

    def __post_init__(self):
        self.seconds = (
            START + self.seed * 37 * 86_400 + np.arange(0.0, self.days * 86_400, self.every)
        )
        self.years = (self.seconds - self.seconds[0]) / (365.25 * 86_400)
        self.conditions = scenarios.ordinary(self.seconds, 1, self.seed)
        self.conditions.designs = (DESIGNS[self.design],)
        random = np.random.default_rng(self.seed)
        self.offsets = {name: random.normal(0, size) for name, size in OFFSETS.items()}
        self.gains = {name: 1 + random.normal(0, size) for name, size in GAINS.items()}

    def truth(self):
        """The kW and the kg/s of condensate that the simulated exchanger really gives."""
        exact = plant.operate(self.conditions, None)
        rise = exact["coolant_outlet_temperature"] - exact["coolant_inlet_temperature"]
        heat = exact["coolant_flow"] * WATER_HEAT_CAPACITY * rise
        return heat[0], (exact["condensate_flow"] - self.conditions.leak)[0]

    def as_read(self, name, values):
        return values * self.gains.get(name, 1) + self.offsets.get(name, 0)

    def readings(self):
        """The gas analysis, and the signals."""
        read = plant.operate(self.conditions, np.random.default_rng(self.seed))
        signals = {name: self.as_read(name, values[0]) for name, values in read.items()}
        return {name: signals.pop(name) for name in plant.PIPELINE_GAS}, signals

    def export(self):
        exact = history.as_export(self.seconds, self.conditions, self.seed)
        return exact.with_columns(
            self.as_read(name, exact[f"unit1.{name}"]) for name in (*OFFSETS, *GAINS)
        )


def write_config(path, without=(), settings=""):
    lines = tags.plant_config(1, plant.PIPELINE_GAS, 1, 1, uncertainty=False).splitlines()
    text = "\n".join(line for line in lines if line.split(" = ")[0] not in without)
    text = text.replace("[hrsg.unit1]\n", f"[hrsg.unit1]\n{settings}\n")
    path.write_text(f"[prices]\nheat_per_mwh = 20\npower_per_mwh = 80\n{text}")
    return path
