"""Where a file leaves doubt, the reader stops and names the cause and the flag that settles it."""

import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hrsg_monitor import InputError
from hrsg_monitor.config import load_config
from hrsg_monitor.historian import spool
from hrsg_monitor.historian.formats import tables
from hrsg_monitor.historian.options import Options
from hrsg_monitor.replay.backfill import backfill as run_backfill
from tests.support.places import REFERENCE

SAMPLES = [path.read_bytes() for path in sorted((REFERENCE / "exports").glob("*.csv"))]
CLEAN = (REFERENCE / "exports/clean.csv").read_text()
HEADER = CLEAN.splitlines(keepends=True)[0]


@pytest.mark.parametrize(
    ("text", "message", "flags"),
    [
        (
            CLEAN.replace("2026-03-13T", "03/04/2026 "),
            "day and month cannot be told apart",
            ["--date-order", "dmy"],
        ),
        (CLEAN.replace("2026-03-13T", "26-03-13 "), "--date-order ymd", ["--date-order", "ymd"]),
        (CLEAN.replace("AT104\n", "AT104\n,°C,°F,°C,%\n"), 'TT102 is in "°F"', ["--ignore-units"]),
        (
            CLEAN.replace("Z", "").replace("time", "Time (UTC+01:00)"),
            'says "UTC+01:00"',
            ["--timezone", "Etc/GMT-1"],
        ),
        (
            CLEAN.replace("Z", "").replace("time", "Time (UTC +01:00)"),
            'says "UTC+01:00"',
            ["--timezone", "Etc/GMT-1"],
        ),
        ("Site,X,Time zone,EST\n" + CLEAN.replace("Z", ""), 'says "EST"', ["--timezone", "EST"]),
        (
            "Date,Time,TT101,TT102,TT103,AT104\n2026-03-13,0900,551,96,36,13.8\n",
            "seems to hold the time of day",
            ["--time-column", "Date,Time", "--time-format", "%Y-%m-%d %H%M"],
        ),
        ("Time zone:,EST\n\n\n" + CLEAN.replace("Z", ""), 'says "EST"', ["--timezone", "EST"]),
        (
            CLEAN.replace("Z,", ",EST,").replace("time", "time,TimeZone"),
            'says "EST"',
            ["--timezone", "EST"],
        ),
        (CLEAN.replace("96.8", "96.8 K"), "according to row 3", ["--ignore-units"]),
        (
            "time;TT101;TT102;TT103;AT104\n2026-03-13;551,200;96;36;13,820\n",
            "decimal mark",
            ["--decimal", "comma"],
        ),
        (
            CLEAN.replace("\n", ",1\n").replace("04,1\n2026", "04,Status\n2026", 1),
            "which of these is good",
            ["--good-quality", "1"],
        ),
    ],
)
def test_a_doubt_and_its_flag(backfill, tmp_path, text, message, flags):
    error = backfill(text, code=2)
    assert message in error
    assert flags[0] in error
    assert not (tmp_path / "data/journal.sqlite").exists()
    assert backfill(text, flags=flags)[0]["quality"] == "good"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("TT102", "TT-102"), 'no column "TT102". The nearest are "TT-102"'),
        ("a,b\n1,2\n", "holds none of the configured columns"),
        ("", "it is empty"),
        (
            HEADER + "".join(f"2026-03-13 0{h}:00-0{h + 1}:00,550,96,36,14\n" for h in range(8)),
            "look like spans",
        ),
        (
            HEADER + "".join(f"2026-03-13,{550 + h},96,36,14\n" for h in range(24)),
            "most times come more than once",
        ),
        (CLEAN.splitlines()[0], "a header and no readings"),
        (CLEAN.replace("TT103", "tt102"), "two columns are called"),
        (CLEAN.replace("96.8", "96,8"), "row 3 has 6 cells"),
        (CLEAN.replace("96.8", '"96.8'), "row 3 opens a quote"),
        (CLEAN.replace("13T09:03", "33T09:03"), '"2026-03-33T09:03:00Z" in row 5'),
        (CLEAN + CLEAN.replace("TT101,TT102", "TT102,TT101"), "in another order"),
        (CLEAN + "x" * 2_000_000, "a line of over 1,000,000"),
        ("," * 30_000 + CLEAN, "more than 20,000 columns"),
        (b"\x89PNG\0\0\x01\x02" * 9, "is not CSV"),
        (b"PK\x03\x04 cut short", "cannot be read as xlsx or zip"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_broken_file_is_refused(backfill, text, message):
    assert message in backfill(text, code=2)


def test_a_small_workbook_that_would_fill_the_memory(backfill, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "TT101")
        sheet.write(1_000_000, 16_000, 1)
    assert "spans over 30,000,000 cells" in backfill(tmp_path / "far.xlsx", code=2)


def test_sheets_of_two_units(backfill, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "two.xlsx") as book:
        for number in (1, 2):
            sheet = book.add_worksheet(f"Unit {number}")
            sheet.write_row(0, 0, HEADER.strip().split(","))
            for hour in range(20):
                sheet.write_row(1 + hour, 0, [f"2026-03-13 {hour}:00", 550, 90 + number, 36, 14])
    assert "--sheet" in backfill(tmp_path / "two.xlsx", code=2)
    assert len(backfill(tmp_path / "two.xlsx", flags=["--sheet", "Unit 1"])) == 20


def test_what_it_had_to_decide_is_in_the_summary(backfill):
    backfill(
        CLEAN.replace("13.", "0.13") + "2026-03-13T09:00:00Z,500,96.4,36.1,0.1382\nSum,1,2,3,4\n"
    )
    for note in (
        "the last one stands: TT101 (1)",
        '"Sum" in row 8',
        "Check o2_dry",
        "che_outlet_temperature: 1 stale",
    ):
        assert note in backfill.outcome.out


def test_chunks_and_windows_change_nothing(backfill, monkeypatch):
    """The day that settles the date order comes late, and one tag is sparse."""
    rows = [
        f"{1 + hour // 24:02}/03/2026 "
        f"{hour % 24}:{minute:02},550,{90 + minute / 10},36,{'' if hour % 5 or minute else 14}"
        for hour in range(14 * 24)
        for minute in (0, 20, 40)
    ]
    text = "\n".join(["time,TT101,TT102,TT103,AT104", *rows[1::2], *rows[::2]])
    whole = backfill(text)
    monkeypatch.setattr(tables, "_CELLS_PER_CHUNK", 250)
    monkeypatch.setattr(spool, "_INDEX_STEP", 7)
    monkeypatch.setattr(spool, "_INDEX_ENTRIES_PER_WINDOW", 40)
    pieces = backfill(text)
    assert "0 stored, 1,008 unchanged" in backfill.outcome.out
    assert [(row["time"], row["quality"]) for row in pieces] == [
        (row["time"], row["quality"]) for row in whole
    ]
    assert all(row["dew_point_c"] for row in pieces)


@pytest.mark.parametrize("noted", [0, 8, 9, 10, 19, 29])
def test_a_quoted_cell_may_run_on_into_the_next_chunk(backfill, monkeypatch, noted):
    note = '"washed\nthe probe"'
    rows = [
        f"2026-03-01 00:{minute:02},550,{70 + minute},36,14,{note if minute == noted else ''}"
        for minute in range(30)
    ]
    monkeypatch.setattr(tables, "_CELLS_PER_CHUNK", 60)
    found = backfill("\r\n".join(["time,TT101,TT102,TT103,AT104,Note", *rows]))
    inlets = [float(row["dew_point_c"]) + float(row["dew_point_margin_k"]) for row in found]
    assert inlets == pytest.approx(list(range(70, 100)), abs=1e-3)


SCRAPS = st.sampled_from(
    [
        b",",
        b";",
        b"\n",
        b'"',
        b"\t",
        b"TT101",
        b"Quality",
        b"Value",
        b"1e999",
        b"99",
        b"\xff",
        b"\0",
        b":",
        b"-",
        b" K",
    ]
)


@pytest.mark.slow
@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), SCRAPS | st.binary(max_size=3)),
        min_size=1,
        max_size=4,
    ),
)
def test_any_damage_gives_a_result_or_a_clear_error(export_config, content, edits):
    for place, length, junk in edits:
        start = int(place * len(content))
        content = content[:start] + junk + content[start + length :]
    config, path = load_config(export_config), export_config.with_name("fuzzed.csv")
    path.write_bytes(content)
    try:
        done = run_backfill(
            config, config.chosen(None), [path], Options("Europe/Berlin"), None, lambda *_: None
        )
        assert done.units[0].qualities.total() > 0
    except InputError as error:
        assert "fuzzed.csv" in str(error) or "files have" in str(error)
