import json
import math
from dataclasses import replace

import numpy as np
import pytest

from hrsg_monitor import InputError
from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.panel import Observation, Panel
from hrsg_monitor.alarms.rule_record import verdicts
from hrsg_monitor.alarms.rules import BUILT_IN

CROSSED = BUILT_IN["dew_point_crossed"]
APPROACH = replace(BUILT_IN["dew_point_approach"], also=())


class Bench:
    """A panel that gets one margin a second."""

    def __init__(self, *rules):
        self.rules, self.time, self.events = rules, 0, []
        self.panel = Panel("unit1", rules, startup_time=60_000)
        self.alarm = self.panel.alarms[rules[0].name]

    def feed(self, margin, seconds=1, running=1):
        columns, before = {"dew_point_margin_k": np.full((1, 1), margin, float)}, len(self.events)
        found = [verdicts([rule], columns).item() for rule in self.rules]
        if running == 0:
            found = [Verdict.UNKNOWN] * len(found)
        seen = Observation(
            running, found, [margin] * len(found), lambda a: a.rule.reading(a.value), {}, 0
        )
        for _ in range(seconds):
            self.time += 1000
            self.events += self.panel.step(self.time, self.time, seen)
            self.events += self.panel.keep_time(self.time)
        return [
            f"{e.name.removeprefix('dew_point_')} {e.event}"
            for e in self.events[before:]
            if e.notify
        ]


@pytest.fixture
def bench():
    return Bench(CROSSED)


def test_delays_and_deadband(bench):
    assert bench.feed(-1, 10) + bench.feed(5) + bench.feed(-1, 10) == []
    assert bench.feed(-1) == ["crossed raised"]
    assert bench.feed(0.9, 100) + bench.feed(1.1, 30) == []
    assert bench.feed(1.1) == ["crossed cleared"]


def test_the_message_has_the_fact_the_figures_the_consequence_and_what_to_check(bench):
    bench.feed(-2.34, 11)
    for part in (
        "condensing before the exchanger",
        "is -2.3 K; the limit is 0 K",
        "corrode",
        "check",
    ):
        assert part in bench.alarm.message


def test_acknowledging_before_and_after_it_returns(bench):
    states = [bench.alarm.state]
    for action in (-1, "ack", 5, -1, 5, "ack"):
        bench.alarm.acknowledge(bench.time, "operator", "") if action == "ack" else bench.feed(
            action, 40
        )
        states.append(bench.alarm.state)
    assert states == [
        "normal",
        "unacknowledged",
        "acknowledged",
        "normal",
        "unacknowledged",
        "returned",
        "normal",
    ]


def test_a_margin_that_wanders_about_its_limit_is_one_alarm(bench):
    margins = 0.7 * np.sin(np.arange(800) / 15) + np.random.default_rng(0).normal(0, 0.3, 800)
    assert [event for margin in margins for event in bench.feed(margin)] == ["crossed raised"]


def test_bad_data_never_clears_an_alarm_nor_holds_one_back(bench):
    assert [event for _ in range(6) for event in bench.feed(-1) + bench.feed(math.nan)] == [
        "crossed raised"
    ]
    assert bench.feed(5, 29) + bench.feed(math.nan, 500, running=math.nan) + bench.feed(5, 29) == []
    assert bench.alarm.active


def test_offline_and_starting_up_raise_nothing(bench):
    assert (
        bench.feed(-9, 100, running=0) + bench.feed(-9, 100, running=math.nan) + bench.feed(-9, 70)
        == []
    )
    assert bench.feed(-9) == ["crossed raised"]
    assert bench.feed(math.nan, 10, running=0) + bench.feed(-9) == []  # a blip is no stop
    assert bench.feed(math.nan, 11, running=0) == ["crossed cleared"]
    assert (bench.alarm.state, bench.events[-2].message) == (
        "returned",
        "Ended because the unit is offline.",
    )


def test_crossing_quiets_the_approach():
    bench = Bench(CROSSED, APPROACH)
    assert bench.feed(5, 20) + bench.feed(-1, 20) == [
        "approach raised",
        "crossed raised",
        "approach suppressed",
    ]
    assert bench.panel.alarms["dew_point_approach"].state == "suppressed"
    assert bench.feed(5, 40) == ["crossed cleared", "approach unsuppressed"]
    assert bench.feed(-1, 20)[-1] == "approach suppressed"
    assert bench.feed(30, 100) == ["crossed cleared", "approach cleared"]


def test_an_approach_that_is_about_to_end_does_not_blame_a_crossing_that_has_ended():
    bench = Bench(CROSSED, APPROACH)
    assert (bench.feed(5, 20) + bench.feed(-1, 20) + bench.feed(30, 40))[-1] == "crossed cleared"
    assert bench.panel.alarms["dew_point_approach"].suppression == "it is about to end"


