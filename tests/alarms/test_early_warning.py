"""The two figures of the manual, from the simulated plant through the whole pipeline."""

import numpy as np
import pytest

from hrsg_monitor.alarms.trend import Forecaster
from hrsg_monitor.config import load_config
from hrsg_monitor.readings.raw import FROM_FILE, Readings
from hrsg_monitor.replay.unit_replay import Replay
from hrsg_simulators import plant, scenarios, tags

STEP = 5  # seconds


@pytest.fixture
def unit(tmp_path):
    (tmp_path / "p.toml").write_text(
        tags.plant_config(1, plant.PIPELINE_GAS, 1, 1, uncertainty=False)
    )
    return load_config(tmp_path / "p.toml").units["unit1"]


def raised(unit, seconds, conditions, seed, replay=None):
    readings = tags.in_plant_units(plant.operate(conditions, np.random.default_rng(seed)))
    values = np.array([readings[name] for name in unit.model.measured])
    rows = Readings(
        (seconds * 1000).astype(np.int64),
        np.full(seconds.size, 1000 * STEP),
        values,
        np.full(values.shape, FROM_FILE, np.uint8),
        np.zeros(values.shape),
    )
    replay = replay or Replay(unit)
    evaluation = replay.evaluate(unit.model, rows)
    return [
        e for e in replay.events(evaluation, rows) if e.event == "raised"
    ], evaluation.columns()["tube_margin_k"][0]


@pytest.mark.parametrize("seed", range(10))
def test_a_20_minute_slide_of_the_feedwater_is_flagged_at_least_5_minutes_ahead(unit, seed):
    seconds = 1.8e9 + seed * 3e6 + np.arange(0, 2400, STEP)
    conditions = scenarios.ordinary(seconds, 1, seed)
    conditions.recirculation[0] = 1 - np.clip((seconds - seconds[0] - 600) / 1800, 0, 1)
    events, margins = raised(unit, seconds, conditions, seed)
    crossing = seconds[np.argmax(margins < 0)]
    assert crossing - seconds[0] - 600 == pytest.approx(1200, abs=300)
    assert [event.name for event in events] == ["dew_point_approach", "tube_wet"]
    assert "The last dry economiser" in events[0].message
    assert "reaches zero in" in events[0].message
    lead = (crossing - events[0].time / 1000) / 60
    print(f"lead {lead:.1f} min")
    assert lead >= 5


@pytest.mark.slow
def test_30_days_of_noise_and_load_changes_raise_nothing(unit):
    replay, load_changes = Replay(unit), 0
    july = 1.8155e9  # when the margins are smallest
    for day in range(30):
        seconds = july + day * 86_400 + np.arange(0, 86_400, STEP)
        conditions = scenarios.ordinary(seconds, 1, seed=5)
        load_changes += np.count_nonzero(np.diff(conditions.power[0, ::120] > 132))
        assert raised(unit, seconds, conditions, day, replay)[0] == []
    assert load_changes > 100


def test_a_line_gives_its_own_crossing_and_a_step_gives_none():
    times = np.arange(200) * 5000
    margins = np.array([40 - 2 * times / 60_000, np.where(times < 500_000, 40.0, 15.0)])
    whole = Forecaster(2).minutes_to_crossing(times, margins)
    assert whole[0, 60:] == pytest.approx(20 - times[60:] / 60_000)
    assert np.isnan(whole[1]).all()
    live = Forecaster(2)
    one_by_one = np.hstack(
        [live.minutes_to_crossing(times[i : i + 1], margins[:, i : i + 1]) for i in range(200)]
    )
    assert one_by_one == pytest.approx(whole, nan_ok=True)
