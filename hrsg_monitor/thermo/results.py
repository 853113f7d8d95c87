"""The table of results. It drives storage, exports and the reference page."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from hrsg_monitor.thermo.numerics.arrays import Array, Mask, join_where
from hrsg_monitor.thermo.problems import Problem, Problems


@dataclass(frozen=True)
class Result:
    label: str
    unit: str
    decimals: int
    # A ratio is averaged by fuel energy, so that an hour at full load outweighs one at idle.
    ratio: bool = False
    published_only: bool = False
    between: tuple[str, str] | None = None  # a margin is this signal minus this dew point
    place: str | None = None  # the name of a margin's surface, if that should stay dry
    cold_end: bool = False  # it matters from flame-on, before the unit counts as running


def declare(label: str, unit: str, decimals: int = 1, **options: Any) -> Any:
    return field(metadata={"result": Result(label, unit, decimals, **options)})


def table_of(results: type) -> dict[str, Result]:
    return {f.name: f.metadata["result"] for f in fields(results) if "result" in f.metadata}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """What `calculate` gives: arrays in the shape of the inputs, NaN where there is no answer."""

    excess_air: Array = declare("Excess air ratio α", "", 2)
    flue_h2o_pct: Array = declare("H₂O in the wet gas", "%", 2)
    flue_co2_pct: Array = declare("CO₂ in the wet gas", "%", 2)
    flue_o2_pct: Array = declare("O₂ in the wet gas", "%", 2)
    flue_n2_pct: Array = declare("N₂ in the wet gas", "%", 2)
    flue_ar_pct: Array = declare("Ar in the wet gas", "%", 2)
    flue_so2_ppm: Array = declare("SO₂ in the wet gas", "ppm", 2, cold_end=True)
    unexplained_h2o_pct: Array = declare("Measured less computed H₂O in the wet gas", "%", 2)
    flue_gas_kg_s: Array = declare("Flue-gas flow", "kg/s")
    inlet_humidity_pct: Array = declare("Relative humidity at t₁", "%")

    dew_point_c: Array = declare("Dew point", "°C", cold_end=True)
    outlet_dew_point_c: Array = declare("Dew point after the exchanger", "°C")
    acid_dew_point_c: Array = declare("Acid dew point", "°C", 0, cold_end=True)
    dew_point_margin_k: Array = declare(
        "Dew-point margin",
        "K",
        between=("che_inlet_temperature", "dew_point_c"),
        place="Gas out of the HRSG",
        cold_end=True,
    )
    outlet_margin_k: Array = declare(
        "Outlet margin", "K", between=("che_outlet_temperature", "dew_point_c")
    )
    tube_margin_k: Array = declare(
        "Tube margin",
        "K",
        between=("feedwater_temperature", "dew_point_c"),
        place="Economiser tubes",
        cold_end=True,
    )
    stack_margin_k: Array = declare(
        "Stack margin",
        "K",
        between=("stack_temperature", "outlet_dew_point_c"),
        place="Stack",
        cold_end=True,
    )
    acid_margin_k: Array = declare(
        "Acid margin", "K", 0, between=("che_inlet_temperature", "acid_dew_point_c"), cold_end=True
    )
    tube_acid_margin_k: Array = declare(
        "Acid margin at the tubes",
        "K",
        0,
        between=("feedwater_temperature", "acid_dew_point_c"),
        cold_end=True,
    )
    acid_kg_h: Array = declare("Sulphuric acid in the gas", "kg/h", 2, cold_end=True)
    safe_feedwater_c: Array = declare("Safe feedwater temperature", "°C", cold_end=True)

    moisture_in_g_kg: Array = declare("Moisture at t₁", "g/kg")
    moisture_out_g_kg: Array = declare("Moisture at t₂", "g/kg")
    delta_d_g_kg: Array = declare("Condensed moisture Δd", "g/kg", ratio=True)
    condensate_kg_s: Array = declare("Condensate", "kg/s", 2)
    gas_bypass_pct: Array = declare("Gas that goes round the exchanger", "%", 0, ratio=True)

    hrsg_efficiency_pct: Array = declare("Efficiency of the HRSG alone", "%", 2, ratio=True)
    total_efficiency_pct: Array = declare("Efficiency with the exchanger", "%", 2, ratio=True)
    efficiency_gain_pp: Array = declare("Efficiency gain Δη", "points", 2, ratio=True)
    fuel_gain_lhv_pct: Array = declare("Gain on fuel (LHV)", "%", 2, ratio=True)
    fuel_gain_hhv_pct: Array = declare("Gain on fuel (HHV)", "%", 2, ratio=True)
    recovered_heat_kw: Array = declare("Recovered heat", "kW", 0)
    latent_heat_kw: Array = declare("Latent heat", "kW", 0)
    sensible_heat_kw: Array = declare("Sensible heat", "kW", 0)
    recovered_exergy_kw: Array = declare("Recovered exergy", "kW", 0)
    heat_pump_power_kw: Array = declare("Power of the heat pump", "kW", 0)
    delivered_heat_kw: Array = declare("Heat that the heat pump delivers", "kW", 0)

    lhv_mj_kg: Array = declare("Lower heating value", "MJ/kg", 3, ratio=True)
    hhv_mj_kg: Array = declare("Higher heating value", "MJ/kg", 3, ratio=True)
    fuel_power_kw: Array = declare("Fuel power (LHV)", "kW", 0)
    co2_factor_lhv_g_kwh: Array = declare("CO₂ factor (LHV)", "g/kWh", ratio=True)
    co2_factor_hhv_g_kwh: Array = declare("CO₂ factor (HHV)", "g/kWh", ratio=True)
    fossil_co2_factor_lhv_g_kwh: Array = declare("Fossil CO₂ factor (LHV)", "g/kWh", ratio=True)
    co2_kg_s: Array = declare("CO₂ emitted", "kg/s", 2)
    fossil_co2_kg_s: Array = declare("Fossil CO₂ emitted", "kg/s", 2)
    co2_avoided_kg_s: Array = declare("Fossil CO₂ avoided", "kg/s", 2)

    effectiveness_pct: Array = declare("Effectiveness", "%", ratio=True)
    ua_kw_k: Array = declare("Conductance UA", "kW/K", 0)
    heat_balance_error_pct: Array = declare("Water-side less gas-side heat", "%", ratio=True)
    backpressure_loss_kw: Array = declare("Turbine power lost to back pressure", "kW", 0)
    net_fuel_gain_lhv_pct: Array = declare("Gain on fuel, net of back pressure", "%", 2, ratio=True)

    condensate_meter_weight_pct: Array = declare("Weight of the condensate meter in Δd", "%", 0)
    water_side_weight_pct: Array = declare("Weight of the coolant's heat in Δd", "%", 0)
    film_model_weight_pct: Array = declare("Weight of the film model in Δd", "%", 0)
    evidence_disagreement: Array = declare("Disagreement of the evidence, in 95 % half-widths", "")
    suspect_tube_leak: Array = declare("A tube leak is suspected", "", 0)
    suspect_condensate_meter: Array = declare("The condensate meter is suspected", "", 0)
    suspect_coolant_meter: Array = declare("The coolant meter is suspected", "", 0)
    suspect_wet_probe: Array = declare("A wet t₂ probe is suspected", "", 0)
    suspect_outlet_probe: Array = declare("A failed t₂ probe is suspected", "", 0)
    suspect_gas_side: Array = declare("A bypass, the fuel flow, O₂ or t₁ is suspected", "", 0)
    suspect_coolant_temperatures: Array = declare("The coolant temperatures are suspected", "", 0)

    dew_point_c_low: Array = declare("Dew point, 95 % low", "°C", cold_end=True)
    dew_point_c_high: Array = declare("Dew point, 95 % high", "°C", cold_end=True)
    dew_point_margin_k_low: Array = declare("Dew-point margin, 95 % low", "K", cold_end=True)
    dew_point_margin_k_high: Array = declare("Dew-point margin, 95 % high", "K", cold_end=True)
    delta_d_g_kg_low: Array = declare("Δd, 95 % low", "g/kg", ratio=True)
    delta_d_g_kg_high: Array = declare("Δd, 95 % high", "g/kg", ratio=True)
    efficiency_gain_pp_low: Array = declare("Δη, 95 % low", "points", 2, ratio=True)
    efficiency_gain_pp_high: Array = declare("Δη, 95 % high", "points", 2, ratio=True)
    recovered_heat_kw_low: Array = declare("Recovered heat, 95 % low", "kW", 0)
    recovered_heat_kw_high: Array = declare("Recovered heat, 95 % high", "kW", 0)

    h0_kj_kg: Array = declare("Enthalpy at t₀", "kJ/kg", published_only=True)
    h1_kj_kg: Array = declare("Enthalpy at t₁", "kJ/kg", published_only=True)
    h2_kj_kg: Array = declare("Enthalpy at t₂", "kJ/kg", published_only=True)
    h15_1_kj_kg: Array = declare("Enthalpy of the inlet gas at 15 °C", "kJ/kg", published_only=True)
    h15_2_kj_kg: Array = declare("The same of the outlet gas", "kJ/kg", published_only=True)

    # For each result with an interval, each uncertain input's share of its variance in %.
    uncertainty_shares: dict[str, dict[str, Array]]
    _problems: Problems
    _computed: frozenset[str]

    def where(self, problem: Problem) -> Mask:
        """The samples that have this problem."""
        return np.broadcast_to(self._problems.get(problem, False), np.shape(self.dew_point_c))

    @cached_property
    def reason(self) -> Any:
        """For each sample, what is wrong with its inputs: text, empty where nothing is."""
        return join_where(self._problems.texts(), np.shape(self.dew_point_c), "; ")[()]

    def as_dict(self) -> dict[str, Array]:
        """The results that the given signals lead to, by name: ready for a data frame."""
        return {name: getattr(self, name) for name in RESULTS if name in self._computed}

    def __repr__(self) -> str:
        shown = self.as_dict().items()
        lines = (f"    {name}={np.array2string(v, precision=4)}," for name, v in shown)
        return "\n".join(["Results(", *lines, ")"])


RESULTS = table_of(Results)
# The margin of each surface that should stay dry, and the signal that is its temperature.
MARGINS = {
    name: result.between[0] for name, result in RESULTS.items() if result.between and result.place
}
WITH_INTERVAL = tuple(name.removesuffix("_low") for name in RESULTS if name.endswith("_low"))
# The indications of Δd, by the result that gives the weight of each.
WEIGHTS = {
    "condensate_meter_weight_pct": "the condensate meter",
    "water_side_weight_pct": "the coolant's heat",
    "film_model_weight_pct": "the film model",
}
MIN_DELTA_D = 0.2  # g/kg; under this a wall does not count as condensing
HEADLINES = (
    "dew_point_c",
    "dew_point_margin_k",
    "delta_d_g_kg",
    "efficiency_gain_pp",
    "fuel_gain_lhv_pct",
    "recovered_heat_kw",
    "co2_factor_lhv_g_kwh",
)

# What the service stores: the balance, and the results that need the instruments' past.
STORED_RESULTS = {name: r for name, r in RESULTS.items() if not r.published_only} | {
    "fuel_kg_s": Result("First fuel, with the duct burner's", "kg/s", 2),
    "second_fuel_kg_s": Result("Second fuel", "kg/s", 2),
    "co2_substituted_kg_s": Result("CO₂ that rests on a fallback or a held analysis", "kg/s", 2),
    "fuel_is_partial": Result("A fuel meter is unusable, and its fuel is not counted", "", 0),
    "minutes_to_crossing": Result("Time to the dew-point crossing", "min", 1),
}
