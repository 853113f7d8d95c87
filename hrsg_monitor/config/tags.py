"""One instrument: where it is read, and in what unit."""

import math
import re
from dataclasses import replace
from datetime import tzinfo
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hrsg_monitor.config.corrections import CorrectionSection, read_corrections
from hrsg_monitor.config.fields import Duration, Number, Section, default, written_as
from hrsg_monitor.config.protocols import Address
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.explain.diagnosis import out_of_range
from hrsg_monitor.readings.instruments import (
    GAS_FIGURES,
    GUARDS,
    INPUTS,
    LONGEST_HOLD,
    Instrument,
)
from hrsg_monitor.thermo.numerics.arrays import STANDARD_PRESSURE
from hrsg_monitor.thermo.signal_record import unchecked
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.times import format_duration, parse_duration
from hrsg_monitor.units.conversion import (
    Conversion,
    conversion,
    counter_conversion,
    heating_value_conversion,
    is_marked_absolute,
    parse_uncertainty,
    split_quantity,
)
from hrsg_monitor.units.dependent import FLOW_OF_FUEL

_KEYS_OF_A_READING = (
    "corrections",
    "counter",
    "scale",
    "offset",
    "fallback",
    "max_age",
    "invalid",
    "frozen_after",
    "tolerance",
    "hold_while",
    "hold_for",
    "valid_while",
)
# What `above` is applied to: a speed, a load or a flow, in any unit.
_NUMBER_FOR_FLAG = unchecked("", "", "", -1e12, 1e12)
_NumberOrFlag = Annotated[Number, written_as("number", "boolean")]


