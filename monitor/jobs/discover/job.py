"""Lists the audio that repeats and is not in the catalog, and adopts an item as a track."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from monitor.base.errors import UsageError
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, Progress
from monitor.jobs.discover.ids import ItemIdAssigner
from monitor.jobs.discover.settings import AIRTIME, ITEMS
from monitor.jobs.discover.timeline_builder import TimelineBuilder
from monitor.jobs.indexes import current_index
from monitor.recognition.repeats.search import Repeat, find_repeats
from monitor.recognition.repeats.shared_programmes import SharedProgramme
from monitor.recognition.repeats.timeline import Interval, Timeline
from monitor.store.archive.block_store import HOUR_MS, LONGEST_BLOCK_MS
from monitor.store.catalog.peak_format import digest_of, encode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.discoveries import DiscoveredItem, Occurrence
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms


@dataclass(frozen=True, slots=True)
class Discoveries:
    """The repeated audio that one search found, and how many archived hours it searched."""

    items: list[DiscoveredItem]
    """The most aired first."""
    searched_hours: int
    archived_hours: int
    failures: Sequence[str] = ()
    """Why some nodes could not supply their archives."""

    def warnings(self) -> list[str]:
        """Return a sentence on each part of the wanted airtime that was not searched."""
        said = [f"Part of the archive was not searched: {it}." for it in self.failures]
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

    An item keeps its id if an earlier search found the same audio. In a cluster, every node's
    archive is read.
    """
    hours = await _hours_within(config, log, wanted)
    if not (chosen := hours[-AIRTIME.most_hours :]):
        return Discoveries([], 0, 0)
    index = await current_index(catalog, config.location)
    with ExitStack() as stack:
        builder = TimelineBuilder(config, stack)
        for station in sorted({station for _, station in chosen}):
            starts_ms = [start_ms for start_ms, name in chosen if name == station]
            period_ms = (
                max(starts_ms[0], wanted.start_ms),
                min(starts_ms[-1] + HOUR_MS + LONGEST_BLOCK_MS, wanted.end_ms),
            )
            await builder.add(log, station, *period_ms)
        timeline = builder.timeline()
        repeats, programmes = find_repeats(timeline, index, least_s, progress)
    found = [(_programme_item(programme), b"") for programme in programmes]
    found += [(await _repeat_item(log, timeline, it), encode_peaks(it.peaks)) for it in repeats]
    assigner = ItemIdAssigner(await log.discoveries.all(), await log.discoveries.peaks_by_id())
    ids = assigner.ids_for(found)
    named = [(replace(item, id=it), peaks) for it, (item, peaks) in zip(ids, found, strict=True)]
    async with log.transaction():
        await log.discoveries.put(named, to_ms(now()))
    return Discoveries(
        await log.discoveries.latest(),
        len(chosen),
        len(hours),
        list(dict.fromkeys(builder.failures)),
    )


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


async def _hours_within(
    config: Config, log: PlayLog, wanted: ArchiveSelection
) -> list[tuple[int, str]]:
    """Return the start and the station of each archived hour, on this node or another, in order."""
    files = await asyncio.to_thread(wanted.files_in, config.data_dir)
    hours = {(file.start_ms, station) for station in files for file in files[station]}
    if config.database is not None and config.archive.enabled:
        start_ms = max(wanted.start_ms, to_ms(now()) - round(24 * HOUR_MS * config.archive.days))
        stations = list(wanted.stations or await log.history.stations())
        for spans in (await log.history.spans_of(stations, start_ms, wanted.end_ms)).values():
            for span in (it for it in spans if it.state == "listening"):
                first_ms = max(span.start_ms, start_ms) // HOUR_MS * HOUR_MS
                starts_ms = range(first_ms, min(span.end_ms, wanted.end_ms), HOUR_MS)
                hours |= {(it, span.station) for it in starts_ms}
    return sorted(hours)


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
