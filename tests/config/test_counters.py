"""Totalisers, on counts that are made by integrating a known flow and rounding as devices do."""

import numpy as np
import pytest

from hrsg_monitor.readings.counters import Counter

HOUR = 3600


def flows_of(counts, seconds, pages=1, from_file=False):
    """The flow and the marks of running backwards, for counts that are read at these times."""
    counter, found = Counter(), []
    for rows in np.array_split(np.arange(len(seconds)), pages):
        page, times = np.asarray(counts, float)[rows], 1000.0 * np.asarray(seconds)[rows]
        is_new = np.isfinite(page)
        found.append(counter(page, times, is_new, times, np.full(page.shape, from_file)))
    return (np.concatenate(arrays) for arrays in zip(*found, strict=True))


def plant_flow(seconds):
    """kg/s: a load that swings, drops by a third at noon, and stops each night."""
    hour = seconds / HOUR % 24
    load = np.where(hour > 12, 0.66, 1) * (1 + 0.15 * np.sin(seconds / 5000))
    return np.where((hour > 5) & (hour < 21), 6 * load, 0)


def counted(seconds, digit, flow=plant_flow):
    every_second = np.arange(seconds[-1] + 1.0)
    amount = 123_456 + np.concatenate([[0], np.cumsum(flow(every_second))])
    return np.floor(amount[seconds.astype(int)] / digit) * digit


@pytest.mark.parametrize("every", [5, 60, 900, HOUR])
@pytest.mark.parametrize("digit", [1, 100, 1000, 10_000])
def test_the_amount_is_kept_whatever_the_steps(every, digit):
    seconds = np.arange(0, 72 * HOUR, every)
    counts = counted(seconds, digit)
    flow, backwards = flows_of(counts, seconds)
    second_day = seconds.searchsorted(24 * HOUR)
    amount = counts[-1] - counts[second_day]
    assert flow[second_day:].sum() * every == pytest.approx(amount, abs=0.015 * amount + digit)
    assert (np.nanmin(flow), backwards.any()) == (0, False)


@pytest.mark.parametrize(("every", "digit"), [(1, 1), (5, 10), (5, 1000), (60, 100), (60, 250)])
def test_coarse_steps_give_a_calm_flow_that_follows_a_change(every, digit):
    seconds = np.arange(0, 21 * HOUR, every)
    flow, _ = flows_of(counted(seconds, digit), seconds)
    error = flow / np.maximum(plant_flow(seconds), 1) - 1
    is_settled = (seconds > 6 * HOUR) & ((seconds < 12 * HOUR) | (seconds > 12.25 * HOUR))
    assert np.percentile(abs(error[is_settled]), 95) < 0.08


def test_a_gateway_that_passes_the_count_on_every_five_minutes():
    seconds = np.arange(0, 4 * HOUR, 5)
    flow, _ = flows_of(6.0 * (seconds // 300 * 300), seconds)
    assert flow[seconds >= 600] == pytest.approx(6)


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda count, t: count % 10_000, id="rolls over"),
        pytest.param(lambda count, t: (count + 32_768) % 65_536 - 32_768, id="int16"),
        pytest.param(lambda count, t: 6.0 * (t % HOUR), id="is reset each hour"),
        pytest.param(lambda count, t: np.where(t == 2 * HOUR, 0, count), id="drops out"),
        pytest.param(lambda count, t: count + 1e12 * (t >= HOUR), id="is set anew"),
        pytest.param(lambda count, t: np.where(abs(t - HOUR) < 999, np.nan, count), id="has a gap"),
    ],
)
def test_the_flow_holds_through(spoil):
    seconds = np.arange(0, 6 * HOUR, 60)
    counts = spoil(50_000 + 6.0 * seconds, seconds)
    flow, backwards = flows_of(counts, seconds)
    assert flow[1:][np.isfinite(counts[1:])] == pytest.approx(6)
    assert not backwards.any()


def test_running_backwards_is_marked_for_as_long_as_it_lasts_and_gives_no_negative_flow():
    seconds = np.arange(0, 3 * HOUR, 60)
    goes_back = (seconds > HOUR) & (seconds <= 2 * HOUR)
    flow, backwards = flows_of(1e6 + np.cumsum(np.where(goes_back, -360, 360)), seconds)
    assert backwards.tolist() == goes_back.tolist()
    assert flow[1:] == pytest.approx(6)


def test_a_stop_shows_at_once_and_a_counter_that_never_moves_has_no_flow():
    seconds = np.arange(0, 24 * HOUR, 60)
    flow, _ = flows_of(counted(seconds, 1), seconds)
    assert not flow[(seconds >= 900) & (seconds <= 5 * HOUR) | (seconds > 21 * HOUR)].any()


@pytest.mark.parametrize("digit", [1, 1000])
def test_pages_change_nothing(digit):
    seconds = np.arange(4 * HOUR, 23 * HOUR, 120)
    counts = counted(seconds, digit) % 100_000
    whole, _ = flows_of(counts, seconds)
    for pages in (7, seconds.size):
        np.testing.assert_allclose(next(flows_of(counts, seconds, pages)), whole, rtol=1e-9)
