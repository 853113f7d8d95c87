import pytest

from hrsg_monitor import InputError
from hrsg_monitor.units.conversion import conversion, spellings


# Factors of NIST Special Publication 811.
@pytest.mark.parametrize(
    ("value", "unit", "standard", "expected"),
    [
        (212, "°F", "°C", 100),
        (-40, "deg F", "°C", -40),
        (300, "K", "°C", 26.85),
        (1.013, "bar", "kPa", 101.3),
        (1013, "MBAR", "kPa", 101.3),
        (1, "psia", "kPa", 6.894757),
        (1, "inH2O", "kPa", 0.249082),
        (1, "inHg", "kPa", 3.386389),
        (1, "mmH₂O", "kPa", 0.00980665),
        (1, "kg/cm²", "kPa", 98.0665),
        (36, "t/h", "kg/s", 10),
        (1, "lb/hr", "kg/s", 1.259979e-4),
        (1, "klb/h", "kg/s", 0.1259979),
        (1, "scfh", "kg/s", 0.02831685 / 3600),
        (1, "gpm", "kg/s", 6.309020e-5),
        (0.95, "mol fraction", "%", 95),
        (50, "ppm", "%", 0.005),
        (70, "gr/lb", "kg/kg", 0.01),
        (1000, "Btu/lb", "MJ/kg", 2.326),
        (1000, "kcal/kg", "MJ/kg", 4.1868),
    ],
)
def test_plant_units(value, unit, standard, expected):
    assert conversion(unit, standard)(value) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("standard", ["°C", "kPa", "kg/s", "MW", "%", "kg/kg", "MJ/kg", "MJ/m3"])
def test_every_listed_unit_is_one_that_pint_knows(standard):
    assert all(conversion(unit, standard).scale > 0 for unit in spellings(standard))


def test_gauge_and_reference_temperatures():
    assert [conversion(unit, "kPa").gauge for unit in ("psig", "bar(g)", "psia", "mmHg")] == [
        True,
        True,
        False,
        False,
    ]
    assert [
        conversion(u, "kg/s").gas_volume_at for u in ("Nm³/h", "Sm3/h", "scfh")
    ] == pytest.approx([0, 15, 15.5556], abs=1e-3)


@pytest.mark.parametrize(
    ("unit", "standard"), [("bar", "°C"), ("ton/h", "kg/s"), ("9**9**9", "kPa")]
)
def test_a_wrong_or_ambiguous_unit_lists_the_right_ones(unit, standard):
    with pytest.raises(InputError, match="Choose from"):
        conversion(unit, standard)
