"""Files as people really save them give the results of a clean one."""

import csv
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from hrsg_monitor import calculate
from tests.support.places import REFERENCE

SAMPLES = REFERENCE / "exports"
CLEAN = (SAMPLES / "clean.csv").read_text()
HEADER, *ROWS = csv.reader(io.StringIO(CLEAN))
TIMES = [datetime.fromisoformat(row[0]) for row in ROWS]


def assert_clean(rows):
    t0, t1, t2, o2 = ([float(row[i] or "nan") for row in ROWS] for i in range(1, 5))
    expected = calculate(
        {"CH4": 95, "C2H6": 3, "N2": 2},
        hrsg_inlet_temperature=t0,
        che_inlet_temperature=t1,
        che_outlet_temperature=t2,
        o2_dry=o2,
        air_moisture=0.008,
    )
    assert list(rows[0])[:4] == ["time", "hrsg", "quality", "excess_air"]
    assert [datetime.fromisoformat(row["time"]) for row in rows] == TIMES
    assert [row["quality"] for row in rows] == ["good", "good", "bad", "good", "good"]
    assert (rows[2]["faults"], rows[2]["delta_d_g_kg"]) == ("che_outlet_temperature", "")
    for name in ("dew_point_margin_k", "efficiency_gain_pp"):
        assert [float(row[name] or "nan") for row in rows] == pytest.approx(
            getattr(expected, name), nan_ok=True
        )


