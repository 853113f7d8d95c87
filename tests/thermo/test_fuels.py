import csv

import pytest

from hrsg_monitor import Fuel, InputError, calculate, fuel_properties
from tests.support.places import public_data

ISO_NAMES = {
    "molar_mass": "molar_mass_kg_kmol",
    "compression_factor": "compression_factor",
    "gross_cv_molar": "hhv_mj_kmol",
    "gross_cv_mass": "hhv_mj_kg",
    "gross_cv_volume_real": "hhv_mj_m3",
    "net_cv_volume_real": "lhv_mj_m3",
    "density_real": "density_kg_m3",
    "relative_density_real": "relative_density",
    "gross_wobbe_real": "wobbe_mj_m3",
    "net_wobbe_real": "wobbe_net_mj_m3",
}


def rows(name):
    return list(csv.DictReader(public_data(name).read_text().splitlines()))


def test_the_22_values_of_iso_6976_annex_d_to_their_last_digit():
    parts, expected = rows("iso6976_annex_d_compositions.csv"), rows("iso6976_annex_d_expected.csv")
    assert len(expected) == 22
    for row in expected:
        gas = {
            p["component"]: 100 * float(p["mole_fraction"])
            for p in parts
            if p["example"] == row["example"]
        }
        found = fuel_properties(
            gas,
            combustion_temperature=float(row["combustion_C"]),
            metering_temperature=float(row["metering_C"]),
        )
        last_digit = 10.0 ** -len(row["value"].partition(".")[2])
        assert getattr(found, ISO_NAMES[row["property"]]) == pytest.approx(
            float(row["value"]), abs=last_digit
        ), row


def test_a_blend_adds_up_by_mass_and_tells_fossil_carbon_apart():
    ethanol = Fuel.formula("C2H6O").measured(lhv=26.8).biogenic(100)
    found = fuel_properties(Fuel.blend([(90, Fuel.formula("C8H18")), (10, ethanol)]))
    octane_co2, ethanol_co2 = 0.9 * 8 * 44.01 / 114.23, 0.1 * 2 * 44.01 / 46.07
    lhv = 0.9 * (5511.80 - 9 * 44.013) / 114.23 + 0.1 * 26.8
    assert found.lhv_mj_kg == pytest.approx(lhv, rel=1e-4)
    assert found.co2_kg_kg == pytest.approx(octane_co2 + ethanol_co2, rel=1e-4)
    assert found.fossil_co2_factor_lhv_g_kwh == pytest.approx(3600 * octane_co2 / lhv, rel=1e-4)


def test_every_basis_of_an_ultimate_analysis_gives_the_same_fuel():
    daf = {"C": 80, "H": 5, "O": 12, "N": 1, "S": 2}
    dry = {name: 0.875 * share for name, share in daf.items()} | {"ash": 12.5}
    received = {name: 0.7 * share for name, share in daf.items()} | {"ash": 10}
    dulong = 33.9 * 0.56 + 121 * (0.035 - 0.084 / 8) + 10.5 * 0.014 - 2.5 * (0.2 + 9 / 8 * 0.084)
    for basis, analysis in (("daf", daf | {"ash": 10}), ("dry", dry), ("as_received", received)):
        found = fuel_properties(Fuel.ultimate(analysis | {"moisture": 20}, basis))
        assert (found.carbon_pct, found.lhv_mj_kg) == pytest.approx((56, dulong))
        assert found.hhv_mj_kg == pytest.approx(dulong + 2.443 * (8.937 * 0.035 + 0.2), rel=1e-4)


def test_a_measured_value_overrides_the_computed_one_in_the_balance():
    results = calculate(
        Fuel.gas({"CH4": 100}).measured(hhv=54), excess_air=2, air_moisture=0, fuel_flow=2
    )
    assert results.fuel_power_kw == pytest.approx(2 * (54_000 - 2 * 44_013 / 16.0425), rel=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fuel.liquid(840), "840 kg/m³ is 0.84"),
        (lambda: Fuel.formula("C2H5Cl"), "not a formula"),
        (lambda: Fuel.formula("CO2"), "cannot burn"),
        (lambda: Fuel.ultimate({"C": 90, "H": 10, "moisture": 30}), 'on the basis "dry"'),
        (lambda: Fuel.ultimate({"Carbn": 100}), "not part of an ultimate analysis"),
        (lambda: Fuel.blend([(0.9, Fuel.liquid(0.8))]), "sum to 100"),
        (lambda: Fuel.liquid(0.8).measured(lhv=46, hhv=43), "Swap them"),
        (lambda: Fuel.gas({"CH4": 1}), "not fractions"),
        (lambda: Fuel.gas({"CH4": 100}).measured(lhv=35.8), "per cubic metre"),
        # Cristescu's lignite: a dry, ash-free analysis beside an as-received heating value.
        (
            lambda: Fuel.ultimate({"C": 64.9, "H": 5.52, "O": 25.79, "N": 1, "S": 2.79}).measured(
                lhv=6.136
            ),
            "moisture and ash",
        ),
    ],
)
def test_a_wrong_fuel_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        fuel_properties(make())
