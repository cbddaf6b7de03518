"""Keeps Python's type names, such as <bool> and <list[str]>, out of the commands' help."""

from typing import Any

from typer import Typer
from typer.core import TyperCommand, TyperGroup


def _with_plain_types(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        # A flag takes no value, and an argument's name says what it takes.
        if parameter.param_type_name == "argument" or getattr(parameter, "is_flag", False):
            parameter.display_type_rich = lambda ctx: None
    return parameters


class _Command(TyperCommand):
    """A command whose help shows no Python type names."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_types(super().get_params(ctx))


class _Group(TyperGroup):
    """A group of commands whose help shows no Python type names."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_types(super().get_params(ctx))


def hide_python_types(app: Typer) -> None:
    """Apply to every command that is registered in the app, at any depth."""
    app.info.cls = _Group
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance is not None:
            hide_python_types(group.typer_instance)
