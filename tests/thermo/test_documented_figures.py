"""The drawings, and those figures of docs/background that no other test holds.

A rounded figure is held to half of the last digit that the page prints.
"""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI

from hrsg_monitor import Fuel, PropertyMatrix, calculate, fuel_properties
from hrsg_monitor.thermo.results import WEIGHTS
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_simulators.exchanger import DESIGNS
from tests import condensate_chart
from tests.cli.test_fuel import COMPONENTS, EXAMPLE_1, GASES
from tests.condensate_chart import METHANE, measured_runs
from tests.support.places import ROOT
from tests.support.plant import PAPER_GAS, PAPER_SIGNALS
from tests.support.years import METERS, Year

DOCS = ROOT / "docs/background"
TABLE_3 = PAPER_SIGNALS | {
    "excess_air": np.arange(1, 4.1, 0.5)[:, None],
    "che_outlet_temperature": [20, 30, 40, 50],
}


def test_the_drawing_shows_every_signal_once_and_no_other():
    drawing = ElementTree.parse(DOCS / "gas-path.svg")
    groups = drawing.findall(".//*[@class='signal']")
    shown = [word for group in groups for word in "".join(group.itertext()).split()]
    assert sorted(shown) == sorted(SIGNALS)


def test_the_condensate_chart_is_current():
    saved = (DOCS / "condensate.svg").read_text(encoding="utf-8")
    assert saved == condensate_chart.chart() + "\n", "see tests/condensate_chart.py"


def test_the_measured_bundle_and_the_bulk_figure_on_it():
    signals, heat = measured_runs()
    assert (heat.size, round(heat.min()), round(heat.max())) == (47, 4, 23)
    bulk = calculate(METHANE, **signals, condensation="bulk")
    assert (bulk.condensate_kg_s == 0).sum() == 39
    errors = (bulk.condensate_kg_s / signals["condensate_flow"], bulk.recovered_heat_kw / heat)
    assert [abs(ratio - 1).mean() for ratio in errors] == pytest.approx([0.90, 0.56], abs=0.005)
    by_condensate_meter = calculate(METHANE, **signals | {"coolant_flow": None}).recovered_heat_kw
    assert abs(by_condensate_meter / heat - 1).max() == pytest.approx(0.13, abs=0.005)


def test_the_simulated_tubes_have_film_ratios_near_the_default():
    ratios = [d.gas_film * (d.wall_resistance + 1 / d.coolant_film) for d in DESIGNS.values()]
    assert (min(ratios), max(ratios)) == pytest.approx((0.15, 0.25), abs=0.005)


def test_a_film_ratio_of_0_4_misleads_the_film_model_but_not_a_meter():
    year, compact = Year("compact", every=49 * 3600), DESIGNS["compact"]
    wall = 0.4 / compact.gas_film - 1 / compact.coolant_film
    year.conditions.designs = (replace(compact, wall_resistance=wall),)
    (heat, _), (gas, signals) = year.truth(), year.readings()

    def error_without(*meters):
        found = calculate(gas, **signals | dict.fromkeys(meters))
        return found.recovered_heat_kw.sum() / heat.sum() - 1

    assert error_without(*METERS) == pytest.approx(0.25, abs=0.005)
    assert max(abs(error_without(meter)) for meter in METERS) < 0.02


def test_stating_the_documented_default_uncertainties_changes_no_weight():
    signals = PAPER_SIGNALS | {
        "che_outlet_temperature": 47,
        "coolant_inlet_temperature": 12,
        "coolant_outlet_temperature": 30,
        "coolant_flow": 760,
        "condensate_flow": 10,
    }
    shares = {"condensate_flow": 0.04, "coolant_flow": 0.04, "fuel_flow": 0.02, "excess_air": 0.035}
    stated = {name: share * signals[name] for name, share in shares.items()} | {
        "che_inlet_temperature": 1.5,
        "che_outlet_temperature": 1,
        "coolant_inlet_temperature": 0.3,
        "coolant_outlet_temperature": 0.3,
    }
    by_default = calculate(PAPER_GAS, **signals)
    found = calculate(PAPER_GAS, **signals, uncertainty=stated, film_ratio=0.15)
    for name in WEIGHTS:
        assert getattr(found, name) == pytest.approx(getattr(by_default, name)), name


def test_real_gas_effects_would_lower_the_dew_point_by_a_tenth_of_a_kelvin():
    found = calculate(PAPER_GAS, **PAPER_SIGNALS)
    in_real_air = HAPropsSI("D", "T", 373.15, "P", 101_000, "psi_w", found.flue_h2o_pct / 100)
    assert found.dew_point_c - (in_real_air - 273.15) == pytest.approx(0.1, abs=0.05)


def test_real_gas_properties_change_the_heat_by_under_0_3_percent():
    ideal, real = (
        calculate(PAPER_GAS, **TABLE_3, properties=source).recovered_heat_kw
        for source in ("matrix", "coolprop")
    )
    assert real == pytest.approx(ideal, rel=0.003)


