"""What can be wrong with the inputs of a sample."""

from dataclasses import dataclass

from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.numerics.arrays import Mask
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS


@dataclass(frozen=True)
class Problem:
    blamed: tuple[str, ...]  # the signals that could be the cause; "fuel" stands for its analysis
    text: str


PROBLEMS: list[Problem] = []


def _declare(blamed: str, text: str) -> Problem:
    PROBLEMS.append(Problem(tuple(blamed.split()), text))
    return PROBLEMS[-1]


MISSING = {name: _declare(name, f"{name} is NaN") for name in CALCULATION_SIGNALS}
OUT_OF_RANGE = {
    name: _declare(name, f"{name} is outside {signal.span}")
    for name, signal in CALCULATION_SIGNALS.items()
}
FUEL_MISSING = _declare("fuel", "a fuel component is NaN")
FUEL_NEGATIVE = _declare("fuel", "a fuel component is negative")
FUEL_SUM = _declare("fuel", "the fuel does not sum to between 97 and 103 %")
FUEL_INERT = _declare("fuel", "the fuel cannot burn: it needs no air or gives no heat")
FUEL_MEASURED = _declare("fuel", "the measured heating value does not fit the fuel's analysis")
O2_ABOVE_AIR = _declare("o2_wet", "o2_wet is as high as that of the humid air itself")
CO2_IMPOSSIBLE = _declare("co2_dry", "co2_dry is more, or far less, than this fuel can give")
FLOWS_DISAGREE = _declare("exhaust_flow", "exhaust_flow and fuel_flow give an α outside 1 to 50")
WATER_WITHOUT_FUEL = _declare("fuel_flow", "water is injected while fuel_flow is zero")
TOO_DRY = _declare(
    "fuel",
    Sentence("the flue gas is so dry that its dew point is under {t}", t=Figure(-50, "°C", "g")),
)
HRSG_NOT_COOLING = _declare(
    "hrsg_inlet_temperature",
    Sentence(
        "hrsg_inlet_temperature is not above che_inlet_temperature, the HRSG's outlet, or it is "
        "under {t}",
        t=Figure(15, "°C", "g"),
    ),
)
MAX_WARMING = 20  # K from t₁ to t₂
EXCHANGER_HEATING = _declare(
    "che_outlet_temperature",
    Sentence(
        "che_outlet_temperature is over {rise} above che_inlet_temperature, as if the two were "
        "swapped",
        rise=Figure(MAX_WARMING, "K", "g"),
    ),
)
MIXED_OUTSIDE = _declare(
    "mixed_gas_temperature",
    "mixed_gas_temperature is not between che_outlet_temperature and che_inlet_temperature",
)
SHARE_UNKNOWN = _declare(
    "bypass_open",
    "the bypass may be open, and neither mixed_gas_temperature nor a meter tells how much gas "
    "goes round",
)
# Evidence of the outlet moisture that disagrees with the rest. These remove no result. Each is
# also a result of the same name, which is 1 or 0.
SUSPECTS = {
    "suspect_tube_leak": _declare(
        "condensate_flow",
        "condensate_flow is more than the gas can have given: its meter may read high, other water "
        "may reach the drain, or a tube may be leaking",
    ),
    "suspect_condensate_meter": _declare(
        "condensate_flow",
        "condensate_flow is less than the gas must have given: its meter or drain may be at fault",
    ),
    "suspect_coolant_meter": _declare(
        "coolant_flow",
        "the heat by coolant_flow does not fit the gas side: the coolant meter may be at fault, "
        "the coolant may hold glycol, or water may go round between the meter and the thermometers",
    ),
    "suspect_wet_probe": _declare(
        "che_outlet_temperature",
        "che_outlet_temperature is lower than the meters allow: its probe may be wet",
    ),
    "suspect_outlet_probe": _declare(
        "che_outlet_temperature",
        "che_outlet_temperature does not fit the meters or the coolant: its probe may have failed, "
        "or sit behind a reheater",
    ),
    "suspect_gas_side": _declare(
        "fuel_flow excess_air o2_dry o2_wet co2_dry che_inlet_temperature",
        "gas that goes round the exchanger, or a wrong fuel flow, O₂ or che_inlet_temperature, "
        "would also make the meters disagree so",
    ),
    "suspect_coolant_temperatures": _declare(
        "coolant_inlet_temperature coolant_outlet_temperature",
        "the coolant cools, or is warmer than the gas: coolant_inlet_temperature or "
        "coolant_outlet_temperature is at fault",
    ),
}


class Problems(dict[Problem, Mask]):
    """A mask of the samples that have each problem. A problem that no sample has is left out."""

    def note(self, problem: Problem, where: Mask) -> Mask:
        """Records the problem where the mask is set, and returns the mask."""
        if where.any():
            self[problem] = self.get(problem, where) | where
        return where

    def texts(self) -> dict[str, Mask]:
        """The masks by problem text, in the order in which the problems are declared."""
        return {problem.text: self[problem] for problem in PROBLEMS if problem in self}
