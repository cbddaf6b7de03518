"""The `monitor` entry point: registers the commands, and turns errors into exit statuses."""

import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

from typer import Exit, Option, Typer

from monitor.base.errors import MonitorError, UsageError
from monitor.cli import (
    archive,
    backup,
    campaigns,
    catalog,
    daemon,
    enrich,
    learn,
    notify,
    plays,
    probe,
    reports,
    scan,
    stations,
    users,
)
from monitor.cli.demo import command
from monitor.cli.help import hide_python_types
from monitor.cli.output import say

app = Typer(
    help="Listen to internet radio, recognise the tracks in your catalog, and log each play.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    *(command.demo, daemon.run, stations.status, daemon.check, probe.probe),
    *(scan.scan, scan.identify, archive.backfill, archive.clip),
    *(backup.backup, backup.restore, backup.migrate),
):
    app.command()(_command)
app.add_typer(stations.app, name="station")
app.add_typer(users.user_app, name="user")
app.add_typer(users.token_app, name="token")
app.add_typer(notify.app, name="notify")
catalog.app.command()(enrich.enrich)
app.add_typer(catalog.app, name="catalog")
app.add_typer(reports.app, name="report")
app.add_typer(campaigns.app, name="campaign")
app.add_typer(plays.app, name="play")
app.add_typer(archive.discover_app, name="discover")
app.add_typer(learn.app, name="learn")


def _print_version(is_requested: bool) -> None:
    if is_requested:
        print(f"broadcast-monitor {version('broadcast-monitor')}")
        raise Exit


@app.callback()
def _options(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


hide_python_types(app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="monitor")
    except MonitorError as error:
        for line in str(error).split("\n"):
            say(f"error: {line}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:  # as in `monitor report plays | head`
        os._exit(1)
    except OSError as error:
        say(f"error: {error.filename or 'operating system error'}: {error.strerror}")
        sys.exit(1)
