"""The exposure of the tubes, against a simulator that shares no code with the product."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from hrsg_monitor import times
from hrsg_monitor.analysis.totals import totals
from hrsg_monitor.config import load_config
from hrsg_monitor.journal import cycles, retention
from hrsg_monitor.journal.aggregates import derived, rollups
from hrsg_monitor.journal.database import Journal
from hrsg_simulators import scenarios
from hrsg_simulators.seasons import Season
from tests.support.plant import PAPER_DEW_POINT, PAPER_SIGNALS, unit_tables
from tests.support.report_text import pages_of

START = datetime(2026, 3, 1, tzinfo=UTC)
EXPOSURE = ("tube_wet_h", "tube_wet_events", "tube_wet_kelvin_h", "tube_below_acid_dew_point_h")


class Boiler:
    """The reference gas with no exchanger. A test gives the margin of its tubes."""

    def __init__(self, folder, cli):
        self.config, self.export, self.cli = folder / "plant.toml", folder / "export.csv", cli
        signals = {n: x for n, x in PAPER_SIGNALS.items() if not n.startswith("che_")}
        signals |= {"stack_temperature": 95, "feedwater_temperature": '{ column = "feed" }'}
        self.config.write_text(unit_tables("unit1", signals))

    def add(self, margins, first_minute=0, every=1):
        rows = (
            f"{START + timedelta(minutes=first_minute + row * every)},{PAPER_DEW_POINT + margin}"
            for row, margin in enumerate(margins)
        )
        self.export.write_text("\n".join(["time,feed", *rows]))
        self.cli("backfill", self.config, self.export)

    def report(self, *flags):
        return self.cli("report", self.config, "--json", *flags).json()

    def journal(self):
        service = load_config(self.config).service
        return Journal.in_folder(service.data_dir, service.zone)

    def spells_by(self, step, hours):
        config, start = load_config(self.config), times.from_datetime(START)
        edges = range(start, start + hours * times.HOUR + 1, step)
        with self.journal() as journal:
            rollups.refresh(journal, "unit1")
            found = totals(journal, config.units["unit1"], edges, config.prices)
        return found.figures["tube_wet_events"].values.tolist()


@pytest.fixture
def boiler(tmp_path, cli):
    return Boiler(tmp_path, cli)


def margins(*corners):
    """One for each minute, on straight lines between these (minute, margin)."""
    minutes, values = np.array(corners).T
    return np.interp(np.arange(minutes[-1]), minutes, values)


def backfilled(cli, folder, season):
    config, export = season.write(folder)
    cli("backfill", config, export)
    return config


@pytest.mark.parametrize("plant", ["daily-starts", "cold-feedwater"])
def test_twenty_noisy_days_give_the_true_exposure_and_one_spell_a_day(cli, tmp_path, plant):
    season = Season(plant, days=20, every=60)
    if plant == "cold-feedwater":
        scenarios.start_daily(season.conditions, season.seconds)
    config = backfilled(cli, tmp_path, season)
    found = cli("report", config, "--json").json()
    assert found["tube_wet_h"] == pytest.approx(season.totals["tube_wet_h"], rel=0.10)
    assert found["tube_wet_kelvin_h"] == pytest.approx(season.totals["tube_wet_kelvin_h"], rel=0.15)
    assert found["tube_wet_events"] == 20
    assert found["tube_wet_h_coverage_pct"] == pytest.approx(100, abs=0.5)

    first, *more = pages_of(cli, config)
    assert re.match(r"unit1 .{30,40} The coldest tubes were wet .*, in 20 spells\.", first)
    assert "The worst starts" in first
    assert not re.search("coolant|foul|earned|EUR", " ".join([first, *more]), re.IGNORECASE)


def test_noise_around_the_dew_point_is_one_spell(boiler):
    noise = np.random.default_rng(0).normal(0, 0.3, 720)
    read = margins((0, 8), (120, 0.5), (600, 0.5), (720, 8)) + noise
    assert (np.diff((read < 0).astype(int)) == 1).sum() > 15
    boiler.add(read)
    assert boiler.report()["tube_wet_events"] == 1


def test_a_spell_counts_once_and_where_it_begins_however_time_is_cut(boiler, monkeypatch):
    monkeypatch.setattr(cycles, "PAGE", 97)
    night = [(0, 9), (1400, 9), (1420, -4), (1600, -4), (1620, 9)]
    morning = [(1900, 9), (1920, -8), (1930, -8), (1950, 9), (2880, 9)]
    boiler.add(margins(*night, *morning))
    assert boiler.spells_by(times.DAY, 48) == [1, 1]
    assert np.flatnonzero(boiler.spells_by(times.HOUR, 48)).tolist() == [23, 31]
    assert np.flatnonzero(boiler.spells_by(10 * times.MINUTE, 48)).tolist() == [141, 191]
    within = boiler.report("--from", "2026-03-02T00:20", "--to", "2026-03-02T01:20")
    assert (within["tube_wet_events"], within["tube_wet_h"]) == (0, 1)
    assert within["tube_wet_kelvin_h"] == pytest.approx(4, abs=0.05)


def test_an_import_of_earlier_rows_joins_the_spell_that_follows_them(boiler):
    boiler.add([-3] * 60 + [0.5] * 120 + [-3] * 60, first_minute=120)
    assert boiler.spells_by(times.HOUR, 6)[2:] == [1, 0, 0, 0]
    boiler.add([-3] * 120)
    assert boiler.spells_by(times.HOUR, 6) == [1, 0, 0, 0, 0, 0]
    boiler.cli("discard", boiler.config, "--from", "2026-03-01", "--to", "2026-03-01T03:00")
    assert boiler.spells_by(times.HOUR, 6)[3:] == [0, 0, 1]


def test_the_worst_spell_is_that_with_the_greatest_exposure(boiler):
    dry = [6] * 12
    boiler.add(dry + [-2] * 6 + dry + [-6] * 3 + dry + [-1] * 9 + dry, every=10)
    first, *_ = pages_of(boiler.cli, boiler.config)
    listed = re.findall(r"2026-03-01 (\d\d:\d\d) (\d+) minutes (\d\.\d) °C (\d\.\d)", first)
    assert listed == [
        ("05:00", "30", "6.0", "3.0"),
        ("02:00", "60", "2.0", "2.0"),
        ("07:30", "90", "1.0", "1.5"),
    ]


def test_the_feedwater_is_compared_with_its_safe_temperature_and_has_no_price(boiler):
    boiler.config.write_text("[prices]\nheat_per_mwh = 30\n" + boiler.config.read_text())
    boiler.add([8] * 30 + [2] * 10, every=60)
    found = boiler.report()
    assert (found["above_safe_feedwater_h"], found["below_safe_feedwater_h"]) == (30, 10)
    gaps = found["above_safe_feedwater_k"], found["below_safe_feedwater_k"]
    assert gaps == pytest.approx((3, 3), abs=0.05)  # the allowance is 5 K
    first, *_ = pages_of(boiler.cli, boiler.config)
    assert "The coldest tubes stayed at least 2.0 °C above the dew point." in first
    assert "below it for 10 hours (25 % of the time), by 3.0 °C on average" in first
    assert "EUR" not in first


def test_older_rollups_are_not_covered_and_never_zero(boiler, monkeypatch):
    with monkeypatch.context() as as_before:
        as_before.setattr(derived, "SINCE_FLAME_ON", "a result that older cycles lack")
        boiler.add([-3] * 48, every=60)
        with boiler.journal() as journal:
            while retention.expire_for_room(journal, retention.Limits(0, 0, delivering=False)):
                pass
    boiler.add([-3] * 24, first_minute=48 * 60, every=60)
    old = boiler.report("--to", "2026-03-03")
    assert [(old[name], old[f"{name}_coverage_pct"]) for name in EXPOSURE] == [(None, 0)] * 4
    whole = boiler.report()
    assert (whole["tube_wet_h"], whole["tube_wet_h_coverage_pct"]) == pytest.approx((24, 100 / 3))
    first, *_ = pages_of(boiler.cli, boiler.config, "--to", "2026-03-03")
    assert "for a time that is not known" in first
    assert "For 48 h of running, the exposure of the tubes is not covered" in first


def test_the_acid_of_oil_leads_the_first_page_with_its_amount(cli, tmp_path):
    season = Season("oil", days=7)
    first, *_ = pages_of(cli, backfilled(cli, tmp_path, season))
    assert re.match(r"unit1 .{30,40} The coldest tubes were below the acid dew point", first)
    depth = float(
        re.search(r"acid dew point throughout, for 168 hours, by up to (\d+) °C", first)[1]
    )
    assert depth == pytest.approx(-season.truth["tube_acid_margin_k"].min(), abs=1.5)
    # MODEL.md: fuel × sulphur × conversion × 98/32, with the default conversion of 5 %.
    expected = season.readings["fuel_flow"].mean() * 3600 * 0.001 * 0.05 * 98 / 32
    stated = float(re.search(r"about ([\d.]+) kg/h of sulphuric acid", first)[1])
    assert stated == pytest.approx(expected, rel=0.03)


def test_odorant_gives_no_warning(boiler):
    boiler.config.write_text(
        boiler.config.read_text().replace(".fuel]\n", ".fuel]\nH2S = 0.0005\n")
    )
    boiler.add([15] * 24, every=60)
    assert boiler.report()["tube_below_acid_dew_point_h"] == 24
    assert "acid" not in " ".join(pages_of(boiler.cli, boiler.config)).lower()
