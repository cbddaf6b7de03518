"""The commands `monitor scan` and `monitor identify`."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.base.errors import AudioError, MonitorError, StorageError, UsageError
from monitor.base.processes import core_count
from monitor.cli import options
from monitor.cli.catalog import require_catalog
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import progress_bar, say
from monitor.cli.stations import config_with_saved_stations
from monitor.config import values
from monitor.config.model import Config
from monitor.jobs import identify as identify_job
from monitor.jobs import match_plot
from monitor.jobs.indexes import current_index, prepare_index
from monitor.jobs.retention import enforce_peak_retention, peak_files_over_limits
from monitor.jobs.scan.analysis import ArchiveOptions
from monitor.jobs.scan.job import Scan, plays_of, scan_files
from monitor.jobs.scan.storage import archive_scan, save_scans
from monitor.recognition.matching.settings import Effort
from monitor.reports.periods import parse_span
from monitor.reports.plays import plays_table
from monitor.reports.scope import zone_of
from monitor.reports.table import Table, paged
from monitor.store.archive.block_store import Archive
from monitor.store.catalog.hot_index import memory_limit_bytes
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now


@grouped_command
async def scan(
    files: Annotated[list[Path], Argument(help="Recordings of a station.")],
    station: Annotated[str | None, Option(metavar="ID", help="Default: each file's name.")] = None,
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="When it began. Default: it ended when the file was written."),
    ] = None,
    save: Annotated[
        bool, Option("--save", help="Put the plays in the log, and the peaks in the archive.")
    ] = False,
    effort: Annotated[Effort, Option(help="high also finds quiet music under talk.")] = "normal",
    workers: options.Workers = None,
    *,
    common: options.TimeZoneOptions,
) -> None:
    """List the plays of catalog tracks in recordings."""
    settings = common.settings
    if station:
        settings = await config_with_saved_stations(settings)
    own_zone = next((it.timezone for it in settings.station if it.id == station), None)
    zone, files = zone_of(common.timezone or own_zone, settings), list(dict.fromkeys(files))
    began = parse_span(start, zone, now())[0] if start else None
    require_catalog(settings.location)
    scans: list[Scan] = []
    archive_options = ArchiveOptions(settings.archive.enabled, settings.dead_air.level_dbfs)
    async with CatalogStore.open(settings.location) as store:
        memory_bytes = memory_limit_bytes(settings.index.memory_mb)
        opener = await prepare_index(store, settings.location, memory_bytes)
        if opener.warning:
            say(f"warning: {opener.warning}")
        if not await store.count():
            say("warning: the catalog is empty, so nothing can be found")
        results = scan_files(
            *(files, store, opener, settings.options(effort)),
            station=_station_id(station),
            start=began,
            processes=workers or core_count(),
            archive_options=archive_options if save else None,
            loudness_stations=[it.id for it in settings.station if it.loudness],
        )
        with progress_bar("Scanning") as progress:
            async for result in results:
                if not isinstance(result, Scan):
                    say(f"error: {result}")
                elif save and result.start.timestamp() < 0:
                    say(f"error: {result.path}: the file has no date: give --start")
                else:
                    scans.append(result)
                progress(len(scans), len(files))
        renamed = await store.renamed()
    plays = plays_of(scans)
    if save:
        async with PlayLog.open(settings.location) as log:
            plays, on_air = await save_scans(log, scans, renamed)
        for play in on_air:
            say(f"warning: {play.track} is still on air on {play.station}, so its row is unchanged")
        await _archive(settings, scans)
    await common.show(plays_table(plays, zone, are_scanned=True))
    if len(scans) < len(files):
        raise Exit(1)


@grouped_command
async def identify(
    file: Annotated[
        Path, Argument(help="A clip of a few seconds, or - for standard input.", allow_dash=True)
    ],
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Plot the peaks that did and did not match.")
    ] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """Say which catalog track a short clip is from."""
    location = common.settings.location
    require_catalog(location)
    async with CatalogStore.open(location) as store:
        with _seekable(file) as path:
            try:
                clip = identify_job.read_clip(path)
            except AudioError as error:
                raise MonitorError(
                    f"{'standard input' if str(file) == '-' else file}: {error}"
                ) from error
            index = await current_index(store, location)
            matches = await identify_job.with_details(store, identify_job.identify(index, clip))
            if plot is not None:
                match_plot.plot(path, clip, matches[0] if matches else None, index, plot)
    is_found = any(match.match for match in matches)
    if not is_found:
        say("No match." + " The most similar tracks:" * bool(matches))
    columns = [field.name for field in fields(identify_job.Match)]
    brief = "match", "track", "title", "artist", "track_start_s", "tempo", "confidence"
    rows = paged([asdict(match) for match in matches])
    await common.show(Table("matches", columns, rows, brief, when_empty="No track is similar."))
    if not is_found:
        raise Exit(1)


async def _archive(config: Config, scans: list[Scan]) -> None:
    try:
        for done in scans if config.archive.enabled else ():
            archive_scan(config, done)
        # Without its section, the defaults could overrule the limits that a daemon has been given.
        if "archive" in config.model_fields_set:
            await enforce_peak_retention(config)
        elif peak_files_over_limits(Archive.under(config.data_dir).peaks.files(), config):
            say("note: the archive is past its default limits. To trim it, configure [archive]")
    except StorageError as error:
        say(f"warning: the plays are saved, but backfill may not have their airtime: {error}")


def _station_id(given: str | None) -> str | None:
    try:
        return None if given is None else values.station_id(given)
    except ValueError as error:
        raise UsageError(f"--station {error}") from error


@contextmanager
def _seekable(file: Path) -> Iterator[Path]:
    """Yield a path to the audio. Piped audio is saved first, since many formats need seeking."""
    if str(file) != "-" and not file.is_fifo():
        yield file
        return
    if str(file) == "-" and sys.stdin.isatty():
        raise UsageError("pipe some audio in, as in: arecord -d 10 | monitor identify -")
    with sys.stdin.buffer if str(file) == "-" else file.open("rb") as pipe:
        data = pipe.read(identify_job.MAX_CLIP_BYTES + 1)
    if len(data) > identify_job.MAX_CLIP_BYTES:
        raise MonitorError(
            f"the clip is over {identify_job.MAX_CLIP_BYTES >> 20} MB: use `monitor scan`"
        )
    with tempfile.NamedTemporaryFile() as copy:
        copy.write(data)
        copy.flush()
        yield Path(copy.name)
