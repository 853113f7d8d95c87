"""One instrument as the calculation sees it, whatever source its readings come from."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.signal_record import UNCHECKED, Change, Signal, flag, unchecked
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.times import MINUTE
from hrsg_monitor.units.conversion import Conversion, find_conversion, find_counter_conversion


def _of_the_fuel(label: str, unit: str, low: float, high: float, zero_noise: float = 0) -> Signal:
    """A figure from a gas analyser. It changes in steps, and says nothing of the plant's load."""
    return Signal(
        label,
        label,
        unit=unit,
        low=low,
        high=high,
        usual=(low, high),
        summable=unit == "%",  # such as the isomers of a component
        wetter=0,
        jump=UNCHECKED,
        twin_gap=Change(share=0.05),
        movement=UNCHECKED,
        always_moves=True,
        zero_noise=zero_noise,
    )


# The figures of a gas that has no analysis.
GAS_FIGURES = {
    "hhv": _of_the_fuel("Higher heating value of the fuel", "MJ/kg", 15, 60),
    "relative_density": _of_the_fuel("Density of the fuel relative to air", "", 0.5, 1.1),
}
_SHARES_OF_GAS = {
    name: _of_the_fuel(f"{name} in the fuel", "%", 0, 103, zero_noise=0.05) for name in COMPONENTS
}
# Everything that can be read from a plant.
INPUTS = SIGNALS | _SHARES_OF_GAS | GAS_FIGURES
FUEL_INPUTS = (*COMPONENTS, *GAS_FIGURES)
FUEL_FLOWS = ("fuel_flow", "second_fuel_flow", "duct_burner_fuel_flow")
# Tags that are not inputs, but say when another instrument can be trusted.
GUARDS = {
    "hold_while": flag("Holds a reading", "whether the last reading is kept"),
    "valid_while": flag("Vouches for a reading", "whether the reading is valid"),
    "heartbeat": unchecked("Heartbeat", "a number that keeps changing", "", -1e300, 1e300),
}
Selection = Literal["median", "mean", "sum", "first_good"]
# The keys that list several instruments for one input.
SELECTIONS: dict[Selection, str] = {
    "median": "A list of twins, whose median is used. For a true/false signal that is a vote.",
    "mean": "A list of twins, whose mean is used.",
    "sum": "A list of instruments that each measure a part. It is unusable if one of them is.",
    "first_good": "A list of twins, of which the first usable one is used.",
}
LONGEST_HOLD = 30 * MINUTE  # longer than an analyser's usual calibration
MIN_FUEL_AGE = 15 * MINUTE  # the default max_age of a gas analysis is at least this


def input_of(instrument_name: str) -> str:
    """The input that an instrument measures. One of several instruments is named `input:label`."""
    return instrument_name.partition(":")[0]


class Correction(NamedTuple):
    """From `start` to before `stop`, a reading is multiplied by `scale`, and `offset` is added."""

    start: int
    stop: int
    scale: float
    offset: float  # in the instrument's own unit


@dataclass(frozen=True)
class Instrument:
    """`constant`, `fallback` and `above` are in the instrument's own unit.

    `low` and `high` are in the standard unit.
    """

    name: str  # that of its input, and its label too where the input has several
    input: str  # one of INPUTS or of GUARDS
    low: float
    high: float
    conversion: Conversion = field(default_factory=Conversion)
    constant: float | None = None
    fallback: float | None = None
    # A threshold that turns a number into true or false. `low` and `high` then apply to the number.
    above: float | None = None
    invert: bool = False
    uncertainty: float = 0.0
    relative_uncertainty: float = 0.0
    label: str = ""  # its tag, which finds its stored readings when the configuration changes
    scale: float = 1.0
    offset: float = 0.0
    scales_files: bool = True  # a historian has already applied the scale of a live source
    invalid: tuple[float, ...] = ()  # fault codes, as they are read
    max_age: int | None = None
    frozen_after: float | None = None  # infinite for never
    hold_for: int = LONGEST_HOLD
    tolerance: float | None = None  # how far it may be from its twins
    basis: Literal["lhv", "hhv"] | None = None  # of a flow of energy
    guards: dict[str, str] = field(default_factory=dict)  # the name of each of its GUARDS
    counter: bool = False  # a totaliser: `conversion` applies to its increase per second
    corrections: tuple[Correction, ...] = ()  # they do not overlap

    @property
    def signal(self) -> Signal:
        return INPUTS.get(self.input) or GUARDS[self.input]

    @property
    def is_flag(self) -> bool:
        return self.signal.is_flag

    @property
    def is_uncertain(self) -> bool:
        return bool(self.uncertainty or self.relative_uncertainty)

    @property
    def needs_other_inputs(self) -> bool:
        """Whether its conversion needs another input: a barometer, or the fuel's properties."""
        return self.conversion.gauge or self.conversion.needs_fuel

    def conversion_of(self, unit: str) -> Conversion | None:
        """What a unit that a file states would mean for this instrument. None if it cannot be."""
        if self.counter:
            return find_counter_conversion(unit, self.signal.unit)
        if self.input != "hhv" or not (by_volume := find_conversion(unit, "MJ/m3")):
            return find_conversion(unit, self.signal.unit)
        if by_volume.gas_volume_at is None:  # plain cubic metres may be any that are configured
            return replace(by_volume, gas_volume_at=self.conversion.gas_volume_at or 0.0)
        return by_volume
