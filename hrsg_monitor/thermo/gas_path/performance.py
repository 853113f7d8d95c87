"""The value of the recovered heat: efficiency, exergy, CO₂, and the loss to back pressure."""

from hrsg_monitor.thermo.numerics.arrays import GRAMS_PER_KG, KJ_PER_KWH, PERCENT, Array, at_least


def recovery_efficiency(heat: Array, stack_loss: Array) -> Array:
    """η = Q / (Q + L) in %, where L is the sensible heat that the gas still holds above 15 °C.

    Galashov et al. (2017), rows 29 and 30, written so that no reference state of enthalpy enters.

    >>> import numpy as np
    >>> float(recovery_efficiency(np.array(450.0), np.array(50.0)))
    90.0
    """
    return PERCENT * heat / (heat + stack_loss)


def exergy(heat: Array, entropy: Array, sink_temperature: Array) -> Array:
    """Q − T₀ ΔS: the most work (kJ) from heat (kJ) that carries this entropy (kJ/K).

    The sink's temperature is in K. This is the second law, for a flow that cools.
    """
    return heat - sink_temperature * entropy


def co2_factor(co2: Array, heating_value: Array) -> Array:
    """g/kWh, from the kg of CO₂ and the kJ of a kg of fuel. Cristescu et al. (2019), equation 8."""
    return co2 / heating_value * (GRAMS_PER_KG * KJ_PER_KWH)


def boiler_fuel(heat: Array, lhv: Array, efficiency: Array) -> Array:
    """kg/s of fuel (lhv in kJ/kg) that a boiler of this efficiency (%) burns for this heat (kW)."""
    return heat / (lhv * (efficiency / PERCENT))


def heat_pump_power(heat: Array, cop: Array) -> Array:
    """W = Q / (COP − 1): the kW that a heat pump takes to lift this heat (kW). It delivers Q + W.

    >>> import numpy as np
    >>> float(heat_pump_power(np.array(700.0), np.array(4.5)))
    200.0
    """
    return at_least(heat, 0.0) / (cop - 1)


def backpressure_share(pressure_drop: Array, loss_per_kpa: Array) -> Array:
    """The share of its power that a turbine loses to this pressure drop (kPa) behind it.

    A maker's correction curve is a straight line in this range, with a slope in % per kPa. The
    same share of the fuel would have to be burnt to make up the loss.
    """
    return pressure_drop * loss_per_kpa / PERCENT
