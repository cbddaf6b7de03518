"""Finds the existing track of a file that has been touched, retagged, moved or renamed."""

import asyncio
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from monitor.base.arrays import Float64s
from monitor.base.errors import StorageError
from monitor.jobs.importing.fingerprint import Fingerprint
from monitor.jobs.importing.settings import SAME_AUDIO
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.store.catalog.peak_format import STEPS_PER_HZ, decode_peaks
from monitor.store.catalog.store import CatalogStore, SourceFile
from monitor.store.catalog.track import Track


class KnownTracks:
    """Finds the catalog track, if any, that an audio file was imported as before."""

    def __init__(self, store: CatalogStore) -> None:
        self._store = store
        self._ids_by_key: dict[Hashable, set[str]] = defaultdict(set)

    async def prepare(self, sources: Sequence[SourceFile]) -> None:
        """Look up the imported files that resemble these, once for a whole import."""
        for source, track_id in await self._store.sources_like(sources):
            for key in _lookup_keys(source):
                self._ids_by_key[key].add(track_id)

    async def find(
        self, source: SourceFile, fingerprint: Fingerprint, stem: str, stated_id: str | None
    ) -> Track | None:
        """Return the track with this audio that has the file's name, id or path, or no file.

        A copy under another name, beside its original, is a track of its own. So is a file that
        is given another id, or has another ISRC.
        """
        track_ids = await self._with_same_audio(source, fingerprint)
        if not track_ids:
            return None
        if named := await self._store.find_by_name(track_ids, stated_id, stem):
            return named
        tracks = await self._store.get(track_ids) if stated_id is None else {}
        for _, track in sorted(tracks.items()):
            isrcs = {fingerprint.tags.details.get("isrc", ""), track.isrc} - {""}
            files = await self._store.sources_of(track.id)
            is_own_file = any(it.path == source.path for it in files)
            has_lost_file = not any(it == SourceFile.of(it.path) for it in files)
            if len(isrcs) < 2 and (is_own_file or has_lost_file):
                return track
        return None

    async def _with_same_audio(self, source: SourceFile, fingerprint: Fingerprint) -> list[str]:
        """Return the ids of the tracks with identical or nearly identical peaks.

        Peaks are bit-identical only with the same decoder on the same kind of processor.
        """
        same = await self._store.with_digest(fingerprint.digest)
        alike = {it for key in _lookup_keys(source) for it in self._ids_by_key.get(key, ())}
        for stored in await self._store.peaks_of(sorted(alike.difference(same))):
            difference_s = abs(stored.duration_s - fingerprint.duration_s)
            if difference_s >= SAME_AUDIO.length_tolerance_s:
                continue
            if await asyncio.to_thread(_has_same_peaks, fingerprint, stored.data):
                same.append(stored.id)
        return same


def _lookup_keys(source: SourceFile) -> list[Hashable]:
    """Return the keys that survive retagging, renaming and copying a file, in that order."""
    size_bytes = source.size_bytes
    return [source.path, (size_bytes, source.modified_ns), (size_bytes, source.path.name)]


def _has_same_peaks(fingerprint: Fingerprint, stored: bytes) -> bool:
    try:
        new, old = decode_peaks(fingerprint.peaks), decode_peaks(stored)
    except StorageError:
        return False
    times_s = np.sort(np.concatenate([_unmatched_s(new, old), _unmatched_s(old, new)]))
    times_s = times_s[times_s < fingerprint.duration_s - 2 * SAME_AUDIO.length_tolerance_s]
    step = SAME_AUDIO.most_different_peaks_per_s
    return not np.any(times_s[step:] - times_s[:-step] < 1)


def _unmatched_s(peaks: Peaks, others: Peaks) -> Float64s:
    """Return the times of the peaks that have no equal within one stored step."""
    own, other = (
        np.rint(it.time_s * 1000) * (1 << 16) + np.rint(it.freq_hz * STEPS_PER_HZ)
        for it in (peaks, others)
    )
    offsets = [ms * (1 << 16) + step for ms, step in product((-1, 0, 1), repeat=2)]
    is_matched = np.any([np.isin(own + offset, other) for offset in offsets], axis=0)
    return np.compress(~is_matched, peaks.time_s)
