"""What each kind of background job does. Each runs in a child process, and opens its own stores."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.base.errors import AudioError, MonitorError
from monitor.base.text import counted
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, BackfillResult, Progress
from monitor.jobs.backfill.job import backfill as backfill_here
from monitor.jobs.background.runner import Outcome
from monitor.jobs.importing.importer import ImportRequest
from monitor.jobs.importing.job import add_tracks
from monitor.jobs.remote import backfill_everywhere
from monitor.jobs.settings import BACKGROUND
from monitor.recognition.matching.settings import DEFAULT_LEAST_PLAY_S
from monitor.store.catalog.learned import BackfillExtent
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog

_NO_AIRTIME = "Nothing was searched, since the archive has no airtime of that period."


async def import_file(config: Config, request: ImportRequest, progress: Progress) -> Outcome:
    (result,) = await add_tracks(config.location, [request], 0, progress)
    if result.outcome == "failed":
        raise AudioError(f"{request.path.name}: {result.note}")
    is_new = result.outcome == "added"
    summary = f"Added {result.track}." if is_new else f"{result.track} is in the catalog already."
    return Outcome(summary, (f"Note: {result.note}.",) * bool(result.note))


async def backfill(config: Config, wanted: ArchiveSelection, progress: Progress) -> Outcome:
    async with PlayLog.open(config.location) as log, CatalogStore.open(config.location) as catalog:
        result = await backfill_everywhere(config, log, catalog, wanted, progress)
    if result.failures:
        raise MonitorError("\n".join([result.summary, *result.failures[: BACKGROUND.most_notes]]))
    notes = tuple(dict.fromkeys(result.notes))[: BACKGROUND.most_notes]
    return Outcome(result.summary if result.archived_hours else _NO_AIRTIME, notes)


async def backfill_each(
    config: Config, selections: Sequence[ArchiveSelection]
) -> list[BackfillResult]:
    """Search this machine's archive for those of each selection's tracks that still exist."""
    config, results = config.model_copy(update={"workers": 1}), []
    async with PlayLog.open(config.location) as log, CatalogStore.open(config.location) as catalog:
        for wanted in selections:
            result = BackfillResult()
            try:
                if tracks := list(await catalog.get(wanted.tracks)):
                    existing = replace(wanted, tracks=tracks)
                    result = await backfill_here(config, log, catalog, existing, _ignore_progress)
            except MonitorError as error:
                result.failures.append(str(error))
            results.append(result)
    return results


async def discover(config: Config, wanted: ArchiveSelection, progress: Progress) -> Outcome:
    from monitor.jobs.discover import job  # slow to import

    async with PlayLog.open(config.location) as log, CatalogStore.open(config.location) as catalog:
        found = await job.discover(config, log, catalog, wanted, DEFAULT_LEAST_PLAY_S, progress)
    if not found.archived_hours:
        return Outcome(_NO_AIRTIME)
    hours, items = counted(found.searched_hours, "hour"), counted(len(found.items), "item")
    return Outcome(f"Searched {hours}: {items}.", tuple(found.warnings()))


async def learn(config: Config) -> Outcome:
    """Learn from the titles whose songs have ended. The summary is empty if nothing is new."""
    from monitor.jobs.learn import job  # slow to import

    async with PlayLog.open(config.location) as log, CatalogStore.open(config.location) as catalog:
        result = await job.learn(config, log, catalog, _ignore_progress, waits_for_next_song=True)
    return Outcome(result.summary if result.track_ids else "", tuple(result.warnings))


async def backfill_learned(config: Config, extent: BackfillExtent) -> Outcome:
    from monitor.jobs.learn import job  # slow to import

    config = config.model_copy(update={"workers": 1})
    async with PlayLog.open(config.location) as log, CatalogStore.open(config.location) as catalog:
        result = await job.backfill_learned(config, log, catalog, _ignore_progress, extent)
    notes = tuple(dict.fromkeys([*result.failures, *result.notes]))[: BACKGROUND.most_notes]
    return Outcome(f"Learned songs: {result.summary}" * bool(result.searched_hours), notes)


def _ignore_progress(_done: int, _total: int) -> None:
    pass
