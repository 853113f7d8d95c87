"""Declares flags, and gives several commands the same flags from one table."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])


def option(value: str | None, text: str, flag: str = "", heading: str = "", **more: Any) -> Any:
    """A flag, for use in `Annotated`.

    `value` is the word that stands for its value in the help, such as FILE, or None for a switch.
    `flag` is needed for a switch, and where the flag is not named after its parameter.
    `heading` is the part of the help page that lists it.
    """
    names = [flag] if flag else []
    return typer.Option(*names, metavar=value, help=text, rich_help_panel=heading or None, **more)


def argument(name: str, text: str) -> Any:
    """A positional argument, for use in `Annotated`."""
    return typer.Argument(metavar=name, help=text)


def flag_name(parameter: str) -> str:
    """
    >>> flag_name("o2_dry")
    '--o2-dry'
    """
    return f"--{parameter.replace('_', '-')}"


@dataclass(frozen=True)
class Flag:
    type: Any
    value: str | None  # as in `option`
    help: str
    hidden: bool = False  # it has no effect, but old scripts may still give it


Flags = Mapping[str, Flag]  # by the name of the parameter


def with_flags(tables: Mapping[str, Flags]) -> Callable[[Command], Command]:
    """Adds the flags of these tables to a command, which gets them as keyword arguments.

    Each table is given by its heading on the help page. A flag that is not typed is None.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in signature.parameters.values()
            if parameter.kind != parameter.VAR_KEYWORD
        ]
        for heading, flags in tables.items():
            parameters += [_parameter(name, flag, heading) for name, flag in flags.items()]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def _parameter(name: str, flag: Flag, heading: str) -> inspect.Parameter:
    declared = option(flag.value, flag.help, flag_name(name), heading, hidden=flag.hidden)
    annotation = Annotated[flag.type | None, declared]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
