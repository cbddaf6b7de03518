"""Adds a song that was found on air to the catalog, unless it is there or was rejected."""

import secrets
from collections.abc import Mapping, Sequence

from monitor.jobs.indexes import current_index
from monitor.jobs.learn.habits import TitleHabits
from monitor.jobs.learn.naming import add_evidence
from monitor.jobs.learn.replacing import same_recordings
from monitor.jobs.learn.settings import SONGS
from monitor.jobs.learn.songs import FoundSong
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import LEARNED_ID_DIGITS, LEARNED_ID_PREFIX, is_learned
from monitor.recognition.repeats.shared_audio import SharedAudio
from monitor.store.catalog.learned import LearnedTrack
from monitor.store.catalog.peak_format import decode_peaks, digest_of, encode_peaks
from monitor.store.catalog.segment_checks import CheckedFiles
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog


class SongAdder:
    """Adds learned songs to the catalog, each only once, even if several processes learn."""

    def __init__(
        self,
        log: PlayLog,
        catalog: CatalogStore,
        location: DataLocation,
        habits: Mapping[str, TitleHabits],
    ) -> None:
        self.added_ids: list[str] = []
        self._log, self._catalog, self._habits = log, catalog, habits
        self._location, self._checked = location, CheckedFiles()
        self._removed_index = Index()

    async def add(self, song: FoundSong, improved_id: str) -> None:
        """Add a song, or else its airings as evidence. It may replace the track `improved_id`."""
        while True:
            revision = await self._catalog.revision()
            index = await current_index(self._catalog, self._location, self._checked)
            # A rejected fragment must not keep the whole song out.
            removed = await self._removed()
            if same_recordings(removed, song.peaks, song.duration_s, allows_excerpts=False):
                return
            same = same_recordings(index, song.peaks, song.duration_s)
            if not all(is_learned(it.track.id) for it in same):
                return
            async with self._catalog.transaction():
                if revision == await self._catalog.revision():
                    await self._store(song, same, improved_id, index.newest_ms)
                    return

    async def _store(
        self, song: FoundSong, same: Sequence[SharedAudio], improved_id: str, compared_ms: int
    ) -> None:
        catalog, airings = self._catalog, list(song.airings)
        is_improvement = (
            [it.track.id for it in same] == [improved_id]
            and abs(same[0].track.duration_s - song.duration_s) >= SONGS.least_improvement_s
            and await is_untouched(catalog, improved_id)
        )
        if same and not is_improvement:
            await add_evidence(self._log, catalog, self._habits, same[0].track.id, airings)
            return
        track_id = LEARNED_ID_PREFIX + secrets.token_hex(LEARNED_ID_DIGITS // 2)
        track = Track(track_id, duration_s=round(song.duration_s, 3))
        peaks = encode_peaks(song.peaks)
        await catalog.insert(track, track_id, digest_of(peaks), peaks)
        await catalog.learned.put(LearnedTrack(track_id, len(airings), compared_ms))
        if is_improvement:
            airings += (await catalog.learned.of([improved_id]))[improved_id].evidence
            await catalog.replace_learned(improved_id, track_id, same[0].alignment.inverse)
        await add_evidence(self._log, catalog, self._habits, track_id, airings)
        self.added_ids.append(track_id)

    async def _removed(self) -> Index:
        """Return an index of the learned tracks that a person has removed, merged or rejected."""
        if len(await self._catalog.learned.removed_states()) != self._removed_index.track_count:
            removed = enumerate(await self._catalog.learned.removed_peaks())
            self._removed_index = Index.of(
                [
                    TrackPeaks(serial, track_id, "song", duration_s, decode_peaks(peaks))
                    for serial, (track_id, duration_s, peaks) in removed
                ]
            )
        return self._removed_index


async def is_untouched(catalog: CatalogStore, track_id: str) -> bool:
    """Return whether a learned track is undisputed, and no person has confirmed or edited it."""
    states = [it.state for it in (await catalog.learned.of([track_id])).values()]
    return states == ["unconfirmed"] and not await catalog.stated_fields(track_id)
