"""The table of signals. It drives validation, the checks, flags, storage and the reference."""

from collections.abc import Collection

from hrsg_monitor.thermo.signal_record import UNCHECKED, Change, flag
from hrsg_monitor.thermo.signal_record import Signal as Signal

# Each of these gives the excess air by itself.
AIR_ANALYSERS = ("excess_air", "o2_dry", "o2_wet", "co2_dry")

_SIGNS_OF_AN_EXCHANGER = (
    "che_outlet_temperature",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
)

_LOAD_JUMP = Change(share=0.3)
_LOAD_MOVEMENT = Change(share=0.1)
_FLOW_GAP = Change(share=0.05)
_AIR_HOLDS = "Air itself holds 20.95 %."
_ANY_FUEL_UNIT = "Also by volume, or as energy."


def has_exchanger(given: Collection[str]) -> bool:
    """A unit with no t₂ and no coolant signal has no condensing exchanger."""
    return any(name in given for name in _SIGNS_OF_AN_EXCHANGER)


def hrsg_outlet_signal(given: Collection[str]) -> str:
    """The signal that is t₁. With no exchanger, the gas leaves the HRSG by the stack."""
    if "che_inlet_temperature" in given or has_exchanger(given) or "stack_temperature" not in given:
        return "che_inlet_temperature"
    return "stack_temperature"


def _by_exhaust_flow(given: Collection[str]) -> int:
    """More air dilutes the water. The flow gives the air only where no analyser does."""
    has_analyser = any(name in given for name in AIR_ANALYSERS)
    return -1 if "exhaust_flow" in given and not has_analyser else 0


def _by_fuel_flow(given: Collection[str]) -> int:
    """More fuel in the same air makes more water. At the same O₂, it dilutes injected water."""
    if _by_exhaust_flow(given):
        return +1
    return -1 if "injected_water" in given else 0


def _by_barometer(given: Collection[str]) -> int:
    """With no gas pressure it is the duct's. Otherwise, thinner air carries more water per kg."""
    return -1 if "gas_pressure" in given else +1


def _by_outlet_gas(given: Collection[str]) -> int:
    """Warmer gas takes more water from the exchanger into the stack."""
    return +1 if "stack_temperature" in given else 0


