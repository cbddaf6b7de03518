"""Searches archived airtime for tracks that were not in the catalog when it aired."""

import asyncio
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from monitor.base.errors import MonitorError, StorageError
from monitor.base.processes import map_in_processes, processes_for
from monitor.base.text import counted
from monitor.config.model import Config
from monitor.jobs.backfill.search import (
    LoadedPeriod,
    SearchPeriod,
    loaded_in_turn,
    plays_starting_in,
)
from monitor.jobs.backfill.search_marks import ArchivedHour, hours_of, mark_searched
from monitor.jobs.backfill.settings import BACKFILL
from monitor.jobs.backfill.verification import Finding, PlayVerifier
from monitor.jobs.indexes import IndexOpener, current_index, prepare_index
from monitor.store.archive.block_store import Archive, HourFile
from monitor.store.archive.sessions import sessions_of
from monitor.store.catalog.hot_index import memory_limit_bytes
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import is_clear
from monitor.store.plays.play import END_OF_TIME_MS, from_ms, to_ms
from monitor.store.plays.searches import ANY_TRACK
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.shows import is_show

_ON_AIR = "{} is still on air on {}, so that play is left for the next backfill"

Progress = Callable[[int, int], None]


@dataclass(frozen=True, slots=True)
class ArchiveSelection:
    """Which tracks, stations and period to search for in the archive of past broadcasts.

    With no tracks, each hour is searched for the tracks that were added after it aired.
    """

    tracks: Sequence[str] = ()
    stations: Sequence[str] = ()
    start_ms: int = 0
    end_ms: int = END_OF_TIME_MS

    @classmethod
    def of(cls, plays: PlaySelection) -> "ArchiveSelection":
        """Return the selection with the tracks, stations and period of a filter on plays."""
        return cls(plays.tracks, plays.stations, *plays.period_ms)

    def files_in(self, data_dir: Path) -> dict[str, list[HourFile]]:
        """Return, by station, the archive's hour files that overlap the selection."""
        peaks = Archive.under(data_dir).peaks
        within = {
            station: [
                it for it in files if it.start_ms < self.end_ms and it.latest_end_ms > self.start_ms
            ]
            for station, files in peaks.files_by_station(self.stations).items()
        }
        return {station: files for station, files in within.items() if files}


@dataclass(slots=True)
class BackfillResult:
    """The outcome of searching past broadcasts for tracks: the plays found, and any problems."""

    findings: list[Finding] = field(default_factory=list)
    archived_hours: int = 0
    """Hourly files within the selection, searched or not."""
    searched_hours: int = 0
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_left_plays: bool = False
    """Whether a play had to wait for a row that is still on air."""

    @property
    def summary(self) -> str:
        """A sentence on how much was searched, and what changed."""
        if not (self.searched_hours or self.failures):
            return "The archive has already been searched for every track."
        counts = Counter(finding.outcome for finding in self.findings)
        changes = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(counts.items()))
        return f"Searched {counted(self.searched_hours, 'hour')}: {changes or 'no change'}."


async def backfill(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    wanted: ArchiveSelection,
    progress: Progress,
) -> BackfillResult:
    """Search the archive and merge what is found into the log.

    Each hour is committed when it is done, so a backfill that is stopped can be resumed.
    """
    renamed = await catalog.renamed()
    wanted = replace(wanted, tracks=sorted({renamed.get(name, name) for name in wanted.tracks}))
    await catalog.require(wanted.tracks)
    hours = await asyncio.to_thread(_hours_within, config.data_dir, wanted)
    result = BackfillResult(archived_hours=len(hours))
    added_ms: Mapping[str, int] = dict.fromkeys(wanted.tracks, END_OF_TIME_MS)
    if not wanted.tracks:
        added_ms = await catalog.added_after(
            min([END_OF_TIME_MS, *(it.searched_ms for it in hours)])
        )
    newest_ms = max(added_ms.values(), default=0)
    tail_ms = await _tail_ms(config, catalog, added_ms)
    due = {
        await _period(config, log, hour, wanted, tail_ms): hour
        for hour in hours
        if hour.searched_ms < newest_ms
    }
    if not due:
        return result
    index = await current_index(catalog, config.location)
    catalog_ms = min(newest_ms, index.newest_ms)
    shares = sum(hour.file.size_bytes for hour in due.values()) // BACKFILL.bytes_per_process
    processes = processes_for(min(shares, len(due)), config.workers)
    # This process reads for all, since neighbouring hours go to different processes.
    periods = loaded_in_turn(Archive.under(config.data_dir).peaks, due)
    async with (
        _index_of(config, catalog, added_ms) as opener,
        aclosing(
            map_in_processes(partial(plays_starting_in, opener), periods, processes)
        ) as searched,
    ):
        async for loaded, plays in searched:
            period, hour = loaded.period, due[loaded.period]
            if isinstance(plays, MonitorError):
                result.failures.append(f"{hour.file.path}: {plays}")
                continue
            verifier = PlayVerifier(log, catalog, loaded.peaks, index, renamed)
            is_complete = (period.start_ms, period.end_ms) == (hour.file.start_ms, hour.end_ms)
            for play in plays:
                names = play.track, *play.alternatives
                is_missed = any(added_ms.get(name, 0) > hour.searched_ms for name in names)
                if not is_missed or to_ms(play.start) < wanted.start_ms:
                    continue
                findings = await verifier.verify_and_merge(play, period.options, hour.searched_ms)
                if findings is None:
                    is_complete, result.has_left_plays = False, True
                    result.notes.append(_ON_AIR.format(play.track, play.station))
                result.findings += findings or []
            await _note_searched(log, loaded, wanted, catalog_ms)
            covered_ms = catalog_ms if is_complete and not wanted.tracks else None
            result.notes += await asyncio.to_thread(_finish, loaded, hour.file, covered_ms)
            result.searched_hours += 1
            progress(result.searched_hours, len(due))
    # A show may have been found after the plays that it holds.
    logged = await log.plays.with_logged_shows([it.play for it in result.findings])
    result.findings = [
        replace(it, play=play) for it, play in zip(result.findings, logged, strict=True)
    ]
    return result


