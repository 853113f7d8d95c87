"""Value types that the sections share, and validation that gathers errors instead of raising."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import SplitResult, urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from hrsg_monitor.errors import InputError, suggest
from hrsg_monitor.times import parse_duration

Key = tuple[str | int, ...]
_MAX_ERRORS_SHOWN = 50


@dataclass(frozen=True)
class _Unknown:
    """Stands in for the value of an unknown key, to carry the suggestion into the error."""

    hint: str


class Section(BaseModel):
    """A table of the file. Each key has a docstring, which `config.schema` reads."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, raw: Any) -> Any:
        if not isinstance(raw, dict):
            return raw
        known = cls.known_keys()
        return {k: v if k in known else _Unknown(suggest(k, known)) for k, v in raw.items()}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]


def default(as_written: str) -> Any:
    """A key's default as a user would write it, such as "5s". It is read like the user's own."""
    return Field(as_written, validate_default=True)


def written_as(*kinds: str, **limits: Any) -> WithJsonSchema:
    """For a type that is converted as it is read: the JSON types that a user may write for it."""
    return WithJsonSchema({"type": list(kinds), **limits})


def _duration(raw: Any) -> int:
    if not isinstance(raw, str) and raw != 0:
        raise InputError('must be a duration with its unit, in quotes: "30s".')
    return parse_duration(raw or "0")


def _number(raw: Any) -> Any:
    if isinstance(raw, bool) or (isinstance(raw, int) and abs(raw) > 2**63):
        raise InputError("must be a number.")
    return raw


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("must be a finite number.")
    return value


def check_name(name: str) -> str:
    """Names are used in URLs and InfluxDB tags, which cannot carry the refused characters."""
    if not 0 < len(name) <= 64 or not name.isprintable() or re.search(r"[/\\]|^[\s.]|\s$", name):
        raise InputError(
            "a name has 1 to 64 printable characters, no / or \\, no space at either end, "
            "and no dot in front."
        )
    return name


def _relative_to_file(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable() or len(str(path)) > 1000:
        raise InputError("is not a usable path.")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


def _existing(path: Path) -> Path:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return path


def split_url(url: str, schemes: Mapping[str, str], credentials: bool = False) -> SplitResult:
    """`schemes` has an example for each allowed scheme. Errors omit the URL: it may be secret."""
    wrong = InputError(f"must be a URL like {' or '.join(schemes.values())}.")
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        raise wrong from None
    if parts.scheme not in schemes or not (parts.hostname or ":///" in schemes[parts.scheme]):
        raise wrong
    if not url.isprintable() or " " in url:
        raise InputError("must hold no spaces or line breaks.")
    if parts.username is not None and not credentials:
        raise InputError("must hold no credentials. Give them as username and password.")
    return parts


# Only a duration of zero needs no unit.
Duration = Annotated[int, BeforeValidator(_duration), written_as("string", "integer", maximum=0)]
Number = Annotated[float, BeforeValidator(_number), AfterValidator(_finite)]
Whole = Annotated[int, BeforeValidator(_number)]
# TOML has dates and times of its own, and a user may also write one as text.
Moment = Annotated[str, BeforeValidator(lambda t: t.isoformat() if isinstance(t, date) else t)]
Name = Annotated[str, AfterValidator(check_name)]
Place = Annotated[Path, AfterValidator(_relative_to_file)]
ExistingFile = Annotated[Place, AfterValidator(_existing)]

S = TypeVar("S", bound=Section)


class Reader:
    """Validates a file piece by piece, so that one error hides no other."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._problems: dict[str, str] = {}

    @property
    def problems(self) -> int:
        return len(self._problems)

    def complain(self, key: Key, text: str, also: bool = False) -> None:
        # People count the entries of a list from 1.
        parts = [str(part + 1) if isinstance(part, int) else part for part in key]
        dotted = ".".join(
            p if re.fullmatch(r"[\w-]+", p) else json.dumps(p, ensure_ascii=False) for p in parts
        )
        place = f"{self.path}: {dotted}" if key else str(self.path)
        # Only a key's first error is shown, since later ones usually follow from it. `also` marks
        # an independent error, which is added.
        reported = self._problems.get(place)
        self._problems[place] = f"{reported} {text}" if reported and also else reported or text

    def read(self, model: type[S], raw: Any, key: Key) -> S | None:
        try:
            return model.model_validate(raw, context={"folder": self.path.parent})
        except ValidationError as failure:
            for error in failure.errors(include_url=False):
                self.complain((*key, *error["loc"]), _error_message(error))
            return None

    def require(self, model: type[S], raw: Any) -> S:
        """For input that is one section: the section, or an error with every complaint."""
        section = self.read(model, raw, ())
        self.raise_if_any()
        assert section is not None
        return section

    def table(self, raw: Any, key: Key) -> dict[str, Any]:
        if isinstance(raw, dict):
            return raw
        self.complain(key, "must be a table.")
        return {}

    def named(self, raw: Any, key: Key) -> dict[str, Any]:
        """A table whose keys are names that the user chose."""
        table = self.table(raw, key)
        for name in table:
            try:
                check_name(name)
            except InputError as error:
                self.complain((*key, name), str(error))
        return table

    def raise_if_any(self) -> None:
        lines = [f"{place}: {text}" for place, text in self._problems.items()]
        if len(lines) > _MAX_ERRORS_SHOWN:
            lines[_MAX_ERRORS_SHOWN:] = [f"… and {len(lines) - _MAX_ERRORS_SHOWN} more."]
        if lines:
            raise InputError("\n".join(lines))


def _error_message(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"is not a known key.{getattr(error['input'], 'hint', '')}"
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind in ("model_type", "dict_type"):
        return "must be a table."
    if kind in ("string_type", "path_type"):
        return "must be text, in quotes."
    if kind in ("tuple_type", "list_type"):
        return "must be a list, in square brackets."
    text = re.sub(r"^(Input|String|Tuple|Value) should", "must", error["msg"])
    return text.replace("'", '"').split(", unable to")[0] + "."