class Tag(Section):
    """One instrument. A constant may also be written without a table, as `0.008` or `"4
    inH2Og"`."""

    value: _NumberOrFlag | None = None
    """A constant, in place of a reading."""
    source: str | None = None
    """The source from which it is read live. The keys of that source's addresses say where."""
    column: Annotated[str, Field(min_length=1)] | None = None
    """Its name in export files. An instrument may have only this, for `backfill`."""
    scale: Number = 1.0
    """The reading is multiplied by this. With both a `source` and a `column`, only the source is
    scaled."""
    offset: Number = 0.0
    """This is added after `scale`."""
    unit: str | None = None
    """The unit of the scaled reading, and of `value`, `fallback` and `uncertainty`. By default it
    is the signal's standard unit."""
    corrections: tuple[CorrectionSection, ...] = ()
    """A list such as `[{ from = 2024-04-15, offset = 1.0 }]`. They apply to live and imported
    readings alike. Run `recalculate` to apply a new one to what is stored."""
    counter: bool = False
    """The reading is the count of a totaliser, from which the flow is computed. Its `unit` is then
    an amount, such as `t`, `m3` or `MWh`."""
    gauge: bool = False
    """Adds `ambient_pressure` to a `gas_pressure` that is read against the atmosphere."""
    range: tuple[Number, Number] | None = None
    """`[low, high]` in the standard unit, to narrow what is plausible."""
    max_age: Duration | None = None
    """How long a reading is used while no new one comes. By default that is three times the usual
    time between readings, and at least 5 s, or 15 min for a gas analysis. It may not be shorter
    than its source's `interval`."""
    fallback: _NumberOrFlag | None = None
    """The value that is used while the reading is unusable."""
    above: Number | None = None
    """Makes a true/false signal true while a number is above this. `range` then applies to that
    number."""
    invert: bool = False
    """Swaps true and false."""
    uncertainty: Annotated[str, written_as("number", "string")] | None = None
    """The ± of its 95 % interval: a number, or `"1%"`. If the signal's own unit is %, write `"1% of
    reading"`."""
    basis: Literal["lhv", "hhv"] | None = None
    """The heating value on which a fuel flow in a unit of energy is counted."""
    invalid: Annotated[tuple[Number, ...], written_as("number", "array")] | None = None
    """The numbers that mean a fault, before `scale` is applied. By default they are 32767 and
    −32768 for a Modbus `int16`, and 32767, 32768 and 65535 for a `uint16`. `[]` turns that off."""
    frozen_after: Annotated[float, written_as("string")] | None = None
    """The reading is frozen if it has not changed for this long, while another has. `"never"` turns
    the check off. By default the time follows from how the reading used to move."""
    tolerance: Annotated[Number, Field(gt=0)] | None = None
    """How far it may be from the median of its twins, in its `unit`. By default that is the
    signal's own figure, or twice the `uncertainty` if that is more."""
    hold_while: dict[str, Any] | None = None
    """A true/false tag. While it is true, as in a calibration, the last good value is used. On
    one component of a gas analysis, it holds the whole analysis."""
    hold_for: Duration = default(format_duration(LONGEST_HOLD))
    """The longest time for which the last good value stands in."""
    valid_while: dict[str, Any] | None = None
    """A true/false tag. The reading is usable only while that is true."""
    _address: Address | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, raw: Any) -> Any:
        if isinstance(raw, str):
            value, unit = split_quantity(raw)
            return {"value": value, "unit": unit}
        if isinstance(raw, int | float):
            return {"value": raw}
        if not isinstance(raw, dict):
            raise InputError('must be a number, or a table like { column = "TT102" }.')
        return raw

    @field_validator("frozen_after", mode="before")
    @classmethod
    def _duration_or_never(cls, raw: Any) -> float:
        if raw == "never":
            return math.inf
        if not isinstance(raw, str) or not (duration := parse_duration(raw)):
            raise InputError('must be a duration above zero, like "2h", or "never".')
        return duration

    @field_validator("invalid", mode="before")
    @classmethod
    def _one_or_several(cls, raw: Any) -> Any:
        return [raw] if isinstance(raw, int | float) else raw

    @field_validator("hold_while", "valid_while")
    @classmethod
    def _is_plain_tag(cls, guard: dict[str, Any]) -> dict[str, Any]:
        if guard.keys() & {"value", "hold_while", "valid_while"}:
            raise InputError('must be a tag that is read, like { column = "AT104_CAL" }.')
        return guard

    @field_validator("value", "fallback", mode="before")
    @classmethod
    def _true_is_one(cls, raw: Any) -> Any:
        return int(raw) if isinstance(raw, bool) else raw

    @field_validator("uncertainty", mode="before")
    @classmethod
    def _as_text(cls, raw: Any) -> Any:
        return str(raw) if isinstance(raw, int | float) else raw

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.value is not None and (self.source or self.column):
            raise InputError("is a constant and a reading at once. For a stand-in, use fallback.")
        if self.value is None and not (self.source or self.column):
            raise InputError("needs a value, a source or a column.")
        if self.value is not None:
            for key in _KEYS_OF_A_READING:
                if key in self.model_fields_set:
                    raise InputError(f"is a constant, so {key} has no effect. Remove it.")
        if self.scale == 0:
            raise InputError("a scale of 0 would wipe out the reading.")
        return self

    @property
    def address(self) -> Address | None:
        """Where the tag is in its source."""
        return self._address

    def at(self, address: Address) -> Self:
        placed = self.model_copy()
        placed._address = address
        return placed

    @property
    def label(self) -> str:
        """A short name that tells this instrument from the others of the same input."""
        in_source = self.address and f"{self.source}.{self.address.label}"
        label = self.column or in_source or self.source or f"{self.value:g}"
        return re.sub(r"[,\x00-\x1f]", " ", label)  # names are listed with commas between them

    @property
    def location(self) -> str:
        return self.address.location if self.address else self.column or "constant"

    def instrument(
        self, name: str, input_name: str, metering_temperature: float, zone: tzinfo
    ) -> Instrument:
        """What the calculation needs to know of this tag."""
        signal = INPUTS.get(input_name) or GUARDS[input_name]
        unit = self._conversion(input_name, signal, metering_temperature)
        is_switch = signal.is_flag and self.above is None
        if signal.is_flag and not is_switch:
            if self.fallback not in (None, 0, 1):
                raise InputError("its fallback must be true or false.")
            signal = _NUMBER_FOR_FLAG
        low, high = self.range or (signal.low, signal.high)
        if not signal.low <= low < high <= signal.high:
            raise InputError(f"range must be [low, high] within {signal.span}.")
        absolute, relative = parse_uncertainty(self.uncertainty or "0", signal.unit, unit)
        is_measurement = not (is_switch or self.counter or input_name == "heartbeat")
        usual_codes = self.address.fault_codes if self.address and is_measurement else ()
        instrument = Instrument(
            name,
            input_name,
            low,
            high,
            unit,
            constant=self.value,
            fallback=self.fallback,
            above=self.above,
            invert=self.invert,
            uncertainty=absolute,
            relative_uncertainty=relative,
            label=self.label,
            scale=self.scale,
            offset=self.offset,
            scales_files=self.source is None,
            invalid=usual_codes if self.invalid is None else self.invalid,
            max_age=self.max_age,
            frozen_after=self.frozen_after,
            hold_for=self.hold_for,
            tolerance=self.tolerance and self.tolerance * unit.scale,
            basis=self.basis,
            counter=self.counter,
            corrections=read_corrections(self.corrections, zone),
        )
        _check(instrument)
        return instrument

    def _conversion(self, input_name: str, signal: Signal, metered_at: float) -> Conversion:
        if self.counter:
            return counter_conversion(self.unit, signal.unit)
        if input_name == "hhv":
            return heating_value_conversion(self.unit, metered_at)
        unit = conversion(self.unit, signal.unit)
        if self.gauge and is_marked_absolute(self.unit or ""):
            raise InputError(
                f'"{self.unit}" is an absolute pressure. Remove gauge, or mend the unit.'
            )
        return replace(unit, gauge=unit.gauge or self.gauge)


