"""Seasons of ordinary plants: noisy readings, a configuration for them, and the true values.

>>> season = Season("cold-feedwater", days=2)
>>> season.conditions.supply_temperature[:] = 35  # before the readings are first used
>>> season.readings.height, bool((season.truth["tube_margin_k"] < 0).all())
(48, True)
"""

from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from hrsg_simulators import Array, fluids, instruments, plant, scenarios
from hrsg_simulators.exchanger import CONTACT_TOWER, DESIGNS
from hrsg_simulators.history import with_times
from hrsg_simulators.scenarios import DAY
from hrsg_simulators.tags import DCS_TAGS, REGISTERS

START = 1_735_689_600  # 2025-01-01
_SEED_SHIFT = 37 * DAY  # each seed starts at another time of the year
_OIL_DENSITY = 0.84


@dataclass(frozen=True)
class Plant:
    """What is done to the ordinary plant, and what its configuration says about that."""

    changes: tuple[Callable[["Season"], None], ...] = ()
    settings: str = ""
    # TOML by signal. An empty text takes the signal's own column, and None leaves it out.
    signals: Mapping[str, str | None] = field(default_factory=dict)


@dataclass
class Season:
    """`every` is in seconds. Each seed has its own weather, and its own errors of calibration."""

    plant: str = "plain"
    days: float = 120
    every: int = 3600
    seed: int = 0
    design: str = "medium"
    is_calibrated: bool = False  # the instruments have noise, but no lasting errors

    def __post_init__(self) -> None:
        self.seconds = START + self.seed * _SEED_SHIFT + np.arange(0.0, self.days * DAY, self.every)
        self.day = (self.seconds - self.seconds[0]) / DAY
        self.conditions = scenarios.ordinary(self.seconds, 1, self.seed)
        self.conditions.designs = (DESIGNS[self.design],)
        for change in PLANTS[self.plant].changes:
            change(self)

    def ramp(self, begin: float, end: float) -> Array:
        """From 0 to 1, between these two shares of the season."""
        return np.asarray(np.interp(self.day / self.days, (begin, end), (0, 1)))

    @cached_property
    def readings(self) -> pl.DataFrame:
        """Each signal in its standard unit, and the same flows as other meters show them.

        The first unit's columns have the signals' names. A second unit's end in `_2`.
        """
        random = np.random.default_rng(self.seed)
        read = plant.operate(self.conditions, random, also=plant.RARE_SIGNALS)
        if not self.is_calibrated:
            read = instruments.with_lasting_errors(read, random)
        columns = {name: values[0] for name, values in read.items()}
        if self.conditions.designs[0]:
            columns |= self._other_water_meters(columns)
        else:
            columns = {n: x for n, x in columns.items() if n not in plant.EXCHANGER_SIGNALS}
        columns["fuel_total_t"] = instruments.totaliser(
            self.seconds, columns["fuel_flow"] / 1000, step=0.01
        )
        if len(self.conditions.power) > 1:
            columns |= {f"{name}_2": values[1] for name, values in read.items()}
        return with_times(self.seconds, columns)

    @cached_property
    def truth(self) -> pl.DataFrame:
        """By the names of the product's results, and null where they do not exist."""
        truth = plant.simulate(self.conditions).truth
        clean = deepcopy(self.conditions)
        clean.deposit[:] = clean.scale[:] = 0
        is_fouled = self.conditions.deposit.any() or self.conditions.scale.any()
        clean_heat = (plant.simulate(clean).truth if is_fouled else truth)["recovered_heat_kw"]
        truth["fouling_loss_kw"] = clean_heat - truth["recovered_heat_kw"]
        return with_times(self.seconds, {name: values[0] for name, values in truth.items()})

    @cached_property
    def totals(self) -> dict[str, float]:
        """The true totals, by the product's names for them."""
        hours = self.every / 3600
        depth = -self.truth["tube_margin_k"].fill_null(np.inf).to_numpy()
        acid_margin = self.truth["tube_acid_margin_k"].to_numpy()
        return {
            "recovered_heat_mwh": float(self.truth["recovered_heat_kw"].sum()) * hours / 1000,
            "water_t": float(self.truth["condensate_kg_s"].sum()) * hours * 3.6,
            "tube_wet_h": float(np.count_nonzero(depth > 0) * hours),
            "tube_wet_kelvin_h": float(depth.clip(0).sum()) * hours,
            "tube_below_acid_dew_point_h": float(np.count_nonzero(acid_margin < 0) * hours),
        }

    def config(
        self, without: Collection[str] = (), settings: str = "", **signals: str | None
    ) -> str:
        """`settings` are lines for the unit's table, and `signals` are as in `Plant`."""
        described, oil_sulphur = PLANTS[self.plant], self.conditions.oil_sulphur
        usual = {name: "" for name in (*DCS_TAGS, *REGISTERS) if name in self.readings}
        chosen = {**usual, **described.signals, **signals, **dict.fromkeys(without)}
        fuel: Mapping[str, str | None] = dict.fromkeys(self.conditions.gas, "")
        if oil_sulphur is not None:
            fuel = {"density": str(_OIL_DENSITY), "sulphur": str(oil_sulphur)}
        return (
            "[prices]\nheat_per_mwh = 20\npower_per_mwh = 80\n\n"
            f"[hrsg.unit1]\n{described.settings}\n{settings}\n\n"
            f"[hrsg.unit1.fuel]\n{_table(fuel)}\n[hrsg.unit1.signals]\n{_table(chosen)}"
        )

    def write(
        self, folder: Path, without: Collection[str] = (), settings: str = "", **signals: str | None
    ) -> tuple[Path, Path]:
        """The configuration and the export, as `backfill` takes them."""
        config, export = folder / "plant.toml", folder / "season.parquet"
        config.write_text(self.config(without, settings, **signals), encoding="utf-8")
        self.readings.write_parquet(export)
        return config, export

    def _other_water_meters(self, read: Mapping[str, Array]) -> dict[str, Array]:
        coolant, condensate = read["coolant_flow"], read["condensate_flow"]
        coolant_m3 = coolant / fluids.density(
            read["coolant_inlet_temperature"], self.conditions.glycol[0]
        )
        condensate_m3 = condensate / fluids.density(read["coolant_outlet_temperature"])
        # At the mean flow, the pump runs for 12 minutes in 30.
        mean = max(float(condensate.mean(where=condensate > 0)), 1.0) if condensate.any() else 1.0
        pumped = instruments.behind_sump_pump(self.seconds, condensate, 2.5 * mean, 18 * 60 * mean)
        ripple = np.random.default_rng(self.seed).normal(1, 0.005, pumped.size)
        return {
            "coolant_m3_h": 3600 * coolant_m3,
            "condensate_m3_h": 3600 * condensate_m3,
            "coolant_total_m3": instruments.totaliser(self.seconds, coolant_m3, 1, 1_000_000),
            "condensate_total_t": instruments.totaliser(
                self.seconds, condensate / 1000, 0.1, 10_000
            ),
            "condensate_pumped": pumped * ripple,
        }


