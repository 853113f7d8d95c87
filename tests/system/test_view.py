"""`view`: the console on stored history, as a whole process and in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from hrsg_monitor import credentials, read_history
from hrsg_simulators.seasons import Season
from tests.support.browser import new_page, serious_violations, width_of
from tests.support.plant import ServiceProcess, running_service
from tests.support.seasons import stored


@pytest.fixture
def view(tmp_path):
    process = ServiceProcess(tmp_path)
    process.arguments = ["view", "plant.toml", "--port", str(process.port)]
    process.ready_path = "/login"
    yield process
    process.stop()


def test_it_runs_beside_the_service_under_its_rules_and_has_nothing_live(plant, view):
    hashed = credentials.hash_password("correct horse")
    users = f'[web.users.ann]\npassword_hash = "{hashed}"\nrole = "viewer"\n'
    login = {"name": "ann", "password": "correct horse"}
    with running_service(plant.config(users)) as api:
        api.http.post("/api/login", json=login)
        view.start()
        assert view.http.get("/api/hrsg/unit1/totals").status_code == 401
        view.http.post("/api/login", json=login)
        assert view.http.get("/api/hrsg/unit1/totals").status_code == 200
        assert view.http.post("/api/hrsg/unit1/notes", json={"text": "x"}).status_code == 403
        for path in ("/api/hrsg/unit1", "/api/alarms", "/api/console", "/healthz", "/metrics"):
            assert view.http.get(path).status_code == 404
        assert set(view.http.cookies).isdisjoint(api.http.cookies)
        assert plant.journal("SELECT count(*) FROM sessions") == [(1,)]
    cycles = plant.journal("SELECT count(*) FROM cycles")
    assert view.finish() == 0
    assert plant.journal("SELECT count(*) FROM cycles") == cycles


def test_run_and_backfill_point_to_it(history):
    assert "hrsg-monitor view" in history.add("2026-03-01T00:00Z", 3).out
    assert "`view`" in history.cli("run", history.config, code=2).err


def test_the_notes_routes(plant):
    with running_service(plant.config()) as api:
        url, note = (
            "/api/hrsg/unit1/notes",
            {"time": "2026-03-01", "kind": "wash", "text": "By hand"},
        )
        (added,) = {api.http.post(url, json=note).json()["id"] for _ in range(2)}
        assert api.http.get(url).json() == [
            note
            | {"id": added, "time": "2026-03-01T00:00:00+00:00", "signal": None, "user": "local"}
        ]
        wrong = api.http.post(url, json=note | {"kind": "rinse"})
        assert (wrong.status_code, '"rinse"' in wrong.json()["detail"]) == (400, True)
        assert [api.http.delete(f"{url}/{added}").status_code for _ in range(2)] == [204, 404]
        assert api.http.get(url).json() == []
        assert "By hand" in api.http.get("/api/audit").json()[-1]["text"]


@pytest.mark.slow
def test_a_months_total_is_the_same_everywhere_and_influxdb_gets_the_health(
    cli, influx, tmp_path, view
):
    season = Season("fouling", days=100, every=6 * 3600)
    config = stored(cli, tmp_path, season).config
    view.start()
    month = {"from": "2025-03-01", "to": "2025-04-01"}
    flags = ("--from", month["from"], "--to", month["to"])
    total = cli("report", config, "--json", *flags).json()["co2_t"]
    console = view.http.get("/api/hrsg/unit1/totals", params=month).json()
    frame = read_history(config, start=month["from"], end=month["to"], every="month", totals=True)
    config.write_text(config.read_text() + influx.section())
    cli("resend", config)
    in_month = "time >= '2025-03-01T00:00:00Z' AND time < '2025-04-01T00:00:00Z'"
    parts = f"SELECT co2_kg_s * duration_s / 1000 AS part FROM hrsg_results WHERE {in_month}"
    (row,) = influx.query(f"SELECT sum(part) FROM ({parts})")
    found = [*console["figures"]["co2_t"]["values"], *frame["co2_t"], row["sum"]]
    assert found == pytest.approx([total] * 3, rel=1e-6)

    (health,) = influx.query(f"SELECT mean(heat_of_clean_pct) FROM hrsg_health WHERE {in_month}")
    truth = season.truth.filter((season.day >= 59) & (season.day < 90))
    share = truth["recovered_heat_kw"] / (truth["recovered_heat_kw"] + truth["fouling_loss_kw"])
    assert health["mean"] == pytest.approx(100 * share.mean(), abs=1)


@pytest.mark.slow
def test_from_an_export_to_this_winter_against_the_last(browser, cli, tmp_path, view):
    season = Season("fouling", days=430, every=6 * 3600)
    stored(cli, tmp_path, season)
    view.start()
    with new_page(browser, view.url) as page:
        page.goto("/")
        expect(page.locator("header")).to_contain_text("Nothing here is live")
        expect(page.locator("#whole")).to_contain_text("Recovered heat")
        expect(page.locator("#horn")).to_be_hidden()
        expect(page.locator("#fouling .legend")).to_contain_text("Heat against the clean")
        page.get_by_label("Day of the note").fill("2026-03-01")
        page.get_by_label("Note", exact=True).fill("<b>Gaskets</b> renewed")
        page.keyboard.press("Enter")
        expect(page.locator("#notes")).to_contain_text("<b>Gaskets</b> renewed")
        page.get_by_role("button", name="Set A to the same days").click()
        expect(page.locator("#a-from")).to_have_value("2025-02-04")
        expect(page.locator("#causes")).to_contain_text(re.compile(r"Fouling−[\d,]+"))
        assert serious_violations(page) == []

        page.goto("/history?from=2026-01-01&to=2026-01-31")
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Report against last year").click()
        expect(opened.value.locator("body")).to_contain_text("Against 1 January 2025")
        expect(opened.value.locator(".js-plotly-plot").first).to_be_visible()
        page.set_viewport_size({"width": 390, "height": 800})
        page.reload()
        expect(page.locator("#notes")).to_contain_text("Gaskets")
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        assert width_of(page) <= 390

        page.goto("/trend")
        expect(page.locator("#chart .annotation")).to_have_text("other")
        expect(page.locator("#lost")).to_be_hidden()
        assert (page.errors, page.strangers) == ([], [])
