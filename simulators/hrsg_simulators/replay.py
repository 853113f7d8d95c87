"""Conditions from files of real turbine readings and gas analyses."""

from pathlib import Path

import numpy as np

from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.reader import read_columns
from hrsg_monitor.thermo.fuel.components import COMPONENTS, component_name
from hrsg_monitor.thermo.fuel.fuels import MAX_SUM, MIN_SUM
from hrsg_simulators import Array
from hrsg_simulators.plant import PIPELINE_GAS, Conditions

# As in the UCI data set "Gas Turbine CO and NOx Emission".
_COLUMNS = {
    "AT": "ambient °C",
    "AP": "ambient mbar",
    "AH": "% RH",
    "TAT": "exhaust °C",
    "TEY": "MW",
}


def _complete_rows(path: Path, columns: dict[str, Array]) -> dict[str, Array]:
    known = np.isfinite(np.array(list(columns.values())))
    filled, complete = known.any(axis=0), known.all(axis=0)
    if not complete.any() or (filled & ~complete).any():
        row = int((filled & ~complete).argmax()) + 1
        raise InputError(f"{path}: row {row} of the readings lacks a number. Mend it or remove it.")
    return {name: values[complete] for name, values in columns.items()}


def _analyses(path: Path) -> dict[str, Array]:
    spellings = [spelling for name, more in COMPONENTS.items() for spelling in (name, *more)]
    found = read_columns(path, [*spellings, *(s.replace("-", "") for s in spellings)])
    if not found:
        raise InputError(f"{path}: has no column named for a gas component, such as methane.")
    gas = {component_name(name): values for name, values in _complete_rows(path, found).items()}
    total = np.sum(list(gas.values()), axis=0)
    if (off := (total < MIN_SUM) | (total > MAX_SUM)).any():
        row = int(off.argmax())
        raise InputError(
            f"{path}: the known components of analysis {row + 1} sum to {total[row]:g} %."
        )
    return gas


def recorded(turbine: Path, gases: Path | None, units: int) -> Conditions:
    """One time step for each row of the turbine's file. The gas analyses (mol %) repeat in turn."""
    columns = read_columns(turbine, list(_COLUMNS))
    if missing := [
        f"{name} ({meaning})" for name, meaning in _COLUMNS.items() if name not in columns
    ]:
        raise InputError(f"{turbine}: has no column {', '.join(missing)}.")
    columns = _complete_rows(turbine, columns)
    rows = columns["AT"].size
    gas = {name: np.resize(v, rows) for name, v in _analyses(gases).items()} if gases else None
    return Conditions.of(
        (units, rows),
        gas or PIPELINE_GAS,
        power=columns["TEY"],
        exhaust_temperature=columns["TAT"],
        ambient_temperature=columns["AT"],
        ambient_humidity=columns["AH"],
        ambient_pressure=columns["AP"] / 10,
    )
