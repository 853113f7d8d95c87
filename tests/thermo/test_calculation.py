import numpy as np
import pint
import pytest

from hrsg_monitor import Fuel, InputError, calculate
from hrsg_monitor.thermo.gas_path import balance
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS
from tests.support.plant import PAPER_DEW_POINT, PAPER_GAS, PAPER_SIGNALS


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"excess_air": [3, 0.9]}, "excess_air is outside 1 to 50"),
        ({"excess_air": None, "o2_dry": [14, 20.95]}, "o2_dry is outside"),
        ({"excess_air": None, "o2_wet": [13, 20.4], "air_moisture": 0.03}, "humid air itself"),
        ({"excess_air": None, "exhaust_flow": [600, 100]}, "give an α outside"),
        ({"gas_pressure": [101, np.nan]}, "gas_pressure is NaN"),
        ({"gas_pressure": [101, np.inf]}, "gas_pressure is outside"),
        ({"fuel_flow": [12, 0], "injected_water": 1}, "fuel_flow is zero"),
        ({"fuel": {"CH4": [100, 101], "N2": [0, -1]}}, "negative"),
        ({"fuel": {"CH4": [100, 96.9]}}, "between 97 and 103"),
        ({"fuel": {"CH4": [100, 0], "N2": [0, 100]}}, "cannot burn"),
        ({"fuel": {"CH4": [100, 0], "CO": [0, 100]}, "air_moisture": 0}, "so dry"),
    ],
)
def test_an_impossible_sample_is_nan_with_a_reason_and_spares_the_others(change, reason):
    results = calculate(**{"fuel": PAPER_GAS, **PAPER_SIGNALS, **change})
    assert np.isfinite(results.dew_point_c).tolist() == [True, False]
    assert results.reason[0] == ""
    assert reason in results.reason[1]


@pytest.mark.parametrize("hot", [np.nan, 1001, 90])
def test_a_failed_hrsg_inlet_removes_only_the_efficiencies(hot):
    results = calculate(PAPER_GAS, **PAPER_SIGNALS | {"hrsg_inlet_temperature": hot})
    lost = {
        name for name, value in results.as_dict().items() if np.isnan(value) and "acid" not in name
    }
    assert lost == {"hrsg_efficiency_pct", "total_efficiency_pct", "efficiency_gain_pp"}


def test_with_nothing_injected_the_dew_point_needs_no_fuel_flow():
    results = calculate(PAPER_GAS, **PAPER_SIGNALS | {"fuel_flow": np.nan, "injected_water": 0})
    assert results.dew_point_c == pytest.approx(PAPER_DEW_POINT, abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fuel": {"methan": 100}}, 'Did you mean "methane"'),
        ({"fuel": {"C02": 100}}, 'Did you mean "CO2"'),
        ({"fuel": {"CH4": 50, "methane": 50}}, "a second time"),
        ({"fuel": {"CH4": "much"}}, "must be a number"),
        ({"o2dry": 3}, 'Did you mean "o2_dry"'),
        ({"exchanger": "spray"}, "Choose from: surface, contact"),
        ({"air_moisture": None}, "Give air_moisture"),
        ({"excess_air": None}, "Give excess_air"),
        ({"excess_air": [2, 3], "fuel_flow": [1, 2, 3]}, "do not fit together"),
        ({"fuel": Fuel.liquid(0.84), "method": "published"}, "only gases"),
        ({"uncertainty": {"o2_dry": 0.1}}, '"o2_dry" is not known'),
        ({"che_outlet_temperature": pint.Quantity(104, "degF")}, "not a quantity"),
        ({"boiler_efficiency": 0.9}, "outside 30 to 111"),
        ({"boiler_efficiency": np.array([80, 90])}, "must be a single number"),
        ({"uncertainty": 2}, "by name"),
    ],
)
def test_a_wrong_call_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        calculate(**{"fuel": PAPER_GAS, **PAPER_SIGNALS, **change})


@pytest.mark.parametrize("shape", [(0,), (3, 1, 2), (70_000,)])
def test_results_take_the_shape_of_the_inputs(shape):
    results = calculate(
        {n.lower(): 1.02 * x for n, x in PAPER_GAS.items()},
        **PAPER_SIGNALS | {"excess_air": np.full(shape, 3)},
    )
    assert results.lhv_mj_kg.shape == results.ua_kw_k.shape == results.reason.shape == shape
    assert results.as_dict()["recovered_heat_kw"].shape == shape
    assert results.dew_point_c == pytest.approx(np.full(shape, PAPER_DEW_POINT), abs=0.05)


def test_every_signal_can_be_at_fault_at_once():
    """Two problems a signal are more than the bits of one machine word."""
    signals = {name: [np.nan, 1e9] for name in CALCULATION_SIGNALS}
    missing, outside = calculate({"CH4": [np.nan, 50]}, **signals).reason
    assert missing.count(" is NaN") == len(signals) + 1
    assert outside.count(" is outside ") == len(signals)
    assert outside.endswith("between 97 and 103 %")


def test_a_signal_that_is_not_needed_gives_no_reason_whatever_its_neighbours():
    signals = PAPER_SIGNALS | {"excess_air": [3, np.nan], "o2_wet": 20.4, "air_moisture": 0.03}
    assert calculate(PAPER_GAS, **signals).reason[0] == ""


def test_a_result_that_is_not_declared_is_an_error(monkeypatch):
    monkeypatch.setitem(
        balance._MARGINS, "dew_pont_margin_k", ("che_inlet_temperature", "dew_point_c")
    )
    with pytest.raises(TypeError, match="dew_pont_margin_k"):
        calculate(PAPER_GAS, **PAPER_SIGNALS)
