"""The demo's plant, now and in its past year.

The first two units have an exchanger that feeds a heat pump. The first of them fouls, and its
recirculation pump trips. The third has no exchanger, cools its air, and starts each day.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hrsg_simulators import Array, scenarios
from hrsg_simulators.conditions import FLEET, Conditions
from hrsg_simulators.history import as_export
from hrsg_simulators.scenarios import DAY
from hrsg_simulators.simulator import Moment, scenario_moments
from hrsg_simulators.tags import DCS_TAGS, DcsTag, Kind

_WITH_HEAT_PUMP = Kind(
    DCS_TAGS | {"auxiliary_power": DcsTag("JT117")},
    settings="wash_cost = 40000\nheat_pump_cop = 4.5",
)
_WITHOUT_EXCHANGER = Kind(
    {name: tag for name, tag in DCS_TAGS.items() if not name.startswith("che_")}
    | {"compressor_inlet_temperature": DcsTag("TT118")},
    registers={},
    settings="",
)
UNITS = (_WITH_HEAT_PUMP, _WITH_HEAT_PUMP, _WITHOUT_EXCHANGER)
_DAYS = 365
_STEP = 1800  # seconds between the rows of the past year


def live_moments() -> Iterator[Moment]:
    return scenario_moments("crossing", len(UNITS), step=1, prepare=_equip)


def write_past_year(path: Path, until: float) -> None:
    seconds = np.arange(until // _STEP * _STEP - _DAYS * DAY, until - _STEP, _STEP, dtype=float)
    days = (seconds - seconds[0]) / DAY
    conditions = scenarios.ordinary(seconds, len(UNITS))
    _equip(conditions, days)
    conditions.power[0, abs(days - 226) < 4] = 0
    conditions.power[1, abs(days - 126) < 4] = 0
    scenarios.trip_recirculation(conditions, 24 * (days - 60))
    scenarios.start_daily(conditions, seconds, unit=2)
    as_export(seconds, conditions).write_parquet(path)


def _equip(conditions: Conditions, day: Array | float = _DAYS) -> None:
    conditions.designs = (*FLEET, None)
    # The wash in the stop before day 230 leaves a little.
    conditions.deposit[0] = 4 * np.where(day < 230, day, day - 200) / _DAYS
    scenarios.cool_the_air(conditions, unit=2)
