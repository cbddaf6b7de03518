"""Lists the audio that repeats and is not in the catalog, and adopts an item as a track."""

import asyncio
import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.base.errors import UsageError
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, Progress
from monitor.jobs.discover.settings import AIRTIME, ITEMS
from monitor.jobs.discover.timeline_builder import TimelineBuilder
from monitor.recognition.repeats.search import Repeat, find_repeats
from monitor.recognition.repeats.shared_programmes import SharedProgramme
from monitor.recognition.repeats.timeline import Interval, Timeline
from monitor.store.archive.block_store import HourFile
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.peak_format import digest_of, encode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.discoveries import ID_PREFIX, DiscoveredItem, Occurrence
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms


@dataclass(frozen=True, slots=True)
class Discoveries:
    """The repeated audio that one search found, and how many archived hours it searched."""

    items: list[DiscoveredItem]
    """The most aired first."""
    searched_hours: int
    archived_hours: int

    def warnings(self, config: Config) -> list[str]:
        """Return a sentence on each part of the wanted airtime that was not searched."""
        said = ["Only this node's archive was searched."] * (config.database is not None)
        if self.searched_hours < self.archived_hours:
            said.append(
                f"Only the newest {self.searched_hours:,} of {self.archived_hours:,} hours were "
                "searched. Choose a shorter period or one station for the others."
            )
        return said


async def discover(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    wanted: ArchiveSelection,
    least_s: float,
    progress: Progress,
) -> Discoveries:
    """Search the archive for repeats and shared programmes, and save them as items.

    An item keeps its id if an earlier search found one of the same airings.
    """
    hours = await asyncio.to_thread(_hours_within, config.data_dir, wanted)
    if not (chosen := hours[-AIRTIME.most_hours :]):
        return Discoveries([], 0, 0)
    index = await Indexer(catalog, config.data_dir).current()
    with ExitStack() as stack:
        builder = TimelineBuilder(config, stack)
        for station in sorted({station for _, station in chosen}):
            files = [file for file, name in chosen if name == station]
            period_ms = (
                max(files[0].start_ms, wanted.start_ms),
                min(files[-1].latest_end_ms, wanted.end_ms),
            )
            await builder.add(log, station, *period_ms)
        timeline = builder.timeline()
        repeats, programmes = find_repeats(timeline, index, least_s, progress)
    found = [(_programme_item(programme), b"") for programme in programmes]
    found += [(await _repeat_item(log, timeline, it), encode_peaks(it.peaks)) for it in repeats]
    ids = _ItemIdAssigner(await log.discoveries.all())
    named = [(replace(item, id=ids.id_for(item)), peaks) for item, peaks in found]
    async with log.transaction():
        await log.discoveries.put(named, to_ms(now()))
    return Discoveries(await log.discoveries.latest(), len(chosen), len(hours))


async def adopt(
    log: PlayLog, catalog: CatalogStore, item: DiscoveredItem, details: Mapping[str, str]
) -> Track:
    """Add a discovered repeat to the catalog as a track, and remove the item.

    `details` are fields of Track. Without a kind, the item's length decides between ad and song.
    """
    if item.type != "repeat":
        raise UsageError(f"{item.id} is a {item.type}, which cannot be a track")
    kind = "ad" if item.duration_s <= ITEMS.longest_ad_s else "song"
    track = replace(Track(item.id, kind, duration_s=item.duration_s), **details)  # type: ignore[arg-type]
    peaks = await log.discoveries.peaks_of(item)
    async with catalog.transaction():
        if await catalog.get([track.id]):
            raise UsageError(f"the catalog has a track with the id {track.id}: give another --id")
        await catalog.insert(track, track.id, digest_of(peaks), peaks)
    async with log.transaction():
        await log.discoveries.remove(item)
    return track


def _hours_within(data_dir: Path, wanted: ArchiveSelection) -> list[tuple[HourFile, str]]:
    hours = [(it, station) for station, files in wanted.files_in(data_dir).items() for it in files]
    return sorted(hours, key=lambda hour: hour[0].start_ms)


def _occurrence(station: str, aired: Interval) -> Occurrence:
    return Occurrence(round(1000 * aired.start_s), round(1000 * aired.end_s), station)


def _programme_item(programme: SharedProgramme) -> DiscoveredItem:
    airings = sorted(
        _occurrence(name, it) for name, spans in programme.aired.items() for it in spans
    )
    duration_s = round(max(it.end_ms - it.start_ms for it in airings) / 1000, 2)
    return DiscoveredItem(
        "", "simulcast" if programme.is_simulcast else "rebroadcast", duration_s, "", tuple(airings)
    )


async def _repeat_item(log: PlayLog, timeline: Timeline, repeat: Repeat) -> DiscoveredItem:
    airings = sorted(
        _occurrence(timeline.stretch_of(it).station, timeline.aired(it)) for it in repeat.airings
    )
    hint = await _title_hint(log, airings[-ITEMS.hint_airings :])
    return DiscoveredItem("", "repeat", round(repeat.duration_s, 2), hint, tuple(airings))


async def _title_hint(log: PlayLog, airings: Sequence[Occurrence]) -> str:
    """Return the commonest title of the music that filled most of an airing."""
    titles = [
        span.title
        for start_ms, end_ms, station in airings
        for span in await log.sounds.between(station, start_ms, end_ms)
        if span.title
        and span.sound == "music"
        and span.end_ms - span.start_ms > (end_ms - start_ms) / 2
    ]
    return max(titles, key=titles.count, default="")


class _ItemIdAssigner:
    """Gives repeated audio the id that it had in an earlier search, or else a new one."""

    def __init__(self, known: Sequence[DiscoveredItem]) -> None:
        """`known` holds the earlier items, in the order in which they were found."""
        self._free = dict(enumerate(known))
        self._numbers_at: dict[tuple[str, int], list[int]] = defaultdict(list)
        for number, item in self._free.items():
            for cell in _start_cells(item):
                self._numbers_at[cell].append(number)

    def id_for(self, item: DiscoveredItem) -> str:
        """Return the id of the newest unclaimed earlier item that matches, or else a new id."""
        near = {number for cell in _start_cells(item) for number in self._numbers_at.get(cell, ())}
        for number in sorted(near & self._free.keys(), reverse=True):
            if _are_alike(item, self._free[number]):
                return self._free.pop(number).id
        first = item.airings[0]
        name = f"{item.type}/{first.station}/{first.start_ms}/{item.duration_s}"
        return ID_PREFIX + hashlib.sha256(name.encode()).hexdigest()[:8]


def _are_alike(one: DiscoveredItem, other: DiscoveredItem) -> bool:
    has_same_length = abs(one.duration_s - other.duration_s) < ITEMS.edge_tolerance_ms / 1000
    return one.type == other.type and (has_same_length or one.type != "repeat")


def _start_cells(item: DiscoveredItem) -> set[tuple[str, int]]:
    """Return two (station, time cell) keys for each airing, so that close starts share one."""
    return {
        (it.station, it.start_ms // ITEMS.edge_tolerance_ms + n)
        for it in item.airings
        for n in (0, 1)
    }
