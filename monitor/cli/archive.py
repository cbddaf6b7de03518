"""The commands that read the archive: `backfill`, `discover` and `clip`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option, Typer

from monitor.audio import clips
from monitor.audio.tags import clean_details
from monitor.base.errors import UsageError
from monitor.base.text import listed, printable, well_formed
from monitor.cli import options
from monitor.cli.catalog import require_catalog
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import OTHER_FORMATS, open_output, progress_bar, say
from monitor.cli.stations import config_with_saved_stations
from monitor.config.model import Config
from monitor.jobs import clip as clip_job
from monitor.jobs.backfill import job as backfilling
from monitor.jobs.importing.file_search import AUDIO_SUFFIX
from monitor.jobs.remote import backfill_everywhere
from monitor.jobs.settings import CLIPS
from monitor.recognition.matching.settings import DEFAULT_LEAST_PLAY_S
from monitor.reports.discoveries import airings_table, findings_table, items_table
from monitor.reports.filters import Filters
from monitor.reports.formats.rendering import FORMATS
from monitor.reports.scope import ReportScope
from monitor.store.catalog.track import MAX_ID_CHARS, Kind
from monitor.store.plays.corrections import find_play
from monitor.store.plays.discoveries import ID_PREFIX

discover_app = Typer()

_ItemId = Annotated[
    str, Argument(metavar="ID", help="An item id, as listed by `monitor discover`.")
]
_EMPTY_ARCHIVE_WARNING = (
    "warning: the archive has no airtime to search. It is filled by `run` and `scan --save`"
)


@grouped_command
async def backfill(
    tracks: Annotated[
        list[str] | None,
        Argument(
            help="The ids of the tracks to search for. "
            "Default: in each archived hour, the tracks not yet searched for."
        ),
    ] = None,
    station: options.Stations = None,
    start: options.From = None,
    end: options.To = None,
    workers: options.Workers = None,
    *,
    common: options.TimeZoneOptions,
) -> None:
    """Search the archive for past airings of new tracks, and add them to the play log.

    The archive holds the fingerprints of what `run` and `scan --save` have
    heard. Prints each play that was added, corrected or voided.
    """
    settings = common.settings
    settings = settings.model_copy(update={"workers": workers or settings.workers})
    require_catalog(settings.location)
    settings = await config_with_saved_stations(settings)  # for their `effort`
    filters = Filters(station or (), tracks or (), (), start, end, common.timezone)
    async with ReportScope.open(settings, filters) as scope:
        await _backfill(settings, scope, backfilling.ArchiveSelection.of(scope.selection), common)


@discover_app.callback(invoke_without_command=True)
@grouped_command
async def discover(
    context: Context,
    station: options.Stations = None,
    start: options.From = None,
    end: options.To = None,
    least_s: Annotated[
        float,
        Option(min=3, max=3600, metavar="SECONDS", help="List only items at least this long."),
    ] = DEFAULT_LEAST_PLAY_S,
    *,
    common: options.TimeZoneOptions,
) -> None:
    """List audio that repeats on air and is not in the catalog.

    Without a subcommand, searches the archive that `run` and `scan --save` have
    filled.
    """
    if context.invoked_subcommand is not None:
        if common.config or common.data:
            raise UsageError(f"put --config and --data after `{context.invoked_subcommand}`")
        return
    from monitor.jobs.discover import job as discover_job  # slow to import

    settings = common.settings
    require_catalog(settings.location)
    async with common.scope(Filters(station or (), (), (), start, end)) as scope:
        with progress_bar("Counting airings") as progress:
            found = await discover_job.discover(
                settings,
                scope.log,
                scope.catalog,
                backfilling.ArchiveSelection.of(scope.selection),
                least_s,
                progress,
            )
    if not found.archived_hours:
        say(_EMPTY_ARCHIVE_WARNING)
    for warning in found.warnings():
        say(f"warning: {warning}")
    await common.show(items_table(found.items, scope.zone))


@discover_app.command()
@grouped_command
async def airings(
    item_id: _ItemId,
    common: options.TimeZoneOptions,
) -> None:
    """List each time that a discovered item aired."""
    async with common.scope() as scope:
        item = await scope.log.discoveries.get(item_id)
    await common.show(airings_table(item, scope.zone))


@discover_app.command()
@grouped_command
async def adopt(
    item_id: _ItemId,
    title: Annotated[str, Option(metavar="TEXT", help="The new track's title.")],
    track_id: Annotated[
        str, Option("--id", metavar="ID", help="The new track's id. Default: the item's id.")
    ] = "",
    kind: Annotated[
        Kind | None,
        Option(help="The new track's kind. Default: ad if up to 90 s long, otherwise song."),
    ] = None,
    artist: Annotated[str, Option(metavar="TEXT", help="The new track's artist.")] = "",
    album: Annotated[str, Option(metavar="TEXT", help="The new track's album.")] = "",
    label: Annotated[str, Option(metavar="TEXT", help="The new track's record label.")] = "",
    composer: Annotated[str, Option(metavar="TEXT", help="The new track's composer.")] = "",
    isrc: Annotated[str, Option(metavar="CODE", help="The new track's ISRC.")] = "",
    *,
    common: options.TimeZoneOptions,
) -> None:
    """Add a discovered item to the catalog as a track, and log its past airings."""
    from monitor.jobs.discover import job as discover_job  # slow to import

    settings = common.settings
    names = {"title": title, "artist": artist, "album": album, "label": label, "composer": composer}
    details = clean_details(names | {"id": track_id, "kind": kind or "", "isrc": isrc})
    if "title" not in details or len(details.get("id", "")) > MAX_ID_CHARS:
        raise UsageError(f"give a --title, and an --id of no more than {MAX_ID_CHARS} characters")
    async with common.scope() as scope:
        item = await scope.log.discoveries.get(item_id)
        track = await discover_job.adopt(scope.log, scope.catalog, item, details)
        say(f"Added the {track.kind} {track.id}.")
        await _backfill(settings, scope, backfilling.ArchiveSelection([track.id]), common)


@grouped_command
async def clip(
    subject_id: Annotated[
        str, Argument(metavar="PLAY_ID", help="The id of a play, or of a discovered item.")
    ],
    margin_s: Annotated[
        float | None,
        Option(
            min=0,
            max=clip_job.MOST_MARGIN_S,
            metavar="SECONDS",
            help="Extra audio to include before and after the play. "
            f"Default: {clip_job.DEFAULT_MARGIN_S:g}, "
            f"or {CLIPS.altered_margin_s:g} with --altered.",
        ),
    ] = None,
    altered: Annotated[
        bool,
        Option("--altered", help="Save only the part of an altered play that differs."),
    ] = False,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A file, whose suffix selects the audio format; a folder; "
            "or - for standard output. Default: the id as a file name, in the current folder.",
        ),
    ] = None,
    *,
    common: options.DataOptions,
) -> None:
    """Save the recorded audio of a play or a discovered item to a file.

    Recording must have been enabled in the config when it aired.
    """
    settings, subject_id = common.settings, well_formed(subject_id)
    if str(output) == "-" and sys.stdout.isatty():
        raise UsageError("audio cannot be shown in a terminal: pipe it, or give a file")
    async with ReportScope.open(settings, Filters()) as scope:
        is_item = subject_id.startswith(ID_PREFIX)
        subject = await (
            scope.log.discoveries.get(subject_id) if is_item else find_play(scope.log, subject_id)
        )
        found = await clip_job.clip_of(settings, scope.log, subject, margin_s, only_altered=altered)
    suffix = clips.best_suffix(found.packets)
    if output is None or output.is_dir():
        output = (output or Path()) / clip_job.file_name(subject, suffix, only_altered=altered)
    elif output.suffix.lower() in clips.FILE_TYPES:
        suffix = output.suffix.lower()
    elif AUDIO_SUFFIX.search(output.name.lower()) or output.suffix.lower()[1:] in {
        *FORMATS,
        *OTHER_FORMATS,
    }:
        own = listed(clips.FILE_TYPES, "or")
        raise UsageError(f"{output} would not be the format that its name says: end it in {own}")
    with open_output(output) as file:
        file.write(clips.as_file(found.packets, suffix))
    if str(output) != "-":
        print(printable(str(output)))
    if found.note:
        say(f"warning: {found.note}")


async def _backfill(
    config: Config,
    scope: ReportScope,
    selection: backfilling.ArchiveSelection,
    common: options.OutputOptions,
) -> None:
    with progress_bar("Searching hours") as progress:
        result = await backfill_everywhere(config, scope.log, scope.catalog, selection, progress)
    await common.show(findings_table(result.findings, scope.zone))
    if not (result.searched_hours or result.archived_hours):
        say(_EMPTY_ARCHIVE_WARNING)
    elif result.searched_hours or not result.failures:
        say(result.summary)
    for note in dict.fromkeys(result.notes):
        say(f"warning: {note}")
    for failure in result.failures:
        say(f"error: {failure}")
    if result.failures:
        raise Exit(1)
