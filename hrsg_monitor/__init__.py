"""Dew point, condensation and efficiency behind a gas turbine's HRSG.

The names in `__all__` are the public Python interface. Everything else may change.
"""

from hrsg_monitor import _processor  # noqa: F401 - it must come before numpy
from hrsg_monitor.analysis.output.history_frame import read_history
from hrsg_monitor.errors import InputError
from hrsg_monitor.thermo.calculation import calculate
from hrsg_monitor.thermo.fuel.fuel_properties import FuelProperties, fuel_properties
from hrsg_monitor.thermo.fuel.fuels import Fuel
from hrsg_monitor.thermo.properties.matrix import PropertyMatrix
from hrsg_monitor.thermo.results import Results

__all__ = [
    "Fuel",
    "FuelProperties",
    "InputError",
    "PropertyMatrix",
    "Results",
    "calculate",
    "fuel_properties",
    "read_history",
]