# What `calculate` takes: numbers or arrays, in the units given here.
# Gas in a duct is not evenly warm, so a `twin_gap` is wider than a sensor's own error.
# fmt: off
CALCULATION_SIGNALS = {
    "hrsg_inlet_temperature": Signal(
        "Gas into the HRSG, t₀", "the gas temperature t₀ before the HRSG",
        unit="°C", low=0, high=1000, usual=(330, 850), summable=False, wetter=0,
        jump=Change(80), twin_gap=Change(25), movement=Change(15), always_moves=False,
    ),
    "che_inlet_temperature": Signal(
        "Gas into the exchanger, t₁", "the gas temperature t₁ before the exchanger",
        unit="°C", low=0, high=370, usual=(55, 160), summable=False, wetter=-1,
        jump=Change(20), twin_gap=Change(5), movement=Change(3), always_moves=True,
    ),
    "che_outlet_temperature": Signal(
        "Gas out of the exchanger, t₂", "the gas temperature t₂ after the exchanger",
        unit="°C", low=0, high=370, usual=(15, 80), summable=False, wetter=_by_outlet_gas,
        jump=Change(12), twin_gap=Change(2.5), movement=Change(2), always_moves=True,
    ),
    "mixed_gas_temperature": Signal(
        "Gas after the bypass", "the gas temperature after the bypassed gas has rejoined",
        unit="°C", low=0, high=370, usual=(15, 160), summable=False, wetter=_by_outlet_gas,
        jump=UNCHECKED, twin_gap=Change(5), movement=UNCHECKED, always_moves=True,
        note="Before any reheat. t₂ is then the gas before it is mixed.",
    ),
    "bypass_open": flag("Bypass open", "whether any gas or water goes round the exchanger"),
    "gas_pressure": Signal(
        "Flue-gas pressure", "the absolute pressure of the flue gas",
        unit="kPa", low=50, high=150, usual=(75, 112), summable=False, wetter=+1,
        jump=Change(4), twin_gap=Change(1), movement=UNCHECKED, always_moves=False,
        note="Absolute; `ambient_pressure` if not given.",
    ),
    "excess_air": Signal(
        "Excess air ratio α", "the excess air ratio α",
        unit="", low=1, high=50, usual=(1, 6), summable=False, wetter=-1,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        note="Under 1 the fuel cannot burn out.",
    ),
    "o2_dry": Signal(
        "O₂ in dry flue gas", "the O₂ in the dry flue gas",
        unit="%", low=0, high=20.5, usual=(1.5, 18.5), summable=False, wetter=-1,
        jump=UNCHECKED, twin_gap=Change(0.7), movement=Change(0.7), always_moves=True,
        note=_AIR_HOLDS,
    ),
    "o2_wet": Signal(
        "O₂ in wet flue gas", "the O₂ in the wet flue gas before the exchanger",
        unit="%", low=0, high=20.5, usual=(1.5, 18.5), summable=False, wetter=-1,
        jump=UNCHECKED, twin_gap=Change(0.7), movement=Change(0.7), always_moves=True,
        note=f"{_AIR_HOLDS} Behind the exchanger, this probe gives too low a dew point.",
    ),
    "co2_dry": Signal(
        "CO₂ in dry flue gas", "the CO₂ in the dry flue gas",
        unit="%", low=0.2, high=30, usual=(2, 16), summable=False, wetter=+1,
        jump=UNCHECKED, twin_gap=Change(0.4), movement=Change(0.4), always_moves=True,
    ),
    "h2o_wet": Signal(
        "H₂O in wet flue gas", "the H₂O in the wet flue gas before the exchanger",
        unit="%", low=0, high=60, usual=(4, 25), summable=False, wetter=+1,
        jump=Change(3), twin_gap=Change(1), movement=UNCHECKED, always_moves=True,
        note="Measured before the exchanger.",
    ),
    "exhaust_flow": Signal(
        "Exhaust flow", "the turbine's exhaust flow",
        unit="kg/s", low=0, high=5000, usual=(3, 1500), summable=True, wetter=_by_exhaust_flow,
        jump=_LOAD_JUMP, twin_gap=_FLOW_GAP, movement=_LOAD_MOVEMENT, always_moves=True,
        zero_noise=2, note="Of the turbine, before any duct burner.",
    ),
    "air_moisture": Signal(
        "Air moisture", "the water per kg of dry air",
        unit="kg/kg", low=0, high=0.1, usual=(0, 0.03), summable=False, wetter=+1,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        note="Per kg of dry air.",
    ),
    "ambient_temperature": Signal(
        "Ambient temperature", "the ambient temperature",
        unit="°C", low=-50, high=60, usual=(-35, 48), summable=False, wetter=+1,
        jump=Change(8), twin_gap=Change(4), movement=Change(4), always_moves=True,
    ),
    "ambient_humidity": Signal(
        "Relative humidity", "the relative humidity of the air",
        unit="%", low=0, high=105, usual=(8, 103), summable=False, wetter=+1,
        jump=Change(35), twin_gap=Change(15), movement=UNCHECKED, always_moves=True,
        note="Over liquid water, below 0 °C too.",
    ),
    "ambient_pressure": Signal(
        "Ambient pressure", "the absolute pressure of the air",
        unit="kPa", low=50, high=110, usual=(70, 108), summable=False, wetter=_by_barometer,
        jump=Change(2), twin_gap=Change(1), movement=UNCHECKED, always_moves=False,
        note="Absolute; 101.325 if not given.",
    ),
    "compressor_inlet_temperature": Signal(
        "Compressor inlet", "the air temperature behind an evaporative cooler, fogger or chiller",
        unit="°C", low=-50, high=60, usual=(-35, 48), summable=False, wetter=-1,
        jump=UNCHECKED, twin_gap=Change(4), movement=UNCHECKED, always_moves=False,
        note="It needs `ambient_temperature`.",
    ),
    "fuel_flow": Signal(
        "Fuel flow", "the turbine's fuel flow",
        unit="kg/s", low=0, high=500, usual=(0.05, 40), summable=True, wetter=_by_fuel_flow,
        jump=_LOAD_JUMP, twin_gap=_FLOW_GAP, movement=_LOAD_MOVEMENT, always_moves=True,
        zero_noise=0.2, note=_ANY_FUEL_UNIT,
    ),
    "duct_burner_fuel_flow": Signal(
        "Fuel to the duct burner", "the fuel to the duct burner",
        unit="kg/s", low=0, high=500, usual=(0, 10), summable=True, wetter=_by_fuel_flow,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=0.2, note="O₂ is measured after the burner.",
    ),
    "injected_water": Signal(
        "Water or steam into the turbine", "the water or steam that is injected into the turbine",
        unit="kg/s", low=0, high=500, usual=(0, 60), summable=True, wetter=+1,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=0.2,
    ),
    "feedwater_temperature": Signal(
        "Feedwater", "the water temperature before the last dry economiser",
        unit="°C", low=0, high=370, usual=(25, 130), summable=False, wetter=-1,
        jump=Change(20), twin_gap=Change(3), movement=UNCHECKED, always_moves=False,
        note="Into the last dry economiser: its tube wall.",
    ),
    "stack_temperature": Signal(
        "Stack gas", "the gas temperature in the stack",
        unit="°C", low=0, high=700, usual=(20, 200), summable=False, wetter=-1,
        jump=Change(20), twin_gap=Change(5), movement=UNCHECKED, always_moves=False,
        note="After bypass mixing or reheat. With no exchanger, it serves as t₁ too.",
    ),
    "coolant_inlet_temperature": Signal(
        "Coolant in", "the coolant temperature before the exchanger",
        unit="°C", low=0, high=200, usual=(1, 55), summable=False, wetter=0,
        jump=Change(10), twin_gap=Change(1.5), movement=Change(2), always_moves=False,
    ),
    "coolant_outlet_temperature": Signal(
        "Coolant out", "the coolant temperature after the exchanger",
        unit="°C", low=0, high=200, usual=(8, 100), summable=False, wetter=0,
        jump=Change(12), twin_gap=Change(1.5), movement=Change(2), always_moves=False,
    ),
    "coolant_flow": Signal(
        "Coolant flow", "the coolant flow",
        unit="kg/s", low=0, high=20_000, usual=(1, 5000), summable=True, wetter=0,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=5,
    ),
    "condensate_flow": Signal(
        "Measured condensate", "the measured condensate flow",
        unit="kg/s", low=0, high=500, usual=(0, 60), summable=True, wetter=0,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=True,
        zero_noise=0.5,
    ),
    "che_pressure_drop": Signal(
        "Pressure drop of the exchanger", "the pressure drop of the exchanger",
        unit="kPa", low=0, high=20, usual=(0.02, 5), summable=True, wetter=0,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=0.1,
    ),
    "auxiliary_power": Signal(
        "Pumps and fans", "the power of the exchanger's pumps and fans, without a heat pump",
        unit="kW", low=0, high=50_000, usual=(1, 5000), summable=True, wetter=0,
        jump=UNCHECKED, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=5,
    ),
    "power": Signal(
        "Power", "the turbine's power",
        unit="MW", low=-50, high=2000, usual=(0.3, 700), summable=True, wetter=0,
        jump=_LOAD_JUMP, twin_gap=_FLOW_GAP, movement=_LOAD_MOVEMENT, always_moves=False,
        zero_noise=0.1,
    ),
    "running": flag("Running", "whether the unit runs"),
}

# The service decides which fuel burns before it runs the calculation.
_SERVICE_SIGNALS = {
    "on_second_fuel": flag("Burning the second fuel", "whether the second fuel burns"),
    "second_fuel_flow": Signal(
        "Flow of the second fuel", "the flow of the second fuel",
        unit="kg/s", low=0, high=500, usual=(0.05, 40), summable=True, wetter=_by_fuel_flow,
        jump=_LOAD_JUMP, twin_gap=_FLOW_GAP, movement=UNCHECKED, always_moves=False,
        zero_noise=0.2, note=_ANY_FUEL_UNIT,
    ),
}
# fmt: on

SIGNALS = CALCULATION_SIGNALS | _SERVICE_SIGNALS


def uncertainty_of(name: str) -> str:
    """The key of a signal's stated half-width in the inputs."""
    return f"{name}_uncertainty"
