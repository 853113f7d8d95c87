"""`browse`, `init --from` and `check` on export files."""

import csv
import random
import re
import tomllib

import pytest

from hrsg_monitor.config import load_config
from tests.support.places import REFERENCE, ROOT

# A description, a unit and a usual value, in the ways that plants word them.
SIGNALS = {
    "hrsg_inlet_temperature": (
        ("GT exhaust temperature", "°C", 560),
        ("HRSG INLET GAS TEMP", "degF", 1040),
        ("Abgastemperatur nach Gasturbine", "°C", 560),
    ),
    "che_inlet_temperature": (
        ("Flue gas temperature upstream of condensing heat exchanger", "°C", 95),
        ("HRSG OUTLET GAS TEMP", "degF", 203),
        ("Rauchgastemperatur vor Kondensator", "°C", 95),
    ),
    "che_outlet_temperature": (
        ("Flue gas temperature downstream of condensing heat exchanger", "°C", 38),
        ("FG TEMP COND HX OUT", "degF", 100),
        ("Rauchgastemperatur nach Kondensator", "°C", 38),
    ),
    "o2_dry": (
        ("Oxygen in flue gas, dry", "vol%", 14),
        ("CEMS O2 DRY", "%", 14),
        ("O2 Kamin tr.", "Vol.%", 14),
    ),
    "fuel_flow": (
        ("Natural gas flow", "Nm3/h", 40_000),
        ("GT FUEL GAS FLOW", "lb/s", 19),
        ("Erdgasmenge", "t/h", 31),
    ),
    "gas_pressure": (
        ("Flue gas pressure at exchanger inlet", "mbar", 8),
        ("HRSG OUTLET GAS PRESS", "inH2O", 3),
        ("Rauchgasdruck vor Kondensator", "kPa", 102),
    ),
    "ambient_temperature": (
        ("Outdoor air temperature", "°C", 12),
        ("AMB TEMP", "degF", 54),
        ("Außentemperatur", "°C", 12),
    ),
    "ambient_humidity": (
        ("Relative humidity", "%", 70),
        ("AMB RH", "%", 70),
        ("Luftfeuchte", "%", 70),
    ),
}
OTHERS = [
    *((f"GT bearing {n} metal temperature", "°C", 92) for n in range(1, 7)),
    *((f"Generator stator winding temp {n}", "°C", 96) for n in range(1, 7)),
    *((f"Turbine wheelspace temp {n}", "°C", 420) for n in range(1, 7)),
    *((f"Shaft vibration {n}", "mm/s", 3) for n in range(1, 7)),
    *((f"Superheater tube skin temp {n}", "°C", 555) for n in range(1, 7)),
    ("HP steam temperature HRSG outlet", "°C", 545),
    ("LP steam temperature", "°C", 150),
    ("Hot reheat temp", "°C", 540),
    ("Frischdampftemperatur", "°C", 540),
    ("Lagertemperatur Abgasseite", "°C", 95),
    ("Exhaust end bearing temp", "°C", 95),
    ("ST exhaust temperature", "°C", 38),
    ("Condenser hotwell temp", "°C", 38),
    ("Lube oil cooler outlet temp", "°C", 45),
    ("Fuel gas temperature after heater", "°C", 120),
    ("Fuel gas pressure", "bar", 28),
    ("Compressor discharge temperature", "°C", 400),
    ("Compressor discharge pressure", "bar", 16),
    ("GT exhaust temperature spread", "°C", 40),
    ("GT exhaust temperature setpoint", "°C", 565),
    ("HP steam flow", "t/h", 230),
    ("Feedwater flow", "t/h", 240),
    ("HP drum level", "mm", 10),
    ("IGV position", "%", 70),
    ("Stack NOx", "mg/Nm3", 30),
    ("Reactive power", "MVAr", 20),
    ("Steam turbine power", "MW", 80),
]


def write_export(path, tags):
    """Gives each one's cryptic name. They are shuffled, so that their order says nothing."""
    chance = random.Random(1)
    names = {
        tag: f"11X{chance.choice('YZ')}Q{n:02}XQ{chance.randrange(999):03}"
        for n, tag in enumerate(tags)
    }
    tags = chance.sample(tags, len(tags))
    rows = [
        ["Time", *(names[tag] for tag in tags)],
        *(["", *(tag[i] for tag in tags)] for i in (0, 1)),
    ]
    for hour in range(24):
        rows.append(
            [
                f"2026-03-13 {hour:02}:00",
                *(f"{t[2] * chance.uniform(0.995, 1.005):.3f}" for t in tags),
            ]
        )
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return names


def drafted(cli, tmp_path, export, *flags):
    cli("init", tmp_path / "plant.toml", "--from", export, *flags)
    text = (tmp_path / "plant.toml").read_text(encoding="utf-8")
    signals = tomllib.loads(text)["hrsg"]["unit1"]["signals"]
    return {name: tag["column"] for name, tag in signals.items() if isinstance(tag, dict)}, text


@pytest.mark.parametrize("style", range(3), ids=["long words", "abbreviated", "German"])
def test_among_sixty_cryptic_tags_it_finds_the_eight_signals_and_nothing_else(cli, tmp_path, style):
    wanted = {name: ways[style] for name, ways in SIGNALS.items()}
    names = write_export(tmp_path / "a.csv", [*wanted.values(), *OTHERS])
    found, text = drafted(cli, tmp_path, tmp_path / "a.csv")
    assert len(names) == 60
    assert found.pop("running") == found["fuel_flow"]
    assert found == {name: names[tag] for name, tag in wanted.items()}
    assert not [tag for tag in OTHERS if names[tag] in text]
    assert "24 good" in cli("backfill", tmp_path / "plant.toml", tmp_path / "a.csv").out


