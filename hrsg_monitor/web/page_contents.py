"""What the pages are told about the plant. Their scripts have no tables of their own."""

from dataclasses import asdict
from datetime import timedelta

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling.expected import can_be_rated
from hrsg_monitor.config import Config
from hrsg_monitor.journal import cycles, notes
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.properties.acid import TRACE_SO2_PPM
from hrsg_monitor.thermo.results import MARGINS, STORED_RESULTS
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.units.display import ELECTRIC_RESULTS, Display
from hrsg_monitor.web.views import Json

_ON_CARD = (
    "dew_point_c",
    "safe_feedwater_c",
    "delta_d_g_kg",
    "efficiency_gain_pp",
    "fuel_gain_lhv_pct",
    "recovered_heat_kw",
    "co2_factor_lhv_g_kwh",
)
_ON_CARD_WITHOUT_EXCHANGER = (
    "dew_point_c",
    "safe_feedwater_c",
    "stack_temperature",
    "hrsg_efficiency_pct",
    "co2_factor_lhv_g_kwh",
)
ON_OVERVIEW = {
    *_ON_CARD,
    *_ON_CARD_WITHOUT_EXCHANGER,
    *MARGINS,
    *MARGINS.values(),
    "dew_point_c_low",
    "dew_point_c_high",
    "minutes_to_crossing",
}
# The totals that History shows first, where the unit has them.
_OF_EXCHANGER = ("recovered_heat_mwh", "water_t", "efficiency_gain_pp", "value")
_OF_EVERY_UNIT = (
    "tube_wet_h",
    "tube_wet_events",
    "tube_wet_kelvin_h",
    "tube_below_acid_dew_point_h",
    "below_dew_point_h",
    "fuel_mwh",
    "co2_t",
    "running_h",
)
_COMPARED_DAYS = 30  # by default, History compares the last of these with as many before them


def _decimals(signal: Signal) -> int:
    if signal.unit == "kg/kg":
        return 4
    return 2 if signal.high <= 20 or "fuel" in signal.label.lower() else 1


_QUANTITIES = {
    name: {"label": signal.label, "unit": signal.unit, "decimals": _decimals(signal)}
    for name, signal in INPUTS.items()
} | {
    name: {"label": result.label, "unit": result.unit, "decimals": result.decimals}
    for name, result in STORED_RESULTS.items()
}


def for_every_page(config: Config) -> Json:
    rules = [
        *(rule for unit in config.units.values() for rule in unit.rules),
        *config.service_rules,
    ]
    return {
        "edition": config.edition,
        "now": times.now(),
        "interval": config.service.interval,
        "timezone": config.service.timezone,
        "fahrenheit": config.display.in_fahrenheit,
        "to_fahrenheit": _conversions(Display(in_fahrenheit=True)),
        "conversions": _conversions(Display(is_us=config.display.is_us)),
        "electric": ELECTRIC_RESULTS,
        "units": list(config.units),
        "alarms": {rule.name: {"advice": rule.advice, "watch": rule.watch} for rule in rules},
        "quantities": _QUANTITIES,
    }


def _conversions(display: Display) -> Json:
    return {metric: asdict(shown) for metric, shown in display.conversions.items()}


def surfaces(model: UnitModel) -> Json:
    """Each surface of the unit that should stay dry, by the name of its margin."""
    return {
        margin: {"place": STORED_RESULTS[margin].place, "temperature": temperature}
        for margin, temperature in MARGINS.items()
        if margin in model.result_names and temperature in model.names
    }


def _fields(model: UnitModel) -> list[str]:
    return [*model.names, *model.result_names]


def for_overview(config: Config) -> Json:
    def card(model: UnitModel) -> Json:
        figures = _ON_CARD if model.has_exchanger else _ON_CARD_WITHOUT_EXCHANGER
        return {
            "has_exchanger": model.has_exchanger,
            "figures": [name for name in figures if name in _fields(model)],
            "surfaces": surfaces(model),
        }

    return {"cards": {name: card(unit.model) for name, unit in config.units.items()}}


def for_unit(model: UnitModel) -> Json:
    return {
        "hrsg": model.name,
        "has_exchanger": model.has_exchanger,
        "fields": _fields(model),
        "surfaces": surfaces(model),
        "components": [name for name in model.names if name in COMPONENTS],
        "rated": can_be_rated(model),
        "trace_so2_ppm": TRACE_SO2_PPM,
    }


def for_trend(model: UnitModel, watch: str) -> Json:
    """By default it shows the main temperatures, or else what an alarm watches."""
    results = [name for name in model.result_names if not name.endswith(("_low", "_high"))]
    temperatures = [*MARGINS.values(), "dew_point_c"]
    usual = [*temperatures, "che_outlet_temperature", "recovered_heat_kw"]
    if watch in _fields(model):
        between = STORED_RESULTS[watch].between if watch in STORED_RESULTS else None
        usual = [watch, *(between or ()), *(temperatures if watch in MARGINS else ())]
    return {
        "signals": [name for name in model.names if name not in results],
        "results": results,
        "usual": [name for name in dict.fromkeys(usual) if name in _fields(model)],
    }


def for_history(journal: Journal, model: UnitModel) -> Json:
    """By default the page shows all that is stored, and compares its last whole days."""
    start, stop = cycles.span(journal, model.name) or (times.now(), times.now() + 1)
    first, last = (times.to_datetime(t, journal.calendar.zone).date() for t in (start, stop - 1))
    days_before_last = {
        "a-from": 2 * _COMPARED_DAYS,
        "a-to": _COMPARED_DAYS + 1,
        "b-from": _COMPARED_DAYS,
        "b-to": 1,
    }
    days = {"from": first, "to": last} | {
        field: last - timedelta(days=count) for field, count in days_before_last.items()
    }
    return {
        "has_exchanger": model.has_exchanger,
        "signals": [name for name in model.names if name in map(input_of, model.measured)],
        "longest_note": notes.MAX_LENGTH,
        "leading": [*_OF_EXCHANGER, *_OF_EVERY_UNIT],
        "days": {field: day.isoformat() for field, day in days.items()},
    }
