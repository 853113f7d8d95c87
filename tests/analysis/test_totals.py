import csv
from datetime import date

import fastexcel
import polars as pl
import pytest

from hrsg_monitor import InputError, read_history
from tests.support.plant import PAPER_HEAT

MW = PAPER_HEAT / 1000
# The reference cases at 40 and 50 °C.
GAIN_AT_40, GAIN_AT_50 = 10.8972, 8.9653


def approx(value):
    return pytest.approx(value, rel=0.003)


def test_totals_are_integrated_over_time_and_never_across_a_gap(history):
    history.configure("[prices]\nheat_per_mwh = 10\nco2_per_tonne = 0")
    history.add(
        "2026-03-01T00:00Z", [*range(120), *range(360, 480)], running=lambda row: int(row < 420)
    )
    found = history.report("--from", "2026-03-01", "--to", "2026-03-01T10:00")
    assert found["recovered_heat_mwh"] == approx(3 * MW)
    assert found["water_t"] == approx(3 * 3.6 * 3.6755)
    assert found["co2_t"] == approx(3 * 3.6 * 32.9746)
    assert found["value"] == approx(30 * MW)
    assert [
        found[key] for key in ("recovered_heat_mwh_coverage_pct", "good_pct", "offline_pct")
    ] == approx([40, 30, 10])


def test_a_meters_error_does_not_average_out(history):
    history.configure(fuel_flow='{ column = "fuel_flow", uncertainty = "2%" }')
    history.add("2026-03-01T00:00Z", 600)
    found = history.report("--output", history.folder / "report.html")
    assert (found["recovered_heat_mwh_low"], found["recovered_heat_mwh_high"]) == approx(
        (9.8 * MW, 10.2 * MW)
    )
    assert "95 % interval</th>" in (history.folder / "report.html").read_text()


def test_ratios_are_weighted_by_energy(history):
    history.add(
        "2026-03-01T00:00Z",
        120,
        fuel_flow=lambda row: 12 if row < 60 else 4,
        che_outlet_temperature=lambda row: 40 if row < 60 else 50,
    )
    found = history.report()
    assert found["efficiency_gain_pp"] == pytest.approx(
        0.75 * GAIN_AT_40 + 0.25 * GAIN_AT_50, abs=0.03
    )
    assert found["condensing_h"] == approx(1)


def test_a_period_that_cuts_months_days_and_hours(history):
    history.add("2026-01-20T00:00Z", 60 * 24 * 6, every=600)
    found = history.report("--from", "2026-01-29T21:20", "--to", "2026-03-02T03:40")
    assert found["condensing_h"] == pytest.approx(2 * 24 + 8 / 3 + 29 * 24 + 11 / 3)


def exported(history, name, *flags):
    history.cli("export", history.config, "--output", history.folder / name, *flags)
    return history.folder / name


@pytest.mark.parametrize(
    ("zone", "offsets"),
    [("Europe/Berlin", ["+01:00", "+01:00", "+02:00"]), ("Asia/Kolkata", ["+05:30"] * 3)],
)
def test_days_are_local_ones(history, zone, offsets):
    history.configure(f'[service]\ntimezone = "{zone}"')
    history.add("2026-03-26T00:00Z", 7 * 48, every=1800)
    days = pl.read_csv(
        exported(history, "days.csv", "--every", "1d", "--from", "2026-03-28", "--to", "2026-03-31")
    )
    assert days["time"].to_list() == [
        f"2026-03-{28 + i}T00:00:00{offset}" for i, offset in enumerate(offsets)
    ]
    assert days["coverage_pct"].to_list() == [100] * 3
    assert history.report("--from", "2026-03-29", "--to", "2026-03-30")["condensing_h"] == (
        23 if "Berlin" in zone else 24
    )


def test_steps_keep_to_the_local_clock_and_a_last_one_is_not_shortened(history):
    history.configure('[service]\ntimezone = "Europe/Berlin"')
    history.add("2026-10-23T22:00Z", 73, every=3600)  # three days, the second of 25 hours
    quarters = pl.read_csv(exported(history, "a.csv", "--every", "6h"))
    assert [time[11:16] for time in quarters["time"]] == ["00:00", "06:00", "12:00", "18:00"] * 3
    (week,) = pl.read_csv(exported(history, "b.csv", "--every", "7d"))["coverage_pct"]
    assert week == approx(100 * 73 / (7 * 24 + 1))
    assert len(pl.read_csv(exported(history, "c.csv", "--every", "15m"))) == 4 * 73


def test_rollups_follow_a_change_of_zone(history):
    history.add("2026-03-01T00:00Z", 24, every=3600)
    history.configure('[service]\ntimezone = "America/New_York"')
    months = pl.read_csv(exported(history, "months.csv", "--every", "month"))
    assert months["coverage_pct"].to_list() == approx(
        [100 * 5 / (28 * 24), 100 * 19 / (31 * 24 - 1)]
    )


