"""The public `calculate`, which checks its arguments and runs the model on them."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hrsg_monitor.errors import InputError, require_choice, suggest_quantity
from hrsg_monitor.thermo.fuel.components import find_component
from hrsg_monitor.thermo.fuel.fuel_content import fuel_inputs
from hrsg_monitor.thermo.fuel.fuels import Fuel, as_fuel
from hrsg_monitor.thermo.numerics.arrays import Array, as_array
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.results import Results
from hrsg_monitor.thermo.settings import SETTINGS, Settings
from hrsg_monitor.thermo.signals import AIR_ANALYSERS, CALCULATION_SIGNALS
from hrsg_monitor.thermo.solver import solve

METHODS = ("balance", "published")
Function = TypeVar("Function", bound=Callable[..., Results])


def _listing_arguments(function: Function) -> Function:
    """Puts each signal and setting into the signature, where `help` and a notebook show it."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    defaults = dict.fromkeys(CALCULATION_SIGNALS) | {n: s.default for n, s in SETTINGS.items()}
    listed = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in defaults.items()
    ]
    function.__signature__ = signature.replace(parameters=own + listed)  # type: ignore[attr-defined]
    return function


@_listing_arguments
def calculate(
    fuel: Fuel | Mapping[str, ArrayLike],
    *,
    method: Literal["balance", "published"] = "balance",
    uncertainty: Mapping[str, ArrayLike] | None = None,
    **arguments: ArrayLike | Mapping[str, float] | None,
) -> Results:
    """The balance of a fuel (a `Fuel`, or a gas analysis in mol %) at these signals and settings.

    Each signal and each setting is a keyword argument, with the name and the standard unit that it
    has in the configuration. `hrsg-monitor calc --help` describes them all.

    Signals are numbers or arrays, which broadcast together. A result is NaN where a signal that it
    needs is not given, NaN or impossible; `results.reason` says which for the last two. It also
    names the evidence that was set aside because it disagrees with the rest.

    `uncertainty` gives 95 % half-widths of signals and gas components, in their own units.

    >>> results = calculate(
    ...     {"CH4": 98.9, "C2H6": 0.94, "C3H8": 0.08, "nC4H10": 0.08}, gas_pressure=101,
    ...     che_inlet_temperature=100, che_outlet_temperature=[40, 50],
    ...     excess_air=3, air_moisture=0.01,
    ... )
    >>> results.dew_point_c.round(1), results.delta_d_g_kg.round(1)
    (array([42.1, 42.1]), array([6.1, 0. ]))
    """
    fuel = as_fuel(fuel)
    settings = Settings.checked(arguments)
    require_choice("The method", method, METHODS)
    if method == "published" and fuel.kind != "gas":
        raise InputError('The published method covers only gases. Use the method "balance".')
    signals = {name: value for name, value in arguments.items() if name not in SETTINGS}
    for name in signals:
        require_choice("The signal", name, CALCULATION_SIGNALS, _suggest_argument)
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
    if has("compressor_inlet_temperature") and not has("ambient_temperature"):
        missing.append("Give ambient_temperature with compressor_inlet_temperature.")
    if has("mixed_gas_temperature") and not has("che_outlet_temperature"):
        missing.append(
            "Give che_outlet_temperature with mixed_gas_temperature. If the plant has only one "
            "thermometer behind the exchanger, give it as che_outlet_temperature."
        )
    return missing


def _suggest_argument(word: str, signals: Iterable[str]) -> str:
    return suggest_quantity(word, [*signals, *SETTINGS])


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
