"""Condensation on cold tubes: against measurements, and against the simulator's own exchanger."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st

from hrsg_monitor import calculate
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import WEIGHTS
from hrsg_simulators.exchanger import DESIGNS
from tests.condensate_chart import measured_runs
from tests.support import cantera_balance
from tests.support.plant import PAPER_GAS, PAPER_HEAT, PAPER_SIGNALS
from tests.support.years import METERS, Year

METHANE = {"CH4": 100}
# Gas that leaves 5 K above its dew point, over tubes that are far below it.
WARM_OUTLET = PAPER_SIGNALS | {
    "che_outlet_temperature": 47,
    "coolant_inlet_temperature": 12,
    "coolant_outlet_temperature": 30,
}


def suspects(results):
    """The share of the samples in which each is named, where that is more than one in twenty."""
    shares = {name.removeprefix("suspect_"): np.mean(getattr(results, name)) for name in SUSPECTS}
    return {name: share for name, share in shares.items() if share > 0.05}


@pytest.fixture
def bundle():
    return measured_runs()


@pytest.mark.parametrize(
    ("meters", "of_condensate", "of_heat"),
    [
        ((), 0.30, 0.20),
        (("coolant_flow",), 0.12, 0.05),
        (("condensate_flow",), 0.05, 0.06),
        (METERS, 0.05, 0.05),
    ],
)
def test_mean_errors_on_the_measured_bundle(bundle, meters, of_condensate, of_heat):
    signals, heat = bundle
    found = calculate(METHANE, **signals | {name: None for name in METERS if name not in meters})
    condensate_error = abs(found.condensate_kg_s / signals["condensate_flow"] - 1).mean()
    heat_error = abs(found.recovered_heat_kw / heat - 1).mean()
    covered = (
        (found.recovered_heat_kw_low <= heat) & (heat <= found.recovered_heat_kw_high)
    ).mean()
    print(f"condensate {condensate_error:.1%}, heat {heat_error:.1%}, covered {covered:.0%}")
    assert condensate_error <= of_condensate
    assert heat_error <= of_heat
    assert covered >= (0.95 if meters else 0.8)


def test_a_wet_probe_on_the_measured_bundle_is_named(bundle):
    """In two runs t₂ lies over 2 K under the dew point that the condensate meter leaves."""
    signals, _ = bundle
    found = calculate(METHANE, **signals)
    dry_gas = found.flue_gas_kg_s / (1 + found.moisture_in_g_kg / 1000)
    left = found.moisture_in_g_kg / 1000 - signals["condensate_flow"] / dry_gas
    dew_point = PropsSI("T", "P", 101_325 * left / (0.622 + left), "Q", 0, "Water") - 273.15
    too_cold = signals["che_outlet_temperature"] < dew_point - 2
    assert too_cold.sum() == 2
    assert (found.suspect_wet_probe == too_cold).all()


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_simulated_year(design, seed):
    year = Year(design, seed, every=5 * 3600)
    (heat, water), (gas, signals) = year.truth(), year.readings()
    metered = calculate(gas, **signals)
    unmetered = calculate(gas, **signals | dict.fromkeys(METERS))
    errors = [
        abs(metered.recovered_heat_kw - heat).sum() / heat.sum(),
        abs(metered.condensate_kg_s - water).sum() / water.sum(),
        abs(unmetered.recovered_heat_kw - heat).sum() / heat.sum(),
    ]
    print("metered heat {:.1%}, water {:.1%}; heat on temperatures {:.1%}".format(*errors))
    assert (np.array(errors) <= [0.02, 0.05, 0.12]).all()
    assert suspects(metered) == {}


def leak(signals, healthy):
    return {"condensate_flow": signals["condensate_flow"] + 4}


def blocked_drain(signals, healthy):
    return {"condensate_flow": 0}


def coolant_meter_high(signals, healthy):
    return {"coolant_flow": signals["coolant_flow"] * 1.3}


def dead_coolant_meter(signals, healthy):
    return {"coolant_flow": 0}


def dripping_probe(signals, healthy):
    return {"che_outlet_temperature": healthy.outlet_dew_point_c - 4}


@pytest.mark.parametrize(
    ("fault", "suspect", "designs"),
    [
        (leak, "tube_leak", DESIGNS),
        (blocked_drain, "condensate_meter", DESIGNS),
        (coolant_meter_high, "coolant_meter", DESIGNS),
        (dead_coolant_meter, "coolant_meter", DESIGNS),
        (dripping_probe, "wet_probe", ("compact", "medium")),
    ],
)
def test_a_fault_is_named_and_spares_the_totals(fault, suspect, designs):
    for design in designs:
        year = Year(design, every=49 * 3600)
        (heat, water), (gas, signals) = year.truth(), year.readings()
        found = calculate(gas, **signals | fault(signals, calculate(gas, **signals)))
        assert suspects(found)[suspect] > 0.95, design
        assert max(suspects(found), key=suspects(found).get) == suspect
        assert SUSPECTS[f"suspect_{suspect}"].text in found.reason[0]
        assert found.recovered_heat_kw.sum() == pytest.approx(heat.sum(), rel=0.03), design
        assert found.condensate_kg_s.sum() == pytest.approx(water.sum(), rel=0.08), design


def test_a_failed_outlet_probe_does_not_overrule_two_meters():
    year = Year("compact", every=49 * 3600)
    (heat, _), (gas, signals) = year.truth(), year.readings()
    hot = calculate(gas, **signals | {"che_outlet_temperature": 95})
    assert suspects(hot)["outlet_probe"] > 0.95
    assert hot.recovered_heat_kw.sum() == pytest.approx(heat.sum(), rel=0.03)
    cold = calculate(gas, **signals | {"che_outlet_temperature": 1})
    assert suspects(cold)["outlet_probe"] > 0.95


def test_a_dead_only_meter_leaves_the_bulk_figure():
    signals = PAPER_SIGNALS | {"che_outlet_temperature": 30}
    found = calculate(PAPER_GAS, **signals, condensate_flow=0)
    assert "condensate_meter" in suspects(found)
    assert found.recovered_heat_kw == pytest.approx(
        calculate(PAPER_GAS, **signals).recovered_heat_kw
    )


def test_where_two_faults_fit_both_are_named_and_the_interval_holds_both():
    year = Year("compact", every=49 * 3600)
    (heat, _), (gas, signals) = year.truth(), year.readings()
    found = calculate(gas, **signals | {"coolant_flow": 0.85 * signals["coolant_flow"]})
    assert suspects(found).keys() == {"tube_leak", "coolant_meter", "gas_side"}
    assert (
        np.mean((found.recovered_heat_kw_low < 0.86 * heat) & (found.recovered_heat_kw_high > heat))
        > 0.9
    )


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("left_out", [(), *((meter,) for meter in METERS)])
def test_a_heavy_deposit_makes_no_suspect(design, left_out):
    year = Year(design, every=49 * 3600)
    year.conditions.deposit[:] = 4
    gas, signals = year.readings()
    assert suspects(calculate(gas, **signals | dict.fromkeys(left_out))) == {}


@pytest.mark.parametrize(
    ("failed", "within"),
    [
        (("condensate_flow",), 0.03),
        (("coolant_flow",), 0.03),
        (("coolant_inlet_temperature", "coolant_outlet_temperature"), 0.03),
        (("condensate_flow", "coolant_inlet_temperature"), 0.12),
        (("condensate_flow", "coolant_outlet_temperature"), 0.12),
        ((*METERS, "coolant_outlet_temperature"), 0.12),
    ],
)
def test_when_instruments_fail_the_rest_carry_on(failed, within):
    year = Year("compact", every=49 * 3600)
    (heat, _), (gas, signals) = year.truth(), year.readings()
    found = calculate(gas, **signals | dict.fromkeys(failed, np.nan))
    assert found.recovered_heat_kw.sum() == pytest.approx(heat.sum(), rel=within)
    assert suspects(found) == {}


def test_with_no_evidence_it_is_the_bulk_figure_and_its_interval_says_what_that_misses():
    signals = WARM_OUTLET | dict.fromkeys(
        ("coolant_inlet_temperature", "coolant_outlet_temperature"), np.nan
    )
    found = calculate(PAPER_GAS, **signals | {"che_outlet_temperature": 40})
    assert found.recovered_heat_kw == pytest.approx(PAPER_HEAT, rel=0.003)
    assert sum(getattr(found, weight) for weight in WEIGHTS) == 0
    assert found.recovered_heat_kw_high > 1.3 * PAPER_HEAT


@pytest.mark.parametrize("exchanger", ["surface", "contact"])
def test_the_bulk_figure_takes_no_notice_of_the_evidence(exchanger):
    choices = {"condensation": "bulk", "exchanger": exchanger}
    found = calculate(PAPER_GAS, **WARM_OUTLET, **choices, condensate_flow=9, coolant_flow=700)
    expected = cantera_balance.balance(PAPER_GAS, exchanger, **WARM_OUTLET)
    assert found.recovered_heat_kw == pytest.approx(expected["recovered_heat_kw"], abs=100)
    assert (found.reason, "film_model_weight_pct" in found.as_dict()) == ("", False)


def test_every_result_follows_from_the_one_estimate():
    found = calculate(PAPER_GAS, **WARM_OUTLET, condensate_flow=10, stack_temperature=60)
    expected = cantera_balance.balance(PAPER_GAS, **WARM_OUTLET, condensate=found.condensate_kg_s)
    assert found.condensate_kg_s == pytest.approx(10, rel=0.01)
    for name in (
        "delta_d_g_kg",
        "recovered_heat_kw",
        "latent_heat_kw",
        "efficiency_gain_pp",
        "fuel_gain_lhv_pct",
        "recovered_exergy_kw",
    ):
        assert getattr(found, name) == pytest.approx(expected[name], rel=0.003), name
    assert found.stack_margin_k == pytest.approx(60 - expected["outlet_dew_point_c"], abs=0.05)
    coldest = cantera_balance.balance(PAPER_GAS, **WARM_OUTLET | {"che_outlet_temperature": 12})
    effectiveness = 100 * expected["recovered_heat_kw"] / coldest["recovered_heat_kw"]
    assert found.effectiveness_pct == pytest.approx(effectiveness, rel=0.003)


def test_the_default_uncertainties_suit_any_size_of_plant():
    flows = {"fuel_flow": 12, "coolant_flow": 760, "condensate_flow": 10}
    large, small = (
        calculate(PAPER_GAS, **WARM_OUTLET | {name: x * size for name, x in flows.items()})
        for size in (2, 2e-4)
    )
    for name in ("delta_d_g_kg", "delta_d_g_kg_low", *WEIGHTS):
        assert getattr(small, name) == pytest.approx(getattr(large, name))


def test_a_stated_uncertainty_sets_a_meters_weight_and_is_counted_once():
    signals = WARM_OUTLET | {"coolant_flow": 760, "condensate_flow": 10}
    by_default = calculate(PAPER_GAS, **signals)
    poor = calculate(PAPER_GAS, **signals, uncertainty={"condensate_flow": 5})
    assert by_default.condensate_meter_weight_pct > 80 > 20 > poor.condensate_meter_weight_pct
    stated = calculate(PAPER_GAS, **signals, uncertainty={"condensate_flow": 0.4})  # the default
    assert stated.recovered_heat_kw_high == pytest.approx(by_default.recovered_heat_kw_high, abs=30)
    assert sum(stated.uncertainty_shares["recovered_heat_kw"].values()) == pytest.approx(100)


@pytest.mark.parametrize(
    ("change", "suspect"),
    [
        ({"coolant_flow": 5000}, "coolant_meter"),
        ({"coolant_flow": 100}, "coolant_meter"),
        ({"condensate_flow": 60}, "tube_leak"),
        ({"coolant_outlet_temperature": 8, "coolant_flow": 700}, "coolant_temperatures"),
        (
            {"coolant_inlet_temperature": 55, "coolant_outlet_temperature": 70},
            "coolant_temperatures outlet_probe",
        ),
        (
            {
                "coolant_inlet_temperature": 44,
                "coolant_outlet_temperature": 60,
                "condensate_flow": 3,
            },
            "tube_leak",
        ),
    ],
)
def test_impossible_evidence_is_set_aside_and_named(change, suspect):
    found = calculate(PAPER_GAS, **WARM_OUTLET | change)
    assert suspects(found).keys() == set(suspect.split())
    without = {name: None for name in change if name in METERS}
    assert found.delta_d_g_kg == pytest.approx(
        calculate(PAPER_GAS, **WARM_OUTLET | change | without).delta_d_g_kg
    )


def reading(low, high):
    return st.floats(low, high) | st.just(np.nan)


@pytest.mark.slow
@given(
    st.fixed_dictionaries(
        {
            "excess_air": st.floats(1, 8),
            "che_inlet_temperature": st.floats(20, 370),
            "che_outlet_temperature": st.floats(0, 370) | st.floats(10, 60),
            "fuel_flow": reading(0, 30),
            "coolant_inlet_temperature": reading(0, 200) | st.floats(0, 30),
            "coolant_outlet_temperature": reading(0, 200) | st.floats(20, 50),
            "coolant_flow": reading(0, 20_000) | st.floats(300, 1000),
            "condensate_flow": reading(0, 500) | st.floats(0, 15),
        }
    )
)
@settings(max_examples=600)
def test_no_readings_give_an_impossible_delta_d(signals):
    found = calculate(PAPER_GAS, air_moisture=0.01, **signals)
    if "as if the two were swapped" not in found.reason:
        assert 0 <= found.delta_d_g_kg_low <= found.delta_d_g_kg <= found.delta_d_g_kg_high
        assert found.delta_d_g_kg_high <= found.moisture_in_g_kg
        assert found.outlet_dew_point_c <= found.dew_point_c + 1e-6


@pytest.mark.slow
def test_a_sample_does_not_depend_on_its_neighbours():
    random, size = np.random.default_rng(0), 200
    varied = {
        "che_outlet_temperature": random.uniform(20, 60, size),
        "coolant_outlet_temperature": random.choice([np.nan, 5, 25, 30, 35], size),
        "coolant_flow": random.uniform(400, 1100, size),
        "condensate_flow": random.choice([np.nan, 0, 8, 10, 14], size),
    }
    together = calculate(PAPER_GAS, **WARM_OUTLET | varied)
    assert len(suspects(together)) >= 4
    for index in range(size):
        alone = calculate(PAPER_GAS, **WARM_OUTLET | {n: x[index] for n, x in varied.items()})
        for name, value in alone.as_dict().items():
            np.testing.assert_allclose(
                getattr(together, name)[index], value, 1e-9, 1e-8, err_msg=name
            )


def test_back_pressure():
    signals = PAPER_SIGNALS | {"che_pressure_drop": 0.8, "power": 150}
    assert calculate(PAPER_GAS, **signals).backpressure_loss_kw == pytest.approx(660)
    found = calculate(PAPER_GAS, **signals, backpressure_loss=0.4)
    assert found.backpressure_loss_kw == pytest.approx(480)
    assert found.fuel_gain_lhv_pct - found.net_fuel_gain_lhv_pct == pytest.approx(0.32)
