"""Says in words why a value is implausible, and what mistake would explain it."""

import numpy as np

from hrsg_monitor.readings.evaluation import SCRAMBLED, Evaluation
from hrsg_monitor.readings.model import Channel
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.units import Conversion, conversion
from hrsg_monitor.thermo.components import COMPONENTS
from hrsg_monitor.thermo.fuels import GREATEST_SUM, LEAST_SUM

_OTHER_UNITS = {
    "°C": ("degF", "K"),
    "kPa": ("mbar", "Pa", "bar", "psi", "inHg"),
    "kg/kg": ("g/kg",),
    "kg/s": ("kg/h",),
    "MW": ("kW",),
}
# A running gas-turbine plant is seldom hotter than this, in °C.
_USUAL_HIGHEST = {
    "hrsg_inlet_temperature": 850,
    "che_inlet_temperature": 160,
    "che_outlet_temperature": 80,
    "coolant_inlet_temperature": 55,
    "ambient_temperature": 48,
    "feedwater_temperature": 130,
}


def unit_of(channel: Channel) -> str:
    """To follow a number. That of a true/false signal is the one before its threshold."""
    return "" if channel.is_flag else f" {channel.signal.unit}".rstrip()


def too_small(raw: float) -> str:
    return f"{raw:.3g} is too small to be a real reading."


def out_of_range(channel: Channel, value: float, raw: float) -> str:
    """`value` is in the standard unit, `raw` as it was read."""
    unit = unit_of(channel)
    if channel.low <= value <= channel.high:
        return too_small(raw)
    text = f"{value:.6g}{unit} is outside {channel.low:g} to {channel.high:g}{unit}."
    if channel.name == "gas_pressure" and not channel.conversion.gauge:
        absolute = [u for u in ("bar", "psi") if 90 < conversion(u, "kPa")(raw) < 110]
        if abs(value) < 20:
            also = "".join(f' If it is in {u}, set unit = "{u}".' for u in absolute)
            return f"{text} If this is a gauge reading, set gauge = true.{also}"
    if channel.conversion == Conversion():
        for other in _OTHER_UNITS.get(channel.signal.unit, ()):
            if (
                raw > 0
                and channel.low <= conversion(other, channel.signal.unit)(raw) <= channel.high
            ):
                return f'{text} If this is in {other}, set unit = "{other}".'
    return f"{text} {channel.signal.note}".rstrip()


def suspicion(channel: Channel, value: float) -> str:
    """What looks wrong with a value that is in range, if anything."""
    if channel.above is not None and 0 < abs(value) < SCRAMBLED:
        return f"{value:.3g} is unusually small. If this is a float, check its byte_order."
    if channel.conversion != Conversion():
        return ""
    if value > _USUAL_HIGHEST.get(channel.name, np.inf):
        return (
            f"{value:.4g} °C is unusually hot. If this is °F ({(value - 32) / 1.8:.1f} °C), "
            'set unit = "degF".'
        )
    if channel.name in ("ambient_humidity", "o2_dry", "o2_wet") and 0 < value <= 1:
        return f'{value:.3g} % is unusually low. If this is a fraction, set unit = "fraction".'
    return ""


def implausible(evaluation: Evaluation, channel: Channel, at: tuple[int, int], raw: float) -> str:
    """Why a reading that its source calls good is doubted or not used, at this [unit, time]."""
    row = evaluation.model.names.index(channel.name)
    if evaluation.as_found[row, *at] == Status.OUT_OF_RANGE:
        return out_of_range(channel, evaluation.as_read[row, *at], raw)
    is_gas, total = channel.name in COMPONENTS, evaluation.gas_sum[at]
    if is_gas and (total < LEAST_SUM or total > GREATEST_SUM):
        hint = ' If these are fractions, set unit = "fraction".' if total < 10 else ""
        return f"the fuel sums to {total:.4g} %, not 97 to 103 %.{hint}"
    return " ".join(
        f"{problem.text}."
        for problem, where in evaluation.conflicts.items()
        if where[at] and ("fuel" if is_gas else channel.name) in problem.blamed
    )
