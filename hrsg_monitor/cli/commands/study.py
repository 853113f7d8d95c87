"""`study`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hrsg_monitor.cli.commands.history_access import (
    From,
    OneUnit,
    To,
    chosen_period,
    load_for_history,
    open_journal,
)
from hrsg_monitor.cli.options.balance_flags import parse_values
from hrsg_monitor.cli.options.flag_tables import flag_name, option
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import AsJson, ConfigFile
from hrsg_monitor.errors import InputError
from hrsg_monitor.outputs import output_format
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.units.conversion import conversion
from hrsg_monitor.units.dependent import to_standard

if TYPE_CHECKING:
    from hrsg_monitor.config import Unit

_MAX_TEMPERATURES = 50
_MAX_UA = 1e5  # kW/K; a hundred times that of a large exchanger


def study(
    config_file: ConfigFile,
    coolant_inlet_temperature: Annotated[
        str, option("VALUE", "Try these temperatures, in °C: a list, or FROM:TO:STEP.")
    ],
    coolant_flow: Annotated[
        str | None,
        option("VALUE", "Give the coolant flow, in kg/s. The default is that of the baseline."),
    ] = None,
    ua: Annotated[
        float | None,
        option(
            "NUMBER",
            "Give the dry conductance in kW/K, at the mean gas flow. The default is that of the "
            "unit's own exchanger when it is clean.",
        ),
    ] = None,
    start: From = None,
    stop: To = None,
    hrsg: OneUnit = None,
    output: Annotated[Path | None, option("FILE", "Also write a page to this .html file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate what a condensing exchanger would have brought.

    It gives the heat, the water and their value for each coolant temperature. For a unit with no
    exchanger, give --ua and --coolant-flow.

    Try three coolant temperatures on an exchanger of 780 kW/K.
    $ hrsg-monitor study plant.toml --coolant-inlet-temperature 25,35,45 --coolant-flow 650 --ua 780
    """
    from hrsg_monitor.analysis.report.wording import Wording
    from hrsg_monitor.analysis.study import outcomes, presentation

    if output:
        output_format(output, (".html",))
    if ua is not None and not 0 < ua <= _MAX_UA:
        raise InputError(f"--ua of {ua:g} kW/K must be above 0, and at most {_MAX_UA:,.0f} kW/K.")
    config = load_for_history(config_file)
    period = chosen_period(config, start, stop)
    wording = Wording(config.display, config.prices, config.service.zone)
    with open_journal(config) as journal:
        studies = []
        for unit in config.chosen(hrsg):
            temperatures = _values("coolant_inlet_temperature", coolant_inlet_temperature, unit)
            flow = None if coolant_flow is None else _flow(coolant_flow, unit)
            if len(temperatures) > _MAX_TEMPERATURES:
                raise InputError(f"Give at most {_MAX_TEMPERATURES} coolant temperatures.")
            studies.append(
                outcomes.study(journal, unit, config.prices, period, temperatures, flow, ua)
            )
        if output:
            presentation.write_page(output, studies, wording, journal.calendar)
    if as_json:
        print(json.dumps([row for found in studies for row in found.flat()]))
        return
    for found in studies:
        titles, rows = presentation.table(found, wording)
        print(presentation.heading(found, wording), end="\n\n")
        terminal.show(terminal.table([f">{title}" for title in titles], rows))
        print("", *presentation.notes(found, wording), "", sep="\n")
    if output:
        print(f"Wrote {output}.")


def _flow(text: str, unit: "Unit") -> float:
    flow, *others = _values("coolant_flow", text, unit)
    if others or not flow:
        raise InputError("--coolant-flow must be one flow, above 0.")
    return flow


def _values(name: str, text: str, unit: "Unit") -> list[float]:
    """The values of a flag in the signal's standard unit. The settings know the coolant."""
    signal = SIGNALS[name]
    try:
        numbers, typed_unit = parse_values(text)
        typed = conversion(typed_unit, signal.unit)
        values = to_standard(name, numbers, typed, unit.model.settings.numbers, None)
    except InputError as error:
        raise InputError(f"{flag_name(name)}: {error}") from None
    for value in values:
        if not signal.low <= value <= signal.high:
            raise InputError(
                f"{flag_name(name)}: {value:g} {signal.unit} is outside {signal.span}."
            )
    return [float(value) for value in values]