def test_what_is_in_doubt_is_commented_out_and_what_is_missing_is_named(cli, tmp_path):
    east, west = ("GT 1 exhaust temp", "°C", 560), ("GT 2 exhaust temp", "°C", 530)
    energy = ("Fuel gas flow", "MMBtu/h", 1500)
    names = write_export(tmp_path / "a.csv", [east, west, energy, ("Stack O2", "%", 14)])
    found, text = drafted(cli, tmp_path, tmp_path / "a.csv")
    assert list(found) == ["o2_dry"]
    assert re.findall(r"^# (\w+) = \{ column", text, re.M) == [
        "hrsg_inlet_temperature",
        "fuel_flow",
    ]
    assert all(words in text for words in ("Missing: stack_temperature", "o2_wet", "mild day"))
    (tmp_path / "plant.toml").unlink()
    assert (
        drafted(cli, tmp_path, tmp_path / "a.csv", "--match", "GT 2")[0]["hrsg_inlet_temperature"]
        == names[west]
    )


def test_a_gas_analysis_is_told_from_the_flue_gas(cli, tmp_path):
    gas = [("Methane", "mol%", 94), ("Ethane", "mol%", 4), ("Fuel gas CO2", "mol%", 2)]
    names = write_export(tmp_path / "a.csv", [("Stack CO2 dry", "%", 3.8), *gas])
    found, text = drafted(cli, tmp_path, tmp_path / "a.csv")
    fuel = tomllib.loads(text)["hrsg"]["unit1"]["fuel"]
    assert fuel == {
        name: {"column": names[tag]} for name, tag in zip(("CH4", "C2H6", "CO2"), gas, strict=True)
    }
    assert list(found) == ["co2_dry"]


def test_a_files_text_stays_text_in_the_draft(cli, tmp_path):
    name = 'O2 "dry" ${HOME} \\ #1'
    with (tmp_path / "a.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [["Time", name], ["", "Stack O2\n[web]\nport = 1"], ["2026-03-13", 14]]
        )
    drafted(cli, tmp_path, tmp_path / "a.csv")
    config = load_config(tmp_path / "plant.toml")
    assert (config.units["unit1"].tags["o2_dry"].column, config.web.port) == (name, 8080)


@pytest.mark.parametrize(
    "sample", sorted((REFERENCE / "exports").glob("*.csv")), ids=lambda p: p.stem
)
def test_browse_lists_each_layout(cli, sample):
    said = cli("browse", sample).out
    assert re.search(r"^TT102 .*95\.5 +97\.1 +100\.0 %", said, re.M)
    assert re.search(r'Times are read from .*" is 2026-03-13T09:00:00\+00:00', said)


def test_browse_gives_descriptions_units_and_good_shares_and_says_what_it_guessed(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Time,A\nWhat,Gas in\nUnit,°F\n03/04/2026,200\n03/05/2026,Bad Input\n", encoding="utf-8"
    )
    said = cli("browse", tmp_path / "a.csv").out
    assert re.search(r"^A +Gas in +°F +200 +200 +50\.0 %", said, re.M)
    assert all(words in said for words in ("month first", "had to be guessed", "--date-order mdy"))
    assert "cannot be read: No such file" in cli("browse", tmp_path / "b.csv", code=2).err


def test_check_takes_a_configuration_for_exports_as_that(cli, export_config, tmp_path):
    said = cli("check", export_config).out
    assert ("TT102" in said, "reads export files" in said) == (True, True)
    said = cli("check", export_config, REFERENCE / "exports/clean.csv").out
    assert ("4 good" in said, (tmp_path / "data").exists()) == (True, False)


def test_the_sample_export_is_the_one_that_the_simulator_writes(cli, tmp_path):
    cli("simulate", "--write-export", tmp_path / "a.csv")
    written, shipped = (
        p.read_text(encoding="utf-8").splitlines()
        for p in (tmp_path / "a.csv", ROOT / "examples/export.csv")
    )
    assert (len(written), written[:4]) == (len(shipped), shipped[:4])
    for new, old in zip(written[4::97], shipped[4::97], strict=True):
        numbers = (
            [float(c) for c in line.split(",")[1:] if c != "Bad Input"] for line in (new, old)
        )
        assert next(numbers) == pytest.approx(next(numbers), rel=2e-3, abs=0.02)


def test_fw_is_district_heating_in_german_and_feedwater_in_english(cli, tmp_path):
    wanted = {
        "coolant_inlet_temperature": ("FW-Rücklauftemperatur vor Kondensator", "°C", 30),
        "coolant_outlet_temperature": ("FW-Temperatur nach Kondensator", "°C", 45),
        "coolant_flow": ("FW-Menge Kondensator", "t/h", 900),
        "feedwater_temperature": ("FW temperature economiser inlet", "°C", 60),
    }
    names = write_export(tmp_path / "a.csv", [*wanted.values(), *(w[2] for w in SIGNALS.values())])
    found, _ = drafted(cli, tmp_path, tmp_path / "a.csv")
    assert {name: found.get(name) for name in wanted} == {n: names[t] for n, t in wanted.items()}
