"""The report's tables of totals, as text."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, about
from hrsg_monitor.analysis.totals import Figure, Totals


class Column(NamedTuple):
    title: str
    total: str
    as_text: Callable[[float], str]


class Detail(NamedTuple):
    label: str
    value: str
    unit: str
    interval: str
    coverage: str


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _three_digits(value: float) -> str:
    return about(value, 3)


def _one_decimal(value: float) -> str:
    return f"{value:,.1f}"


_RUNNING = Column("Running", "running_h", _whole)
_EMITTED = Column("CO₂ emitted", "co2_t", _three_digits)
_TUBES_WET = Column("Tubes wet", "tube_wet_h", _one_decimal)
_WITH_EXCHANGER = (
    _RUNNING,
    Column("Heat", "recovered_heat_mwh", _three_digits),
    Column("Water", "water_t", _three_digits),
    Column("Efficiency gain", "efficiency_gain_pp", _one_decimal),
    Column("CO₂ avoided", "co2_avoided_t", _three_digits),
    _EMITTED,
    _TUBES_WET,
    Column("Net value", "value", about),
)
_WITHOUT_EXCHANGER = (
    _RUNNING,
    Column("Mean dew point", "dew_point_c", _one_decimal),
    _TUBES_WET,
    Column("Spells", "tube_wet_events", _whole),
    Column("Exposure", "tube_wet_kelvin_h", _three_digits),
    Column("Fuel", "fuel_mwh", _three_digits),
    _EMITTED,
)


class PeriodTable:
    """The main totals that a unit has, with a row for each period."""

    def __init__(self, report: UnitReport, wording: Wording) -> None:
        figures, self._coverage_of = report.totals.figures, report.main_total
        columns = _WITH_EXCHANGER if report.has_exchanger else _WITHOUT_EXCHANGER
        self._columns = [c for c in columns if c.total in figures and figures[c.total].applies]
        self._units = [wording.display.unit(figures[c.total].unit, c.total) for c in self._columns]

    @property
    def titles(self) -> list[str]:
        named = zip(self._columns, self._units, strict=True)
        return [
            *(f"{column.title}, {unit.symbol}".removesuffix(", ") for column, unit in named),
            "Time with usable readings",
        ]

    def row(self, totals: Totals, index: int = 0) -> list[str]:
        cells = []
        for column, unit in zip(self._columns, self._units, strict=True):
            value = unit(totals.figures[column.total].values[index])
            cells.append(column.as_text(value) if math.isfinite(value) else "–")
        return [*cells, percent(totals.figures[self._coverage_of].coverage[index])]


def percent(share: float) -> str:
    """Rounded down, so that only the whole time reads as 100 %.

    >>> percent(0.996), percent(0.9999999)
    ('99 %', '100 %')
    """
    return f"{int(100 * share + 0.001)} %"


def details(report: UnitReport, wording: Wording) -> Sequence[Detail]:
    """Each total and mean that the unit has, without the money."""
    left_out = [name for name in report.totals.figures if name.startswith("value")]
    if not report.cold_end.acid:
        left_out.append("tube_below_acid_dew_point_h")  # a trace of sulphur does no harm
    return [
        _detail(name, figure, wording)
        for name, figure in report.totals.figures.items()
        if figure.applies and name not in left_out
    ]


def _detail(name: str, figure: Figure, wording: Wording) -> Detail:
    unit = wording.display.unit(figure.unit, name)
    value, coverage = unit(figure.values[0]), f"{100 * figure.coverage[0]:.1f} %"
    if math.isnan(value):
        return Detail(figure.label, "–", "", "", coverage)
    style = f",.{0 if value > 1000 else unit.decimals(figure.decimals)}f"
    interval = ""
    if figure.low is not None and figure.high is not None and math.isfinite(figure.low[0]):
        interval = f"{unit(figure.low[0]):{style}} to {unit(figure.high[0]):{style}}"
    return Detail(figure.label, format(value, style), unit.symbol, interval, coverage)
