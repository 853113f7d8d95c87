import numpy as np
import pytest

from hrsg_monitor import calculate
from hrsg_monitor.thermo.results import WITH_INTERVAL

GAS = {"CH4": 90.0, "H2": 8.0, "N2": 2.0}
SIGNALS = {
    "hrsg_inlet_temperature": 550,
    "che_inlet_temperature": 95,
    "o2_dry": 14,
    "ambient_temperature": 15,
    "ambient_humidity": 70,
    "fuel_flow": 10,
}
HALF_WIDTHS = {
    "hrsg_inlet_temperature": 4,
    "che_inlet_temperature": 1.5,
    "che_outlet_temperature": 1,
    "o2_dry": 0.3,
    "ambient_humidity": 5,
    "fuel_flow": 0.15,
    "H2": 0.5,
}


@pytest.mark.parametrize("exchanger", ["surface", "contact"])
@pytest.mark.parametrize("above_dew_point", [-15, -2.5, -1, -0.3, 0, 0.3, 1, 2.5, 10])
def test_intervals_match_monte_carlo_through_the_onset_of_condensation(above_dew_point, exchanger):
    signals = SIGNALS | {
        "che_outlet_temperature": calculate(GAS, **SIGNALS).dew_point_c + above_dew_point
    }
    found = calculate(GAS, exchanger=exchanger, uncertainty=HALF_WIDTHS, **signals)
    random = np.random.default_rng(3)
    gas, drawn = (
        {
            name: random.normal(value, HALF_WIDTHS.get(name, 0) / 1.96, 100_000)
            for name, value in inputs.items()
        }
        for inputs in (GAS, signals)
    )
    trials = calculate(gas, exchanger=exchanger, **drawn)
    for name in WITH_INTERVAL:
        low, high = np.quantile(getattr(trials, name), [0.025, 0.975])
        allowed = 0.03 * (high - low) + 0.03 * (name == "delta_d_g_kg")
        assert (getattr(found, f"{name}_low"), getattr(found, f"{name}_high")) == pytest.approx(
            (low, high), abs=allowed
        ), name


def test_shares_follow_the_squares_of_the_effects():
    dew_effect = np.ptp(calculate(GAS, **SIGNALS | {"o2_dry": [13.7, 14.3]}).dew_point_c) / 2
    found = calculate(
        GAS, uncertainty={"o2_dry": 0.3, "che_inlet_temperature": 2 * dew_effect}, **SIGNALS
    )
    assert found.uncertainty_shares["dew_point_margin_k"] == pytest.approx(
        {"o2_dry": 20, "che_inlet_temperature": 80}
    )


def test_an_input_at_the_edge_of_its_range_still_gives_an_interval():
    found = calculate(
        GAS, uncertainty={"ambient_humidity": 5}, **SIGNALS | {"ambient_humidity": 104}
    )
    assert found.dew_point_c_low == pytest.approx(
        calculate(GAS, **SIGNALS | {"ambient_humidity": 99}).dew_point_c
    )


def test_a_signal_that_stands_in_past_the_edge_does_not_enter_the_interval():
    alone, backed_up = (
        calculate(GAS, uncertainty={"o2_dry": 0.3}, **SIGNALS | {"o2_dry": 20.3, "o2_wet": o2_wet})
        for o2_wet in (None, 13)
    )
    assert backed_up.dew_point_c_low == pytest.approx(alone.dew_point_c_low)
    assert backed_up.dew_point_c_low < backed_up.dew_point_c < backed_up.dew_point_c_high


def test_a_component_may_be_less_sure_than_the_sum_has_to_be():
    found = calculate(GAS, uncertainty={"H2": 4}, **SIGNALS)
    moved = [{n: 100 * x / (92 + h2) for n, x in (GAS | {"H2": h2}).items()} for h2 in (4, 12)]
    assert [found.dew_point_c_low, found.dew_point_c_high] == pytest.approx(
        [calculate(gas, **SIGNALS).dew_point_c for gas in moved]
    )