def _table(entries: Mapping[str, str | None]) -> str:
    return "".join(
        f"{name} = {entry or _column(name)}\n"
        for name, entry in entries.items()
        if entry is not None
    )


def _column(name: str, more: str = "") -> str:
    return f'{{ column = "{name}"{", " if more else ""}{more} }}'


def _foul(season: Season) -> None:
    season.conditions.deposit[:] = 3 * season.ramp(0.25, 0.85)


def _open_gas_bypass(season: Season) -> None:
    season.conditions.gas_bypass[:] = 0.3 * season.ramp(0.45, 0.6)


def _open_water_bypass(season: Season) -> None:
    season.conditions.water_bypass[:] = 0.6 * season.ramp(0.4, 0.8)


def _add_glycol(season: Season) -> None:
    season.conditions.glycol[:] = 40


def _build_tower(season: Season) -> None:
    season.conditions.designs = (CONTACT_TOWER,)
    season.conditions.coolant_flow[:] = 900
    season.conditions.coolant_warming[:] = 8
    season.conditions.reheat[:] = 5


def _hold_coolant_at_25(season: Season) -> None:
    """A heat pump keeps its source at a set-point, whatever the weather."""
    scenarios.hold_coolant(season.conditions, 25)


def _add_second_hrsg(season: Season) -> None:
    """It stands still for the last third."""
    season.conditions = scenarios.ordinary(season.seconds, 2, season.seed)
    season.conditions.designs = (DESIGNS["very large"],)
    season.conditions.share_one_exchanger = True
    season.conditions.coolant_flow[:] = 1300
    season.conditions.power[1, season.day > 2 / 3 * season.days] = 0


