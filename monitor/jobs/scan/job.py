"""The scan job: finds and dates the plays in recordings."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import aclosing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from monitor.audio.loudness import LoudnessMeter
from monitor.base.errors import MonitorError
from monitor.base.processes import map_in_processes, processes_for
from monitor.base.text import printable
from monitor.jobs.indexes import IndexOpener
from monitor.jobs.scan.analysis import ArchiveOptions, FileAnalysis, analyse_file
from monitor.recognition.matching.airing_tracker import AiringUpdate
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.from_airings import found_play
from monitor.store.plays.merge.comparison import same_airing_among, tracks_of
from monitor.store.plays.merge.joining import joined
from monitor.store.plays.play import Play, described, from_s, to_ms
from monitor.store.plays.shows import with_shows

# A play that one file's end cuts off goes on within this much of the next file's start.
_FILE_START_S = 3.0


@dataclass(frozen=True, slots=True)
class Scan:
    """One scanned recording: its station, when it aired, and the plays in it."""

    path: Path
    station: str
    start: datetime
    end: datetime
    plays: list[Play]
    analysis: FileAnalysis
    newer_tracks: frozenset[str] = frozenset()
    """Those of the plays' tracks that entered the catalog after the recording ended."""
    catalog_ms: int = 0
    """When the newest of the tracks that it was searched for entered the catalog."""


async def scan_files(
    paths: Sequence[Path],
    store: CatalogStore,
    opener: IndexOpener,
    options: RecognitionOptions,
    *,
    station: str | None = None,
    start: datetime | None = None,
    processes: int = 0,
    archive_options: ArchiveOptions | None = None,
    loudness_stations: Collection[str] = (),
) -> AsyncIterator[Scan | MonitorError]:
    """Yield a scan or an error for each file, in order.

    With a `start`, a station's files follow one another. Otherwise each ends when it was written.
    """
    next_starts: dict[str, datetime] = {}
    broken: set[str] = set()
    catalog_ms = await store.newest_ms()
    has_spare_cores = processes >= 2 * len(paths)
    names = {path: station or printable(path.stem) for path in paths}
    measured = {path for path in paths if names[path] in loudness_stations}
    work = partial(
        analyse_file, opener, options, archive_options, has_spare_cores, measured=measured
    )
    spread = processes_for(len(paths), processes) if processes else 0
    async with aclosing(map_in_processes(work, paths, spread)) as results:
        async for path, result in results:
            name = names[path]
            if start and name in broken:
                result = MonitorError("cannot be dated, since the file before it has failed")
            if isinstance(result, MonitorError):
                broken.add(name)
                yield MonitorError(f"{path}: {result}")
                continue
            updates, heard_s = result.updates, result.heard_s
            began = next_starts.get(name, start) if start else from_s(result.modified_s - heard_s)
            began = began.astimezone(UTC)
            next_starts[name] = began + _length(heard_s)
            tracks = await store.get([update.airing.track for update in updates])
            plays = [_play(update, name, began, result.loudness) for update in updates]
            plays = [described(play, tracks.get(play.track)) for play in plays]
            added_ms = await store.added_ms({it for play in plays for it in tracks_of(play)})
            newer = frozenset(it for it in added_ms if added_ms[it] > to_ms(next_starts[name]))
            yield Scan(
                path, name, began, next_starts[name], with_shows(plays), result, newer, catalog_ms
            )


def plays_of(scans: Sequence[Scan]) -> list[Play]:
    """Return the scans' plays. An airing that runs from one file into the next is one play."""
    plays: list[Play] = []
    cut: dict[str, list[int]] = {}
    for scan in scans:
        earlier, cut[scan.station] = cut.get(scan.station, []), []
        for play in scan.plays:
            is_at_file_start = (play.start - scan.start).total_seconds() < _FILE_START_S
            candidates = {plays[n]: n for n in earlier if is_at_file_start}
            if (known := same_airing_among(candidates, play, may_continue=False)) is None:
                at = len(plays)
                plays.append(play)
            else:
                at, whole, start_s = candidates[known], joined(known, play), known.start_s or 0.0
                earlier.remove(at)
                plays[at] = replace(
                    whole, start_s=start_s, end_s=round(start_s + whole.duration_s, 3)
                )
            if play.status == "interrupted":
                cut[scan.station].append(at)
    return with_shows(plays)


def _play(update: AiringUpdate, station: str, began: datetime, meter: LoudnessMeter | None) -> Play:
    start_s, end_s = round(update.airing.start_s, 3), round(update.airing.end_s, 3)
    play = found_play(update, station, (began + _length(start_s), began + _length(end_s)), "scan")
    lufs = meter.lufs(start_s, end_s) if meter else None
    return replace(play, start_s=start_s, end_s=end_s, loudness_lufs=lufs)


def _length(seconds: float) -> timedelta:
    return timedelta(milliseconds=round(seconds * 1000))
