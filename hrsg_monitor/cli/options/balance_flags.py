"""The flags of `calc` and `sweep`, turned into a calculation."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hrsg_monitor.cli.options.flag_tables import Flag, flag_name
from hrsg_monitor.cli.options.fuel_flags import FUEL_FLAGS, fuel_from, parse_pairs, parse_percent
from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.readings.explain.diagnosis import out_of_range
from hrsg_monitor.readings.instruments import INPUTS, Instrument
from hrsg_monitor.thermo.calculation import calculate, missing_signals
from hrsg_monitor.thermo.fuel.components import component_name, find_component
from hrsg_monitor.thermo.fuel.fuel_properties import usable_content
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.thermo.numerics.arrays import Array, join_where
from hrsg_monitor.thermo.problems import PROBLEMS, SUSPECTS
from hrsg_monitor.thermo.results import Results
from hrsg_monitor.thermo.settings import SETTINGS, Setting, Settings
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS, Signal
from hrsg_monitor.units.conversion import Conversion, conversion, parse_uncertainty, split_quantity
from hrsg_monitor.units.dependent import FLOW_OF_WATER, to_standard

_MAX_SWEEP_POINTS = 1_000_000
# A balance is computed whether the unit runs or not, and only the totals use the pumps' power.
_WITHOUT_EFFECT = ("running", "auxiliary_power")
# A gauge pressure needs the ambient pressure, and a volume of water needs its temperature.
_READ_LAST = ("gas_pressure", *FLOW_OF_WATER)


def _signal_flag(name: str, signal: Signal) -> Flag:
    if signal.is_flag:
        text = f"Say {signal.description}: true or false."
    else:
        text = f"Give {signal.description}{f', in {signal.unit}' if signal.unit else ''}."
    return Flag(str, "VALUE", text, hidden=name in _WITHOUT_EFFECT)


def _setting_flag(setting: Setting) -> Flag:
    text = as_flags(setting.description.replace("`", ""))
    text = f"{'Choose' if setting.options else 'Give'} {text[0].lower()}{text[1:]}"
    if setting.options:
        return Flag(str, "NAME", f"{text} The default is {setting.default}.")
    if setting.parts:
        return Flag(str, "ANALYSIS", f"{text} Write it like {setting.parts[0]}=40.")
    default = "" if setting.default is None else f" The default is {setting.default:g}."
    return Flag(float, "NUMBER", text + default)


def _settings_from(flags: Mapping[str, Any]) -> Settings:
    given = dict(flags)
    for name, setting in SETTINGS.items():
        if setting.parts and flags[name] is not None:
            pairs = parse_pairs(flags[name], flag_name(name))
            given[name] = {part: parse_percent(share) for part, share in pairs.items()}
    return Settings.checked(given)


def as_flags(text: str) -> str:
    """The message, with the name of each signal and setting replaced by its flag."""
    names = "|".join(name for name in (*CALCULATION_SIGNALS, *SETTINGS) if "_" in name)
    return re.sub(rf"\b({names})\b", lambda match: flag_name(match[0]), text)


BALANCE_FLAGS = {
    **FUEL_FLAGS,
    "Readings": {name: _signal_flag(name, s) for name, s in CALCULATION_SIGNALS.items()},
    "Settings of the model": {name: _setting_flag(setting) for name, setting in SETTINGS.items()},
}


def parse_values(text: str) -> tuple[Array, str | None]:
    """A number, a list or FROM:TO:STEP, with any unit at its end.

    >>> parse_values("1:2:0.5"), parse_values("68,86 degF")
    ((array([1. , 1.5, 2. ]), None), (array([68., 86.]), 'degF'))
    """
    quantities = [split_quantity(part) for part in text.split(":" if ":" in text else ",")]
    numbers, unit = [number for number, _ in quantities], quantities[-1][1]
    if any(other not in (None, unit) for _, other in quantities):
        raise InputError(f'"{text}" must have one unit, at its end.')
    if ":" not in text:
        return np.array(numbers), unit
    if (
        len(numbers) != 3
        or numbers[2] == 0
        or (steps := (numbers[1] - numbers[0]) / numbers[2]) < 0
    ):
        raise InputError(f'"{text}" is not a range. Write FROM:TO:STEP, like 1:4:0.5.')
    if steps >= _MAX_SWEEP_POINTS:
        raise InputError(f'"{text}" has more than {_MAX_SWEEP_POINTS:,} values.')
    counts = np.arange(math.floor(steps + 1e-9) + 1, dtype=float)
    return np.asarray(np.round(numbers[0] + numbers[2] * counts, 12), float), unit


class Case:
    """The fuel, signals and settings that the flags give.

    In a sweep, each input with several values is an axis of the arrays. A new axis goes in front
    of the earlier ones, so the input that is read first is the last dimension.
    """

    def __init__(self, flags: Mapping[str, Any], sweeping: bool) -> None:
        self.typed = {flag_name(name): str(text) for name, text in flags.items() if text}
        self._sweeping = sweeping
        self._axes: dict[str, Array] = {}
        self._units: dict[str, Conversion] = {}
        self.signals: dict[str, Any] = {}
        self._known_fuel: Fuel | None = None
        self.settings = _settings_from(flags)
        self.fuel = fuel_from(flags, lambda name, text: self._read(component_name(name), text))
        self._known_fuel = self.fuel
        if not self._axes:
            usable_content(self.fuel)  # raises if the fuel is impossible
        given = {name: flags[name] for name in CALCULATION_SIGNALS if flags[name] is not None}
        if missing := missing_signals(given):
            raise InputError(as_flags("\n".join(missing)))
        for name in sorted(given, key=lambda name: name in _READ_LAST):
            try:
                self.signals[name] = self._read(name, given[name])
            except InputError as error:
                raise InputError(f"{flag_name(name)}: {error}") from None

    @property
    def axes(self) -> dict[str, Array]:
        """The values of each swept input, in the order of the results' dimensions."""
        return dict(reversed(self._axes.items()))

    def _read(self, name: str, text: str) -> Array:
        signal = INPUTS[name]
        if signal.is_flag:
            text = text.casefold().replace("true", "1").replace("false", "0")
        if self._sweeping:
            numbers, unit_text = parse_values(text)
        else:
            number, unit_text = split_quantity(text)
            numbers = np.array([number])
        unit = self._units[name] = conversion(unit_text, signal.unit)
        known = self.settings.numbers | self.signals
        if to_standard(name, numbers[:1], unit, known, self._known_fuel).size > 1:
            raise InputError("this unit depends on an input that is swept. Give it in kPa or kg/s.")
        values = to_standard(name, numbers, unit, known, self._known_fuel)
        outside = np.flatnonzero((values < signal.low) | (values > signal.high))
        if outside.size and name in CALCULATION_SIGNALS:
            instrument = Instrument(name, name, signal.low, signal.high, unit)
            text = out_of_range(instrument, values[outside[0]], numbers[outside[0]])
            text = text.replace("set gauge = true", 'mark its unit so: "4 mbarg"')
            raise InputError(
                re.sub(r'set unit = "(.*?)"', rf'write "{numbers[outside[0]]:g} \1"', text)
            )
        if values.size == 1:
            return values.reshape(())
        self._axes[name] = values
        if math.prod(axis.size for axis in self._axes.values()) > _MAX_SWEEP_POINTS:
            raise InputError(
                f"The sweep has more than {_MAX_SWEEP_POINTS:,} points. Use larger steps."
            )
        return values.reshape(-1, *[1] * (len(self._axes) - 1))

    def _half_widths(self, texts: Sequence[str]) -> dict[str, Array]:
        inputs, widths = {**self.fuel.analysis, **self.signals}, {}
        for spelling, text in parse_pairs(",".join(texts), "--uncertainty").items():
            name = find_component(spelling) or spelling.lstrip("-").replace("-", "_")
            require_choice("--uncertainty: the input", name, inputs)
            absolute, relative = parse_uncertainty(
                text, INPUTS[name].unit, self._units.get(name, Conversion())
            )
            widths[name] = absolute + relative * abs(inputs[name])
        return widths

    def calculate(self, method: Any, uncertainty: Sequence[str] = ()) -> Results:
        """Raises if any point is impossible. A reading that is only suspected is no error."""
        results = calculate(
            self.fuel,
            method=method,
            uncertainty=self._half_widths(uncertainty),
            **asdict(self.settings),
            **self.signals,
        )
        impossible = {p.text: results.where(p) for p in PROBLEMS if p not in SUSPECTS.values()}
        found = {text: where for text, where in impossible.items() if where.any()}
        reasons = join_where(found, np.shape(results.dew_point_c), "; ")
        if (wrong := np.argwhere(reasons.astype(bool))).shape[0]:
            place = ", ".join(
                f"{name} = {axis[i]:g}"
                for (name, axis), i in zip(self.axes.items(), wrong[0], strict=True)
            )
            raise InputError(
                as_flags(
                    f"This cannot be computed{f' at {place}' if place else ''}: "
                    f"{reasons[*wrong[0]]}."
                )
            )
        return results
