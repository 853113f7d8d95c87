"""A recorded series gives the alarms that the live service would have given."""

import numpy as np

from tests.alarms.watching import DEW_POINT, story

ONLY_CROSSED = "[alarms.dew_point_approach]\nenabled = false\n"


def test_a_replay_in_pages_gives_the_events_of_the_live_cycles(watch):
    random, rows = np.random.default_rng(1), np.arange(600)
    gas = DEW_POINT + 5 + 9 * np.sin(rows / 9) + random.normal(0, 0.5, rows.size)
    gas[(random.random(rows.size) < 0.01) | (rows % 100 > 94)] = np.nan
    watch.plant(
        5,
        '[hrsg.unit1]\nstartup_time = "1m"\n',
        che_inlet_temperature=gas,
        feedwater_temperature=DEW_POINT + 4 + 6 * np.sin(rows / 23),
        running=abs(rows - 330) > 20,
    )
    live = [event for event in watch.live() if event.event in ("raised", "cleared")]
    replayed = watch.replayed(pages=7)
    assert len(live) > 30
    assert story(replayed) == story(live)
    for first, second in zip(live, replayed, strict=True):
        assert first.message == second.message or first.name == "data_bad"


def test_a_delay_ends_within_a_row_but_not_across_a_gap(watch):
    more = f'{ONLY_CROSSED}[alarms.dew_point_crossed]\non_delay = "90s"'
    watch.plant(3600, more, che_inlet_temperature=[40, 40])
    assert story(watch.replayed()) == [("dew_point_crossed", "raised", 90)]
    assert story(watch.replayed(duration=60_000)) == []


def test_a_start_up_ends_within_a_row(watch):
    watch.plant(3600, ONLY_CROSSED, che_inlet_temperature=40, running=[0, 1])
    assert story(watch.replayed()) == [("dew_point_crossed", "raised", 3600 + 900 + 10)]


def test_a_change_in_the_first_row_of_a_page_is_seen(watch):
    watch.plant(3600, ONLY_CROSSED, che_inlet_temperature=[47, 41])
    assert story(watch.replayed(pages=2)) == [("dew_point_crossed", "raised", 3600 + 10)]
