"""How instruments differ from the truth: noise, lasting errors, totalisers and a sump pump."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hrsg_simulators import Array


class _Errors(NamedTuple):
    """Standard deviations: in the signal's unit, or as a share of the reading."""

    noise: float = 0.0
    relative_noise: float = 0.0
    offset: float = 0.0
    gain: float = 0.0


_ERRORS = {
    "hrsg_inlet_temperature": _Errors(noise=0.5),
    "che_inlet_temperature": _Errors(noise=0.2, offset=0.5),
    "che_outlet_temperature": _Errors(noise=0.06, offset=0.3),
    "mixed_gas_temperature": _Errors(noise=0.15, offset=0.3),
    "stack_temperature": _Errors(noise=0.15),
    "feedwater_temperature": _Errors(noise=0.15),
    "coolant_inlet_temperature": _Errors(noise=0.04, offset=0.1),
    "coolant_outlet_temperature": _Errors(noise=0.04, offset=0.1),
    "ambient_temperature": _Errors(noise=0.05),
    "compressor_inlet_temperature": _Errors(noise=0.08),
    "ambient_humidity": _Errors(noise=0.3),
    "gas_pressure": _Errors(noise=0.01),
    "o2_dry": _Errors(noise=0.025, offset=0.05),
    "fuel_flow": _Errors(relative_noise=0.002, gain=0.005),
    "coolant_flow": _Errors(relative_noise=0.003, gain=0.01),
    "condensate_flow": _Errors(relative_noise=0.015, gain=0.01),
    "che_pressure_drop": _Errors(relative_noise=0.01),
    "power": _Errors(relative_noise=0.001),
    "auxiliary_power": _Errors(relative_noise=0.005),
}


def with_noise(readings: Mapping[str, Array], random: np.random.Generator) -> dict[str, Array]:
    noisy = {}
    for name, values in readings.items():
        errors = _ERRORS.get(name, _Errors())
        size = errors.noise + errors.relative_noise * values
        noisy[name] = values + size * random.standard_normal(values.shape)
    return noisy


def with_lasting_errors(
    readings: Mapping[str, Array], random: np.random.Generator
) -> dict[str, Array]:
    """Gives each instrument an error of its calibration, which is the same at all times."""
    wrong = {}
    for name, values in readings.items():
        errors = _ERRORS.get(name, _Errors())
        gain, offset = random.standard_normal((2, len(values), 1))
        wrong[name] = values * (1 + errors.gain * gain) + errors.offset * offset
    return wrong


def totaliser(seconds: Array, flow: Array, step: float, rolls_over_at: float = np.inf) -> Array:
    """The count of a flow per second, in whole steps. Each flow holds until the next time.

    >>> totaliser(np.arange(6.0), np.full(6, 3.0), step=2, rolls_over_at=10)
    array([0., 2., 6., 8., 2., 4.])
    """
    amount = np.concatenate([[0], np.cumsum(flow[:-1] * np.diff(seconds))])
    return np.asarray(amount // step * step % rolls_over_at)


def behind_sump_pump(seconds: Array, inflow: Array, pump_flow: float, sump: float) -> Array:
    """The flow of a pump that starts when the sump holds this many kg, and empties it.

    >>> behind_sump_pump(np.arange(7.0), np.full(7, 1.0), pump_flow=3, sump=2)
    array([0., 0., 3., 0., 0., 3., 0.])
    """
    flows, level, is_on = np.zeros(seconds.size), 0.0, False
    for row, (arriving, duration) in enumerate(zip(inflow, np.gradient(seconds), strict=True)):
        is_on = level > 0 if is_on else level >= sump
        flows[row] = pump_flow if is_on else 0.0
        level += (arriving - flows[row]) * duration
    return flows