def _check(instrument: Instrument) -> None:
    unit = instrument.conversion
    if instrument.is_flag and instrument.is_uncertain:
        raise InputError("a true/false signal has no uncertainty.")
    if not instrument.is_flag and (instrument.above is not None or instrument.invert):
        raise InputError("above and invert are for true/false signals.")
    if instrument.input in GAS_FIGURES and instrument.is_uncertain:
        raise InputError("takes no uncertainty. It has almost no effect on the results.")
    if instrument.counter and (
        instrument.uncertainty or instrument.tolerance or instrument.fallback is not None
    ):
        raise InputError(
            "the unit of a counter is an amount, so it takes no fallback or tolerance, and its "
            'uncertainty is in per cent. For a fallback, list it in first_good before "5 t/h".'
        )
    if instrument.corrections and instrument.is_flag and instrument.above is None:
        raise InputError("a true/false signal has no corrections.")
    if instrument.counter and any(correction.offset for correction in instrument.corrections):
        raise InputError("an offset does not change a counter's flow. Correct it with a scale.")
    if unit.by_energy and instrument.basis is None and instrument.input in FLOW_OF_FUEL:
        raise InputError(
            'a flow of energy needs its basis: basis = "hhv" or "lhv". They differ by about 11 %.'
        )
    if instrument.basis and not unit.by_energy:
        raise InputError("basis is for a fuel flow in a unit of energy, such as MW. Remove it.")
    if instrument.tolerance and unit.needs_fuel:
        raise InputError("tolerance needs a unit of mass flow. Remove it, or give an uncertainty.")
    for what, figure in (("", instrument.constant), ("its fallback of ", instrument.fallback)):
        if figure is not None and not unit.needs_fuel and instrument.above is None:
            standard = unit(figure) + (STANDARD_PRESSURE if unit.gauge else 0)
            if not instrument.low <= standard <= instrument.high:
                raise InputError(what + out_of_range(instrument, standard, figure))
