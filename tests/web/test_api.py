import csv
import io

import pytest
from prometheus_client.parser import text_string_to_metric_families

from hrsg_monitor import times
from tests.support.plant import PAPER_DEW_POINT, PAPER_HEAT, running_service
from tests.support.waiting import until

CROSSED = "/api/alarms/unit1/dew_point_crossed"


def test_the_latest_cycle_metrics_and_what_if(plant):
    with running_service(plant.config()) as api:
        latest = api.latest()
        assert [latest[key] for key in ("hrsg", "quality", "faults", "ua_kw_k")] == [
            "unit1",
            "good",
            [],
            None,
        ]
        assert latest["dew_point_c"] == pytest.approx(PAPER_DEW_POINT, abs=0.05)
        assert times.parse_time(latest["time"], None) % 100 == 0
        assert api.http.get("/api/hrsg/unit2").json() == {
            "detail": 'There is no unit "unit2". Did you mean "unit1"?'
        }
        assert api.http.get("/api/hrsg/unit1/what-if?che_outlet_temperature=50").json()[
            "recovered_heat_kw"
        ] == pytest.approx(33597, rel=0.003)
        metrics = {
            family.name: family.samples
            for family in text_string_to_metric_families(api.http.get("/metrics").text)
        }
        assert (
            metrics["hrsg_source_up"][0].value,
            round(metrics["hrsg_dew_point_c"][0].value),
        ) == (1, 42)
        assert "/api/alarms/{hrsg}/{name}/shelve" in api.http.get("/openapi.json").json()["paths"]
        assert (api.health()["status"], api.http.get("/readyz").status_code) == ("ok", 200)


def test_acknowledge_shelve_unshelve_and_their_history(plant):
    plant.set(che_inlet_temperature=41)
    with running_service(plant.config()) as api:
        assert api.alarm("dew_point_crossed").keys() >= {
            "hrsg",
            "name",
            "active",
            "acknowledged",
            "state",
            "priority",
            "since",
            "value",
        }
        for action, body, answer in [
            ("acknowledge", {"comment": "=1+1"}, "acknowledged"),
            ("acknowledge", {}, "acknowledged"),
            ("unshelve", {}, "is not shelved"),
            ("shelve", {"duration": "1h"}, "needs a reason"),
            ("shelve", {"duration": "soon", "comment": "x"}, "is not a duration"),
            ("shelve", {"duration": "9d", "comment": "x"}, "up to 7 d"),
            ("shelve", {"comment": "x"}, "duration: Field required"),
            ("shelve", {"duration": "1h", "comment": "probe out"}, "shelved"),
            ("unshelve", {}, "unacknowledged"),
            ("shelve", {"duration": "200ms", "comment": "briefly"}, "shelved"),
        ]:
            reply = api.http.post(f"{CROSSED}/{action}", json=body).json()
            assert reply.get("state") == answer or answer in reply["detail"]
        api.wait_for_state("dew_point_crossed", "unacknowledged")
        lone_surrogate = api.http.post(
            f"{CROSSED}/acknowledge",
            content=rb'{"comment": "\ud800"}',
            headers={"Content-Type": "application/json"},
        )
        assert lone_surrogate.status_code == 422
        rows = csv.DictReader(
            io.StringIO(api.http.get("/api/alarms/history?format=csv").content.decode("utf-8-sig"))
        )
    assert [
        (row["event"], row["user"], row["comment"])
        for row in rows
        if row["name"] == "dew_point_crossed"
    ] == [
        ("raised", "", ""),
        ("acknowledged", "local", "'=1+1"),
        ("shelved", "local", "probe out"),
        ("unshelved", "local", ""),
        ("shelved", "local", "briefly"),
        ("unshelved", "", "The shelving time ran out."),
    ]


def test_a_users_own_limit(plant):
    own = (
        '[alarms.little_heat]\nwatch = "recovered_heat_kw"\nbelow = 30000\non_delay = "0s"\nadvice '
        '= "Call the shift."'
    )
    with running_service(plant.config(own)) as api:
        plant.set(fuel_flow=6)
        api.wait_for_state("little_heat", "unacknowledged")
        assert api.alarm("little_heat")["message"].endswith(
            "kW; the limit is 30000 kW. Call the shift."
        )


def test_history_has_mean_extremes_and_gaps(history, plant):
    history.add(
        "2026-03-01T00:00Z", [*range(120), *range(180, 240)], fuel_flow=lambda row: (6, 12)[row % 2]
    )
    with running_service(plant.config()) as api:

        def get(**query):
            return api.http.get(
                "/api/hrsg/unit1/history",
                params={"from": "2026-03-01", "to": "2026-03-01T04:00Z"} | query,
            )

        found = get(fields="recovered_heat_kw", points=4).json()
        heat = found["fields"]["recovered_heat_kw"]
        assert (found["time"][1], heat["coverage"], heat["mean"][2]) == (
            "2026-03-01T01:00:00+00:00",
            [1, 1, 0, 1],
            None,
        )
        assert [heat[key][0] / PAPER_HEAT for key in ("min", "mean", "max")] == pytest.approx(
            [0.5, 0.75, 1], rel=0.003
        )
        fine = get(fields="fuel_flow", points=1000).json()["fields"]["fuel_flow"]["mean"]
        assert [value is None for value in fine] == [480 <= index < 720 for index in range(960)]
        # The row of 01:59 began before this period, and holds until the gap at 02:00.
        cut = {"from": "2026-03-01T01:59:30Z", "to": "2026-03-01T02:00:30Z"}
        edge = get(fields="fuel_flow", points=6, **cut).json()["fields"]["fuel_flow"]["mean"]
        assert edge == [12, 12, 12, None, None, None]
        for points in (1, 2, 7, 100):
            assert 0 < len(get(points=points, to="2031-01-17").json()["time"]) <= points
        for query, message in (
            ({"fields": "dewpoint"}, "dew_point_c"),
            ({"points": 10_001}, "10000"),
            ({"to": "2020-01-01"}, "before"),
            ({"to": "x"}, "not a time"),
        ):
            assert (get(**query).status_code, message in get(**query).text) == (400, True)
        until(
            lambda: any(
                api.http.get("/api/hrsg/unit1/history").json()["fields"]["dew_point_c"]["mean"]
            )
        )
        days = api.http.get(
            "/api/hrsg/unit1/totals?by=day&from=2026-03-01&to=2026-03-03&format=csv"
        ).text.splitlines()
    assert [row["condensing_h"] for row in csv.DictReader(days)] == ["3", ""]
