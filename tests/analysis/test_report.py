"""The report's words and figures, against what the simulated exchanger really did."""

import copy
import re

import numpy as np
import pytest

from hrsg_monitor import times
from tests.support.plant import PAPER_HEAT
from tests.support.report_text import pages_of
from tests.support.years import Year, write_config

START = "2026-03-01T00:00Z"
PRICES = "[prices]\nheat_per_mwh = 20\nwater_per_tonne = 2\nco2_per_tonne = 70\npower_per_mwh = 80"


def page_of(history, *flags):
    return pages_of(history.cli, history.config, *flags)


@pytest.mark.slow
def test_the_change_is_split_into_load_weather_and_fouling(cli, tmp_path):
    """The truth is what the simulator gives when only one of them is changed at a time."""
    year = Year("medium", every=7200, days=181)
    later = year.seconds >= times.parse_time("2025-04-01T00:00Z", None) / 1000
    year.conditions.power[0, later] -= 15
    year.conditions.deposit[0] = 8 * np.maximum(year.years - 0.1, 0)
    year.export().write_parquet(tmp_path / "year.parquet")
    config = write_config(tmp_path / "plant.toml", settings="")
    cli("backfill", config, tmp_path / "year.parquet")
    period = ("--from", "2025-04-01", "--to", "2025-07-01")
    found = cli("report", config, "--json", *period).json()

    def change_mwh(**held):
        twin = copy.deepcopy(year)
        for name, value in held.items():
            getattr(twin.conditions, name)[:] = value
        heat = twin.truth()[0] / 1000
        return 2 * later.sum() * (heat[later].mean() - heat[~later].mean()), 2 * heat[later].sum()

    steady = {"power": 125, "exhaust_temperature": 550, "deposit": 0}
    (whole, heat), (clean, clean_heat), (weather, _) = (
        change_mwh(),
        change_mwh(deposit=0),
        change_mwh(**steady),
    )
    expected = {"fouling": whole - clean, "load": clean - weather, "weather": weather, "other": 0}
    assert found["change_from"] == "2025-01-01T00:00:00+00:00"
    assert {cause: found[f"change_{cause}_mwh"] for cause in expected} == pytest.approx(
        expected, abs=0.05 * abs(whole)
    )
    assert min(abs(expected[cause]) for cause in ("fouling", "load", "weather")) > 0.15 * abs(whole)
    assert found["fouling_lost_mwh"] == pytest.approx(clean_heat - heat, rel=0.1)

    first_page, *_ = pages_of(cli, config, "--from", "2025-06-01")
    assert "Wash the exchanger" in first_page  # although a month is too short for a verdict
    colder = copy.deepcopy(year)
    colder.conditions.coolant_warming[:] = -1
    gain_mw = (colder.truth()[0] - year.truth()[0])[-360:].mean() / 1000
    stated = re.search(r"About ([\d,]+) EUR a year for each °C", first_page)[1]
    assert float(stated.replace(",", "")) == pytest.approx(gain_mw * 8766 * 20, rel=0.15)


def test_the_first_page_is_in_plain_words_and_its_money_is_rounded_and_split(history):
    history.configure(PRICES, che_pressure_drop=1, power=200)
    hours = {
        "running": lambda hour: int(hour >= 24),
        "che_inlet_temperature": lambda hour: 41 if hour == 50 else 100,
    }
    history.add(START, 24 * 40, every=3600, **hours)
    first, months, _ = page_of(history)
    found = history.report()
    parts = [found[f"value_{part}"] for part in ("heat", "water", "co2_avoided", "backpressure")]
    assert sum(parts) == pytest.approx(found["value"])
    assert (parts[0], parts[3]) == pytest.approx(
        (935 * PAPER_HEAT / 1000 * 20, -936 * 1.1 * 80), rel=0.004
    )
    for words in (
        "In 936 hours of running, the exchanger earned about 1.6 million EUR.",
        "Heat recovered 46,000 MWh 920,000 EUR",
        "1,000 MWh −82,000 EUR",
        "stood still for 24 hours",
        "for 60 minutes, by up to 1.1 °C on 3 March 2026",
        "Prices, in EUR: 20 for a MWh of heat",
        "may be much too low",
        "Add both coolant temperatures",
    ):
        assert words in first
    assert not re.search(r"[Δηα₁]|UA|HRSG|\d,\d{3},\d{3}", first)
    assert re.search(r"Mar 2026 720 35,300 .* Apr 2026 216 10,600 ", months)


def test_us_units(history):
    history.configure(f'[service]\nunits = "us"\n{PRICES}')
    history.add(START, 100, every=3600)
    first, months, details = page_of(history)
    assert "Heat recovered 17,000 MMBtu" in first  # 49.14 MW is 167.7 MMBtu/h
    assert "at least 104 °F above" in first  # 57.9 K
    assert "Dew point, mean 107.7 °F" in details
    assert not re.search(r"\d (K|°C|MWh|kW)\b", first + months)
    assert history.report()["dew_point_c"] == pytest.approx(42.06, abs=0.05)


@pytest.mark.parametrize(
    ("signals", "varied", "words"),
    [
        ({"fuel_flow": None}, {}, "It needs the fuel flow"),
        ({}, {"running": 0}, "The unit did not run"),
        ({}, {"che_inlet_temperature": "Bad"}, "How close the gas came is not known"),
        ({}, {"che_outlet_temperature": 60}, "condensed no water"),
    ],
)
def test_what_is_not_known_is_said(history, signals, varied, words):
    history.configure(PRICES)
    if signals:
        history.config.write_text(re.sub(r"fuel_flow = .*\n", "", history.config.read_text()))
    history.add(START, 30, **varied)
    pages = " ".join(page_of(history))
    assert words in pages
    assert "nan" not in pages.split()
    assert "about –" not in pages
