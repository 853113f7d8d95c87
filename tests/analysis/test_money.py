"""Net money, against sums that are worked out here."""

import re

import numpy as np
import pytest
import zstandard

from hrsg_monitor.journal import retention
from hrsg_monitor.journal.aggregates.summary import INTEGRAL, SECONDS
from tests.support.plant import PAPER_HEAT
from tests.support.report_text import pages_of

START = "2026-03-01T00:00Z"
PRICES = "[prices]\nheat_per_mwh = 30\nco2_per_tonne = 70\npower_per_mwh = 80\n"
HEAT_MWH = 100 * PAPER_HEAT / 1000


def with_heat_pump(history, prices=PRICES):
    history.configure(f"{prices}[hrsg.unit1]\nheat_pump_cop = 5", auxiliary_power=200)
    history.add(START, 100, every=3600)
    return history.report()


def test_a_heat_pump_adds_its_power_to_the_heat_and_to_the_costs(history):
    found, lift = with_heat_pump(history), HEAT_MWH / 4
    assert found["value_heat"] == pytest.approx(30 * (HEAT_MWH + lift), rel=0.003)
    assert found["value_auxiliary_power"] == pytest.approx(-80 * (lift + 20), rel=0.003)
    parts = ("value_heat", "value_co2_avoided", "value_auxiliary_power")
    assert found["value"] == pytest.approx(sum(found[part] for part in parts))
    first, *_ = pages_of(history.cli, history.config)
    for words in (
        "after the cost of its power",
        "Heat that the heat pump adds 1,200 MWh 37,000 EUR",
        "Power of pumps and fans 20 MWh −1,600 EUR",
        "Power of the heat pump 1,200 MWh −98,000 EUR",
    ):
        assert words in first


def test_a_heat_pump_never_looks_free(history):
    found = with_heat_pump(history, "[prices]\nheat_per_mwh = 30\n")
    assert found["value"] == pytest.approx(30 * HEAT_MWH, rel=0.003)
    assert "before the cost of its power" in pages_of(history.cli, history.config)[0]


@pytest.mark.parametrize(("outlet", "has_caveat"), [(33, True), (65, False)])
def test_the_money_for_cold_heat_holds_only_if_it_has_a_use(history, outlet, has_caveat):
    history.configure(PRICES, coolant_inlet_temperature=20, coolant_outlet_temperature=outlet)
    history.add(START, 3, every=3600)
    first, *_ = pages_of(history.cli, history.config)
    assert f"The heat leaves the exchanger at about {outlet} °C." in first
    assert (
        bool(re.search(r"earned about \S+ EUR, if heat at \d+ °C has a use", first)) == has_caveat
    )


@pytest.mark.parametrize("biogenic", [40, 100])
def test_only_fossil_co2_is_avoided_also_in_older_rollups(history, biogenic):
    """The older rollups are made here: all the CO₂ as avoided, and no safe feedwater."""
    history.add(START, 10, every=3600)
    all_co2 = history.report()["co2_avoided_t"]
    text = history.config.read_text().replace(".fuel]\n", f".fuel]\nbiogenic = {biogenic}\n")
    history.config.write_text(text)
    history.cli("recalculate", history.config)
    fossil = pytest.approx(all_co2 * (1 - biogenic / 100), rel=2e-7, abs=1e-6)  # seven digits
    assert history.report()["co2_avoided_t"] == fossil

    with history.journal() as journal:
        while retention.expire_for_room(journal, retention.Limits(0, 0, delivering=False)):
            pass
        as_an_older_release_stored_it(journal, avoided_kg=1000 * all_co2 / 10)
    assert history.report()["co2_avoided_t"] == fossil


def as_an_older_release_stored_it(journal, avoided_kg):
    journal.db.execute("UPDATE fields SET name = 'unused' WHERE name = 'safe_feedwater_c'")
    place = journal.one("SELECT position FROM fields WHERE name = 'co2_avoided_kg_s'")
    for row, blob in journal.db.execute("SELECT rowid, summary FROM rollups").fetchall():
        matrix = np.frombuffer(zstandard.decompress(blob)).reshape(6, -1).copy()
        matrix[INTEGRAL, place] = avoided_kg * matrix[SECONDS, place] / 3600
        journal.db.execute(
            "UPDATE rollups SET summary = ? WHERE rowid = ?", (matrix.tobytes(), row)
        )


def test_an_empty_period_a_standstill_and_a_running_one_have_the_same_totals(history):
    fuel = '{ column = "fuel_flow", uncertainty = "2%" }'
    history.configure(PRICES, che_pressure_drop=1, power=200, fuel_flow=fuel)
    stopped = {"running": lambda hour: int(hour < 24), "fuel_flow": lambda hour: 12 * (hour < 24)}
    history.add(START, [*range(24), *range(48, 72)], every=3600, **stopped)
    running, empty, standstill = (
        history.report("--from", f"2026-03-0{day}", "--to", f"2026-03-0{day + 1}")
        for day in (1, 2, 3)
    )

    def totals(found):
        return [key for key in found if not key.startswith(("instrument_", "change_"))]

    assert totals(running) == totals(empty) == totals(standstill)
    for name in ("running_h", "recovered_heat_mwh", "value_backpressure", "value"):
        assert (empty[name], standstill[name]) == (None, 0)
        assert running[name]