def _hours_within(data_dir: Path, wanted: ArchiveSelection) -> list[ArchivedHour]:
    hours = (hour for pair in wanted.files_in(data_dir).items() for hour in hours_of(*pair))
    return [hour for hour in hours if hour.end_ms > wanted.start_ms]


async def _note_searched(
    log: PlayLog, loaded: LoadedPeriod, wanted: ArchiveSelection, catalog_ms: int
) -> None:
    """Record as searched those parts of the period that the archive holds."""
    period = loaded.period
    blocks = await asyncio.to_thread(
        loaded.peaks.between, period.station, period.start_ms, period.end_ms
    )
    async with log.transaction():
        for session in sessions_of(blocks):
            start_ms, end_ms = (
                session.edges_ms[[0, -1]].clip(period.start_ms, period.end_ms).tolist()
            )
            tracks = wanted.tracks or [ANY_TRACK]
            await log.searches.add(period.station, (start_ms, end_ms), tracks, catalog_ms)


def _finish(loaded: LoadedPeriod, file: HourFile, covered_ms: int | None) -> list[str]:
    """Mark a file as searched for the tracks added up to `covered_ms`, and return warnings."""
    notes = []
    try:
        if damaged_bytes := loaded.peaks.read(file.path).damaged_bytes():
            notes.append(f"{file.path} is damaged, so {damaged_bytes:,} bytes were not searched")
        if covered_ms is not None:
            mark_searched(file, covered_ms)
    except StorageError as error:
        notes.append(f"{error}, so its hours will be searched again")
    return notes


async def _period(
    config: Config, log: PlayLog, hour: ArchivedHour, wanted: ArchiveSelection, tail_ms: int
) -> SearchPeriod:
    effort = {it.id: it.effort for it in config.station}.get(hour.station, "normal")
    edges_ms = max(hour.file.start_ms, wanted.start_ms), min(hour.end_ms, wanted.end_ms)
    logged = await log.plays.all(
        PlaySelection([hour.station], start=from_ms(edges_ms[0]), end=from_ms(edges_ms[1]))
    )
    # A show leaves room for quiet music, since that may be a part of it.
    filled_ms = tuple(
        (to_ms(play.start), to_ms(play.end))
        for play in logged
        if is_clear(play) and not is_show(play)
    )
    return SearchPeriod(hour.station, *edges_ms, config.options(effort), filled_ms, tail_ms)


async def _tail_ms(config: Config, catalog: CatalogStore, track_ids: Collection[str]) -> int:
    """Return how far to read past an hour. A show that begins late in it takes longer to count."""
    is_show_sought = len(track_ids) > BACKFILL.most_tracks_indexed_apart or any(
        track.kind == "show" for track in (await catalog.get(track_ids)).values()
    )
    return BACKFILL.tail_ms + round(1000 * config.recognition.least_play_s.show) * is_show_sought


@asynccontextmanager
async def _index_of(
    config: Config, catalog: CatalogStore, track_ids: Collection[str]
) -> AsyncIterator[IndexOpener]:
    """Yield an index that has these tracks."""
    if len(track_ids) > BACKFILL.most_tracks_indexed_apart:
        memory_bytes = memory_limit_bytes(config.index.memory_mb)
        yield await prepare_index(catalog, config.location, memory_bytes)
        return
    with tempfile.TemporaryDirectory(prefix="broadcast-monitor-") as folder:
        await Indexer(catalog, Path(folder)).index_only(list(track_ids))
        yield IndexOpener(DataLocation(Path(folder)))
