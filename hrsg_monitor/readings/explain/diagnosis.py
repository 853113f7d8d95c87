"""Says in words why a value is implausible, and what mistake would explain it."""

from hrsg_monitor.readings.checks.gas_analysis import MIN_HHV, gas_sum, gross_heat
from hrsg_monitor.readings.converting import SCRAMBLED
from hrsg_monitor.readings.evaluation import Evaluation
from hrsg_monitor.readings.instruments import FUEL_INPUTS, Instrument
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sentences import Figure, Sentence, joined
from hrsg_monitor.thermo.fuel.fuels import MAX_SUM, MIN_SUM
from hrsg_monitor.units.conversion import Conversion, conversion
from hrsg_monitor.units.display import ELECTRIC_RESULTS

_OTHER_UNITS = {
    "°C": ("degF", "K"),
    "kPa": ("mbar", "Pa", "bar", "psi", "inHg"),
    "kg/kg": ("g/kg",),
    "kg/s": ("kg/h",),
    "MW": ("kW",),
}


def figure_of(instrument: Instrument, value: float, with_unit: bool = True) -> Figure | str:
    """A reading in the standard unit. A true/false signal's number has no known unit."""
    unit = "" if instrument.is_flag else instrument.signal.unit
    figure = Figure(value, unit, ".6g", with_unit)
    return str(figure) if instrument.input in ELECTRIC_RESULTS else figure


def out_of_range(instrument: Instrument, value: float, raw: float) -> str:
    """`value` is in the standard unit, `raw` as it was read."""
    if instrument.low <= value <= instrument.high:
        return f"{raw:.3g} is too small to be a real reading."
    text = Sentence(
        "{value} is outside {low} to {high}.",
        value=figure_of(instrument, value),
        low=figure_of(instrument, instrument.low, with_unit=False),
        high=figure_of(instrument, instrument.high),
    )
    if instrument.input == "gas_pressure" and not instrument.conversion.gauge:
        absolute = [u for u in ("bar", "psi") if 90 < conversion(u, "kPa")(raw) < 110]
        if abs(value) < 20:
            also = "".join(f' If it is in {u}, set unit = "{u}".' for u in absolute)
            return text + f" If this is a gauge reading, set gauge = true.{also}"
    if instrument.conversion == Conversion():
        for other in _OTHER_UNITS.get(instrument.signal.unit, ()):
            if (
                raw > 0
                and instrument.low
                <= conversion(other, instrument.signal.unit)(raw)
                <= instrument.high
            ):
                return text + f' If this is in {other}, set unit = "{other}".'
    return joined([text, instrument.signal.note])


def suspicion(instrument: Instrument, value: float) -> str:
    """What looks wrong with a value that is in range, if anything."""
    if instrument.above is not None and 0 < abs(value) < SCRAMBLED:
        return f"{value:.3g} is unusually small. If this is a float, check its byte_order."
    if instrument.conversion != Conversion():
        return ""
    if instrument.signal.unit == "°C" and value > instrument.signal.usual[1]:
        # These figures are about the unit itself, so they are never converted.
        return (
            f"{value:.4g} °C is unusually hot. If this is °F ({(value - 32) / 1.8:.1f} °C), "
            'set unit = "degF".'
        )
    if instrument.input in ("ambient_humidity", "o2_dry", "o2_wet") and 0 < value <= 1:
        return f'{value:.3g} % is unusually low. If this is a fraction, set unit = "fraction".'
    return ""


def why_not_good(evaluation: Evaluation, row: int, at: tuple[int, int]) -> str:
    """Why the checks do not accept this instrument's reading at this [unit, time]."""
    instrument, now = (
        evaluation.table.models[at[0]].instruments[row],
        evaluation.screened.measurements,
    )
    status, raw, value = (
        Status(evaluation.as_found[row, *at]),
        now.raw[row, *at],
        now.as_read[row, *at],
    )
    if status == Status.OUT_OF_RANGE:
        in_own_unit = (value - instrument.conversion.offset) / instrument.conversion.scale
        is_inside = instrument.low <= value <= instrument.high
        if instrument.needs_other_inputs:
            in_own_unit = raw * instrument.scale + instrument.offset
        return out_of_range(instrument, value, raw if is_inside else in_own_unit)
    if status == Status.FAULT_CODE:
        return f"{raw:g} is a fault code. If it is a real reading, set invalid = []."
    if status in (Status.DRIFTING, Status.DISPUTED, Status.JUMPED, Status.FROZEN):
        reading = Sentence("It reads {value}.", value=figure_of(instrument, value))
        return joined([status.explanation, reading])
    if status not in (Status.INCONSISTENT, Status.UNCERTAIN, Status.DOUBTED, Status.OFFSET):
        return status.explanation
    if (
        instrument.input in FUEL_INPUTS
        and status == Status.INCONSISTENT
        and (text := _wrong_analysis(evaluation, at))
    ):
        return text
    blamed = "fuel" if instrument.input in FUEL_INPUTS else instrument.input
    found = (c for c in evaluation.conflicts if c.where[at] and blamed in c.problem.blamed)
    texts = dict.fromkeys(conflict.problem.text + "." for conflict in found)
    return joined(texts) or status.explanation


def _wrong_analysis(evaluation: Evaluation, at: tuple[int, int]) -> str:
    if not evaluation.table.model.has_analysis:
        return "no natural gas has this hhv at this relative_density."
    analysis = {name: share[at] for name, share in evaluation.screened.analysis_as_read.items()}
    total = float(gas_sum(analysis))
    if total < MIN_SUM or total > MAX_SUM:
        hint = ' If these are fractions, set unit = "fraction".' if total < 10 else ""
        return f"the fuel sums to {total:.4g} %, not 97 to 103 %.{hint}"
    if gross_heat(analysis) < MIN_HHV:
        return "this gas could not burn. The chromatograph may be on carrier or purge gas."
    return ""
