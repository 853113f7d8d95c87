import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from hrsg_monitor import InputError
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.units.conversion import conversion, heating_value_conversion, is_unit, spellings
from hrsg_monitor.units.dependent import completed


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


@pytest.mark.parametrize(
    ("standard", "written"),
    [
        ("°C", "degF, deg. F, Degrees Fahrenheit, ºF, ℉, Â°F, oF, DEG_F"),
        ("°C", "°C, Grad C, degrees C, ° C, Cel"),
        ("kPa", 'inH2O, in. w.c., inches of water, "WC, in H₂O'),
        ("kPa", "mbarg, mbar (g), mbar ü, millibar gauge, hPa(g)"),
        ("kg/s", "t/h, TPH, tonnes per hour, t h-1, t·h⁻¹, T/Hr, metric tons/hour"),
        ("kg/s", "L/s, l/sec, litres per second, dm³/s, lps"),
        ("kg/s", "gpm, gal/min, US gallons per minute"),
        ("kg/s", "Nm3/h, Nm³/hr, m³(n)/h, m3/h i.N., m³N/h, m3/h at 0 °C, m^3/h (0°C; 1013 mbar)"),
        ("kg/s", "Sm3/h, scmh, std m³/h, m³/h @ 15°C, Nm3/h (15 °C), m3/h (59 °F)"),
        ("kg/s", "Sm3/h (20 °C), m3/h at 68 degF"),
        ("kg/s", "scfh, SCF/hr, std ft³/h"),
        ("kg/s", "MW, MJ/s, MWh/h"),
        ("%", "%, Vol.-%, % v/v, mol-%, per cent"),
        ("MJ/m3", "MJ/Sm3, MJ/m³ (15 °C), MJ per standard m3, MJ·Sm⁻³"),
        ("MJ/m3", "kWh/Nm3, kWh/m3(n), kWh/m³ at 0 °C"),
    ],
)
def test_a_unit_is_the_same_however_it_is_written(standard, written):
    first, *others = (conversion(unit, standard) for unit in written.split(", "))
    assert [other.agrees_with(first) and first.agrees_with(other) for other in others] == [
        True
    ] * len(others)


@pytest.mark.parametrize(
    ("stated", "configured"),
    [("Sm3/h", "Nm3/h"), ("Sm3/h (20 °C)", "Sm3/h"), ("m3/h", "Nm3/h"), ("kg/h", "t/h")],
)
def test_another_reference_or_size_is_another_unit(stated, configured):
    assert not conversion(stated, "kg/s").agrees_with(conversion(configured, "kg/s"))


@pytest.mark.parametrize(
    ("stated", "configured", "agrees"),
    [("MJ/Sm3", "MJ/m3", False), ("MJ/m3", "MJ/Sm3", True), ("MJ/m3", "MJ/kg", False)],
)
def test_a_heating_value_in_a_file_is_compared_with_its_reference(stated, configured, agrees):
    meter = Instrument("hhv", "hhv", 15, 60, heating_value_conversion(configured, 0))
    assert meter.conversion_of(stated).agrees_with(meter.conversion) == agrees


def test_a_reference_that_iso_6976_lacks_is_known_in_a_file_and_refused_in_the_configuration():
    assert is_unit("Sm3/h at 25 °C")
    with pytest.raises(InputError, match="0 °C, 15 °C, 60 °F or 20 °C"):
        conversion("Sm3/h at 25 °C", "kg/s")


def test_words_and_doubtful_thousands_are_no_units():
    texts = ("T", "of", "Gas", "Total", "Mscf/d", "MBtu/h", "Btu/ft3", "m3/h at 15 °C and 4 bar")
    assert not [text for text in texts if is_unit(text)]


def test_water_by_volume_has_the_density_of_iapws():
    temperatures, unit = np.linspace(0.1, 200, 21), conversion("L/s", "kg/s")
    found = completed("coolant_flow", unit(1000), unit, {"coolant_inlet_temperature": temperatures})
    assert found == pytest.approx(PropsSI("D", "T", temperatures + 273.15, "Q", 0, "Water"), 3e-3)
