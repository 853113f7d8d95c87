"""Made-up files in the shapes that real systems write, and the advice that they lead to."""

import re
import shlex
import shutil

import polars as pl
import pytest

from hrsg_monitor import Fuel, fuel_properties
from hrsg_monitor.errors import InputWarning
from hrsg_monitor.historian.contents import list_contents
from hrsg_monitor.historian.options import Options
from tests.support.places import REFERENCE

FOLDER = REFERENCE / "odd-exports"
CASES = sorted(path.name for path in FOLDER.iterdir())
T1, T2 = "che_inlet_temperature", "che_outlet_temperature"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Case:
    def __init__(self, cli, folder):
        self.cli, self.folder, self.config = cli, folder, folder / "plant.toml"
        self.files = sorted(path for path in folder.iterdir() if path != self.config)

    def backfill(self, *flags, code=0):
        """The rows, or the message if an error is expected."""
        output = self.folder / "out.parquet"
        flags = ("--output", output, "--with-readings", *flags)
        self.said = self.cli("backfill", self.config, *self.files, *flags, code=code)
        return self.said.err if code else pl.read_parquet(output)

    def columns(self):
        return list_contents(self.files[0], Options(), lambda _: None).columns

    def draft(self):
        self.cli("init", self.folder / "draft.toml", "--from", self.files[0])
        return (self.folder / "draft.toml").read_text(encoding="utf-8").partition("signals]")[2]

    def change(self, old, new):
        self.config.write_text(re.sub(old, new, self.config.read_text("utf-8")), "utf-8")


@pytest.fixture
def case(cli, tmp_path):
    return lambda name: Case(cli, shutil.copytree(FOLDER / name, tmp_path / name))


@pytest.mark.parametrize(
    ("name", "first_time", "signal", "values"),
    [
        ("dotted_dates_one_day", "02-03 23:57", T1, [91.5, 92.5, 93.5, 94.5, 95.5]),
        ("labview_seconds_beat_the_date", "03-13 09:00", T1, [91.5, 91.6, 91.7, 91.8, 91.9]),
        ("old_xls", "03-13 09:00", T1, [91.5, 92.5, 93.5]),
        ("one_file_for_each_point", "03-13 09:00", T2, [35.5, 36.5, 37.5, 38.5]),
        ("repeated_titles_hidden", "03-13 09:00", T1, [95, 95.1, 95.2, 95.3]),
        ("status_type_row", "03-13 09:00", T1, [91.5, 92.5, 93.5, 94.5]),
        ("time_of_peak_column", "03-13 09:00", T1, [91.5, 92.5, 93.5, 94.5, 95.5]),
        ("title_ends_in_in", "03-13 09:00", T1, [91.5, 92.5, 93.5, 94.5]),
        ("unit_scaled_in_each_cell", "03-13 09:00", "power", [0.85, 0.92, 1.05, 1.2, 1.31, 0.99]),
    ],
)
def test_it_is_read_with_no_question(case, name, first_time, signal, values):
    rows = case(name).backfill()
    assert f"{rows['time'][0]:%Y-%m-%d %H:%M}" == f"2026-{first_time}"
    assert rows[signal].to_list() == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("comma_inside_time", ["TE41", "O2"]),
        ("gas_days_listed_as_tags", ["Calorific Value, Zone North", "Calorific Value, Zone South"]),
        ("one_file_for_each_point", ["GasIn"]),
        ("recorder_limits_as_titles", ["gas inlet/Min", "gas inlet/Max"]),
        ("repeated_titles_hidden", ["Amount/CH4", "Amount/N2", "Area/CH4", "Area/N2"]),
        ("span_hint_month_name", ["TE41"]),
        ("title_ends_in_value", ["Stack temperature", "O2 dry", "Calorific value"]),
    ],
)
def test_browse_names_the_tags(case, name, listed):
    assert [column.name for column in case(name).columns()][: len(listed)] == listed


