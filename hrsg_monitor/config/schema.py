"""The JSON Schema of the configuration file, made from the sections and their keys' docstrings.

The loader reads some tables key by key, so that one error hides no other. Their sections do not say
what those tables hold, so they are put together here.
"""

import ast
import inspect
import re
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_monitor.config import calorimeter
from hrsg_monitor.config.alarms import AlarmSection
from hrsg_monitor.config.fields import Section
from hrsg_monitor.config.fuel import FuelSection
from hrsg_monitor.config.loader import PLAIN_SECTIONS
from hrsg_monitor.config.protocols import Protocol, every_protocol
from hrsg_monitor.config.sections import NotifySection
from hrsg_monitor.config.tags import Tag
from hrsg_monitor.config.unit import UnitSection
from hrsg_monitor.readings.instruments import INPUTS, SELECTIONS
from hrsg_monitor.thermo.fuel import components, fuels
from hrsg_monitor.thermo.signals import SIGNALS

Schema = dict[str, Any]

_FROM_ENVIRONMENT = {"type": "string", "pattern": r"\$\{\w+\}"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_CONSTANT_OR_TABLE = ["number", "boolean", "string", "object"]


def json_schema() -> Schema:
    """It also accepts the two files that stand alone: a fuel, and a calorimeter's runs."""
    sections = {name: table_of(section) for name, section in PLAIN_SECTIONS.items()}
    sections |= {
        "sources": _named("The live sources.", {"anyOf": [_source(p) for p in every_protocol()]}),
        "hrsg": _named("The units, each behind one HRSG.", _unit()),
        "alarms": _alarms("The alarms of all units.", {"required": ["watch"]}),
        "notify": _named("The receivers of alarms.", table_of(NotifySection)),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Configuration of hrsg-monitor",
        "type": "object",
        "properties": sections,
        "if": {"anyOf": [{"required": [name]} for name in sections]},
        "then": {"required": ["hrsg"], "propertyNames": {"enum": list(sections)}},
        "else": {"anyOf": [_reference("fuel"), _reference("calorimeter")]},
        "definitions": {
            "tag": _tag(),
            "input": _input(),
            "fuel": _fuel(),
            "part_of_blend": _with_keys(
                _fuel(), share={"type": "number", "description": "Its share in mass %."}
            ),
            "alarm": table_of(AlarmSection),
            "calorimeter": table_of(calorimeter._FileSection),
        },
    }


def table_of(section: type[Section], **tables: Schema) -> Schema:
    """A section's schema. `tables` says what each key holds that the section leaves open."""
    generated = section.model_json_schema(schema_generator=_AsWritten)
    schema: Schema = _inlined(generated, generated.pop("$defs", {}))
    for key, table in tables.items():
        schema["properties"][key] = table | _description(schema["properties"][key])
    return schema


class _AsWritten(GenerateJsonSchema):
    """Pydantic's schema, for TOML and with the keys' docstrings."""

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def tuple_schema(self, schema: Any) -> Any:
        found = super().tuple_schema(schema)
        if "prefixItems" in found:  # editors know only the older word for it
            found["items"] = found.pop("prefixItems")
        return found

    def model_schema(self, schema: Any) -> Any:
        found, section = super().model_schema(schema), schema["cls"]
        found.pop("title", None)
        found["description"] = " ".join(found.get("description", "").split())
        for name, field in section.model_fields.items():
            key = found["properties"][field.alias or name]
            key["description"] = field.description or _docstring(section, name)
            if key.get("default") in (None, "", []):
                key.pop("default", None)
            _allow_environment(key)
        return found


def _allow_environment(key: Schema) -> None:
    """Any number, switch or choice may also be written as "${NAME}"."""
    if "enum" in key or key.get("type") in ("number", "integer", "boolean"):
        own = {word: key.pop(word) for word in ("type", "enum") if word in key}
        key["anyOf"] = [own, _FROM_ENVIRONMENT]


def _docstring(section: type[Section], name: str) -> str:
    owners = (owner for owner in section.__mro__ if issubclass(owner, Section))
    return next((found[name] for found in map(_docstrings, owners) if name in found), "")


@cache
def _docstrings(section: type[Section]) -> dict[str, str]:
    """Pydantic can read these too, but it would do so at the start of every command."""
    found = {}
    for node in ast.walk(ast.parse(inspect.getsource(section))):
        for pair in pairwise(node.body if isinstance(node, ast.ClassDef) else ()):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found


def _inlined(schema: Any, definitions: Mapping[str, Schema]) -> Any:
    if isinstance(schema, list):
        return [_inlined(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    whole = definitions[schema["$ref"].rpartition("/")[2]] | schema if "$ref" in schema else schema
    return {word: _inlined(value, definitions) for word, value in whole.items() if word != "$ref"}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _description(schema: Schema) -> Schema:
    return {"description": schema["description"]}


def _with_keys(table: Schema, /, **keys: Schema) -> Schema:
    return table | {"properties": table["properties"] | keys}


def _named(description: str, each: Schema) -> Schema:
    """A table whose keys are names that the user chooses."""
    return {"type": "object", "description": description, "additionalProperties": each}


def _closed(**words: Any) -> Schema:
    return {"type": "object", "additionalProperties": False, **words}


def _in_any_case(spellings: Iterable[str]) -> str:
    """A pattern for these names in any letter case, with any spaces, hyphens or underscores."""
    gap = "[ _-]*"
    names = (
        gap.join(
            f"[{c.upper()}{c.lower().translate(_SUBSCRIPTS)}]" for c in re.sub(r"[ _-]", "", name)
        )
        for name in spellings
    )
    return f"^(?:{'|'.join(names)})$"


def _source(protocol: Protocol) -> Schema:
    return table_of(
        protocol.section, protocol={"const": protocol.name}, heartbeat=_reference("tag")
    )


def _tag() -> Schema:
    tag = table_of(Tag, hold_while=_reference("tag"), valid_while=_reference("tag"))
    for protocol in every_protocol():
        tag = _with_keys(tag, **table_of(protocol.address)["properties"])
    return tag | {"type": _CONSTANT_OR_TABLE}


def _input() -> Schema:
    """A tag, or a list of tags with the keys that they share."""
    listed = {"type": "array", "items": _reference("tag")}
    ways = {str(way): listed | {"description": text} for way, text in SELECTIONS.items()}
    return _with_keys(_tag(), **ways)


def _inputs(names: Iterable[str]) -> Schema:
    def described(name: str) -> Schema:
        signal = INPUTS[name]
        unit = f", in {signal.unit}" if signal.unit and not signal.is_flag else ""
        return {"description": f"{signal.label}{unit}. {signal.note}".strip()}

    return {name: _reference("input") | described(name) for name in names}


def _fuel() -> Schema:
    parts = {_in_any_case(fuels._ULTIMATE_SPELLINGS): {"type": "number"}}
    fuel = table_of(
        FuelSection,
        relative_density=_reference("input"),
        lhv={"type": ["number", "string"]},
        hhv=_reference("input"),
        ultimate=_closed(patternProperties=parts),
        blend={"type": "array", "items": _reference("part_of_blend")},
    )
    other_spellings = {_in_any_case(components._SPELLINGS): _reference("input")}
    return _with_keys(fuel, **_inputs(components.COMPONENTS)) | {
        "patternProperties": other_spellings
    }


def _alarms(description: str, of_other_names: Schema) -> Schema:
    built_in = {
        name: _reference("alarm") | {"description": f"{rule.headline}."}
        for name, rule in BUILT_IN.items()
    }
    own = {"allOf": [_reference("alarm"), of_other_names]}
    return _named(description, own) | {"properties": built_in}


def _unit() -> Schema:
    # An alarm of the user's own may get its `watch` from the table of all units.
    return table_of(
        UnitSection,
        fuel=_reference("fuel"),
        second_fuel=_reference("fuel"),
        signals=_closed(properties=_inputs(SIGNALS)),
        alarms=_alarms("", {}),
    )