def test_an_alarm_says_who_shelved_it_and_why_and_who_unshelved_it(bench):
    bench.alarm.shelve(0, "ann", "calibration", 100_000)
    resumed = Bench(CROSSED)
    resumed.panel.restore(json.loads(json.dumps(bench.panel.saved())), 0)
    assert (resumed.alarm.shelved_by, resumed.alarm.shelving_reason) == ("ann", "calibration")
    assert resumed.alarm.unshelve(1, "bob", "").message == "Unshelved by bob."
    assert resumed.alarm.shelved_by == ""


def test_a_reminder_is_no_new_occurrence(bench):
    bench.feed(-1, 1000)
    assert (bench.alarm.occurrence, bench.alarm.announced_at) == (11_000, 911_000)


def test_shelving_silences_an_alarm_until_it_runs_out(bench):
    with pytest.raises(InputError, match="needs a reason"):
        bench.alarm.shelve(0, "operator", " ", 1000)
    bench.alarm.shelve(0, "operator", "calibration", 100_000)
    assert bench.feed(-1, 99) == []
    assert (bench.alarm.state, bench.alarm.active, bench.events[0].event) == (
        "shelved",
        True,
        "raised",
    )
    assert (bench.feed(-1), bench.alarm.state) == (["crossed unshelved"], "unacknowledged")


def test_reminders_stop_at_the_acknowledgement(bench):
    assert bench.feed(-1, 1900) == ["crossed raised", "crossed reminder", "crossed reminder"]
    bench.alarm.acknowledge(bench.time, "operator", "")
    assert bench.feed(-1, 1900) == []


def test_a_saved_state_resumes_without_an_event(bench):
    bench.feed(-1, 20)
    saved, resumed = json.loads(json.dumps(bench.panel.saved())), Bench(CROSSED)
    assert resumed.panel.restore(saved, 0) + resumed.feed(-1, 20) == []
    assert resumed.alarm.state == "unacknowledged"
    assert [event.event for event in Panel("unit1", []).restore(saved, 0)] == ["cleared"]


def test_measured_condensate_overrules_a_dry_outlet():
    found = verdicts(
        [BUILT_IN["condensation_lost"]],
        {"outlet_margin_k": np.full((1, 3), 2.0), "condensate_flow": np.array([[0, 3, np.nan]])},
    )
    assert found.tolist() == [[Verdict.TRIP, Verdict.CLEAR, Verdict.TRIP]]


def test_the_estimate_of_a_cold_wall_decides_whether_it_condenses():
    def row(*values):
        return np.array([values], float)

    found = verdicts(
        [BUILT_IN["condensation_lost"]],
        {
            "outlet_margin_k": row(2, 2, 2, 2, -2),
            "delta_d_g_kg": row(0, 0.3, 5, 0, 5),
            "film_model_weight_pct": row(100, 100, 100, 0, 0),  # the last two have no evidence
            "water_side_weight_pct": row(0, 0, 0, 0, 0),
            "condensate_meter_weight_pct": row(0, 0, 0, 0, 0),
            "suspect_tube_leak": row(0, 0, 0, 0, 0),
        },
    )
    assert [Verdict(v).name for v in found[0]] == ["TRIP", "HOLD", "CLEAR", "UNKNOWN", "CLEAR"]


@pytest.mark.parametrize("by_restart", [False, True])
@pytest.mark.parametrize(
    ("change", "events", "state", "headline"),
    [
        ({"limit": 15}, [], "acknowledged", CROSSED.early_headline),
        ({"priority": "low"}, [], "acknowledged", CROSSED.headline),
        ({"priority": "high"}, ["worsened"], "unacknowledged", CROSSED.headline),
        ({"watch": "tube_margin_k"}, ["cleared"], "normal", CROSSED.headline),
    ],
)
def test_an_active_alarm_stays_true_when_its_rule_changes(
    by_restart, change, events, state, headline
):
    rule = replace(CROSSED, priority="medium")
    bench = Bench(rule)
    bench.feed(-1, 11)
    bench.alarm.acknowledge(bench.time, "shift", "")
    panel, rules = bench.panel, [replace(rule, **change)]
    if by_restart:
        panel = Panel("unit1", rules)
        found = panel.restore(json.loads(json.dumps(bench.panel.saved())), bench.time)
    else:
        found = panel.follow(rules, 0, bench.time)
    alarm = panel.alarms[rule.name]
    assert ([event.event for event in found], alarm.state, alarm.headline) == (
        events,
        state,
        headline,
    )