@pytest.mark.parametrize("name", CASES)
def test_each_listed_name_works_as_a_column_and_each_suggested_flag_keeps_the_data(case, name):
    """A threshold takes a column of any unit. It shows whether the column's least is as listed."""
    case = case(name)
    del case.files[1:]
    doubts = list_contents(case.files[0], Options(), lambda _: None).doubts
    flags = [word for doubt in doubts for word in suggested_flags(doubt)]
    for column in case.columns():
        case.config.write_text(
            "[hrsg.unit1]\nfuel = { CH4 = 100 }\n[hrsg.unit1.signals]\nexcess_air = 3\n"
            "air_moisture = 0.01\n"
            f"running = {{ column = '{column.name}', above = {column.least} }}",
            encoding="utf-8",
        )
        running = case.backfill(*flags)["running"].drop_nulls()
        assert (running.min(), running.max()) == (0, column.greatest > column.least), column.name
        shutil.rmtree(case.folder / "data")


def suggested_flags(message):
    """The first flag that a message offers, with its value."""
    return shlex.split(re.search(r'--[a-z-]+( "[^"]+"| [^\s.,]+)?', message)[0])


def test_two_series_in_one_file_are_never_merged(case):
    case = case("staggered_series_merged")
    assert case.backfill(*suggested_flags(case.backfill(code=2))).height == 12


def test_the_suggested_format_of_a_span_works(case):
    case = case("span_hint_month_name")
    rows = case.backfill(*suggested_flags(case.backfill(code=2)))
    assert [f"{time:%d %H:%M}" for time in rows["time"][:2]] == ["13 00:00", "13 00:30"]


@pytest.mark.parametrize(
    ("name", "entry", "result", "value"),
    [
        ("unit_tight_bracket", r"(Gas Inlet Temp[^}]*?) ?}", T1, 90),
        ("calorific_value_per_standard_m3", r'("CV"), unit = "MJ/m3" }', "fuel_power_kw", 297_225),
    ],
)
def test_another_unit_in_a_title_stops_it_until_that_unit_is_set(case, name, entry, result, value):
    case = case(name)
    advice = re.search(r'unit = "[^"]+"', case.backfill(code=2))[0]
    assert not (case.folder / "data/journal.sqlite").exists()
    case.change(entry, rf"\1, {advice} }}")
    assert case.backfill()[result][0] == pytest.approx(value, rel=0.001)


@pytest.mark.parametrize(("given", "value", "fits"), [("lhv", 55.4, "hhv"), ("hhv", 50.1, "lhv")])
def test_a_heating_value_on_the_other_basis_is_named(given, value, fits):
    # Methane has 50.03 and 55.52 MJ/kg, by ISO 6976.
    with pytest.warns(InputWarning, match=f"{given} of {value} MJ/kg fits its {fits}"):
        fuel_properties(Fuel.gas({"CH4": 100}).measured(**{given: value}))


@pytest.mark.filterwarnings("error")
def test_a_heating_value_that_is_a_little_off_is_taken():
    assert fuel_properties(Fuel.gas({"CH4": 100}).measured(lhv=51.5)).lhv_mj_kg == 51.5


def test_a_reading_in_alarm_is_valid(case):
    case = case("in_alarm_status_is_bad")
    assert case.backfill()["quality"].to_list().count("good") == 11
    assert "dew_point_crossed 1" in case.said.out


def test_cells_that_are_blank_in_a_stop_are_no_fault_and_do_not_run_on(case):
    case = case("blank_when_off_runs_on")
    case.backfill()
    assert "42 good, 0 estimated, 0 bad, 30 offline\n  No alarm" in case.said.out


def test_a_wood_fires_swing_is_no_calibration(case):
    assert set(case("flame_swing_taken_for_calibration").backfill()["quality"]) == {"good"}


def test_a_draft_takes_a_boilers_signals_rightly_and_none_for_its_values_alone(case):
    boiler = case("draft_boiler_heat_as_power").draft()
    assert re.search(r"^stack_temperature.*Exhaust Temp.*^# power = ", boiler, re.S | re.M)
    assert '\no2_dry = { column = "Flue gas O2" }' in case("draft_o2_zero_when_off").draft()
    assert "column" not in case("draft_values_alone").draft()


@pytest.mark.parametrize("quality", ["Good value missing", "Good but not current", "OK (offline)"])
def test_a_quality_that_only_begins_well_is_not_good(backfill, quality):
    rows = [f"2026-03-13 09:0{i},550,95,36,14,{cell}" for i, cell in enumerate(["Good", quality])]
    found = backfill("\n".join(["time,TT101,TT102,TT103,AT104,Quality", *rows]))
    assert [row["quality"] for row in found] == ["good", "bad"]
