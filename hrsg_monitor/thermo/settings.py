"""The settings of the calculation: what a user chooses and does not measure.

Each is declared here alone. Its argument of `calculate`, its flag of `calc`, its key in the
configuration and its line in the reference all follow from that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.thermo.numerics.arrays import Array, as_number
from hrsg_monitor.thermo.properties.fit import GLYCOLS, MAX_GLYCOL_SHARE


@dataclass(frozen=True)
class Setting:
    """One of `options`, or a number from `low` to `high`, or one of `parts` with such a number."""

    description: str
    default: str | float | None
    options: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    unit: str = ""
    low: float = 0.0
    high: float = 0.0
    above_low: bool = False  # `low` itself is not allowed

    def checked(self, name: str, value: Any) -> Any:
        """The value as the calculation takes it, or an error that names the setting."""
        if value is None:
            return self.default
        if self.options:
            require_choice(f"The {name}", value, self.options)
            return value
        if self.parts:
            return self._checked_part(name, value)
        return self._checked_number(name, value)

    def _checked_part(self, name: str, value: Any) -> dict[str, float]:
        if not isinstance(value, Mapping) or len(value) != 1:
            raise InputError(f"{name} must name one of {' and '.join(self.parts)}, with its share.")
        ((part, share),) = value.items()
        require_choice(f"The {name}", part, self.parts)
        return {part: self._checked_number(part, share)}

    def _checked_number(self, name: str, value: Any) -> float:
        number, unit = as_number(name, value), f" {self.unit}".rstrip()
        if self.above_low and number <= self.low:
            raise InputError(f"{name} of {number:g}{unit} must be above {self.low:g}{unit}.")
        if not self.low <= number <= self.high:
            span = f"{self.low:g} to {self.high:g}{unit}"
            raise InputError(f"{name} of {number:g}{unit} is outside {span}.")
        return number


def _declare(default: str | float | None, description: str, **rest: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(description, default, **rest)})


@dataclass(frozen=True)
class Choices:
    """What picks the equations, and so must be the same for a whole array of samples."""

    # The module `uncertainty` also uses the exchanger "dry", which never condenses.
    exchanger: str
    properties: str
    condensation: str
    has_heat_pump: bool

    @property
    def has_cold_wall(self) -> bool:
        return self.exchanger == "surface" and self.condensation == "auto"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Settings:
    exchanger: str = _declare(
        "surface",
        "The kind of exchanger. In a `surface` exchanger the coolant flows in tubes. In a "
        "`contact` exchanger water is sprayed into the gas, which leaves saturated.",
        options=("surface", "contact"),
    )
    condensation: str = _declare(
        "auto",
        "How the condensate is found. `auto` uses the meters and the coolant's temperatures too. "
        "`bulk` counts only the water that the gas cannot hold at t₂.",
        options=("auto", "bulk"),
    )
    coolant: Mapping[str, float] | None = _declare(
        None,
        "The glycol in the coolant, `ethylene_glycol` or `propylene_glycol`, with its share in "
        "mass %. By default the coolant is water.",
        parts=tuple(GLYCOLS), unit="%", low=0, high=MAX_GLYCOL_SHARE,
    )
    film_ratio: float = _declare(
        0.15,  # fitted to measurements: see docs/background/trust.md
        "The ratio h / U of the gas film's heat transfer coefficient to that of the deposit, the "
        "wall and the coolant together. The fouling verdict says when another value fits better.",
        low=0.01, high=5,
    )
    clean_pressure_drop: float | None = _declare(
        None,
        "The pressure drop of the clean exchanger at `rated_gas_flow`, in kPa. With these two, "
        "`che_pressure_drop` tells how much gas goes through an open bypass.",
        unit="kPa", low=0, high=20, above_low=True,
    )
    rated_gas_flow: float | None = _declare(
        None,
        "The flow of flue gas, in kg/s, at which the exchanger has its `clean_pressure_drop`.",
        unit="kg/s", low=0, high=5000, above_low=True,
    )
    heat_pump_cop: float | None = _declare(
        None,
        "The heat that a heat pump delivers, divided by the power that it takes. Give it only if "
        "a heat pump lifts the recovered heat.",
        low=1, high=30, above_low=True,
    )
    backpressure_loss: float = _declare(
        0.55,  # the middle of the rule of thumb for gas turbines, 0.4 to 0.7
        "The % of its power that the turbine loses for each kPa of `che_pressure_drop`. The "
        "default is a rule of thumb, so give the maker's figure if you have it.",
        unit="% per kPa", low=0, high=5,
    )
    feedwater_allowance: float = _declare(
        5.0,
        "How far above the dew point the safe feedwater temperature lies, in K.",
        unit="K", low=0, high=50,
    )
    so3_conversion: float = _declare(
        5.0,
        "The % of the SO₂ that turns into SO₃.",
        unit="%", low=0, high=100,
    )
    boiler_efficiency: float = _declare(
        90.0,
        "The efficiency, in % of the lower heating value, of the boiler that the recovered heat "
        "replaces. It sets the CO₂ that is avoided.",
        unit="%", low=30, high=111,
    )
    sink_temperature: float = _declare(
        15.0,
        "The temperature, in °C, at which heat has no exergy.",
        unit="°C", low=-50, high=100,
    )
    properties: str = _declare(
        "matrix",
        "Where the properties of the gas come from. `matrix` uses polynomials that are fitted to "
        "CoolProp. `coolprop` uses the library itself, which is slow.",
        options=("matrix", "coolprop"),
    )
    # fmt: on

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Settings":
        """The settings among these arguments. One that is missing or None has its default."""
        settings = cls(**{name: s.checked(name, given.get(name)) for name, s in SETTINGS.items()})
        if (settings.clean_pressure_drop is None) != (settings.rated_gas_flow is None):
            raise InputError("Give clean_pressure_drop and rated_gas_flow together.")
        return settings

    @property
    def choices(self) -> Choices:
        has_heat_pump = self.heat_pump_cop is not None
        return Choices(self.exchanger, self.properties, self.condensation, has_heat_pump)

    @property
    def has_cold_wall(self) -> bool:
        return self.choices.has_cold_wall

    @property
    def numbers(self) -> dict[str, Array]:
        """These go into the calculation as signals do, so each sample may have its own.

        A number that is not set is NaN. Each of a setting's `parts` is a number of its own.
        """
        numbers: dict[str, float | None] = {}
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if setting.parts:
                numbers |= dict.fromkeys(setting.parts, 0.0) | dict(value or {})
            elif not setting.options:
                numbers[name] = value
        return {name: np.array(value, float) for name, value in numbers.items()}


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(Settings)}
