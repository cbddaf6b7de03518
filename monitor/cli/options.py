"""The options that several commands share."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.output import format_for, show
from monitor.config.loading import load_config
from monitor.config.model import Config
from monitor.reports.filters import Filters
from monitor.reports.formats.rendering import FormatName
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table

_DATA_PANEL, FILTER_PANEL, _OUTPUT_PANEL = "Config and data", "Filters", "Output"

ConfigFile = Annotated[
    Path | None,
    Option(
        "--config",
        metavar="FILE",
        rich_help_panel=_DATA_PANEL,
        help="The config file. Default: ./monitor.toml, if it exists.",
    ),
]
DataDir = Annotated[
    Path | None,
    Option(
        "--data",
        metavar="DIR",
        rich_help_panel=_DATA_PANEL,
        help="The data folder. Default: data_dir in the config, or ./data.",
    ),
]
Format = Annotated[
    FormatName | None,
    Option(
        "--format",
        rich_help_panel=_OUTPUT_PANEL,
        help="The output format. Default: from the suffix of --output, or table.",
    ),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        rich_help_panel=_OUTPUT_PANEL,
        help="Write to this file instead of standard output.",
    ),
]
Timezone = Annotated[
    str | None,
    Option(
        "--timezone",
        metavar="ZONE",
        rich_help_panel=_OUTPUT_PANEL,
        help="The time zone for reading and printing times, such as Europe/Zurich. "
        "Default: the selected station's, or the config's, or UTC.",
    ),
]
Stations = Annotated[
    list[str] | None,
    Option(
        "--station",
        metavar="NAME",
        rich_help_panel=FILTER_PANEL,
        help="Only this station, by its id or name. Repeatable.",
    ),
]
Tracks = Annotated[
    list[str] | None,
    Option(
        "--track",
        metavar="NAME",
        rich_help_panel=FILTER_PANEL,
        help="Only this track, by its id, title or ISRC. Repeatable.",
    ),
]
Kinds = Annotated[
    list[str] | None,
    Option(
        "--kind",
        metavar="KIND",
        rich_help_panel=FILTER_PANEL,
        help="Only this kind of track: song, ad, jingle or show. Repeatable.",
    ),
]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="TIME",
        rich_help_panel=FILTER_PANEL,
        help="The start of the period, such as yesterday, 2026-11, 2026-11-05T14:30, "
        "or 3h for three hours ago.",
    ),
]
To = Annotated[
    str | None,
    Option(
        "--to",
        metavar="TIME",
        rich_help_panel=FILTER_PANEL,
        help="The end of the period, written like --from. A day or month is included, "
        "and an exact time is not.",
    ),
]
Workers = Annotated[
    int | None,
    Option(
        "--workers",
        metavar="N",
        min=1,
        max=256,
        help="The number of worker processes. Default: one per core "
        "(`run` and `backfill` use the config's `workers`, if set).",
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="COLUMN=HEADING",
        help="Read the column with this heading as COLUMN, or leave it out with ignore=HEADING. "
        "Repeatable.",
    ),
]


@dataclass(frozen=True)
class DataOptions:
    """The command-line options that name the config file and the data folder."""

    config: ConfigFile = None
    data: DataDir = None

    @cached_property
    def settings(self) -> Config:
        return load_config(self.config, self.data)


@dataclass(frozen=True)
class OutputOptions(DataOptions):
    """The command-line options that choose the format and the file of a command's output."""

    format: Format = None
    output: Output = None

    def __post_init__(self) -> None:
        format_for(self.format, self.output)

    async def show(self, table: Table) -> None:
        await show(table, format_for(self.format, self.output), self.output)


@dataclass(frozen=True)
class TimeZoneOptions(OutputOptions):
    """The command-line options of a command that prints times: its output and its time zone."""

    timezone: Timezone = None

    def scope(self, filters: Filters | None = None) -> AbstractAsyncContextManager[ReportScope]:
        return ReportScope.open(
            self.settings, replace(filters or Filters(), timezone=self.timezone)
        )
