"""Where an alarm begins and ends, and when."""

import numpy as np
import pytest

from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.panel import Panel
from hrsg_monitor.alarms.rule_record import minutes_to_zero, verdicts
from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_monitor.alarms.states import Alarm
from hrsg_monitor.alarms.trend import Forecaster

CROSSED = BUILT_IN["dew_point_crossed"]


def rows(**columns):
    return {name: np.array([values], float) for name, values in columns.items()}


def judged(name, **columns):
    return [Verdict(found).name for found in verdicts([BUILT_IN[name]], rows(**columns))[0]]


def test_an_early_warning_stands_until_the_crossing_is_half_as_far_again_as_its_horizon():
    found = judged(
        "dew_point_approach",
        dew_point_margin_k=[30] * 5,
        **{minutes_to_zero("dew_point_margin_k"): [9.9, 10.1, 14.9, 15.1, np.nan]},
    )
    assert found == ["TRIP", "HOLD", "HOLD", "CLEAR", "CLEAR"]


def test_no_crossing_is_forecast_beyond_two_hours():
    times = np.arange(60) * 5000
    left = (times[-1] - times) / 60_000
    margins = 0.25 * np.array([119 + left, 121 + left])
    forecast = Forecaster(2).minutes_to_crossing(times, margins)[:, -1]
    assert forecast == pytest.approx([119, np.nan], nan_ok=True)


def test_a_condensate_meter_speaks_for_itself_only_if_the_estimate_has_not_heard_it():
    found = judged(
        "condensation_lost",
        outlet_margin_k=[2, 2, 2],
        delta_d_g_kg=[0, 0, 0],
        condensate_flow=[3, 3, 3],
        film_model_weight_pct=[60, 100, 100],
        water_side_weight_pct=[0, 0, 0],
        condensate_meter_weight_pct=[40, 0, 0],
        suspect_tube_leak=[0, 1, 0],
    )
    assert found == ["TRIP", "TRIP", "CLEAR"]


def test_a_further_fault_is_announced_after_the_on_delay_and_forgotten_after_the_off_delay():
    alarm, events = Alarm("unit1", BUILT_IN["data_bad"]), []
    # The second instrument fails three times. It is well for 20 s between, and then for 40 s.
    for second in range(300):
        fails = 100 <= second < 150 or 170 <= second < 200 or second >= 240
        faults = {"o2_dry": 1} | ({"power": 1} if fails else {})
        time = 1000 * second
        events += alarm.observe(time, time, Verdict.TRIP, lambda _: "", faults)
    assert [(event.event, event.time / 1000) for event in events] == [
        ("raised", 10),
        ("worsened", 110),
        ("worsened", 250),
    ]


def test_an_alarm_taken_from_the_record_is_unacknowledged_and_one_that_had_ended_is_normal():
    panel = Panel("unit1", [CROSSED])
    panel.assume({"dew_point_crossed"})
    assert panel.alarms["dew_point_crossed"].state == "unacknowledged"
    panel.assume(set())
    assert panel.alarms["dew_point_crossed"].state == "normal"
