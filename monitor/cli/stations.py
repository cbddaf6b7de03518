"""The `monitor station` commands, and `monitor status`."""

import asyncio
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from monitor.base.errors import StreamError, UsageError
from monitor.base.records import without_none
from monitor.base.text import counted
from monitor.cli import options
from monitor.cli.actions import record_action
from monitor.cli.option_groups import grouped_command
from monitor.cli.options import OutputOptions
from monitor.cli.output import say
from monitor.config.model import Config, Station
from monitor.config.station_lists import read_station_list
from monitor.jobs import stations
from monitor.jobs.settings import DIRECTORY
from monitor.recognition.matching.settings import Effort
from monitor.reports.filters import Filters
from monitor.reports.scope import ReportScope
from monitor.reports.stations import stations_table, status_table
from monitor.reports.table import Table, paged
from monitor.store.cluster.store import ClusterStore
from monitor.store.database.locks import DAEMON_LOCK_NAME, is_locked
from monitor.store.plays.log import PlayLog

app = Typer(
    help="Add, change and find stations. A running daemon follows within seconds.",
    no_args_is_help=True,
)

_Id = Annotated[
    str, Argument(metavar="ID", help="A station's id, as `monitor station list` gives it.")
]
_Probe = Annotated[bool, Option(help="Whether a new URL must give audio before it is saved.")]


@dataclass(frozen=True, slots=True)
class StationOptions:
    """A station's settings as command-line options. None means that one was not given."""

    name: Annotated[str | None, Option(metavar="TEXT", help="Its name in reports and plans.")] = (
        None
    )
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Its time zone, such as Europe/Zurich.")
    ] = None
    delay_s: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How far its stream runs behind the broadcast."),
    ] = None
    effort: Annotated[
        Effort | None, Option(help="High finds more music under talk, for more CPU.")
    ] = None
    trust_titles: Annotated[
        bool | None, Option(help="Whether songs are learned from the titles that it sends.")
    ] = None
    loudness: Annotated[bool | None, Option(help="Whether its loudness is measured.")] = None
    backup_url: Annotated[
        list[str] | None, Option(metavar="URL", help="A URL to fall back on. Repeatable.")
    ] = None
    header: Annotated[
        list[str] | None,
        Option(metavar="NAME:VALUE", help="A header to send with each request. Repeatable."),
    ] = None

    @property
    def keys(self) -> dict[str, Any]:
        keys = without_none(asdict(self) | {"backup_url": None, "header": None})
        if self.backup_url:
            keys["backup_urls"] = self.backup_url
        if self.header:
            pairs = (it.partition(":") for it in self.header)
            keys["headers"] = {name.strip(): value.strip() for name, _, value in pairs}
        return keys


@app.command()
@grouped_command
async def add(
    source: Annotated[
        list[str],
        Argument(
            metavar="[ID] URL|FILE", help="A stream's URL, or a list of stations as a sheet or M3U."
        ),
    ],
    own: StationOptions,
    common: OutputOptions,
    station_id: Annotated[
        str | None, Option("--id", metavar="ID", help="Its id. Default: from its name or URL.")
    ] = None,
    probe: _Probe = True,
) -> None:
    """Probe a station and save it in the database. The stations of a list are not probed."""
    if len(source) > (1 if station_id else 2):
        raise UsageError("give one URL or one file, and at most one id")
    settings, notes = await config_with_saved_stations(common.settings), list[str]()
    if "://" in source[-1] or not await asyncio.to_thread(Path(source[-1]).exists):
        keys = own.keys | {"id": source[0] if len(source) == 2 else station_id, "url": source[-1]}
        added = [stations.new_station(settings, keys, is_trusted=True)]
        notes += [await _probed(settings, added[0])] if probe else []
    else:
        listed = read_station_list(Path(source[-1]), [it.id for it in settings.station])
        added, notes = stations.new_stations(settings, listed, is_trusted=True)
    async with PlayLog.open(settings.location) as log:
        await stations.save(log, added, are_new=True)
    await record_action(settings.location, "add station", ", ".join(it.id for it in added))
    table = stations_table(added)
    table.notes = notes
    await common.show(table)


@app.command("list")
@grouped_command
async def list_stations(common: OutputOptions) -> None:
    """List the stations of the config and of the database."""
    await common.show(stations_table((await config_with_saved_stations(common.settings)).station))


