"""Shapes of real exports that could be read as something else. Each gives the right t₁, or asks."""

import gzip
import shlex
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
import xlsxwriter

from tests.support.plant import unit_tables

GOOD, BAD = "good", "bad"
MINUTES = [f"2026-03-13 09:0{minute}:00" for minute in range(3)]


@pytest.fixture
def read(backfill, export_config):
    """Gives each row's time in UTC, its t₁ and its quality."""

    def run(source, *flags, column="TE41", zone="UTC", code=0):
        signals = {"che_inlet_temperature": f"{{ column = '{column}' }}"}
        signals |= {"che_outlet_temperature": 35, "o2_dry": 14, "air_moisture": 0.008}
        export_config.write_text(f'[service]\ntimezone = "{zone}"\n{unit_tables("unit1", signals)}')
        rows = backfill(source, flags=[*flags, "--with-readings"], code=code)
        if code:
            return rows
        return [
            (
                f"{datetime.fromisoformat(row['time']).astimezone(UTC):%F %T}",
                float(row["che_inlet_temperature"]) if row["che_inlet_temperature"] else None,
                row["quality"],
            )
            for row in rows
        ]

    return run


def table(titles, *rows):
    return "\n".join([titles, *(",".join(map(str, row)) for row in rows)]) + "\n"


def long(title, *marks):
    return table(
        f"Tag,Time,Value,{title}", *zip(["TE41"] * 3, MINUTES, (91.5, 20, 93.5), marks, strict=True)
    )


def wide(title, *marks):
    return table(
        f"Time,TE41,{title},TE42", *zip(MINUTES, (91.5, 20, 93.5), marks, (1, 2, 3), strict=True)
    )


SECOND_IS_BAD = [(MINUTES[0], 91.5, GOOD), (MINUTES[1], None, BAD), (MINUTES[2], 93.5, GOOD)]


@pytest.mark.parametrize(
    "text",
    [
        long("IP_TREND_QSTATUS", "Good", "Bad", "Good"),
        long("Remark2", "Good", "Comm Fail", "Good"),
        long("X", "", "Bad", ""),
        long("Quality", "Valid", "Validation failed", "Valid"),
        long("Quality", "OK", "Not OK", "No error"),
        long("Invalid", 0, 1, 0),
        long("IsBad", "False", "True", "False"),
        long("QualityDetail", 192, 24, 192),
        long("ErrorFlag", "False", "True", "False"),
        long("Validated", 1, 0, 1),
        long("Confidence", 100, 0, 100),
        long("Condition", "OK", "OK (frozen)", "OK"),
        long("DataIntegrity", 192, 0, 192),
        wide("Güte", 192, 0, 192),
        wide("TE41_State", "Gültig", "Gestört", "Gültig"),
        wide("TE41 % Good", 100, 0, 100),
        wide("TE41 Error", 0, 1, 0),
        table(
            "Time,Status,TE41,Status,X",
            *((t, "Good" if v else "Bad", v or 20, "Bad", 1) for t, v, _ in SECOND_IS_BAD),
        ),
        wide("Zustand", "Good", "Bad", "Good"),
        wide("TE41 Flag", "ok", "failed", "ok"),
    ],
    ids=lambda text: text.splitlines()[0] + text.splitlines()[2][-12:],
)
def test_a_bad_reading_is_bad_whatever_the_column_is_called(read, text):
    assert read(text) == SECOND_IS_BAD


