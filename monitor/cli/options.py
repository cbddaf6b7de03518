"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.reports.formats.rendering import FormatName

_WHERE, _WHICH, _HOW = "Where the data is", "Which plays", "Output"

ConfigFile = Annotated[
    Path | None,
    Option(
        "--config",
        metavar="FILE",
        rich_help_panel=_WHERE,
        help="The config. Default: monitor.toml, if it is here.",
    ),
]
DataDir = Annotated[
    Path | None,
    Option(
        "--data",
        metavar="DIR",
        rich_help_panel=_WHERE,
        help="The data folder. Default: the config's, or ./data.",
    ),
]
Format = Annotated[
    FormatName | None,
    Option("--format", rich_help_panel=_HOW, help="Default: by the output's suffix, or a table."),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        rich_help_panel=_HOW,
        help="Write here, and not to standard output.",
    ),
]
Timezone = Annotated[
    str | None,
    Option(
        "--timezone",
        metavar="ZONE",
        rich_help_panel=_HOW,
        help="Such as Europe/Zurich. Default: the config's, or UTC.",
    ),
]
Stations = Annotated[
    list[str] | None,
    Option(
        "--station", metavar="ID", rich_help_panel=_WHICH, help="Only this station. Repeatable."
    ),
]
Tracks = Annotated[
    list[str] | None,
    Option("--track", metavar="ID", rich_help_panel=_WHICH, help="Only this track. Repeatable."),
]
Kinds = Annotated[
    list[str] | None,
    Option(
        "--kind", metavar="KIND", rich_help_panel=_WHICH, help="song, ad or jingle. Repeatable."
    ),
]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="TIME",
        rich_help_panel=_WHICH,
        help="Such as yesterday, 2026-11, 2026-11-05T14:30 or 3h.",
    ),
]
To = Annotated[
    str | None,
    Option(
        "--to",
        metavar="TIME",
        rich_help_panel=_WHICH,
        help="A day or month is included. An exact time is not.",
    ),
]
Workers = Annotated[
    int | None,
    Option(
        "--workers", metavar="N", min=1, max=256, help="Processes to use. Default: one per core."
    ),
]
