"""The conductance UA of a counterflow exchanger."""

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import Array, blank


def log_mean(first: Array, second: Array) -> Array:
    """Log mean of two temperature differences, (a − b) / ln(a / b). NaN unless both are positive.

    >>> round(float(log_mean(np.array(60.0), np.array(20.0))), 2)
    36.41
    """
    first = blank(first, (first <= 0) | (second <= 0))
    # The tiny term avoids 0 / 0 for equal differences. It is far below any sensor's resolution.
    excess = first / second - 1 + 1e-18
    mean: Array = second * excess / np.log1p(excess)
    return mean


def conductance(
    heat: Array,
    dry_heat: Array,
    gas: tuple[Array, Array, Array],
    coolant: tuple[Array, Array],
) -> Array:
    """UA (kW/K) as the sum of a dry and a condensing zone. NaN where temperatures cross.

    `heat` is the whole duty (kW) and `dry_heat` the part before the dew point. `gas` holds the
    temperatures at the inlet, the split and the outlet; `coolant` those at its inlet and outlet.
    """
    (gas_in, gas_split, gas_out), (coolant_in, coolant_out) = gas, coolant
    heat = blank(heat, (heat <= 0) | (coolant_out < coolant_in))
    wet_heat = heat - dry_heat
    pinch = gas_split - (coolant_in + (coolant_out - coolant_in) * wet_heat / heat)
    dry_zone = dry_heat / log_mean(gas_in - coolant_out, pinch)
    return dry_zone + wet_heat / log_mean(pinch, gas_out - coolant_in)
