"""`fuel` and `calorimeter`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, cast

from hrsg_monitor.cli.options.flag_tables import argument, option, with_flags
from hrsg_monitor.cli.options.fuel_flags import FUEL_FLAGS, fuel_from
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import AsJson
from hrsg_monitor.errors import require_choice
from hrsg_monitor.thermo.calculation import METHODS
from hrsg_monitor.thermo.fuel.fuel_properties import FUEL_PROPERTIES, fuel_properties

_JOULES_PER_CALORIE = 4.184
Method = Annotated[
    str,
    option(
        "NAME",
        "Choose balance for this program's own method, or published to repeat the arithmetic of "
        "the source paper.",
    ),
]


@with_flags(FUEL_FLAGS)
def fuel(
    method: Method = "balance",
    combustion_temperature: Annotated[
        float,
        option(
            "NUMBER",
            "Give the reference temperature of a gas's heating values: 0, 15, 15.55, 20 or 25 °C.",
        ),
    ] = 25.0,
    units: terminal.Units = "metric",
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Compute a fuel's heating values and CO₂ factors.

    Describe a gas by its analysis.
    $ hrsg-monitor fuel --fuel "CH4=95,C2H6=3,N2=2"

    Describe a diesel oil by its density.
    $ hrsg-monitor fuel --density 0.84
    """
    described, metered_at = fuel_from(flags), flags["metering_temperature"] or 0.0
    properties = fuel_properties(
        described,
        method=cast(Any, method),  # it checks the name
        combustion_temperature=combustion_temperature,
        metering_temperature=metered_at,
    )
    terminal.show_results(asdict(properties), FUEL_PROPERTIES, as_json, terminal.display_for(units))
    if as_json:
        return
    if described.kind == "gas":
        print(
            f"\nBurnt at {combustion_temperature:g} °C; cubic metres at {metered_at:g} °C and "
            "101.325 kPa."
        )
    elif not (described.lhv or described.hhv):
        print(
            "\nHeating values from a correlation can be several % off. Give a measured --lhv "
            "or --hhv if you have one."
        )


def calorimeter(
    file: Annotated[Path, argument("FILE", "A TOML file with the calibration and sample runs.")],
    method: Method = "balance",
    as_json: AsJson = False,
) -> None:
    """Compute a fuel's heating value from bomb calorimeter runs.

    Use the sample file that comes with the source code.
    $ hrsg-monitor calorimeter config/calorimeter.toml
    """
    from hrsg_monitor.config.calorimeter import load_runs
    from hrsg_monitor.thermo.fuel.calorimetry import mean_of

    require_choice("The method", method, METHODS)
    runs = load_runs(file, published=method == "published")
    heat = mean_of([run.result for run in runs.samples]) if runs.samples else None
    if as_json:
        flat = {
            "calorimeter_constant_j_k": runs.constant.value,
            "calorimeter_constant_error_j_k": runs.constant.error,
            "heat_of_combustion_j_g": heat and heat.value,
            "heat_of_combustion_error_j_g": heat and heat.error,
            "hhv_mj_kg": heat and heat.value / 1000,
            "hhv_error_mj_kg": heat and heat.error / 1000,
        }
        print(json.dumps(flat))
        return
    rows = [
        (
            f"{kind} {number}",
            f"{run.rise.value:.4f} ± {run.rise.error:.4f} K",
            f"{run.result.value:,.0f} ± {run.result.error:,.0f} {unit}",
        )
        for kind, unit, listed in (
            ("Calibration", "J/K", runs.calibrations),
            ("Sample", "J/g", runs.samples),
        )
        for number, run in enumerate(listed, 1)
    ]
    terminal.show(terminal.table(("Run", ">Temperature rise", ">Result"), rows))
    constant = runs.constant
    print(
        f"\nCalorimeter constant: {constant.value:,.0f} ± {constant.error:,.0f} J/K "
        f"({constant.value / _JOULES_PER_CALORIE:,.0f} cal/K)"
    )
    if heat:
        print(f"Heat of combustion:   {heat.value:,.0f} ± {heat.error:,.0f} J/g")
        print(
            f"\nFor the fuel's table in the configuration:\nhhv = {heat.value / 1000:.3f}  # "
            f"MJ/kg, ± {heat.error / 1000:.3f}"
        )
