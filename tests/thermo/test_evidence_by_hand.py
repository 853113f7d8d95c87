"""The film model, the weights and the disagreement, worked out as the manual states them."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from hrsg_monitor import calculate
from tests.support import cantera_balance
from tests.support.plant import PAPER_GAS, PAPER_SIGNALS

# The gas leaves at 47 °C, which is 5 K above its dew point. The coolant warms from 12 to 30 °C.
GAS = PAPER_SIGNALS | {"che_outlet_temperature": 47}
COOLANT = {"coolant_inlet_temperature": 12, "coolant_outlet_temperature": 30}
WET = cantera_balance.balance(PAPER_GAS, **GAS, condensate=10)
DRY_GAS = 10 / WET["delta_d_g_kg"] * 1000  # kg/s
MOISTURE = WET["moisture_in_g_kg"] / 1000
LATENT = WET["latent_heat_kw"] / 10  # kJ/kg
SENSIBLE = WET["recovered_heat_kw"] - WET["latent_heat_kw"]  # kW


def by_colburn_and_hougen(ratio, steps=500):
    """kg/s of condensate, in small steps of the gas's temperature from 100 to 47 °C."""
    capacity = SENSIBLE / DRY_GAS / 53
    surface = np.linspace(10, 60, 501)
    vapour = PropsSI("P", "T", surface + 273.15, "Q", 0, "Water") / 101_000
    mass_ratio = MOISTURE * (100 / WET["flue_h2o_pct"] - 1)
    saturation = mass_ratio * vapour / (1 - vapour)
    whole = SENSIBLE / DRY_GAS
    for _ in range(8):  # the coolant's temperature on the way depends on the whole heat
        moisture, heat, step = MOISTURE, 0, 53 / steps
        for gas in 100 - step * (np.arange(steps) + 0.5):
            coolant = 30 - 18 * heat / whole
            wetness = np.maximum(moisture - saturation, 0)
            surplus = surface - coolant - ratio * (gas - surface + LATENT / capacity * wetness)
            wall = np.interp(0, surplus, surface)
            condensed = step * np.interp(wall, surface, wetness) / (gas - wall)
            moisture, heat = moisture - condensed, heat + capacity * step + LATENT * condensed
        whole = heat
    return (MOISTURE - moisture) * DRY_GAS


@pytest.mark.parametrize(
    ("setting", "ratio"), [({"film_ratio": 0.05}, 0.05), ({}, 0.15), ({"film_ratio": 0.4}, 0.4)]
)
def test_the_film_model_agrees_with_a_fine_integration(setting, ratio):
    found = calculate(PAPER_GAS, **GAS, **COOLANT, **setting)
    assert found.film_model_weight_pct == 100
    # The model takes few steps, and may miss by 1 % of the water in the gas.
    assert found.condensate_kg_s == pytest.approx(
        by_colburn_and_hougen(ratio), abs=0.01 * MOISTURE * DRY_GAS
    )


def metered(condensate):
    """The coolant takes up the heat of 10 kg/s of condensate, whatever the meter says.

    Gives the results, and the half-widths in kg/s of the meter and of the coolant's heat.
    """
    per_kg = PropsSI("H", "T", 303.15, "Q", 0, "Water") - PropsSI("H", "T", 285.15, "Q", 0, "Water")
    heat = WET["recovered_heat_kw"]
    found = calculate(
        PAPER_GAS, **GAS, **COOLANT, coolant_flow=1000 * heat / per_kg, condensate_flow=condensate
    )
    of_meter = np.hypot(0.04 * condensate, 0.01 * MOISTURE * DRY_GAS)
    of_coolant = heat * np.linalg.norm([0.04, 0.3 / 18, 0.3 / 18])
    of_gas = SENSIBLE * np.linalg.norm([0.035, 0.02, 1.5 / 53, 1 / 53])  # α, fuel, t₁ and t₂
    return found, of_meter, np.hypot(of_coolant, of_gas) / LATENT


def test_each_indication_weighs_as_one_over_the_square_of_its_half_width():
    found, of_meter, of_heat = metered(10)
    # The film model's is 60 % of what it finds beyond the bulk figure, which is none here.
    trust = 1 / np.array([of_meter, of_heat, 0.6 * by_colburn_and_hougen(0.15)]) ** 2
    weights = (
        found.condensate_meter_weight_pct,
        found.water_side_weight_pct,
        found.film_model_weight_pct,
    )
    assert weights == pytest.approx(100 * trust / trust.sum(), rel=0.03)


@pytest.mark.parametrize("condensate", [8.5, 11, 14])
def test_the_disagreement_is_the_gap_between_the_meters_in_their_joint_half_width(condensate):
    found, of_meter, of_heat = metered(condensate)
    # 0.05 half-widths are 0.3 % of the heat, which is the tolerance of the reference cases.
    assert found.evidence_disagreement == pytest.approx(
        abs(condensate - 10) / np.hypot(of_meter, of_heat), abs=0.05
    )
