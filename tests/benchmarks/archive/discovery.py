"""All ads and jingles are withheld, and are to be found by their repeating."""

import asyncio
import shutil
from collections import defaultdict
from dataclasses import replace

import numpy as np

from monitor.recognition.fingerprint.picker import Batch
from monitor.store.archive.block_store import Archive
from monitor.store.archive.peak_blocks import PeakBlockEncoder, peaks_in
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection
from tests.benchmarks.airset import score
from tests.benchmarks.sets import MONITOR, START, START_MS, measured, scanned, show
from tests.support.commands import run

_EDGE_S = 1.5
_COPIES = 10


def measure(folder, data, with_growth):
    truth = score.read(folder / "truth.csv")
    spots = [it for it in truth if it["kind"] in ("ad", "jingle")]
    songs = [it for it in (folder / "catalog").iterdir() if it.suffix != ".flac"]
    run("catalog", "add", *songs, "--data", data)
    scanned(folder, data, "--save", "--start", START)
    _discover(data)  # compiles
    _judge("the set", data, spots)
    if with_growth:
        larger = shutil.copytree(data, data.with_name("larger"))
        asyncio.run(_multiply(larger))
        copies = [it | {"station": f"spots-{n}"} for n in range(1, _COPIES) for it in spots]
        _judge(f"{_COPIES} times the set", larger, spots + copies)


def _discover(data):
    return measured([*MONITOR, "discover", "--data", data])


def _judge(name, data, spots):
    """A spot is found if one item has four fifths of its airings, each with both edges right."""
    (cpu_s, memory_mb), by_track = _discover(data), defaultdict(list)
    items = asyncio.run(_items(data))
    for airing in spots:
        if float(airing["end"]) - float(airing["start"]) > 9.99:
            by_track[airing["station"], airing["track"]].append(airing)
    wanted = {track: airings for track, airings in by_track.items() if len(airings) >= 3}
    missed = [
        track
        for track, airings in wanted.items()
        if not any(sum(_has(item, it) for it in airings) >= 0.8 * len(airings) for item in items)
    ]
    of_spots = [item for item in items if any(_has(item, it) for it in spots)]
    show(
        f"{name}: spots found",
        f"{len(wanted) - len(missed)} of {len(wanted)} {missed or ''}",
        "90 %",
    )
    show(f"{name}: items; of those, spots", f"{len(items)}; {len(of_spots)}")
    show(f"{name}: CPU; most memory", f"{cpu_s:.1f} s; {memory_mb:.0f} MB")


def _has(item, airing):
    edges_s = np.array([float(airing["start"]), float(airing["end"])])
    return any(
        it.station == airing["station"]
        and np.abs((np.array(it[:2]) - START_MS) / 1000 - edges_s).max() <= _EDGE_S
        for it in item.airings
    )


async def _items(data):
    async with PlayLog.open(DataLocation(data)) as log:
        return await log.discoveries.latest()


async def _multiply(data):
    """Each station again and again, with its frequencies warped until all its audio is new."""
    block_store = Archive.under(data).peaks
    async with PlayLog.open(DataLocation(data)) as log, log.transaction():
        for station, (file,) in block_store.files_by_station().items():
            plays = await log.plays.all(PlaySelection([station]))
            sounds = await log.sounds.between(station, 0, 2 * START_MS)
            for n in range(1, _COPIES):
                name = f"{station}-{n}"
                block_store.append(_warped(block, name, n) for block in file.blocks())
                await log.plays.put([replace(it, id=f"{it.id}-{n}", station=name) for it in plays])
                await log.sounds.put([replace(it, station=name) for it in sounds])


def _warped(block, station, number):
    peaks, content = peaks_in(block.content, block.content.start_s), block.content
    freq_hz = 3700 * (peaks.freq_hz / 3700) ** (1 - 0.04 * number)
    batch = Batch(replace(peaks, freq_hz=freq_hz), content.end_s - content.start_s)
    (new,) = PeakBlockEncoder().feed(batch, 0, is_last=True)
    return replace(block, station=station, content=content._replace(payload=new.payload))
