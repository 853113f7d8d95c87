"""Fits a unit's clean exchanger to its baseline period, and compares later hours with it."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.config import Unit
from hrsg_monitor.sentences import Sentence
from hrsg_monitor.thermo.exchanger.rating import Exchanger, fit_deposit, fit_exchanger
from hrsg_monitor.thermo.exchanger.ua_rating import rate_exchanger
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import DAY

BASELINE_DAYS = 30
_MIN_BASELINE_DAYS = 7
_MAX_FITTED_HOURS = 300  # more add time, and no accuracy


class CannotTellError(Exception):
    """The data do not allow a comparison with the clean exchanger. The message says why."""

    def __str__(self) -> str:
        return Sentence.of(*self.args)  # it keeps its figures


class CleanExchanger(Protocol):
    def ua_share(self, hours: Hours) -> Array:
        """Each hour's UA against the clean one's, up to a factor that depends on conditions."""

    def resistance(self, hours: Hours, share_of_clean: float) -> Array:
        """Each hour's clean 1 / UA (K/kW), given that the exchanger has this share of that UA."""

    def lost_heat(self, hours: Hours, share_of_clean: Array | float) -> Array:
        """The kW that a clean exchanger would have added, with the same gas and coolant."""


@dataclass(frozen=True)
class ColdWallExchanger:
    """A surface exchanger, by the film model. Its UA is that of the dry surface."""

    exchanger: Exchanger

    def ua_share(self, hours: Hours) -> Array:
        at = hours.operation()
        clean = self.exchanger.clean_resistance(at)
        return clean / (clean + fit_deposit(self.exchanger, at))

    def resistance(self, hours: Hours, share_of_clean: float) -> Array:
        return self.exchanger.clean_resistance(hours.operation())

    def lost_heat(self, hours: Hours, share_of_clean: Array | float) -> Array:
        at = hours.operation()
        deposit = self.exchanger.clean_resistance(at) * (1 / share_of_clean - 1)
        return self.exchanger.rate(at).heat - self.exchanger.rate(at, deposit).heat


class BulkExchanger:
    """A contact exchanger, or one with `condensation = "bulk"`, by its `ua_kw_k`."""

    def ua_share(self, hours: Hours) -> Array:
        return hours.results().ua_kw_k

    def resistance(self, hours: Hours, share_of_clean: float) -> Array:
        return share_of_clean / hours.results().ua_kw_k

    def lost_heat(self, hours: Hours, share_of_clean: Array | float) -> Array:
        now, inputs = hours.results(), hours.inputs
        with np.errstate(all="ignore"):
            rise = inputs["coolant_outlet_temperature"] - inputs["coolant_inlet_temperature"]
            capacity = now.recovered_heat_kw / rise

        def heat_with(ua: Array) -> Array:
            model = partial(hours.model.calculate, second=hours.on_second_fuel)
            return model(rate_exchanger(model, inputs, ua, capacity)).recovered_heat_kw

        return heat_with(now.ua_kw_k / share_of_clean) - heat_with(now.ua_kw_k)


def baseline_period(unit: Unit, hours: Hours) -> tuple[int, int]:
    """As configured, or else the 30 days from the first of these hours with a known gas share."""
    starts = hours.starts[np.isfinite(hours.gas_share())]
    first = int(starts[0]) if starts.size else 0
    return unit.baseline or (first, first + BASELINE_DAYS * DAY)


def comparable(hours: Hours) -> Hours:
    """The hours in which the exchanger can be compared with a clean one."""
    if "ua_kw_k" not in hours.model.result_names:
        raise CannotTellError(
            "UA needs the fuel flow, and the gas and coolant temperatures on both sides."
        )
    if hours:
        hours = hours.where(np.isfinite(hours.gas_share()))
    if not hours:
        return hours
    if hours.model.settings.has_cold_wall:
        return hours.where(np.broadcast_to(hours.operation().can_be_rated, len(hours)))
    return hours.where(np.broadcast_to(hours.results().ua_kw_k > 0, len(hours)))


def clean_exchanger(baseline: Hours) -> CleanExchanger:
    """Fits the clean exchanger to the comparable hours of the baseline."""
    if (days := np.unique(baseline.starts // DAY).size) < _MIN_BASELINE_DAYS:
        raise CannotTellError(
            f"The baseline has {days} days with a UA, and needs {_MIN_BASELINE_DAYS}."
        )
    settings = baseline.model.settings
    if not settings.has_cold_wall:
        return BulkExchanger()
    operation = baseline.at_most(_MAX_FITTED_HOURS).operation()
    return ColdWallExchanger(fit_exchanger(operation, settings.film_ratio))
