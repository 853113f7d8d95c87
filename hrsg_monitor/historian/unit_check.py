"""Compares the units that files state with those of the configuration."""

import math
from collections.abc import Mapping

from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.columns.title_units import looks_like_unit
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.times import SECOND
from hrsg_monitor.units.conversion import find_counter_conversion, is_marked_absolute, is_unit

_IGNORE = "add --ignore-units if the file is wrong."


def check_units(title: str, stated: Mapping[str, str], instrument: Instrument, step: float) -> None:
    """`stated` has each unit with its place. `step` is the usual time between the readings."""
    if instrument.is_flag or instrument.input == "heartbeat":
        return
    units = [unit for unit in stated if looks_like_unit(unit)]
    unit = next((unit for unit in units if not _agrees(unit, instrument, step)), None)
    if unit is None:
        return
    found = f'{title} is in "{unit}" according to {stated[unit]}'
    conversion = instrument.conversion_of(unit)
    for other in units if conversion else ():
        second = instrument.conversion_of(other)
        if conversion and second and not second.agrees_with(conversion):
            raise InputError(
                f'{found}, and in "{other}" according to {stated[other]}. Correct the wrong one. '
                "If the unit really changes, import each part by itself, with its own unit."
            )
    if conversion:
        advice = f'Set unit = "{unit}" in the configuration, or {_IGNORE}'
    elif find_counter_conversion(unit, instrument.signal.unit):
        advice = (
            f'For a totaliser, set unit = "{unit}" and counter = true. If each row has the amount '
            f'of one hour, set unit = "{unit}/h" and add --ignore-units.'
        )
    elif is_unit(unit):
        advice = f"That is a unit of another quantity. Choose another column, or {_IGNORE}"
    else:
        advice = (
            "That unit is unknown, or has several meanings. If the configured unit means the same, "
            "add --ignore-units."
        )
    raise InputError(f"{found}, but {instrument.name} is configured otherwise. {advice}")


def _agrees(unit: str, instrument: Instrument, step: float) -> bool:
    configured = instrument.conversion
    if conversion := instrument.conversion_of(unit):
        return conversion.agrees_with(configured) and not (
            configured.gauge and is_marked_absolute(unit)
        )
    # An amount in each row is a flow: "MMBtu" in hourly rows is MMBtu/h.
    amount = find_counter_conversion(unit, instrument.signal.unit)
    flow = amount and amount.into(configured)
    return flow is not None and math.isclose(flow.scale * SECOND, step)