def test_an_error_in_a_workbook_is_a_bad_reading_and_holds_no_earlier_one(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Time", *MINUTES])
        sheet.write_column(0, 1, ["TE41", 91.5, None, 93.5])
        sheet.write_formula(2, 1, "=NA()", None, "#N/A")
    assert read(tmp_path / "a.xlsx") == SECOND_IS_BAD


@pytest.mark.parametrize(
    "text",
    [
        long("Description", *["Gas in"] * 3),
        long("Id", 7, 3, 9),
        long("Description", *["Fault relay room"] * 3),
        long("Marker", "B", "", "E"),
        long("Alarm Status", "OK", "HI", "OK"),
        long("Max", 92.25, 21.5, 94.75),
        long("Comment", "", "washed the probe", ""),
        wide("Comment", "Good weather", "the night shift did not wash the probe", ""),
        long("Inserted", *MINUTES),
        wide("Mode", "Base load", "Base load", "Peak"),
        wide("TE99", "Bad Input", "Bad Input", "Bad Input"),
    ],
    ids=lambda text: text.splitlines()[0],
)
def test_a_harmless_column_needs_no_flag(read, text):
    assert [row[1] for row in read(text)] == [91.5, 20, 93.5]


def two_series(titles, spell, *labels):
    """The second is 20 s after the first, and 30 K warmer."""
    rows = [
        spell(f"2026-03-13 09:0{minute}:{20 * place:02}", 90 + minute + 30 * place, label)
        for place, label in enumerate(labels)
        for minute in range(3)
    ]
    return table(titles, *rows)


FIRST_SERIES = [(time, 90 + minute, GOOD) for minute, time in enumerate(MINUTES)]
SLASHED = ["25/06/29 23:00", "25/06/30 00:00", "25/07/01 00:00"]
SWAPPED = [f"03/{day:02}/2025" if day <= 12 else f"{day}/03/2025" for day in range(9, 16)]
NEXT_YEAR = datetime.now(UTC).year + 1


def at(times, title="Time"):
    return table(f'"{title}",TE41', *((time, 90 + row) for row, time in enumerate(times)))


@pytest.mark.parametrize(
    ("text", "flag", "first_rows"),
    [
        (
            two_series(
                "table,_time,_value,_field,unit_name",
                lambda t, v, u: (len(u), t, v, "TE41", u),
                "east",
                "north",
            ),
            "--where unit_name=east",
            FIRST_SERIES,
        ),
        (
            two_series("Tag,Time,Value,Unit", lambda t, v, u: ("TE41", t, v, u), 1, 2),
            "--where Unit=1",
            FIRST_SERIES,
        ),
        (
            two_series("Tag,Time,Value,UoM", lambda t, v, u: ("TE41", t, v, u), "°C", "°F"),
            '--where "UoM=°C"',
            FIRST_SERIES,
        ),
        (
            two_series("Unit ID,Time,TE41", lambda t, v, u: (u, t, v), "A", "B"),
            '--where "Unit ID=A"',
            FIRST_SERIES,
        ),
        (
            two_series("Time,HRSG,TE41", lambda t, v, u: (t, u, v), 1, 2),
            "--where HRSG=1",
            FIRST_SERIES,
        ),
        (
            at(MINUTES) + at(["2026-03-13 09:00:20", "2026-03-13 09:01:20", "2026-03-13 09:02:20"]),
            "--keep-last",
            FIRST_SERIES[:1],
        ),
        (long("Flag", "False", "True", "False"), "--good-quality False", SECOND_IS_BAD),
        (at(["2062-03-13 09:00"]), "--date-order ymd", [("2062-03-13 09:00:00", 90, GOOD)]),
        (at(["Fri Mar 13 03:00:00 CST 2026"]), "--timezone America/Chicago", FIRST_SERIES[:1]),
        (
            at(["13.03.2026 09:00-10:00", "13.03.2026 13:00-14:00"]),
            '--time-format "%d.%m.%Y %H:%M*"',
            FIRST_SERIES[:1],
        ),
        (long("Code", 192, 0, 192), "--quality-column Code", SECOND_IS_BAD),
        (wide("X1", "", "E", ""), "--quality-column X1", SECOND_IS_BAD),
        (
            long("Batch", "a", "b", "b"),
            '--where "Batch=*"',
            [(MINUTES[0], 91.5, GOOD), (MINUTES[1], 20, GOOD)],
        ),
        (long("Quality", 0, 133, 0), "--good-quality 0", SECOND_IS_BAD),
        (long("Comment", "", "Bad", ""), "--quality-column Comment", SECOND_IS_BAD),
        (wide("Notes", "", "sensor fault", ""), "--quality-column Notes", SECOND_IS_BAD),
        (
            table("Tag,Time,Avg,Max", ("TE41", MINUTES[0], 90, 99)),
            "--value-column Avg",
            FIRST_SERIES[:1],
        ),
        (at(["2026-03-13 11:00"], "Time (GMT 120 mins)"), "--timezone Etc/GMT-2", FIRST_SERIES[:1]),
        (at(["2026-03-13 10:00"], "time_cet"), "--timezone Etc/GMT-1", FIRST_SERIES[:1]),
        (at(["2026-03-13 04:00"], "Time, UTC−05:00"), "--timezone Etc/GMT+5", FIRST_SERIES[:1]),
        (at(["2026-03-13 18:00"], "Time [Asia/Tokyo]"), "--timezone Asia/Tokyo", FIRST_SERIES[:1]),
        (at(SLASHED), "--date-order ymd", [("2025-06-29 23:00:00", 90, GOOD)]),
        (
            at(["24.02.13 09:00", "24.02.14 09:00"]),
            "--date-order ymd",
            [("2024-02-13 09:00:00", 90, GOOD)],
        ),
        (
            at([f"13.03.{NEXT_YEAR} 09:00"]),
            "--date-order dmy",
            [(f"{NEXT_YEAR}-03-13 09:00:00", 90, GOOD)],
        ),
        (at(SWAPPED), "--date-order dmy", [("2025-03-13 00:00:00", 94, GOOD)]),
        (
            at(["2026-03-13 09:00-10:00", "2026-03-13 13:00-14:00"]),
            '--time-format "%Y-%m-%d %H:%M*"',
            FIRST_SERIES[:1],
        ),
        (at(["2026-03-13 09:00-10:00"]), '--time-format "%Y-%m-%d %H:%M*"', FIRST_SERIES[:1]),
        (
            at(["2026-03-13 09:00-09:15", "2026-03-13 09:15-09:30"]),
            '--time-format "%Y-%m-%d %H:%M*"',
            FIRST_SERIES[:1],
        ),
        (at([MINUTES[0], "2026-03-33 09:01"]), "--skip-unreadable-times", FIRST_SERIES[:1]),
        (
            long("Quality", "GoodClamped", "Goodwin", "Good"),
            "--good-quality GoodClamped",
            SECOND_IS_BAD,
        ),
        (wide("Sts_00", "", "E", ""), "--quality-column Sts_00", SECOND_IS_BAD),
        (at([MINUTES[0]] * 20), "--keep-last", [(MINUTES[0], 109, GOOD)]),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_a_refusal_names_a_flag_that_gets_past_it(read, text, flag, first_rows):
    assert flag in read(text, code=2)
    assert read(text, *shlex.split(flag))[: len(first_rows)] == first_rows


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (at(["Fri Mar 13 10:00:00 CET 2026", "Fri Mar 13 10:01:00 CET 2026"]), ()),
        (at([f"Fri Mar 13 2026 10:0{m}:00 GMT+0100 (Central European Time)" for m in "01"]), ()),
        (at(["09:00 13.03.2026", "09:01 13.03.2026"]), ()),
        (at(["13/03/26 09:00", "13/03/26 09:01"]), ()),
        (at(["2026-03-13 04:00-05:00", "2026-03-13 04:01-05:00"]), ()),
        (at(MINUTES[:2], "TIMESTAMP"), ()),
        (at(MINUTES[:2], "HIST_TIME_UTC"), ("--timezone", "Asia/Tokyo")),
        (
            table(
                "Date,Time,,TE41", ("3/13/2026", "9:00", "AM", 90), ("3/13/2026", "9:01", "AM", 91)
            ),
            (),
        ),
        (at(["2026 072 0900", "2026 072 0901"], "When"), ("--time-format", "%Y %j %H%M")),
        (
            table(
                "Year,Month,Day,Hour,Minute,TE41", (2026, 3, 13, 9, 0, 90), (2026, 3, 13, 9, 1, 91)
            ),
            (),
        ),
        (
            table("D,N,TE41", ("2026-03-13", "0900", 90), ("2026-03-13", "0901", 91)),
            ("--time-column", "D,N", "--time-format", "%Y-%m-%d %H%M"),
        ),
    ],
)
def test_other_spellings_of_times(read, text, flags):
    assert read(text, *flags) == FIRST_SERIES[:2]


@pytest.mark.parametrize(
    ("title", "first", "spelling"),
    [
        ("Hour", 0, "{}"),
        ("Hour", 1, "{}"),
        ("Hour (UTC)", 0, "{}"),
        ("Hour Ending", 1, "{}"),
        ("Hour Ending", 1, "{:02}:00"),
    ],
)
def test_a_column_for_the_date_and_one_for_the_hour(read, title, first, spelling):
    rows = (
        ("A", f"2026-03-{13 + h // 24}", spelling.format(h % 24 + first), 90 + h / 10)
        for h in range(48)
    )
    start = datetime(2026, 3, 13, tzinfo=UTC)
    assert read(table(f"Unit ID,Date,{title},TE41", *rows)) == [
        (f"{start + timedelta(hours=h):%F %T}", 90 + h / 10, GOOD) for h in range(48)
    ]


def test_a_title_that_only_ends_like_a_date_is_still_asked_about(read):
    assert "UpdateState" in read(long("UpdateState", "Live", "Held", "Live"), code=2)


def test_of_several_readings_a_second_the_last_stands(read, backfill):
    found = read(at([f"2026-03-13 09:00:0{row // 5}" for row in range(20)]))
    assert [row[1] for row in found] == [94, 99, 104, 109]
    assert "several readings a second" in backfill.outcome.out


def test_a_recorder_with_numbered_channels(read):
    heading = (
        "Model\tXY1\nSampling Interval\t2\tmin\nCh\t0001\t0002\nUnit\t°C\t°C\nDecimals\t1\t1\n"
    )
    rows = "".join(f"{time}\t551.5\t{90 + row}\n" for row, time in enumerate(MINUTES))
    assert read(heading + rows, column="0002") == FIRST_SERIES


@pytest.mark.parametrize("pick", ["Normalised/TE41", "D", "$D"])
def test_a_column_is_picked_by_its_group_or_its_letter(read, pick):
    text = table(",Raw,,Normalised\nTime,TE41,X,TE41", (MINUTES[0], 50, 1, 90))
    assert 'column = "Normalised/TE41"' in read(text, code=2)
    assert read(text, column=pick) == FIRST_SERIES[:1]
    assert 'no column "C"' in read(text, column="C", code=2)  # that could be a tag's name


def test_packed_files(read, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(at(MINUTES).encode()))
    assert read(tmp_path / "a.gz") == FIRST_SERIES
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../late.csv", table("Time,TE41", (MINUTES[2], 92)))
        archive.writestr("logs/early.csv.gz", gzip.compress(at(MINUTES[:2]).encode()))
        archive.writestr("manual.pdf", b"%PDF\0")
    assert read(tmp_path / "a.zip") == FIRST_SERIES
    assert "cannot be read as a packed file" in read(gzip.compress(b"Time,TE41" * 99)[:-9], code=2)
    assert not list(tmp_path.rglob(".unpacked*"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--where", "Site=est"], 'Did you mean "east"'),
        (["--where", "Sit=east"], 'no column "Sit". Did you mean "Site"'),
        (["--where", "Site"], "is not COLUMN=VALUE"),
        (["--quality-column", "Q"], 'no column "Q"'),
        (["--time-format", "%H:%M"], "needs a year and a day"),
        (["--time-format", "%d.%m.%Y"], 'that can be read as "%d.%m.%Y"'),
    ],
)
def test_a_mistaken_flag_is_named(read, flags, message):
    assert message in read(long("Site", *["east"] * 3), *flags, code=2)


def test_shifts_that_take_turns_are_one_series(read):
    rows = ((f"2026-03-{13 + n // 3} {n % 3 * 8:02}:00", "ABC"[n % 3], 90 + n) for n in range(9))
    assert len(read(table("Time,Shift,TE41", *rows))) == 9


def test_a_second_header_with_another_tag_is_refused(read):
    assert "a second header" in read(at(MINUTES) + at(MINUTES).replace("TE41", "TE42"), code=2)


def test_a_reading_may_equal_a_channels_number(read):
    rows = ((time, 90 + row, 1) for row, time in enumerate(MINUTES))
    assert read(table("Time,1,2", *rows), column="1") == FIRST_SERIES


def test_a_unit_after_a_comma_in_the_title_counts(read):
    text = table('Time,"Temp, °F (S/N: 10)"', (MINUTES[0], 196))
    assert 'is in "°F"' in read(text, column="Temp, °F (S/N: 10)", code=2)


def test_a_list_of_tags_beside_the_readings_is_passed_over(read, backfill, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("about.csv", "Tag,Low,High\nTE41,0,200\n")
        archive.writestr("data.csv", at(MINUTES))
    assert read(tmp_path / "a.zip") == FIRST_SERIES
    assert "about.csv: has no times" in backfill.outcome.out
