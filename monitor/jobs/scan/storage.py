"""Saves scans to the play log and the archive, without doubling what is there already."""

import math
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from monitor.config.model import Config
from monitor.jobs.scan.job import Scan, plays_of
from monitor.store.archive.block_store import Archive
from monitor.store.archive.blocks import Block
from monitor.store.archive.disk_space import require_free_space
from monitor.store.plays.history import RECORDING, StateSpan
from monitor.store.plays.log import PlayLog
from monitor.store.plays.loudness import LoudnessBlock
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.merge.writing import MergeResult, merge_into_log
from monitor.store.plays.play import Play, to_ms
from monitor.store.plays.searches import ANY_TRACK
from monitor.store.plays.settings import LOUDNESS
from monitor.store.plays.shows import is_show
from monitor.store.plays.sounds import SoundJoiner

_PLAYS_PER_COMMIT = 200


class SavedPlays(NamedTuple):
    """The plays that were found in recorded files, as they were saved in the play log."""

    plays: list[Play]
    on_air: list[Play]
    """Those of them that were not merged, because the log has their airing as still on air."""


async def save_scans(log: PlayLog, scans: Sequence[Scan], renamed: Mapping[str, str]) -> SavedPlays:
    """Merge the scans' plays into the log, and record their time as heard and searched."""
    plays, placements = plays_of(scans), Placements()
    newer_tracks = defaultdict[str, set[str]](set)
    for scan in scans:
        newer_tracks[scan.station] |= scan.newer_tracks
    # Shows go first, so that the events of the plays inside them name them.
    hearings = [
        Hearing(it, "scan", "scan", heard_with=plays, newer_tracks=newer_tracks[it.station])
        for it in sorted(plays, key=lambda play: not is_show(play))
    ]
    results: dict[Play, MergeResult] = {}
    for first in range(0, len(hearings), _PLAYS_PER_COMMIT):
        batch = hearings[first : first + _PLAYS_PER_COMMIT]
        async with log.transaction():
            merged = await merge_into_log(log, batch, placements, renamed)
        results.update(zip((it.play for it in batch), merged, strict=True))
    logged = await log.plays.with_logged_shows([replace(it, id=results[it].row_id) for it in plays])
    on_air = [row for it, row in zip(plays, logged, strict=True) if results[it].must_wait]
    async with log.transaction():
        for scan in scans:
            edges_ms = to_ms(scan.start), to_ms(scan.end)
            span_id = f"{scan.station}/{edges_ms[0]}/{edges_ms[1]}"
            await log.history.add_station(scan.station)
            await log.history.put(
                [StateSpan(span_id, scan.station, "listening", RECORDING, *edges_ms)]
            )
            await log.searches.add(scan.station, edges_ms, [ANY_TRACK], scan.catalog_ms)
            seconds = [(sound, "") for sound in scan.analysis.sounds]
            await log.sounds.put(SoundJoiner(scan.station).add(edges_ms[0], seconds))
            await log.loudness.put(_loudness_blocks(scan))
    return SavedPlays(logged, on_air)


def _loudness_blocks(scan: Scan) -> list[LoudnessBlock]:
    if (meter := scan.analysis.loudness) is None:
        return []
    return [
        LoudnessBlock.of(
            scan.station,
            to_ms(scan.start) + 1000 * start_s,
            meter.powers(start_s, start_s + LOUDNESS.block_s),
        )
        for start_s in range(0, math.ceil(meter.measured_s), LOUDNESS.block_s)
    ]


def archive_scan(config: Config, scan: Scan) -> None:
    """Append a scan's peaks to the archive, except the blocks that it already has."""
    start_ms, block_store = to_ms(scan.start), Archive.under(config.data_dir).peaks
    session = 2 * zlib.crc32(f"{start_ms}/{to_ms(scan.end)}".encode())
    known = block_store.between(scan.station, start_ms, to_ms(scan.end))
    known_s = {block.content.start_s for block in known if block.session == session}
    require_free_space(config.data_dir, config.least_free_mb)
    block_store.append(
        Block(
            scan.station,
            session,
            start_ms + round(1000 * content.start_s),
            start_ms + round(1000 * content.end_s),
            content,
        )
        for content in scan.analysis.contents
        if content.start_s not in known_s
    )
