"""The public `calculate`, which checks its arguments and runs the model on them."""

from collections.abc import Collection, Mapping
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hrsg_monitor.errors import InputError, require_choice, suggest_quantity
from hrsg_monitor.thermo.fuel.components import find_component
from hrsg_monitor.thermo.fuel.fuel_content import fuel_inputs
from hrsg_monitor.thermo.fuel.fuels import Fuel, as_fuel
from hrsg_monitor.thermo.numerics.arrays import Array, as_array, as_number
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.results import Results
from hrsg_monitor.thermo.settings import CHOICES, SETTING_RANGES, Settings
from hrsg_monitor.thermo.signals import AIR_ANALYSERS, CALCULATION_SIGNALS, Signals
from hrsg_monitor.thermo.solver import solve

METHODS = ("balance", "published")


def calculate(
    fuel: Fuel | Mapping[str, ArrayLike],
    *,
    exchanger: Literal["surface", "contact"] = "surface",
    method: Literal["balance", "published"] = "balance",
    properties: Literal["matrix", "coolprop"] = "matrix",
    condensation: Literal["auto", "bulk"] = "auto",
    uncertainty: Mapping[str, ArrayLike] | None = None,
    boiler_efficiency: float = Settings.boiler_efficiency,
    so3_conversion: float = Settings.so3_conversion,
    sink_temperature: float = Settings.sink_temperature,
    film_ratio: float = Settings.film_ratio,
    backpressure_loss: float = Settings.backpressure_loss,
    **signals: Unpack[Signals],
) -> Results:
    """The balance of a fuel (a `Fuel`, or a gas analysis in mol %) at these signals.

    Numbers and arrays broadcast together. A result is NaN where a signal that it needs is not
    given, NaN or impossible; `results.reason` says which for the last two.

    `uncertainty` gives 95 % half-widths of signals and gas components, in their own units.
    `boiler_efficiency` (% of LHV) is that of the boiler whose CO₂ the recovered heat avoids,
    `so3_conversion` the % of SO₂ that becomes SO₃, and `sink_temperature` (°C) the cold side
    that exergy is counted from. `backpressure_loss` is the % of its power that the turbine loses
    for each kPa of `che_pressure_drop`.

    With `condensation="auto"`, a surface exchanger's outlet moisture comes from the condensate
    meter, the coolant's heat and a film model of the cold wall with this `film_ratio`, as far as
    their signals are given. Evidence that is set aside is named in `reason`. With "bulk", or with
    none of those signals, the gas loses only the water that it cannot hold at its outlet.

    >>> results = calculate(
    ...     {"CH4": 98.9, "C2H6": 0.94, "C3H8": 0.08, "nC4H10": 0.08}, gas_pressure=101,
    ...     che_inlet_temperature=100, che_outlet_temperature=[40, 50],
    ...     excess_air=3, air_moisture=0.01,
    ... )
    >>> results.dew_point_c.round(1), results.delta_d_g_kg.round(1)
    (array([42.1, 42.1]), array([6.1, 0. ]))
    """
    fuel = as_fuel(fuel)
    settings = Settings(
        exchanger,
        properties,
        condensation,
        boiler_efficiency,
        so3_conversion,
        sink_temperature,
        film_ratio,
        backpressure_loss,
    )
    _check_settings(settings, method, fuel)
    for name in signals:
        require_choice("The signal", name, CALCULATION_SIGNALS, suggest_quantity)
    given = {name: as_array(name, value) for name, value in signals.items() if value is not None}
    if missing := missing_signals(given):
        raise InputError(" ".join(missing))
    measured = {**fuel.analysis, **given}
    half_widths = _half_widths({} if uncertainty is None else uncertainty, measured)
    _check_shapes(measured | {f"{name}'s uncertainty": w for name, w in half_widths.items()})
    problems = Problems()
    with np.errstate(all="ignore"):
        inputs = fuel_inputs(fuel, problems) | given | settings.numbers
    return solve(inputs, half_widths, settings.choices, method, problems)


def missing_signals(given: Collection[str]) -> list[str]:
    """One sentence for each signal that is still needed before the flue gas can be computed."""

    def has(*names: str) -> bool:
        return all(name in given for name in names)

    missing = []
    has_analyser = any(name in given for name in AIR_ANALYSERS)
    has_fuel_flow = has("fuel_flow") or (has_analyser and has("exhaust_flow"))
    if not (has_analyser or has("exhaust_flow", "fuel_flow")):
        missing.append("Give excess_air, o2_dry, o2_wet, co2_dry, or exhaust_flow with fuel_flow.")
    if not (has("air_moisture") or has("ambient_temperature", "ambient_humidity")):
        missing.append(
            "Give air_moisture (0.008 is a mild day), or ambient_temperature with ambient_humidity."
        )
    for name in ("injected_water", "duct_burner_fuel_flow"):
        if has(name) and not has_fuel_flow:
            missing.append(f"Give fuel_flow with {name}.")
    return missing


def _check_settings(settings: Settings, method: str, fuel: Fuel) -> None:
    require_choice("The exchanger", settings.exchanger, CHOICES["exchanger"])
    require_choice("The method", method, METHODS)
    require_choice("The property source", settings.properties, CHOICES["properties"])
    require_choice("The condensation", settings.condensation, CHOICES["condensation"])
    for name, (low, high, unit) in SETTING_RANGES.items():
        if not low <= (value := as_number(name, getattr(settings, name))) <= high:
            unit = f" {unit}".rstrip()
            raise InputError(f"{name} of {value:g}{unit} is outside {low} to {high}{unit}.")
    if method == "published" and fuel.kind != "gas":
        raise InputError('The published method covers only gases. Use the method "balance".')


def _half_widths(
    uncertainty: Mapping[str, ArrayLike], inputs: Mapping[str, Array]
) -> dict[str, Array]:
    if not isinstance(uncertainty, Mapping):
        raise InputError('Give the uncertainty by name, such as {"o2_dry": 0.2}.')
    half_widths = {}
    for spelling, value in uncertainty.items():
        name = spelling if spelling in inputs else find_component(spelling) or spelling
        require_choice("The uncertain input", name, inputs)
        half_widths[name] = as_array(f"The uncertainty of {name}", value)
        if (half_widths[name] < 0).any():
            raise InputError(f"The uncertainty of {name} is negative. Give a half-width.")
    return half_widths


def _check_shapes(arrays: Mapping[str, Array]) -> None:
    try:
        np.broadcast_shapes(*{array.shape for array in arrays.values()})
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
        raise InputError(f"The arrays do not fit together: {shapes}.") from None