@app.command()
@grouped_command
async def edit(
    station_id: _Id,
    own: StationOptions,
    common: OutputOptions,
    url: Annotated[str | None, Option("--url", metavar="URL", help="Its new URL.")] = None,
    probe: _Probe = True,
) -> None:
    """Change a saved station."""
    if not (changes := own.keys | without_none({"url": url})):
        raise UsageError("give something to change, such as --name or --url")
    await _change(common, station_id, changes, is_probed=probe and url is not None)


@app.command()
@grouped_command
async def pause(station_id: _Id, common: OutputOptions) -> None:
    """Stop monitoring a saved station, and keep it."""
    await _change(common, station_id, {"paused": True})


@app.command()
@grouped_command
async def resume(station_id: _Id, common: OutputOptions) -> None:
    """Monitor a paused station again."""
    await _change(common, station_id, {"paused": False})


@app.command()
@grouped_command
async def remove(station_id: _Id, where: options.DataOptions) -> None:
    """Remove a saved station. Its plays stay in the log."""
    station = stations.saved_station(await config_with_saved_stations(where.settings), station_id)
    async with PlayLog.open(where.settings.location) as log:
        await stations.remove(log, station)
    await record_action(where.settings.location, "remove station", station.id)
    say(f"Removed the station {station.id}.")


@app.command()
@grouped_command
async def search(
    common: OutputOptions,
    name: Annotated[str, Argument(help="A part of the station's name.")] = "",
    country: Annotated[
        str, Option(metavar="NAME", help="A country, or its code, such as CH.")
    ] = "",
    genre: Annotated[str, Option(metavar="TAG", help="A genre, such as jazz.")] = "",
    limit: Annotated[
        int,
        Option(min=1, max=DIRECTORY.most_results, metavar="N", help="The most stations to list."),
    ] = DIRECTORY.default_results,
) -> None:
    """Search the public directory at radio-browser.info."""
    from monitor.jobs.directory import DirectoryEntry, search_directory  # slow to import

    found = await search_directory(common.settings.directory_urls, name, country, genre, limit)
    columns = [it.name for it in fields(DirectoryEntry)]
    brief = [it for it in columns if it != "tags"]
    await common.show(
        Table(
            "directory",
            columns,
            paged([asdict(it) for it in found]),
            brief,
            when_empty="No station was found.",
        )
    )


@grouped_command
async def status(common: OutputOptions) -> None:
    """Say whether the daemon runs, and each station's state and what it is playing."""
    settings = await config_with_saved_stations(common.settings)
    async with (
        ReportScope.open(settings, Filters()) as scope,
        ClusterStore.open(settings.location) as cluster,
    ):
        table = await status_table(scope, settings.station)
        nodes = [it for it in await cluster.nodes.all() if it.is_alive] if cluster else []
    is_running = await is_locked(settings.data_dir / DAEMON_LOCK_NAME)
    table.opening_notes = [
        f"The daemon is {'running' if is_running else 'not running'} on {settings.data_dir}."
    ]
    table.opening_notes += [f"The cluster has {counted(len(nodes), 'running node')}."] * bool(
        cluster
    )
    await common.show(table)


async def config_with_saved_stations(config: Config) -> Config:
    async with PlayLog.open(config.location, create=False) as log:
        return stations.with_saved_stations(config, await log.saved_stations.all())


async def _change(
    common: OutputOptions, station_id: str, changes: Mapping[str, Any], *, is_probed: bool = False
) -> None:
    settings = await config_with_saved_stations(common.settings)
    station = stations.edited_station(settings, station_id, changes, is_trusted=True)
    table = stations_table([station])
    table.notes = [await _probed(settings, station)] if is_probed else []
    async with PlayLog.open(settings.location) as log:
        await stations.save(log, [station], are_new=False)
    await record_action(settings.location, "edit station", f"{station.id}: {', '.join(changes)}")
    await common.show(table)


async def _probed(settings: Config, station: Station) -> str:
    from monitor.jobs.probe import probe_briefly  # slow to import

    try:
        found = await probe_briefly(settings, station)
    except StreamError as error:
        raise StreamError(f"{error}. Give --no-probe to save it all the same") from error
    title = f", with the title {found.title!r}" * bool(found.title)
    return f"It sends {found.codec} at about {found.bitrate_kbps} kbit/s{title}."
