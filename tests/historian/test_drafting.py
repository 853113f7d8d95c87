"""`init --from` fits the plant that the columns describe."""

import re
import tomllib

import pytest

from hrsg_monitor.config import load_config

TURBINE = {
    "GT generator power (MW)": 120,
    "Fuel gas flow (kg/s)": 7,
    "GT exhaust temperature (°C)": 560,
    "Stack O2 dry (%)": 14,
}
EXCHANGER = {"Flue gas temp before CHE (°C)": 95, "Flue gas temp after CHE (°C)": 38}
STEAM_CYCLE = {
    "Condenser cooling water inlet temp (°C)": 18,
    "Condenser cooling water outlet temp (°C)": 28,
    "Cooling water flow (m3/h)": 9000,
    "Condenser pressure (kPa)": 5,
    "Condensate flow (t/h)": 200,
    "Condensate pump power (kW)": 300,
    "Economiser outlet water temp (°C)": 140,
    "Economiser bypass valve position (%)": 10,
    "Fuel gas heat exchanger outlet temp (°C)": 120,
}


@pytest.fixture
def draft(cli, tmp_path):
    """Gives the tags that a draft takes. A column's value is a number, or one for each row."""

    def run(columns):
        rows = [["Time", *columns]]
        for hour in range(24):
            values = (
                v(hour) if callable(v) else v * (1 + hour % 3 / 500) for v in columns.values()
            )
            rows.append([f"2026-03-13 {hour:02}:00", *map(str, values)])
        (tmp_path / "a.csv").write_text("\n".join(map("\t".join, rows)), encoding="utf-8")
        run.said = cli("init", tmp_path / "plant.toml", "--from", tmp_path / "a.csv").out
        run.said = run.said.replace(str(tmp_path), "")
        run.text = (tmp_path / "plant.toml").read_text(encoding="utf-8")
        run.in_doubt = re.findall(r"^# (\w+) = \{ column", run.text, re.M)
        signals = tomllib.loads(run.text)["hrsg"]["unit1"]["signals"]
        return {name: tag for name, tag in signals.items() if isinstance(tag, dict)}

    return run


@pytest.mark.parametrize(
    ("water", "gas", "signal"),
    [
        ("Feedwater temperature", "Stack temperature", "stack_temperature"),
        ("LP economiser water inlet temp", "HRSG stack gas temp", "stack_temperature"),
        ("Condensate temp CPH inlet", "HRSG outlet gas temp", "che_inlet_temperature"),
        ("FW TEMP ECON IN", "ECON OUTLET FLUE GAS TEMP", "che_inlet_temperature"),
        ("Boiler feed water temp", "Flue gas temperature", "stack_temperature"),
        ("Kondensattemperatur vor Vorwärmer", "Abgastemperatur Kamin", "stack_temperature"),
    ],
)
def test_a_unit_with_no_exchanger_hears_nothing_of_one(draft, cli, tmp_path, water, gas, signal):
    found = draft(TURBINE | STEAM_CYCLE | {f"{water} (°C)": 45, f"{gas} (°C)": 78})
    assert (found["feedwater_temperature"], found[signal]) == ({"column": water}, {"column": gas})
    assert not re.search("coolant|exchanger|fouling|wash|che_outlet", draft.text + draft.said)
    assert not load_config(tmp_path / "plant.toml").units["unit1"].model.has_exchanger
    assert "24 good" in cli("check", tmp_path / "plant.toml", tmp_path / "a.csv").out


def test_the_coldest_feedwater_is_taken(draft):
    waters = {"Feedwater temp (°C)": 110, "LP feedwater temperature (°C)": 50}
    assert draft(waters)["feedwater_temperature"]["column"] == "LP feedwater temperature"


