"""The `monitor catalog` commands: `add`, `list`, `edit`, `remove` and `overlaps`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from monitor.base.errors import MonitorError, UsageError
from monitor.base.processes import processes_for
from monitor.base.records import without_none
from monitor.base.text import counted, listed, printable, well_formed
from monitor.cli import options
from monitor.cli.actions import record_action
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import progress_bar, say
from monitor.jobs.importing.editing import edit_track
from monitor.jobs.importing.importer import ImportResult
from monitor.jobs.importing.job import add_tracks, plan_import
from monitor.jobs.indexes import current_index
from monitor.reports.tracks import overlaps_table, track_table, tracks_table
from monitor.store.catalog import comparison
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.schema import STORE
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import TAG_FIELDS, Kind
from monitor.store.database.location import DataLocation

app = Typer(help="Manage the tracks to be recognised.", no_args_is_help=True)


@app.command()
@grouped_command
async def add(
    paths: Annotated[
        list[Path] | None, Argument(help="Audio files, or folders to search for them.")
    ] = None,
    kind: Annotated[
        Kind | None, Option(help="The kind to give these tracks. Default for new tracks: song.")
    ] = None,
    manifest: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A CSV file or workbook of ids, titles and other details for the files. "
            "Without paths, the files that it names are added.",
        ),
    ] = None,
    column: options.Columns = None,
    reread: Annotated[
        bool, Option("--reread", help="Also read unchanged files again, for their tags and faults.")
    ] = False,
    workers: options.Workers = None,
    *,
    common: options.DataOptions,
) -> None:
    """Fingerprint audio files and add them to the catalog. Unchanged files are not read again."""
    if not paths and manifest is None:
        raise UsageError("give files or folders to add, or a --manifest")
    location = common.settings.location
    results = await import_files(
        location, paths or [], kind, manifest, workers, reread=reread, columns=column or ()
    )
    for outcome, action in ("added", "add track"), ("updated", "edit track"):
        if ids := [result.track for result in results if result.outcome == outcome]:
            await record_action(location, action, listed(ids))
    for result in results:
        if result.note:
            say(import_message(result))
    if not results:
        raise MonitorError("found no audio files to add")
    print(import_summary(results))
    if any(result.outcome == "failed" for result in results):
        raise Exit(1)


@app.command("list")
@grouped_command
async def list_tracks(
    kind: Annotated[
        list[str] | None,
        Option(
            metavar="KIND", help="Only this kind of track: song, ad, jingle or show. Repeatable."
        ),
    ] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """List the tracks in the catalog."""
    location = common.settings.location
    async with CatalogStore.open(location, create=False) as store:
        await warn_if_unmigrated(location, store)
        await common.show(tracks_table(store, kind or ()))


@app.command()
@grouped_command
async def edit(
    track_id: Annotated[str, Argument(metavar="ID", help="The id of the track.")],
    title: Annotated[str | None, Option(metavar="TEXT", help="Its title.")] = None,
    artist: Annotated[str | None, Option(metavar="TEXT", help="Its artist or advertiser.")] = None,
    album: Annotated[str | None, Option(metavar="TEXT", help="Its album.")] = None,
    isrc: Annotated[str | None, Option(metavar="CODE", help="Its ISRC.")] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="Its label.")] = None,
    composer: Annotated[str | None, Option(metavar="TEXT", help="Its composer.")] = None,
    kind: Annotated[Kind | None, Option(help="Its kind.")] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """Change a track's details, or clear one with "". No tag or look-up replaces them later."""
    given = dict(zip(TAG_FIELDS, (title, artist, album, isrc, label, composer), strict=True))
    if not (changes := without_none(given | {"kind": kind})):
        raise UsageError("give a detail to change, such as --isrc")
    location = common.settings.location
    require_catalog(location)
    async with CatalogStore.open(location) as store:
        track = await edit_track(store, well_formed(track_id), changes)
        if kind:
            await Indexer(store, location.data_dir).catch_up()
        await record_action(location, "edit track", track.id)
        await common.show(await track_table(store, track))


@app.command()
@grouped_command
async def remove(
    ids: Annotated[list[str], Argument(help="The ids of the tracks to remove.")],
    common: options.DataOptions,
) -> None:
    """Remove tracks from the catalog. Their plays stay in the log."""
    location, ids = common.settings.location, [well_formed(name) for name in ids]
    async with CatalogStore.open(location, create=False) as store:
        if removed := await store.remove(ids):
            await Indexer(store, location.data_dir).catch_up()
    if removed:
        await record_action(location, "remove track", ", ".join(removed))
    print(f"Removed {counted(len(removed), 'track')}.")
    if unknown := [name for name in ids if name not in removed]:
        raise MonitorError("\n".join(f"no track has the id {printable(name)}" for name in unknown))


@app.command()
@grouped_command
async def overlaps(
    ids: Annotated[
        list[str] | None,
        Argument(help="List only the overlaps of these track ids. Default: all tracks."),
    ] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """List pairs of tracks that share audio, with its position and length."""
    location, found = common.settings.location, []
    async with CatalogStore.open(location, create=False) as store:
        known = [track.id for track in await store.all()]
        if unknown := set(ids or ()) - set(known):
            raise MonitorError(f"no track has the id {min(unknown)}")
        if track_ids := ids or known:
            index, done = await current_index(store, location), 0
            with progress_bar("Comparing") as progress:
                async for _, shared in comparison.overlaps(store, index, track_ids):
                    found += shared
                    progress(done := done + 1, len(track_ids))
    await common.show(overlaps_table(found))


async def import_files(
    location: DataLocation,
    paths: Sequence[Path],
    kind: str | None,
    manifest: Path | None,
    workers: int | None,
    *,
    reread: bool = False,
    columns: Sequence[str] = (),
) -> list[ImportResult]:
    requests, failures = await plan_import(paths, kind, manifest, columns)
    requests = [replace(request, is_reread=reread) for request in requests]
    with progress_bar("Importing") as progress:
        processes = processes_for(len(requests), workers)
        return failures + await add_tracks(location, requests, processes, progress)


def import_message(result: ImportResult) -> str:
    level = {"failed": "error", "skipped": "skipped"}.get(result.outcome, "warning")
    return printable(f"{level}: {result.path}: {result.note}")


def import_summary(results: Sequence[ImportResult]) -> str:
    counts = Counter(result.outcome for result in results)
    others = [
        f"{count:,} {outcome}" for outcome, count in sorted(counts.items()) if outcome != "added"
    ]
    return ", ".join([f"Added {counted(counts['added'], 'track')}", *others]) + "."


async def warn_if_unmigrated(location: DataLocation, store: CatalogStore) -> None:
    """Warn if PostgreSQL has no tracks while the data folder has a SQLite catalog."""
    has_unused_sqlite_catalog = location.database_url is not None and not DataLocation(
        location.data_dir
    ).lacks(STORE)
    if has_unused_sqlite_catalog and not await store.count():
        say(
            "warning: the database has no tracks. "
            f"`monitor migrate` copies {location.data_dir} to it"
        )


def require_catalog(location: DataLocation) -> None:
    if location.lacks(STORE):
        raise MonitorError(
            f"there is no catalog in {location.data_dir}: add tracks with `monitor catalog add`"
        )
