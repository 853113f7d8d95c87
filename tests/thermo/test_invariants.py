"""What must hold for any plant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hrsg_monitor import calculate
from tests.support.cantera_balance import AIR, elements, mass
from tests.support.plant import PAPER_GAS, PAPER_SIGNALS

gases = st.fixed_dictionaries(
    {"CH4": st.floats(30, 100)}
    | {name: st.floats(0, 15) for name in ("C2H6", "C3H8", "H2", "CO", "CO2", "N2", "H2S")}
).map(lambda gas: {name: 100 * share / sum(gas.values()) for name, share in gas.items()})
plants = st.fixed_dictionaries(
    {
        "hrsg_inlet_temperature": st.floats(300, 950),
        "che_inlet_temperature": st.floats(70, 180),
        "che_outlet_temperature": st.floats(5, 65),
        "gas_pressure": st.floats(70, 120),
        "excess_air": st.floats(1.05, 6),
        "air_moisture": st.floats(0, 0.03),
        "fuel_flow": st.floats(0.5, 30),
        "injected_water": st.floats(0, 0.5),
    }
)


@given(gases, plants)
def test_atoms_are_conserved(gas, plant):
    results = calculate(gas, **plant)
    flue = {
        name: getattr(results, f"flue_{name.lower()}_pct") / 100
        for name in ("H2O", "CO2", "O2", "N2", "Ar")
    }
    flue["SO2"] = results.flue_so2_ppm / 1e6
    assert sum(flue.values()) == pytest.approx(1)

    def flows(amounts, kg_s):
        return (
            np.array([sum(x * elements(n).get(e, 0) for n, x in amounts.items()) for e in "CHONS"])
            * kg_s
            / mass(amounts)
        )

    dry_air = (results.flue_gas_kg_s - plant["fuel_flow"] - plant["injected_water"]) / (
        1 + plant["air_moisture"]
    )
    water = plant["injected_water"] + dry_air * plant["air_moisture"]
    entering = flows(gas, plant["fuel_flow"]) + flows(AIR, dry_air) + flows({"H2O": 1}, water)
    assert flows(flue, results.flue_gas_kg_s) == pytest.approx(entering, rel=3e-4, abs=1e-9)


@given(gases, plants)
def test_energy_is_conserved_across_a_split(gas, plant):
    def heat(hot, cold):
        return calculate(
            gas, **plant | {"che_inlet_temperature": hot, "che_outlet_temperature": cold}
        )

    hot, cold = plant["che_inlet_temperature"], plant["che_outlet_temperature"]
    whole, first, second = heat(hot, cold), heat(hot, 68), heat(68, cold)
    # Water that left the first part at 68 °C is not cooled further.
    drained = first.condensate_kg_s * 4.183 * (68 - cold)
    assert first.recovered_heat_kw + second.recovered_heat_kw + drained == pytest.approx(
        whole.recovered_heat_kw, rel=1e-4
    )
    assert whole.recovered_exergy_kw < whole.recovered_heat_kw * (1 - 288.15 / (hot + 273.15))


@given(gases, plants, st.sampled_from(["surface", "contact"]))
def test_delta_d_never_rises_with_the_outlet_temperature(gas, plant, exchanger):
    results = calculate(
        gas, exchanger=exchanger, **plant | {"che_outlet_temperature": np.linspace(1, 85, 200)}
    )
    assert (np.diff(results.delta_d_g_kg) <= 0).all()


@given(gases, plants)
def test_excess_air_survives_a_round_trip_through_oxygen(gas, plant):
    there = calculate(gas, **plant)
    for way in (
        {"o2_wet": there.flue_o2_pct},
        {"o2_dry": there.flue_o2_pct / (1 - there.flue_h2o_pct / 100)},
    ):
        assert calculate(gas, **plant | way | {"excess_air": None}).excess_air == pytest.approx(
            plant["excess_air"]
        )


@settings(max_examples=30)
@given(st.lists(st.tuples(gases, plants), min_size=2, max_size=5))
def test_scalars_equal_arrays(samples):
    gas, plant = (
        {name: [row[name] for row in rows] for name in rows[0]}
        for rows in zip(*samples, strict=True)
    )
    together = calculate(gas, **plant)
    for index, (gas, plant) in enumerate(samples):
        for name, value in calculate(gas, **plant).as_dict().items():
            assert getattr(together, name)[index] == pytest.approx(
                value, rel=1e-10, abs=1e-9, nan_ok=True
            )


@pytest.mark.parametrize("uncertainty", [None, {"che_outlet_temperature": 1.5}])
def test_a_sample_does_not_depend_on_its_place_or_its_neighbours(uncertainty):
    size, random = 100_000, np.random.default_rng(3)
    varying = {
        "che_inlet_temperature": random.uniform(70, 120, size),
        "che_outlet_temperature": random.uniform(20, 50, size),
        "injected_water": random.uniform(0, 2, size),
        "fuel_flow": random.uniform(5, 15, size),
    }
    # Each of these takes its whole block off a short cut of the arithmetic.
    varying["che_inlet_temperature"][[5, 99_999]] = 35, np.nan
    varying["fuel_flow"][50_000] = 0

    def run(chosen):
        signals = PAPER_SIGNALS | {name: values[chosen] for name, values in varying.items()}
        return calculate(PAPER_GAS, uncertainty=uncertainty, **signals)

    forwards, backwards = run(slice(None)), run(slice(None, None, -1))
    assert (forwards.reason == backwards.reason[::-1]).all()
    for name, values in forwards.as_dict().items():
        np.testing.assert_allclose(values, getattr(backwards, name)[::-1], 1e-9, 1e-8, err_msg=name)
    for index in (0, 5, 50_000, 99_999):
        for name, value in run(index).as_dict().items():
            np.testing.assert_allclose(getattr(forwards, name)[index], value, 1e-9, 1e-8)


@settings(max_examples=40)
@given(gases, plants)
def test_the_matrix_agrees_with_coolprops_real_gas(gas, plant):
    ideal, real = (calculate(gas, properties=source, **plant) for source in ("matrix", "coolprop"))
    assert real.recovered_heat_kw == pytest.approx(ideal.recovered_heat_kw, rel=0.01)
    assert real.efficiency_gain_pp == pytest.approx(ideal.efficiency_gain_pp, abs=0.15)
