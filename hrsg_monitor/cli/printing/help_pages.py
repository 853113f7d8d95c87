"""Writes the `--help` pages.

Typer's own pages cut long summaries, show Python types, and cannot group commands.

A command's docstring ends with its examples. Each is a paragraph: what it does, and then
`$ hrsg-monitor` with the arguments.
"""

import inspect
import os
import re
import textwrap
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

Row = tuple[str, str]  # a name, and the text that explains it

_EXAMPLE_PROMPT = " $ hrsg-monitor "
_GENERAL_OPTIONS = "Options"
_NO_BREAK_SPACE = "\u00a0"
_MAX_NAME_WIDTH = 26  # a longer name gets a line of its own


class CommandHelp(TyperCommand):
    """A command's page. Typer's `rich_help_panel` gives the heading of each flag."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = [_name(p) for p in self.params if p.required or _is_argument(p)]
        return [*pieces, "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Row]] = {"Arguments": [], _GENERAL_OPTIONS: []}
        parameters: list[Any] = list(self.get_params(ctx))
        for parameter in parameters:
            if not parameter.hidden:
                heading = getattr(parameter, "rich_help_panel", None) or _GENERAL_OPTIONS
                rows = sections.setdefault("Arguments" if _is_argument(parameter) else heading, [])
                rows.append((_name(parameter), _explanation(parameter)))
        self.format_usage(ctx, formatter)
        formatter.write(_page(self.help, sections, formatter.width))


class ProgramHelp(TyperGroup):
    """The program's page. Typer's `rich_help_panel` gives the task of each command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Row]] = {}
        commands: dict[str, Any] = dict(self.commands)
        for name, command in commands.items():
            summary = _paragraphs(command.help)[0]
            sections.setdefault(command.rich_help_panel, []).append((name, summary))
        sections[_GENERAL_OPTIONS] = [(_name(p), _explanation(p)) for p in self.get_params(ctx)]
        self.format_usage(ctx, formatter)
        formatter.write(_page(self.help, sections, formatter.width))


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _name(parameter: Any) -> str:
    if not _is_argument(parameter):
        return " ".join(filter(None, (parameter.opts[0], parameter.metavar)))
    name = parameter.metavar + ("" if parameter.nargs == 1 else "...")
    return str(name if parameter.required else f"[{name}]")


def _explanation(parameter: Any) -> str:
    default = parameter.default
    if default in (None, "") or getattr(parameter, "is_flag", False):
        return str(parameter.help)
    shown = f"{default:g}" if isinstance(default, float) else default
    return f"{parameter.help} The default is {shown}."


def _paragraphs(docstring: str | None) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(docstring or "").split("\n\n")]


def _wrap(text: str, width: int, first_indent: str, indent: str) -> list[str]:
    """A line never breaks inside a flag, an address or a quoted value, or before % or °."""
    lines = textwrap.wrap(
        re.sub(r'"[^"]*"| [%°]', lambda match: match[0].replace(" ", _NO_BREAK_SPACE), text),
        width,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [line.replace(_NO_BREAK_SPACE, " ") for line in lines]


def _page(docstring: str | None, sections: dict[str, list[Row]], width: int) -> str:
    paragraphs = _paragraphs(docstring)
    examples = [text.split(_EXAMPLE_PROMPT) for text in paragraphs if _EXAMPLE_PROMPT in text]
    blocks = [_wrap(text, width, "  ", "  ") for text in paragraphs if _EXAMPLE_PROMPT not in text]
    lengths = [len(name) for rows in sections.values() for name, _ in rows]
    name_width = max(length for length in lengths if length <= _MAX_NAME_WIDTH)
    for heading, rows in sections.items():
        if rows:
            blocks.append([f"{heading}:", *_table(rows, name_width, width)])
    # The examples come last, so that they are still on the screen after a long page.
    blocks.append(["Examples:" if len(examples) > 1 else "Example:"])
    for purpose, command in examples:
        blocks[-1] += [*_wrap(purpose, width, "  # ", "  # "), *_command_lines(command, width)]
    return "".join("\n" + "\n".join(block) + "\n" for block in blocks)


def _table(rows: Iterable[Row], name_width: int, width: int) -> list[str]:
    lines, indent = [], " " * (name_width + 4)
    for name, text in rows:
        if len(name) > name_width:
            lines += [f"  {name}", *_wrap(text, width, indent, indent)]
        else:
            lines += _wrap(text, width, f"  {name}".ljust(len(indent)), indent)
    return lines


def _command_lines(command: str, width: int) -> list[str]:
    """A long command is continued with a backslash, except on Windows, whose shells refuse that."""
    first, *flags = re.split(" (?=--)", command)
    lines = [f"  hrsg-monitor {first}"]
    for flag in flags:
        if os.name == "nt" or len(f"{lines[-1]} {flag} \\") <= width:
            lines[-1] += f" {flag}"
        else:
            lines[-1] += " \\"
            lines.append(f"      {flag}")
    return lines
