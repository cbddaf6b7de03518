"""A large catalog, made from the peaks of real music that never airs in the set.

Each filler track is a row of sections. A section is a stretch of a source, forwards or reversed,
transposed by whole semitones and stretched in time, and half of them are two such laid over one
another. So its intervals, tunings and rhythms are as skewed as those of real music.
"""

import asyncio
import json
import os
import shutil
from pathlib import Path

import numpy as np

from monitor.audio.files import open_file, read_audio
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import batches_of
from monitor.recognition.fingerprint.settings import PEAKS, SAMPLE_RATE_HZ
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.peak_format import encode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.database.location import DataLocation
from tests.benchmarks.airset.build import find_music
from tests.benchmarks.sets import CACHE, OTHER_MUSIC

TRACK_S = 210.0
SECTION_S = 30.0
SOURCE_RANK_LIMIT = 50


def source_peaks():
    recipe = json.loads(OTHER_MUSIC.read_text())
    sources = []
    for track in find_music(recipe["music"], recipe["skip"], CACHE):
        with open_file(track.path) as file:
            batches = batches_of(read_audio(file, SAMPLE_RATE_HZ), SOURCE_RANK_LIMIT)
            sources.append(Peaks.join([batch.peaks for batch in batches]))
    return [peaks for peaks in sources if peaks.time_s[-1] > 2 * SECTION_S]


def filler_peaks(sources, number):
    random = np.random.default_rng(number)
    lengths_s = np.array([peaks.time_s[-1] for peaks in sources])
    columns = []
    for at_s in np.arange(0, TRACK_S, SECTION_S):
        layers = random.integers(1, 3)
        for choice in random.choice(len(sources), layers, p=lengths_s / lengths_s.sum()):
            stretch = 2 ** random.uniform(-0.6, 0.6)
            from_s = random.uniform(0, lengths_s[choice] - SECTION_S / stretch)
            part = sources[choice].between(from_s, from_s + SECTION_S / stretch)
            time_s = (part.time_s - from_s) * stretch
            time_s = at_s + (SECTION_S - time_s if random.random() < 0.5 else time_s)
            freq_hz = part.freq_hz * 2 ** ((random.integers(-9, 10) + random.normal(0, 0.03)) / 12)
            rank = (part.rank + random.random(len(part))) * layers / stretch
            is_kept = (rank < PEAKS.track_rank_limit) & (freq_hz < PEAKS.highest_hz)
            is_kept &= freq_hz > PEAKS.lowest_hz
            columns.append(np.stack([time_s, freq_hz, rank, part.prominence_db])[:, is_kept])
    table = np.concatenate(columns, axis=1)
    time_s, freq_hz, rank, prominence_db = table.take(table[0].argsort(), axis=1)
    return Peaks(
        time_s, freq_hz.astype(np.float32), rank.astype(np.uint8), prominence_db.astype(np.uint8)
    )


def padded_catalog(small: Path, folder: Path, track_count: int) -> Path:
    """A data folder with the tracks of `small`, and filler up to the count. It is made once."""
    if not (folder / "catalog.db").exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(small / "catalog.db", folder)
        # No file of an index is changed in place, so the two can share them.
        unshared = shutil.ignore_patterns("hot", "lock")
        shutil.copytree(small / "index", folder / "index", ignore=unshared, copy_function=os.link)
    asyncio.run(_pad(folder, track_count))
    return folder


async def _pad(folder, track_count):
    async with CatalogStore.open(DataLocation(folder)) as store:
        numbers = range(await store.count(), track_count)
        sources = source_peaks() if numbers else []
        for first in range(0, len(numbers), 1000):
            async with store.transaction():
                for number in numbers[first : first + 1000]:
                    track = Track(f"filler-{number}", title=f"Filler {number}", duration_s=TRACK_S)
                    peaks = encode_peaks(filler_peaks(sources, number))
                    await store.insert(track, track.id, track.id, peaks)
        await Indexer(store, folder).catch_up()