def _remove_exchanger(season: Season) -> None:
    season.conditions.designs = (None,)


def _start_daily(season: Season) -> None:
    scenarios.start_daily(season.conditions, season.seconds)


def _stop_recirculation(season: Season) -> None:
    season.conditions.recirculation[:] = 0
    season.conditions.supply_temperature[:] = 32


def _burn_oil(season: Season) -> None:
    season.conditions.oil_sulphur, season.conditions.gas = 0.1, {}


def _move_to_desert(season: Season) -> None:
    season.conditions.ambient_temperature += 18
    season.conditions.ambient_humidity *= 0.35
    scenarios.cool_the_air(season.conditions)


def _move_to_2000_m(season: Season) -> None:
    season.conditions.ambient_pressure *= 0.785


def _both(how: str, name: str) -> str:
    return f"{{ {how} = [{_column(name)}, {_column(f'{name}_2')}] }}"


_STACK_ONLY = {"che_inlet_temperature": None}
PLANTS = {
    "plain": Plant(),
    "fouling": Plant((_foul,)),
    "gas-bypass": Plant((_open_gas_bypass,), signals={"mixed_gas_temperature": ""}),
    "fouling-behind-gas-bypass": Plant(
        (_foul, _open_gas_bypass), signals={"mixed_gas_temperature": ""}
    ),
    "untold-gas-bypass": Plant(
        (_open_gas_bypass,), signals={"che_outlet_temperature": _column("mixed_gas_temperature")}
    ),
    "water-bypass": Plant((_open_water_bypass,)),
    "glycol": Plant((_add_glycol,), "coolant = { ethylene_glycol = 40 }"),
    "volume-meters": Plant(
        signals={
            "coolant_flow": _column("coolant_m3_h", 'unit = "m3/h"'),
            "condensate_flow": _column("condensate_m3_h", 'unit = "m3/h"'),
        }
    ),
    "totalisers": Plant(
        signals={
            "fuel_flow": _column("fuel_total_t", 'counter = true, unit = "t"'),
            "coolant_flow": _column("coolant_total_m3", 'counter = true, unit = "m3"'),
            "condensate_flow": _column("condensate_total_t", 'counter = true, unit = "t"'),
        }
    ),
    "sump-pump": Plant(signals={"condensate_flow": _column("condensate_pumped")}),
    "contact": Plant(
        (_build_tower,),
        'exchanger = "contact"',
        {"che_outlet_temperature": _column("stack_temperature")},
    ),
    "heat-pump": Plant((_hold_coolant_at_25,), "heat_pump_cop = 5", {"auxiliary_power": ""}),
    "two-hrsgs": Plant(
        (_add_second_hrsg,),
        signals={
            "fuel_flow": _both("sum", "fuel_flow"),
            "power": _both("sum", "power"),
            "o2_dry": _both("mean", "o2_dry"),
            "hrsg_inlet_temperature": _both("mean", "hrsg_inlet_temperature"),
            "che_inlet_temperature": _both("mean", "che_inlet_temperature"),
        },
    ),
    "no-exchanger": Plant((_remove_exchanger,), signals=_STACK_ONLY),
    "daily-starts": Plant((_remove_exchanger, _start_daily), signals=_STACK_ONLY),
    "cold-feedwater": Plant((_remove_exchanger, _stop_recirculation), signals=_STACK_ONLY),
    "oil": Plant((_remove_exchanger, _burn_oil), signals=_STACK_ONLY),
    "air-cooler": Plant((_move_to_desert,), signals={"compressor_inlet_temperature": ""}),
    "altitude": Plant((_move_to_2000_m,), signals={"gas_pressure": None}),
}