def test_a_boilers_economiser_is_no_condensing_exchanger(draft):
    found = draft(
        {
            "Boiler load (MW)": 8,
            "Boiler O2 (%)": 3,
            "Economizer gas inlet temp (°F)": 430,
            "Economizer gas outlet temp (°F)": 270,
            "Economizer water inlet temp (°F)": 218,
            "Economizer water outlet temp (°F)": 262,
        }
    )
    assert {name: tag["column"] for name, tag in found.items()} == {
        "che_inlet_temperature": "Economizer gas outlet temp",
        "feedwater_temperature": "Economizer water inlet temp",
        "o2_dry": "Boiler O2",
        "running": "Boiler load",
    }
    assert draft.in_doubt == ["power"]


def test_an_economiser_whose_gas_leaves_below_its_dew_point_may_be_one(draft):
    draft({"Economiser gas outlet temp (°C)": 40})
    assert "che_outlet_temperature" in draft.in_doubt


@pytest.mark.parametrize(
    "title", ["Heat output (MW)", "Kessel Leistung (kW)", "District heat load (MW)", "Load (MW)"]
)
def test_heat_is_not_taken_as_power(draft, title):
    found = draft({title: 600, "Boiler exhaust temp (°C)": 110})
    assert "power" not in found
    assert found["stack_temperature"]["column"] == "Boiler exhaust temp"
    assert "hrsg_inlet_temperature" not in draft.in_doubt


@pytest.mark.parametrize("at_rest", [0, 20.9, -0.02])
def test_an_analyser_is_judged_by_what_it_reads_in_flue_gas(draft, at_rest):
    found = draft({"Flue gas O2 (%)": lambda hour: {0: 20.4, 22: 3.1, 23: 3.2}.get(hour, at_rest)})
    assert list(found) == ["o2_dry"]


def test_no_column_is_offered_for_its_values_alone(draft):
    assert not draft({"quarter": 3, "hr2": 20, "X17": 95, "TT101 (°C)": 550, "Screw [ds]": 14})
    assert not draft.in_doubt


def test_the_signals_of_a_piped_exchanger(draft, cli, tmp_path):
    found = draft(
        TURBINE
        | EXCHANGER
        | {
            "Ambient temp (°C)": 30,
            "Air temp after evap cooler (°C)": 24,
            "Ambient RH (%)": 40,
            "Flue gas temp after bypass mixing (°C)": 50,
            "CHE bypass damper position (%)": 20,
            "CHE pumps power (kW)": 400,
            "Heat pump power (kW)": 9000,
            "Heat pump source water temp CHE inlet (°C)": 15,
            "Heat pump source water flow CHE (gpm)": 8000,
            "CHE condensate total (m³)": lambda hour: 5000 + 12 * hour,
        }
    )
    assert found.items() >= {
        "ambient_temperature": {"column": "Ambient temp"},
        "compressor_inlet_temperature": {"column": "Air temp after evap cooler"},
        "che_outlet_temperature": {"column": "Flue gas temp after CHE"},
        "mixed_gas_temperature": {"column": "Flue gas temp after bypass mixing"},
        "bypass_open": {"column": "CHE bypass damper position", "above": 2},
        "auxiliary_power": {"column": "CHE pumps power"},
        "power": {"column": "GT generator power"},
        "coolant_flow": {"column": "Heat pump source water flow CHE", "unit": "gpm"},
        "condensate_flow": {"column": "CHE condensate total", "counter": True, "unit": "m³"},
    }.items()  # fmt: skip
    assert "\nheat_pump_cop = 4.5\n" in draft.text
    assert "hrsg-monitor schema" in draft.text


def test_the_compressors_thermometer_stands_in_for_a_missing_one_outside(draft):
    found = draft({"Compressor inlet temp (°C)": 15})
    assert found == {"ambient_temperature": {"column": "Compressor inlet temp"}}


def test_an_amount_that_does_not_count_up_is_no_totaliser(draft):
    assert not draft({"Fuel gas (Nm3)": lambda hour: 30_000 + 500 * (hour % 4)})
    assert 'write unit = "Nm3/h"' in draft.text.replace("\n# ", " ")
