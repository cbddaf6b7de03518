"""The options that every report takes, and the decorator that opens a report's scope for them."""

import inspect
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option

from monitor.cli import options
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import format_for, say, show
from monitor.config.loading import load_config
from monitor.reports.filters import Filters
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table
from monitor.store.plays.schema import STORE


def _filter(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, metavar=metavar, help=help, rich_help_panel=options.FILTER_PANEL)


@dataclass(frozen=True, slots=True)
class ReportOptions:
    """The command-line options that every report takes, such as its period and stations."""

    station: options.Stations = None
    track: options.Tracks = None
    kind: options.Kinds = None
    start: options.From = None
    end: options.To = None
    label: Annotated[
        list[str] | None, _filter("Only tracks of this label. Repeatable.", metavar="NAME")
    ] = None
    artist: Annotated[
        list[str] | None, _filter("Only tracks by this artist. Repeatable.", metavar="NAME")
    ] = None
    daypart: Annotated[
        list[str] | None,
        _filter(
            "Only these hours on each station's clock, such as midday, 06:00-09:00 or "
            '"Sa-Su evening". Repeatable.',
            metavar="HOURS",
        ),
    ] = None
    search: Annotated[
        str,
        _filter(
            "Only tracks with all these words in their id, title, artist or other details.",
            metavar="WORDS",
        ),
    ] = ""
    include_void: Annotated[bool, _filter("Include plays that were voided.", "--include-void")] = (
        False
    )
    as_logged: Annotated[
        bool,
        _filter(
            "Use the details that tracks had when they aired, not the catalog's present ones.",
            "--as-logged",
        ),
    ] = False
    timezone: options.Timezone = None
    format: options.Format = None
    output: options.Output = None
    config: options.ConfigFile = None
    data: options.DataDir = None

    @property
    def filters(self) -> Filters:
        return Filters.from_named(self)

    async def show(self, table: Table) -> None:
        await show(table, format_for(self.format, self.output), self.output)


def report_command(function: Callable[..., Awaitable[None]]) -> Callable[..., None]:
    """Make a command of a function whose first parameters are `scope` and the `shared` options."""

    @wraps(function)
    async def run(shared: ReportOptions, **given: Any) -> None:
        settings = load_config(shared.config, shared.data)
        if settings.location.lacks(STORE):
            say(f"warning: there is no play log in {settings.data_dir}")
        async with ReportScope.open(settings, shared.filters) as scope:
            await function(scope, shared, **given)

    shared, *own = list(inspect.signature(function).parameters.values())[1:]
    parameters = [it.replace(kind=it.KEYWORD_ONLY) for it in (*own, shared)]
    return grouped_command(run, inspect.Signature(parameters))
