"""The `monitor catalog enrich` command."""

from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Option

from monitor.base.errors import MonitorError, UsageError
from monitor.base.text import counted, listed, well_formed
from monitor.cli import options
from monitor.cli.actions import record_action
from monitor.cli.catalog import require_catalog
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import progress_bar, say
from monitor.jobs.enrich.proposals import Proposal
from monitor.reports.table import Table, paged
from monitor.store.catalog.store import CatalogStore


@grouped_command
async def enrich(
    ids: Annotated[
        list[str] | None, Argument(help="Only the songs with these ids. Default: all songs.")
    ] = None,
    apply: Annotated[
        bool, Option("--apply", help="Apply what an earlier run proposed. Contacts nobody.")
    ] = False,
    again: Annotated[
        bool, Option("--again", help="Also look up the songs that have been looked up before.")
    ] = False,
    *,
    common: options.OutputOptions,
) -> None:
    """Propose songs' missing ISRCs, artists, titles and albums from AcoustID and MusicBrainz."""
    if apply and again:
        raise UsageError("--apply looks nothing up: run with --again first, and read the proposals")
    location, track_ids = common.settings.location, [well_formed(it) for it in ids or ()]
    require_catalog(location)
    async with CatalogStore.open(location) as store:
        if apply:
            await _apply(store, track_ids, common)
        else:
            await _propose(store, track_ids, again, common)


async def _propose(
    store: CatalogStore, track_ids: Sequence[str], again: bool, common: options.OutputOptions
) -> None:
    from monitor.jobs.enrich import job  # slow to import

    songs, problems = await job.incomplete_songs(store, track_ids), job.LookupProblems([])
    if due := [song.track for song in songs if again or song.lookup is None]:
        with progress_bar("Looking up") as progress:
            problems = await job.look_up(common.settings, store, due, progress)
        songs = await job.incomplete_songs(store, track_ids)
    proposals = job.proposals_of(songs)
    await common.show(_table(proposals, "No proposals." if songs else "No song lacks a detail."))
    await job.note_shown(store, songs)
    for warning in problems.warnings:
        say(f"warning: {warning}")
    if found := [it for it in proposals if it.proposed]:
        say(f"Nothing has been changed. With --apply, this sets {_extent(found)}.")
    if problems.stop_cause:
        raise MonitorError(f"{problems.stop_cause}. Run this again to go on where it stopped")


async def _apply(
    store: CatalogStore, track_ids: Sequence[str], common: options.OutputOptions
) -> None:
    from monitor.jobs.enrich import job  # slow to import

    if applied := await job.apply_proposals(store, track_ids):
        changed = listed(dict.fromkeys(it.track for it in applied))
        await record_action(common.settings.location, "edit track", changed)
    await common.show(_table(applied, "No proposals to apply. Run this without --apply first."))
    if applied:
        say(f"Set {_extent(applied)}.")


def _extent(proposals: Sequence[Proposal]) -> str:
    songs = counted(len({it.track for it in proposals}), "song")
    return f"{counted(len(proposals), 'detail')} of {songs}"


def _table(proposals: Sequence[Proposal], when_empty: str) -> Table:
    rows = [it._asdict() for it in proposals]
    return Table("proposals", Proposal._fields, paged(rows), when_empty=when_empty)