def written(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def with_times(spell, title="time"):
    return written(
        [
            [title, *HEADER[1:]],
            *([spell(time), *row[1:]] for time, row in zip(TIMES, ROWS, strict=True)),
        ]
    )


def with_cells(spell, separator=";"):
    return written(
        [HEADER, *([row[0], *(cell and spell(cell) for cell in row[1:])] for row in ROWS)],
        separator,
    )


def long_form(title, good, bad):
    cells = [
        (name, row[0], cell or "36.9", good if cell else bad)
        for row in ROWS
        for name, cell in zip(HEADER[1:], row[1:], strict=True)
    ]
    return written([("Tag", "Timestamp", "Value", title), *cells])


def with_quality(title):
    return written(
        [
            [*HEADER[:4], title, HEADER[4]],
            *([*r[:3], r[3] or "36.9", "Good" if r[3] else "Bad", r[4]] for r in ROWS),
        ]
    )


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.csv")), ids=lambda path: path.stem)
def test_the_sample_exports(backfill, sample):
    assert_clean(backfill(sample))


FORMS = {
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "case and spaces": CLEAN.lower().replace(",", " , "),
    "title and footer": "Exported 2026-03-14 08:00\nTags: TT101, TT102\n\n"
    + CLEAN
    + "\nAverage,551,96,37,13.9\n5 rows\n",
    "units in the header": CLEAN.replace("TT101", "TT101 (°C)").replace("AT104", "AT104 [%]"),
    "rows backwards and twice": written([HEADER, *ROWS[::-1], HEADER, *ROWS[1:3]]),
    "columns backwards": written([row[::-1] for row in (HEADER, *ROWS)]),
    "decimal commas": with_cells(lambda cell: cell.replace(".", ",")),
    "quoted decimal commas": with_cells(lambda cell: cell.replace(".", ","), ","),
    "exponents": with_cells(lambda cell: f"{float(cell):.4E}"),
    "units in cells": with_cells(lambda cell: cell + (" %" if float(cell) < 20 else "\u00a0°C")),
    "a text for bad": CLEAN.replace(",,", ",I/O Timeout,"),
    "a number with a verdict": CLEAN.replace(",,", ",36.9 Bad,"),
    "american": with_times(lambda t: t.strftime("%-m/%-d/%Y %-I:%M:%S %p")),
    "month names": with_times(lambda t: t.strftime("%a, %B %dth, %Y %H:%M")),
    "german month": with_times(lambda t: t.strftime("%d. Mär %Y %H:%M:%S,000")),
    "compact": with_times(lambda t: t.strftime("%Y%m%d%H%M%S")),
    "named zone": with_times(
        lambda t: t.astimezone(ZoneInfo("Europe/Berlin")).strftime("%Y/%m/%d %H:%M %Z")
    ),
    "offset": with_times(
        lambda t: t.astimezone(ZoneInfo("America/St_Johns")).strftime("%Y-%m-%d %H:%M:%S %z")
    ),
    "unix seconds": with_times(lambda t: int(t.timestamp())),
    "unix nanoseconds": with_times(lambda t: int(t.timestamp()) * 10**9, "ts"),
    "spreadsheet days": with_times(lambda t: f"{t.timestamp() / 86400 + 25569:.5f}", ""),
    "date and time apart": CLEAN.replace("time", "Date,Time")
    .replace("13T", "13,")
    .replace("Z", ""),
    "a quality beside its value": with_quality("Status"),
    "a named quality": with_quality("TT103.Quality"),
    "opc classic qualities": long_form("Quality", 192, 0),
    "opc ua codes": long_form("StatusCode", 0, "0x808C0000"),
    "codes as floats": long_form("Validity", "1.0E+00", "0.0E+00"),
    "full-width digits": CLEAN.replace("551.2", "５５１．２"),
    "two quality columns": long_form("IsGood", "True", "False")
    .replace("Value,", "Value,Questionable,")
    .replace(",True", ",False,True")
    .replace("9,False\r", "9,False,False\r"),
    "a namesake in a long table": long_form("Quality", "Good", "Bad")
    + "TT101 (setpoint),2026-03-13T09:00:00Z,500,Good",
    "pi states": long_form("Status", 0, -255),
    "is good": long_form("IsGood", "TRUE", "FALSE"),
    "long after other tags": long_form("Quality", "Good", "Bad").replace(
        "\r\n", "\n" + "X1,2026-03-13,1,Good\n" * 300, 1
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(backfill, form):
    assert_clean(backfill(FORMS[form]))


def test_several_files_split_by_time_or_by_tag(backfill):
    assert_clean(backfill(written([HEADER, *ROWS[3:]]), written([HEADER, *ROWS[:4]])))
    assert_clean(
        backfill(*(written([(row[0], row[i]) for row in (HEADER, *ROWS)]) for i in range(1, 5)))
    )


def test_no_time_column(backfill):
    text = written(row[1:] for row in (HEADER, *ROWS))
    assert "--start 2025-01-01 --every 1h" in backfill(text, code=2)
    halves = (written(row[1:] for row in (HEADER, *part)) for part in (ROWS[:2], ROWS[2:]))
    assert_clean(backfill(*halves, flags=("--start", "2026-03-13T09:00", "--every", "1m")))


def test_xlsx_and_parquet(backfill, tmp_path):
    with xlsxwriter.Workbook(
        tmp_path / "export.xlsx", {"remove_timezone": True, "default_date_format": "d.m.yy h:mm"}
    ) as book:
        book.add_worksheet("About").write(0, 0, "Nothing here")
        sheet = book.add_worksheet()
        sheet.write(0, 1, "A title")
        sheet.write_row(2, 1, HEADER)
        for index, (time, row) in enumerate(zip(TIMES, ROWS, strict=True)):
            sheet.write_row(
                3 + index, 1, [time, *(float(cell) if cell else "Bad Input" for cell in row[1:])]
            )
    assert_clean(backfill(tmp_path / "export.xlsx"))
    frame = pl.read_csv(SAMPLES / "clean.csv", try_parse_dates=True)
    frame.with_columns(
        pl.col("time").dt.convert_time_zone("Asia/Tokyo"), pl.col("TT101").cast(pl.Float32)
    ).write_parquet(tmp_path / "export.parquet")
    assert_clean(backfill(tmp_path / "export.parquet"))


def test_a_name_in_a_legacy_code_page(backfill, export_config):
    export_config.write_text(export_config.read_text().replace("TT101", "Температура"))
    assert_clean(backfill(CLEAN.replace("TT101", "Температура").encode("cp1251")))


def test_an_empty_cell_holds_the_last_reading_until_max_age_and_a_bad_one_does_not(
    backfill, export_config
):
    export_config.write_text(export_config.read_text().replace('"30s"', '"90s"'))
    text = CLEAN.replace("37.2", "")
    assert [row["quality"] for row in backfill(text)] == ["good", "good", "good", "bad", "good"]
    assert [row["quality"] for row in backfill(text.replace(",,", ",Bad Input,", 1))][2:4] == [
        "bad",
        "bad",
    ]


class TestAutumn:
    @pytest.fixture(autouse=True)
    def in_berlin(self, export_config):
        export_config.write_text(export_config.read_text().replace("UTC", "Europe/Berlin"))

    @staticmethod
    def night(minutes):
        moments = [
            datetime(2025, 10, 25, 22, tzinfo=UTC) + timedelta(minutes=m)
            for m in range(0, 300, minutes)
        ]
        local = (f"{t.astimezone(ZoneInfo('Europe/Berlin')):%d.%m.%Y %H:%M}" for t in moments)
        return moments, [[text, 550, 90 + index, 36, 14] for index, text in enumerate(local)]

    @pytest.mark.parametrize("minutes", [15, 60])
    @pytest.mark.parametrize(
        "arrange", [list, reversed, lambda rows: sorted(rows, key=lambda row: row[0])]
    )
    def test_the_repeated_hour_goes_by_row_order(self, backfill, minutes, arrange):
        moments, rows = self.night(minutes)
        found = backfill(written([HEADER, *arrange(rows)]))
        assert [datetime.fromisoformat(row["time"]) for row in found] == moments
        margins = [float(row["dew_point_margin_k"]) for row in found]
        assert margins == sorted(margins)

    def test_shuffled_rows_cannot_tell(self, backfill):
        _, rows = self.night(15)
        text = written([HEADER, *(rows[7 * i % 20] for i in range(20))])
        assert "--skip-repeated-hour" in backfill(text, code=2)
        assert len(backfill(text, flags=["--skip-repeated-hour"])) == 12

    def test_a_time_that_spring_skipped(self, backfill):
        text = written([HEADER, ["2025-03-30 02:30", 550, 90, 36, 14]])
        assert "--timezone" in backfill(text, code=2)
        assert (
            backfill(text, flags=["--timezone", "Etc/GMT-1"])[0]["time"]
            == "2025-03-30T03:30:00+02:00"
        )

    def test_a_column_that_says_utc(self, backfill):
        assert_clean(backfill(with_times(lambda t: t.strftime("%F %T"), "Time (UTC)")))
