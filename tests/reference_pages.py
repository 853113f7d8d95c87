"""Writes docs/reference/ from the product's own tables and docstrings. `make docs` runs it."""

import inspect
import json
import math
import re
from unittest.mock import Mock

import typer

from hrsg_monitor.alarms.rules import BUILT_IN, WATCHABLE
from hrsg_monitor.analysis.fouling.rules import RULES
from hrsg_monitor.analysis.fouling.verdict import FIGURES
from hrsg_monitor.analysis.totals import totals as period_totals
from hrsg_monitor.cli import app
from hrsg_monitor.config import load_config
from hrsg_monitor.config.schema import json_schema
from hrsg_monitor.config.sections import EXAMPLE_PRICES, PricesSection
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.quality import IS_FAULT, IS_USED, Status
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.fuel.fuel_properties import FUEL_PROPERTIES
from hrsg_monitor.thermo.results import RESULTS, STORED_RESULTS
from hrsg_monitor.thermo.signals import SIGNALS
from hrsg_monitor.times import HOUR, format_duration
from hrsg_monitor.units.conversion import spellings
from hrsg_monitor.web.server import create_app
from tests.support.places import ROOT

FOLDER = ROOT / "docs/reference"


def table(titles, rows):
    lines = (titles, ["---"] * len(titles), *rows)
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in lines
    )


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def key_row(name, key, is_required):
    own = key.get("anyOf", [key])[0]
    text = key["description"]
    if choices := own.get("enum", [key["const"]] if "const" in key else []):
        text += f" One of {listed(choices)}." if choices[1:] else f" It is {listed(choices)}."
    if "minimum" in key and "maximum" in key:
        text += f" From {key['minimum']:,} to {key['maximum']:,}."
    default = f"`{json.dumps(key['default'])}`" if "default" in key else ""
    return f"`{name}`", "required" if is_required else default, text


def key_tables(title, schema, leave_out=()):
    """The table of a section's keys, and then those of the sections inside it."""
    keys = {name: key for name, key in schema["properties"].items() if name not in leave_out}
    rows = [key_row(name, key, name in schema.get("required", ())) for name, key in keys.items()]
    yield from (
        f"## {title}",
        schema.get("description"),
        table(("Key", "Default", "Meaning"), rows),
    )
    for name, key in keys.items():
        inner = key.get("additionalProperties")
        if isinstance(inner, dict) and "properties" in inner:
            yield from key_tables(title.replace("]`", f".{name}.NAME]`"), inner)


def configuration():
    schema = json_schema()
    shared = schema["definitions"]
    yield "[Configuration](../configuration.md) explains how the file is written."
    for name, section in schema["properties"].items():
        if name == "alarms":
            yield from key_tables("`[alarms.NAME]`", shared["alarm"])
        elif each := section["additionalProperties"]:
            for kind in each.get("anyOf", [each]):
                protocol = kind["properties"].get("protocol", {}).get("const")
                yield from key_tables(f"`[{name}.NAME]` {protocol or ''}".strip(), kind)
        else:
            yield from key_tables(f"`[{name}]`", section)
    yield from key_tables("An instrument", shared["input"])
    yield from key_tables("A fuel", shared["fuel"], leave_out=COMPONENTS)
    yield from key_tables("A calorimeter's file", shared["calorimeter"])
    yield from key_tables(
        "A calorimeter's run", shared["calorimeter"]["properties"]["sample"]["items"]
    )


def commands():
    program = typer.main.get_command(app)
    for name, command in program.commands.items():
        context = command.context_class(
            command, info_name=f"hrsg-monitor {name}", terminal_width=100
        )
        yield from (f"## `{name}`", f"```text\n{command.get_help(context)}\n```")


def size_of(change, unit):
    if math.isinf(change.absolute) or not (change.absolute or change.share):
        return ""
    unit = {"°C": "K", "%": "points"}.get(unit, unit)
    return f"{100 * change.share:g} %" if change.share else f"{change.absolute:g} {unit}"


def signals():
    yield (
        "A reading outside its range is unusable. Excess air comes from the first usable of "
        "`excess_air`, `o2_dry`, `o2_wet`, `co2_dry`, and `exhaust_flow` with `fuel_flow`. "
        "Humidity comes from `air_moisture`, or else from `ambient_temperature` with "
        "`ambient_humidity`. One way to each is required. Every other signal is optional, and adds "
        "the results that need it. With no fuel meter, the fuel flow follows from `exhaust_flow` "
        "and an analyser."
    )
    yield table(
        ("Name", "Meaning", "Range and standard unit", "Note"),
        [
            (f"`{name}`", s.label, "true or false" if s.is_flag else s.span, s.note)
            for name, s in SIGNALS.items()
        ],
    )
    yield "## Limits of the checks"
    yield "[The checks](../background/checks.md) use these. An empty cell is not checked."
    yield table(
        ("Name", "Largest step", "Tolerance of twins", "Movement of the plant", "May be summed"),
        [
            (f"`{name}`", *(size_of(c, s.unit) for c in (s.jump, s.twin_gap, s.movement)), summed)
            for name, s in SIGNALS.items()
            for summed in ["yes" if s.summable else "no"]
            if not s.is_flag
        ],
    )
    yield "## States of an instrument"
    yield "A fault raises `data_bad`. A cycle's `faults` names each instrument that is not `good`."
    yield table(
        ("State", "Fault", "Used", "Why"),
        [
            (f"`{s.label}`", "yes" if IS_FAULT[s] else "", "yes" if IS_USED[s] else "", why)
            for s in Status
            if (why := s.explanation[:1].upper() + s.explanation[1:])
        ],
    )
    yield "## Units"
    standards = ("°C", "kPa", "kg/s", "MW", "%", "kg/kg", "MJ/kg", "MJ/m3")
    rows = [(standard, listed(spellings(standard))) for standard in standards]
    yield table(("Standard", "Usual units"), [*rows, ("A totaliser", listed(spellings("kg")))])
    yield "[Configuration](../configuration.md#units) says which volumes and energies suit a flow."
    yield "## Fuel components"
    yield f"In mol %: {', '.join(f'`{name}` ({more[0]})' for name, more in COMPONENTS.items())}."
    yield (
        "Common names (`n-butane`, `nC4`, `C4H10`, `C6+`) work in any letter case; `C6+` counts as "
        "hexane. A sum of 97 to 103 is normalised, and any other makes the analysis unusable."
    )


