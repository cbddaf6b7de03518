"""The `monitor learn` commands, which learn songs from stations' titles and review them."""

from typing import Annotated, get_args

from typer import Argument, Context, Exit, Option, Typer

from monitor.base.errors import UsageError
from monitor.base.records import without_none
from monitor.base.text import counted, printable, well_formed
from monitor.cli import options
from monitor.cli.actions import local_user, record_action
from monitor.cli.catalog import require_catalog
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import progress_bar, say
from monitor.cli.stations import config_with_saved_stations
from monitor.jobs.learn import review
from monitor.reports.learned import evidence_table, learned_table
from monitor.reports.tracks import track_table
from monitor.store.catalog.learned import LearnedState
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog

app = Typer()

_Id = Annotated[str, Argument(metavar="ID", help="A learned track's id, as `learn list` gives it.")]


@app.callback(invoke_without_command=True)
@grouped_command
async def learn(context: Context, *, common: options.OutputOptions) -> None:
    """Learn songs from the stations that name them, and review what was learned.

    Without a subcommand, learns now from the stations that have trust_titles,
    and returns when the new songs' past plays are in the log.
    """
    if context.invoked_subcommand is not None:
        if common.config or common.data:
            raise UsageError(f"put --config and --data after `{context.invoked_subcommand}`")
        return
    from monitor.jobs.learn import job  # slow to import

    settings = await config_with_saved_stations(common.settings)
    job.require_learnable(settings)
    require_catalog(settings.location)
    async with (
        PlayLog.open(settings.location) as log,
        CatalogStore.open(settings.location) as store,
    ):
        with progress_bar("Examining titles") as progress:
            result = await job.learn(settings, log, store, progress)
        with progress_bar("Searching hours") as progress:
            found = await job.backfill_learned(settings, log, store, progress)
        await common.show(await learned_table(store, result.track_ids, "No new songs."))
    say(result.summary + f" {found.summary}" * bool(found.searched_hours))
    for warning in dict.fromkeys([*result.warnings, *found.notes]):
        say(f"warning: {warning}")
    for failure in found.failures:
        say(f"error: {failure}")
    if found.failures:
        raise Exit(1)


@app.command("list")
@grouped_command
async def list_learned(
    state: Annotated[LearnedState | None, Option(help="Only the tracks in this state.")] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """List the learned tracks, with the titles that they aired under."""
    async with CatalogStore.open(common.settings.location, create=False) as store:
        track_ids = await store.learned.ids_in(*([state] if state else get_args(LearnedState)))
        await common.show(await learned_table(store, track_ids, "No learned tracks."))


@app.command()
@grouped_command
async def evidence(track_id: _Id, common: options.TimeZoneOptions) -> None:
    """List a learned track's latest airings, with the title that each station gave it."""
    async with common.scope() as scope:
        track = await review.find_learned(scope.catalog, well_formed(track_id))
    await common.show(evidence_table(track, scope.zone))


@app.command()
@grouped_command
async def confirm(
    track_id: _Id,
    title: Annotated[str | None, Option(metavar="TEXT", help="Its title, if that differs.")] = None,
    artist: Annotated[
        str | None, Option(metavar="TEXT", help="Its artist, if that differs.")
    ] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """Confirm a learned track, or rename and confirm it. Filings then include it."""
    location, changes = common.settings.location, without_none({"title": title, "artist": artist})
    async with CatalogStore.open(location, create=False) as store:
        track = await review.confirm(store, well_formed(track_id), changes)
        await record_action(location, "confirm learned track", track.id)
        await common.show(await track_table(store, track))


@app.command()
@grouped_command
async def merge(
    track_id: _Id,
    into_id: Annotated[
        str, Argument(metavar="INTO", help="The id of the track that it really is.")
    ],
    common: options.DataOptions,
) -> None:
    """Give a learned track's plays to another track, and remove it for good."""
    location, ids = common.settings.location, (well_formed(track_id), well_formed(into_id))
    async with (
        PlayLog.open(location, create=False) as log,
        CatalogStore.open(location, create=False) as store,
    ):
        await review.merge(log, store, location, *ids)
    await record_action(location, "merge learned track", " into ".join(ids))
    print(printable(f"Merged {ids[0]} into {ids[1]}."))


@app.command()
@grouped_command
async def reject(track_id: _Id, common: options.DataOptions) -> None:
    """Void a learned track's plays and remove it. It is not learned again."""
    location, track_id = common.settings.location, well_formed(track_id)
    async with (
        PlayLog.open(location, create=False) as log,
        CatalogStore.open(location, create=False) as store,
    ):
        count = await review.reject(log, store, location.data_dir, track_id, local_user())
    await record_action(location, "reject learned track", track_id)
    print(f"Rejected {track_id}, and voided {counted(count, 'play')}.")
