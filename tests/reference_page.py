"""Prints docs/signals-and-results.md from the product's own tables. `make docs` saves it."""

from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.fuel.fuel_properties import FUEL_PROPERTIES
from hrsg_monitor.thermo.results import RESULTS, STORED_RESULTS
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.units import conversion


def table(titles, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *rows))


def results(known):
    return table(
        ("Name", "Meaning", "Unit"), [(f"`{name}`", r.label, r.unit) for name, r in known.items()]
    )


def page():
    signals = [
        (f"`{name}`", s.label, "true or false" if s.unit == "true/false" else s.span, s.note)
        for name, s in SIGNALS.items()
    ]
    convertible = [
        (standard, ", ".join(f"`{unit}`" for unit in conversion.spellings(standard)))
        for standard in ("°C", "kPa", "kg/s", "MW", "%", "kg/kg", "MJ/kg", "MJ/m3")
    ]
    components = ", ".join(f"`{name}` ({more[0]})" for name, more in COMPONENTS.items())
    published = ", ".join(f"`{name}`" for name, result in RESULTS.items() if result.published_only)
    return f"""# Signals and results

<!-- Generated from the tables in hrsg_monitor/thermo by `make docs`. -->

## Signals

A reading outside its range is unusable. Excess air comes from the first usable of `excess_air`,
`o2_dry`, `o2_wet`, `co2_dry`, and `exhaust_flow` with `fuel_flow`. Humidity comes from
`air_moisture`, or else from `ambient_temperature` with `ambient_humidity`. One way to each is
required. Every other signal is optional, and adds the results that need it. With no fuel meter,
the fuel flow follows from `exhaust_flow` and an analyser.

{table(("Name", "Meaning", "Range and standard unit", "Note"), signals)}

## Units

{table(("Standard", "Also"), convertible)}

A pressure with `g` after its unit (`mbarg`, `psig`) is a gauge reading. A gas's flow may be in
`Nm3/h` or `kNm3/h` (0 °C), `Sm3/h` or `kSm3/h` (15 °C), or `scfh`, `scfm`, `kscfh` or `MMSCFD`
(60 °F). That of a liquid given by its density may be in `m3/h`, `L/min` or `gpm`, at 15 °C. Any
fuel's flow may be in `MW`, `kW`, `GJ/h`, `MJ/h` or `MMBtu/h`, with its `basis`.

## Fuel components

In mol %: {components}.

Common names (`n-butane`, `nC4`, `C4H10`, `C6+`) work in any letter case; `C6+` counts as hexane. A
sum of 97 to 103 is normalised, and any other makes the analysis unusable.

## Results

Margins are negative when wet. Moistures are per kg of dry gas. [The model](model.md) defines each.

{results(STORED_RESULTS)}

The method `published` adds Galashov's enthalpies: {published}.

## What `fuel` gives

{results(FUEL_PROPERTIES)}"""


if __name__ == "__main__":
    print(page())
