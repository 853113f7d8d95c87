"""Seasons of plants as they are piped, through `backfill` and `report`. `-s` prints the errors."""

import re

import numpy as np
import pytest

from hrsg_simulators.seasons import Season
from tests.support.seasons import stored
from tests.support.years import METERS

pytestmark = pytest.mark.slow

EVERY = 2 * 3600
LAST_FORTNIGHT = slice(-14 * 12, None)
WASH = re.compile(r"wash the exchanger|plan a wash", re.IGNORECASE)


def errors(season, report):
    found = [report[name] / season.totals[name] - 1 for name in ("recovered_heat_mwh", "water_t")]
    print(f"heat {found[0]:+.1%}, water {found[1]:+.1%}")
    return np.abs(found)


@pytest.mark.parametrize(("design", "seed"), [("compact", 0), ("medium", 1), ("very large", 2)])
def test_a_measured_gas_bypass_gives_the_right_totals_and_is_clean(cli, tmp_path, design, seed):
    season = Season("gas-bypass", every=EVERY, seed=seed, design=design)
    found = stored(cli, tmp_path, season)
    heat, water = errors(season, found.report)
    assert (heat < 0.02, water < 0.08) == (True, True)
    assert found.rows["gas_bypass_pct"][LAST_FORTNIGHT].mean() == pytest.approx(30, abs=3)
    assert (found.report["fouling_verdict"], found.report["fouling_warnings"]) == ("clean", "")


@pytest.mark.parametrize("without", [(), METERS], ids=["metered", "temperatures alone"])
def test_a_deposit_behind_a_bypass_is_found_with_its_cost(cli, tmp_path, without):
    season = Season("fouling-behind-gas-bypass", every=EVERY)
    report = stored(cli, tmp_path, season, without).report
    lost = season.truth["fouling_loss_kw"][LAST_FORTNIGHT].mean()
    print(f"{report['fouling_loss_kw'] / lost - 1:+.0%}")
    assert report["fouling_verdict"] == "fouling"
    assert report["fouling_loss_kw"] == pytest.approx(lost, rel=0.3)


@pytest.mark.parametrize("without", [(), METERS], ids=["metered", "temperatures alone"])
@pytest.mark.parametrize("plant", ["untold-gas-bypass", "gas-bypass", "water-bypass"])
def test_a_bypass_that_is_not_told_is_named_and_no_wash_is_advised(cli, tmp_path, plant, without):
    found = stored(cli, tmp_path, Season(plant, every=EVERY), without, mixed_gas_temperature=None)
    report, (first, _, details) = found.pages(cli)
    assert report["fouling_verdict"] == "cannot tell"
    assert (report["fouling_lost_mwh"], report["fouling_loss_per_day"]) == (None, None)
    cause = "water side" if plant == "water-bypass" else "bypass damper"
    assert cause in first and cause in details
    assert not WASH.search(first + details)


def test_hours_with_an_open_bypass_of_unknown_share_are_no_evidence(cli, tmp_path):
    season = Season("water-bypass", every=EVERY)
    report = stored(cli, tmp_path, season, bypass_open="").report
    assert (report["fouling_cause"], report["alarms_raised"]) == ("bypass_open", 0)


def test_a_fouled_plain_exchanger_is_told_to_wash_in_the_same_words_everywhere(cli, tmp_path):
    found = stored(cli, tmp_path, Season("fouling", every=EVERY), settings="wash_cost = 40000")
    report, (first, _, details) = found.pages(cli)
    assert report["fouling_action"].startswith("Wash the exchanger at the next stop.")
    assert "pressure drop is up" in report["fouling_summary"]
    for words in (report["fouling_summary"], report["fouling_action"]):
        assert words in first and words in details


@pytest.mark.parametrize(("plant", "most"), [("glycol", 0.02), ("contact", 0.05)])
def test_other_coolants_and_exchangers_give_the_right_heat_and_no_advice(
    cli, tmp_path, plant, most
):
    season = Season(plant, days=70, every=EVERY)
    report = stored(cli, tmp_path, season).report
    assert errors(season, report)[0] < most
    assert (report["fouling_verdict"] == "fouling", report["alarms_raised"]) == (False, 0)
    assert not re.search("repair|leak|wash", report["next_steps"], re.IGNORECASE)


def test_two_hrsgs_on_one_exchanger_give_no_wrong_heat_and_no_repair(cli, tmp_path):
    season = Season("two-hrsgs", days=30, every=EVERY)
    found = stored(cli, tmp_path, season)
    share = (found.rows["recovered_heat_kw"] / season.truth["recovered_heat_kw"]).drop_nulls()
    print(f"{share.min():.3f} to {share.max():.3f}, in {len(share)} rows")
    assert (share - 1).abs().max() < 0.06
    assert "repair" not in found.report["next_steps"]
