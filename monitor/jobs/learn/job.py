"""Learns songs from the titles that have come up since the last time, and logs their past plays."""

from collections import defaultdict
from dataclasses import dataclass, field

from monitor.base.errors import UsageError
from monitor.base.text import counted
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, BackfillResult, Progress
from monitor.jobs.learn.collecting import collect_titles, trusted_stations
from monitor.jobs.learn.examining import TitleExaminer
from monitor.jobs.learn.habits import read_habits
from monitor.jobs.learn.replacing import replace_by_imports, update_former_tracks_plays
from monitor.jobs.learn.settings import LEARNED_BACKFILL, NAMING, SONGS
from monitor.jobs.remote import backfill_everywhere
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.learned import BackfillExtent
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms
from monitor.store.plays.selection import PlaySelection


@dataclass(slots=True)
class LearningResult:
    """The songs that one run learned from stations' titles, and any warnings."""

    track_ids: list[str] = field(default_factory=list)
    examined_titles: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        titles = counted(self.examined_titles, "new title")
        return f"Learned {counted(len(self.track_ids), 'song')} from {titles}."


def require_learnable(config: Config) -> None:
    if not trusted_stations(config):
        raise UsageError("no station has trust_titles = true, so there are no titles to learn from")
    if not config.archive.enabled:
        raise UsageError("songs are learned from the archive, which is off: see [archive]")


async def learn(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    progress: Progress,
    *,
    waits_for_next_song: bool = False,
) -> LearningResult:
    """Add the songs that have aired twice under a title to the catalog.

    Each title is examined once, after the next song has begun. The newest ones are tried sooner,
    unless it `waits_for_next_song`. A run that is stopped is resumed by the next.
    """
    require_learnable(config)
    await collect_titles(config, log)
    await replace_by_imports(catalog, config.location)
    habits = await read_habits(log, catalog, trusted_stations(config))
    examiner = TitleExaminer(config, log, catalog, habits)
    titles = await log.titles.unexamined(list(habits))
    finished = {it for it in titles if await examiner.is_archived(it)}
    by_key = defaultdict(list)
    for title in sorted(finished if waits_for_next_song else titles, key=lambda it: it.start_ms):
        by_key[title.song_key].append(title)
    # A wrong title is rare, so its song has been learned under the right one when its turn comes.
    keys = sorted(by_key, key=lambda key: (-len(by_key[key]), key))
    for first in range(0, len(keys), SONGS.titles_together):
        some = keys[first : first + SONGS.titles_together]
        unread_keys = await examiner.examine({key: by_key[key] for key in some})
        retried_since_ms = to_ms(now()) - SONGS.retried_for_ms
        done = [
            title
            for key in some
            for title in finished.intersection(by_key[key])
            if key not in unread_keys or title.start_ms < retried_since_ms
        ]
        async with log.transaction():
            await log.titles.note_examined(done)
        progress(first + len(some), len(keys))
    await update_former_tracks_plays(log, catalog)
    await Indexer(catalog, config.data_dir).catch_up()
    warnings = [
        f"{it}, so its archive was not read" for it in dict.fromkeys(examiner.reader.failures)
    ]
    return LearningResult(examiner.adder.added_ids, sum(map(len, by_key.values())), warnings)


async def backfill_learned(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    progress: Progress,
    extent: BackfillExtent = "whole",
) -> BackfillResult:
    """Search every station's archive for the newly learned tracks, and weigh their titles."""
    added_ms, now_ms = await catalog.learned.awaiting_backfill(extent), to_ms(now())
    if not (track_ids := list(added_ms)):
        return BackfillResult()
    start_ms = now_ms - LEARNED_BACKFILL.recent_ms if extent == "recent" else 0
    wanted = ArchiveSelection(track_ids, start_ms=start_ms)
    result = await backfill_everywhere(config, log, catalog, wanted, progress)
    await update_former_tracks_plays(log, catalog)
    habits = await read_habits(log, catalog, trusted_stations(config))
    examiner = TitleExaminer(config, log, catalog, habits)
    for track_id in track_ids:
        selection = PlaySelection(list(habits), [track_id])
        plays = await log.plays.page(selection, limit=NAMING.most_evidence, newest_first=True)
        await examiner.weigh(play for play in plays if play.station in habits)
    if extent == "whole" and (result.failures or result.notes):
        track_ids = [
            it for it in added_ms if added_ms[it] < now_ms - LEARNED_BACKFILL.retried_for_ms
        ]
    async with catalog.transaction():
        await catalog.learned.note_backfilled(track_ids, extent)
    return result