def test_the_three_formats_hold_the_same_and_text_stays_text(history):
    history.configure(hrsg='"=1+1"')
    history.add(
        "2026-03-01T00:00Z", 3, che_outlet_temperature=lambda row: "Bad" if row == 1 else 40
    )
    text = list(csv.DictReader(exported(history, "a.csv").read_text().splitlines()))
    sheet = fastexcel.read_excel(exported(history, "a.xlsx")).load_sheet(0).to_polars()
    frame = pl.read_parquet(exported(history, "a.parquet"))
    assert (text[0]["hrsg"], sheet["hrsg"][0], frame["hrsg"][0]) == ("'=1+1", "=1+1", "=1+1")
    assert list(text[0]) == sheet.columns == frame.columns
    for heat in (
        [float(r["recovered_heat_kw"]) if r["recovered_heat_kw"] else None for r in text],
        sheet["recovered_heat_kw"],
        frame["recovered_heat_kw"],
    ):
        assert list(heat) == [approx(PAPER_HEAT), None, approx(PAPER_HEAT)]


def test_a_months_totals_are_the_same_in_the_report_the_file_and_python(history):
    history.configure('[service]\ntimezone = "Europe/Berlin"\n[prices]\nheat_per_mwh = 10')
    stop = {"running": lambda hour: int(not 240 <= hour < 576)}  # 14 days of December
    history.add("2025-11-30T23:00Z", 24 * 40, every=3600, **stop)
    months = pl.read_csv(exported(history, "a.csv", "--totals", "--every", "month"))
    assert months["end"].to_list() == ["2026-01-01T00:00:00+01:00", "2026-02-01T00:00:00+01:00"]
    assert months["co2_t"].to_list() == approx([days * 86.4 * 32.9746 for days in (17, 9)])
    assert months["co2_t_coverage_pct"].to_list() == approx([100, 100 * 9 / 31])

    reported = history.report("--to", "2026-01-01")
    (december,) = read_history(history.config, end=date(2026, 1, 1), totals=True).to_dicts()
    names = months.columns[3:]
    assert {name: december[name] for name in names} == {name: reported[name] for name in names}
    assert months["value"][0] == pytest.approx(reported["value"])

    years = read_history(str(history.config), every="year")
    assert [time.year for time in years["time"]] == [2025, 2026]
    assert years["running_h"].to_list() == [17 * 24, 9 * 24]
    assert read_history(history.config, "unit1", "2026-01-09T20:00").height == 4
    with pytest.raises(InputError, match="nothing in that period"):
        read_history(history.config, start="2030-01-01", totals=True)


def test_units_are_merged_oldest_row_first(history):
    text = history.config.read_text()
    history.config.write_text(text + text.replace("unit1", "unit2"))
    history.add("2026-03-01T00:00Z", 25_000)
    frame = pl.read_parquet(exported(history, "both.parquet"))
    assert frame["time"].is_sorted()
    assert frame["hrsg"].to_list() == ["unit1", "unit2"] * 25_000


def test_the_report_counts_alarms_and_time_below_the_dew_point(history):
    history.add(
        "2026-03-01T00:00Z", 600, che_inlet_temperature=lambda row: 41 if 100 <= row < 190 else 100
    )
    found = history.report()
    assert (found["below_dew_point_h"], found["alarms_raised"], found["fouling_verdict"]) == (
        1.5,
        1,
        "cannot tell",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("export", "--output", "a.txt"), "must end in .csv"),
        (("export", "--output", "a.csv", "--from", "2030-01-01"), "nothing in that period"),
        (("export", "--output", "a.csv", "--from", "13/03/2026"), "is not a time"),
        (("export", "--output", "a.csv", "--hrsg", "unit"), 'Did you mean "unit1"'),
        (("export", "--output", "a.csv", "--every", "1M"), "minutes or months"),
        (("export", "--output", "a.csv", "--totals", "--with-readings"), "have no totals"),
        (("report", "--json", "--compare-with", "last-winter"), "Give last-year, or its first"),
        (("report", "--json", "--compare-with", "last-year"), "too little data to compare"),
        (("report", "--json", "--compare-with", "2026-03-01"), "overlaps"),
        (("report", "--json", "--from", "2026-03-02", "--to", "2026-03-01"), "must be before"),
    ],
)
def test_wrong_requests_leave_no_file(history, monkeypatch, arguments, message):
    history.add("2026-03-01T00:00Z", 3)
    monkeypatch.chdir(history.folder)
    before = set(history.folder.iterdir())
    assert message in history.cli(arguments[0], history.config, *arguments[1:], code=2).err
    assert set(history.folder.iterdir()) == before
