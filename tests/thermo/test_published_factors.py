"""Fuels against the figures of ISO 6976, EPA Method 19 and the IPCC. No data file is needed."""

import pytest

from hrsg_monitor import Fuel, calculate, fuel_properties
from tests.support.places import ROOT

# ISO 6976:2016, Annex D: the gases of its three examples, in mol %.
EXAMPLE_1 = {"CH4": 93.3212, "C2H6": 2.5656, "C3H8": 1.5368, "N2": 1.0350, "CO2": 1.5414}
EXAMPLE_2 = {"CH4": 93.1819, "C2H6": 2.5618, "N2": 1.0335, "CO2": 1.5391, "H2O": 1.6837}
EXAMPLE_3 = {
    "CH4": 92.2393,
    "C2H6": 2.5358,
    "C3H8": 1.5190,
    "nC4H10": 0.0523,
    "iC4H10": 0.1512,
    "nC5H12": 0.2846,
    "iC5H12": 0.2832,
    "neoC5H12": 0.1015,
    "C6H14": 0.2865,
    "N2": 1.0230,
    "CO2": 1.5236,
}
BY_AMOUNT = "molar_mass_kg_kmol compression_factor hhv_mj_kmol hhv_mj_kg hhv_mj_m3"
BY_VOLUME = "hhv_mj_m3 lhv_mj_m3 density_kg_m3 relative_density wobbe_mj_m3 wobbe_net_mj_m3"

# The densities are those of Cristescu et al., Table 3.
DIESEL_OIL = Fuel.liquid(0.8398)
with pytest.warns(UserWarning, match="If this fuel is a gas"):  # a gas could have this density too
    PETROL = Fuel.liquid(0.7498)
FUELS = {
    "Natural gas": EXAMPLE_1,
    "Propane": {"C3H8": 100},
    "Butane": {"nC4H10": 100},
    "Diesel oil": DIESEL_OIL,
    "Petrol": PETROL,
}

KJ_PER_BTU, KG_PER_POUND, M3_PER_CUBIC_FOOT = 1.055056, 0.45359237, 0.3048**3
SCF_PER_KMOL = 8.314462 * 293.15 / 101.325 / M3_PER_CUBIC_FOOT  # at 68 °F and 29.92 inHg


def assert_in_the_manual(row):
    assert row in (ROOT / "docs/background/trust.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("gas", "combustion", "metering", "names", "printed"),
    [
        (EXAMPLE_1, 15, 15, BY_AMOUNT, "17.388430 0.99776224 906.179959 52.113961 38.410611"),
        (EXAMPLE_2, 15.55, 15.55, BY_AMOUNT, "16.989170 0.9975690 871.443916 51.294085 36.874304"),
        (EXAMPLE_3, 15, 15, BY_VOLUME, "39.73351 35.86811 0.76462 0.62391 50.30318 45.40954"),
        (EXAMPLE_3, 25, 0, BY_VOLUME, "41.89360 37.85228 0.80701 0.62411 53.02930 47.91376"),
    ],
    ids=["example 1", "example 2", "example 3 at 15 and 15", "example 3 at 25 and 0"],
)
def test_iso_6976_annex_d_to_the_last_printed_digit(gas, combustion, metering, names, printed):
    found = fuel_properties(gas, combustion_temperature=combustion, metering_temperature=metering)
    for name, value in zip(names.split(), printed.split(), strict=True):
        last_digit = 10.0 ** -len(value.partition(".")[2])
        assert getattr(found, name) == pytest.approx(float(value), abs=last_digit), name


def f_factors(fuel):
    """Fd, Fw and Fc: scf of dry gas, wet gas and CO₂ per million Btu of HHV, with no excess air."""
    found = calculate(fuel, excess_air=1, air_moisture=0, fuel_flow=1)
    molar_mass = (
        18.015 * found.flue_h2o_pct
        + 44.010 * found.flue_co2_pct
        + 28.013 * found.flue_n2_pct
        + 39.948 * found.flue_ar_pct
    ) / 100
    million_btu = found.hhv_mj_kg / (1000 * KJ_PER_BTU)
    wet = found.flue_gas_kg_s / molar_mass * SCF_PER_KMOL / million_btu
    return wet * (1 - found.flue_h2o_pct / 100), wet, wet * found.flue_co2_pct / 100


# 40 CFR Part 60, Appendix A-7, Method 19, Table 19-2.
@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("Natural gas", (8710, 10610, 1040)),
        ("Propane", (8710, 10200, 1190)),
        ("Butane", (8710, 10390, 1250)),
        ("Diesel oil", (9190, 10320, 1420)),
    ],
)
def test_f_factors_against_the_table_of_epa_method_19(name, table):
    found = f_factors(FUELS[name])
    # The table's figures stand for classes of fuel. It has one Fd for all three gases, although
    # the method's own equation gives 3 % more for butane than for methane.
    assert found == pytest.approx(table, rel=0.03)
    cells = (f"{ours:,.0f} / {theirs:,}" for ours, theirs in zip(found, table, strict=True))
    assert_in_the_manual(f"| {name} | {' | '.join(cells)} |")


@pytest.mark.parametrize("fuel", [{"CH4": 100}, *list(FUELS.values())[1:]])
def test_fd_against_the_equation_of_epa_method_19(fuel):
    """For a hydrocarbon, Fd = 10⁶ (3.64 %H + 1.53 %C) / HHV, with the HHV in Btu/lb."""
    found = fuel_properties(fuel)
    btu_per_pound = 1000 * found.hhv_mj_kg * KG_PER_POUND / KJ_PER_BTU
    expected = 1e6 * (3.64 * found.hydrogen_pct + 1.53 * found.carbon_pct) / btu_per_pound
    # The constants have three digits (0.3 %), and the method's air has 20.9 % O₂ (0.2 %).
    assert f_factors(fuel)[0] == pytest.approx(expected, rel=0.005)


# 2006 IPCC Guidelines, Volume 2: kg of CO₂ per TJ of LHV. Propane stands for its LPG.
@pytest.mark.parametrize(
    ("name", "default", "low", "high"),
    [
        ("Natural gas", 56_100, 54_300, 58_300),
        ("Propane", 63_100, 61_600, 65_600),
        ("Petrol", 69_300, 67_500, 73_000),
        ("Diesel oil", 74_100, 72_600, 74_800),
    ],
)
def test_co2_factors_lie_in_the_ipccs_95_percent_ranges(name, default, low, high):
    per_tj = 1e6 / 3600  # kg/TJ for each g/kWh
    found = per_tj * fuel_properties(FUELS[name]).co2_factor_lhv_g_kwh
    assert low <= found <= high
    burnt = calculate(FUELS[name], excess_air=3, air_moisture=0.01, fuel_flow=10)
    assert 1e9 * burnt.co2_kg_s / burnt.fuel_power_kw == pytest.approx(found)
    assert_in_the_manual(
        f"| {name} | {found / per_tj:.1f} | {round(found, -2):,.0f} "
        f"| {default:,} | {low:,} to {high:,} |"
    )


def test_pure_butane_lies_just_above_the_ipccs_range_for_lpg():
    """By hand: 4 kmol of CO₂ for 2,657.3 MJ."""
    found = fuel_properties(FUELS["Butane"]).co2_factor_lhv_g_kwh * 1e6 / 3600
    assert found == pytest.approx(1e6 * 4 * 44.01 / 2657.3, rel=1e-4)
    assert found / 65_600 == pytest.approx(1.01, abs=0.005)