@pytest.mark.parametrize(("so3_ppm", "difference"), [(10, 4), (0.01, 10)])
def test_the_acid_dew_point_beside_that_of_okkes(so3_ppm, difference):
    sour, signals = {"CH4": 99, "H2S": 1}, {"excess_air": 2, "air_moisture": 0}
    conversion = 100 * so3_ppm / calculate(sour, **signals).flue_so2_ppm
    found = calculate(sour, **signals, so3_conversion=conversion)
    assert round(float(found.flue_h2o_pct)) == 10
    water, so3 = np.log10(found.flue_h2o_pct / 100), np.log10(so3_ppm) - 6  # in atmospheres
    okkes = 203.25 + 27.6 * water + 10.83 * so3 + 1.06 * (so3 + 8) ** 2.19
    assert abs(found.acid_dew_point_c - okkes) == pytest.approx(difference, abs=0.5)


@pytest.mark.parametrize("excess_air", [3, 4])
@pytest.mark.parametrize("method", ["balance", "published"])
def test_the_table_of_galashovs_method_beside_the_balance(excess_air, method):
    found = calculate(PAPER_GAS, method=method, **PAPER_SIGNALS | {"excess_air": excess_air})
    row = (
        f"| {excess_air} | `{method}` | {found.dew_point_c:.1f} | {found.delta_d_g_kg:.1f} "
        f"| {found.efficiency_gain_pp:.2f} |"
    )
    assert row in (DOCS / "papers.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("exchanger", "most"), [("surface", 1.3), ("contact", 0.5)])
def test_the_greatest_difference_from_galashovs_gain(exchanger, most):
    published = calculate(PAPER_GAS, method="published", **TABLE_3).efficiency_gain_pp
    balance = calculate(PAPER_GAS, exchanger=exchanger, **TABLE_3).efficiency_gain_pp
    assert abs(balance - published).max() == pytest.approx(most, abs=0.05)


def cristescus_gas(name):
    return dict(zip(COMPONENTS.split(), map(float, GASES[name].split()), strict=True))


@pytest.mark.parametrize(
    ("name", "kwh_per_m3"), [("GL1", 9.972), ("GA1", 10.137), ("GA2", 9.941), ("GT1", 9.5567)]
)
def test_cristescus_heating_values_fit_cubic_metres_at_15_degrees(name, kwh_per_m3):
    at_15, at_0 = (
        fuel_properties(cristescus_gas(name), metering_temperature=t).lhv_mj_m3 / 3.6
        for t in (15, 0)
    )
    assert kwh_per_m3 == pytest.approx(at_15, rel=0.005)
    assert kwh_per_m3 / at_0 == pytest.approx(0.95, abs=0.005)


def test_cristescus_other_gas_figures():
    assert fuel_properties(cristescus_gas("GL1")).co2_kg_m3 == pytest.approx(2.11, abs=0.005)
    shale = fuel_properties(cristescus_gas("shale"))
    ratios = (41.9741 / shale.lhv_mj_m3, 46.44402 / shale.hhv_mj_m3)
    assert ratios == pytest.approx((1.001, 1.004), abs=0.0005)


def test_cristescus_heat_of_condensation_raises_the_hhv_of_diesel():
    diesel = Fuel.liquid(0.8398)
    published, balance = (fuel_properties(diesel, method=m) for m in ("published", "balance"))
    assert published.hhv_mj_kg / balance.hhv_mj_kg == pytest.approx(1.002, abs=0.0005)


def test_estimated_heating_values_of_fuels_that_are_rich_in_oxygen():
    # Liquid ethanol gives 1,367 MJ/kmol, of which 3 × 44 MJ come from condensing its water.
    ethanol = fuel_properties(Fuel.formula("C2H6O")).lhv_mj_kg
    assert ethanol / ((1367 - 3 * 44) / 46.07) == pytest.approx(1.05, abs=0.005)
    # Cristescu et al., Tables 4 and 5.
    hardwood = fuel_properties(Fuel.ultimate({"C": 50.5, "H": 6.1, "O": 42.8, "N": 0.6}))
    assert hardwood.hhv_mj_kg / 20.026 == pytest.approx(0.91, abs=0.005)


def test_stefans_heat_capacity_of_oxygen_is_that_of_300_degrees_celsius():
    at_300_k, at_300_c = PropsSI("Cp0molar", "T", [300, 573.15], "P", 1e5, "Oxygen")
    assert (at_300_k, at_300_c) == pytest.approx((29.4, 31.8), abs=0.05)


def test_stefans_coefficients_of_co2_do_not_follow_from_the_five_points():
    kelvin, heat_capacities = (300, 800, 1200, 1900, 2500), (47.02, 51.268, 58.073, 60.209, 61.004)
    first = PropertyMatrix.from_points("CO2", kelvin, heat_capacities).rows["CO2"][0]
    assert first != pytest.approx(41.489, rel=0.5)


def test_stefans_enthalpies_of_methane_are_per_kg():
    """They are the integral of the heat capacity that Table 1 gives in kJ/(kg K)."""
    t = np.linspace(300, 1000, 701)
    per_kg = 2.35 + 7.681e-4 * t + 1.386e-6 * t**2 - 8.13e-10 * t**3 - 1.863e3 / t**2
    assert np.trapezoid(per_kg, t) == pytest.approx(2786.29583 - 548.235, rel=1e-4)


def test_the_corrected_rise_of_litwinienkos_example_1(cli, tmp_path):
    (tmp_path / "runs.toml").write_text(EXAMPLE_1)
    assert "2.9439 ± " in cli("calorimeter", tmp_path / "runs.toml").out