def results():
    def of(known):
        rows = [(f"`{name}`", result.label, result.unit) for name, result in known.items()]
        return table(("Name", "Meaning", "Unit"), rows)

    yield "Margins are negative when wet. Moistures are per kg of dry gas."
    yield from ("[The model](../background/model.md) defines each result.", of(STORED_RESULTS))
    published = listed(name for name, result in RESULTS.items() if result.published_only)
    yield f"The method `published` adds Galashov's enthalpies: {published}."
    yield from ("## What `fuel` gives", of(FUEL_PROPERTIES))


def totals():
    yield (
        "`export --totals`, `report --json` and the API use these names. A name with "
        "`_coverage_pct` gives the coverage. [History](../history.md#totals) has the rules."
    )
    plant = load_config(ROOT / "config/historian-export.toml")
    with Journal(None, plant.service.zone) as journal:
        unit, prices = next(iter(plant.units.values())), PricesSection(**EXAMPLE_PRICES)
        figures = period_totals(journal, unit, [0, HOUR], prices).figures
    rows = [(f"`{name}`", figure.label, figure.unit) for name, figure in figures.items()]
    yield table(("Name", "Meaning", "Unit"), rows)
    yield "## The fouling verdict"
    yield "`report --json` has these too. Figures of the present are means over the last 14 days."
    rows = [(f"`fouling_{name}`", meaning) for name, meaning in FIGURES.items()]
    yield table(("Name", "Meaning"), rows)


def advice():
    yield (
        "These are all the conclusions that can cost money. Of the rules with a verdict, the first "
        "that holds is given. [Fouling or weather?](../background/fouling.md) has the method."
    )

    def shown(text):
        return re.sub(r"\{\w+[^}]*\}", "…", text.replace("{wash}", "wash, if that pays."))

    rows = [
        (f"`{name}`", shown(rule.evidence), shown(rule.action), rule.verdict if rule.when else "")
        for name, rule in RULES.items()
    ]
    yield table(("Rule", "Evidence", "What to do", "Verdict"), rows)


def alarms():
    yield "These are the defaults. [Alarms](../alarms.md) says how to change them."
    for name, rule in BUILT_IN.items():
        facts = {"Priority": rule.priority}
        if watched := WATCHABLE.get(rule.watch):
            side = "above" if rule.above else "below"
            facts["Watches"] = f"`{rule.watch}` {side} {rule.limit:g} {watched.unit}"
            facts["Deadband"] = f"{rule.deadband:g} {watched.unit}"
        facts["On-delay"] = format_duration(rule.on_delay)
        facts["Off-delay"] = format_duration(rule.off_delay)
        if rule.horizon:
            facts["Horizon"] = format_duration(rule.horizon)
        yield from (
            f"## `{name}`",
            getattr(rule, "description", ""),
            table(facts, [facts.values()]),
        )
        yield f"> {rule.headline}. {rule.advice}".strip()


def routes():
    yield "[Interfaces](../interfaces.md) explains the answers. `/openapi.json` has this list too."
    for path, methods in create_app(Mock(), {}).openapi()["paths"].items():
        for method, route in methods.items():
            yield f"## `{method.upper()} {path}`"
            yield " ".join(inspect.cleandoc(route.get("description", "")).split("\n\n")[0].split())
            queries = [p for p in route.get("parameters", []) if p["in"] == "query"]
            rows = [
                key_row(p["name"], {"description": ""} | p["schema"], p["required"])
                for p in queries
            ]
            yield table(("Parameter", "Default", "Meaning"), rows) if rows else ""


def pages():
    """The text of each page, by the name of its file."""
    titles = {
        configuration: "Configuration keys",
        commands: "Commands",
        signals: "Signals",
        results: "Results",
        totals: "Totals",
        advice: "Advice",
        alarms: "Built-in alarms",
        routes: "HTTP routes",
    }
    notice = "<!-- `make docs` writes this page from the code. Do not edit it. -->"
    return {
        f"{blocks.__name__}.md": "\n\n".join([f"# {title}", notice, *filter(None, blocks())]) + "\n"
        for blocks, title in titles.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
