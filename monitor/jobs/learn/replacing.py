"""Lets another track take a learned track's place and plays, and voids a rejected one's plays."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from monitor.jobs.importing.editing import state_details
from monitor.jobs.indexes import current_index
from monitor.jobs.learn.settings import SONGS
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.index import Index
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import IndexedTrack, is_learned
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.repeats.shared_audio import SharedAudio, shared_audio
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.peak_format import decode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.database.location import DataLocation
from monitor.store.plays import corrections
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.writing import merge_into_log
from monitor.store.plays.play import Play, described
from monitor.store.plays.selection import PlaySelection


def same_recordings(
    index: Index,
    peaks: Peaks,
    duration_s: float,
    ignored_track: str = "",
    *,
    allows_excerpts: bool = True,
) -> list[SharedAudio]:
    """Return the index's tracks that are the recording which these peaks hold, the best first."""
    shared = shared_audio(index, peaks, duration_s, ignored_track)
    same = {}
    for best in shared:
        parts = [it for it in shared if it.track.id == best.track.id]
        heard_s = sum(it.heard_s for it in parts if it.mean_fit >= SONGS.least_mean_fit)
        least_s = _least_shared_s(best.track, duration_s, allows_excerpts)
        if heard_s >= least_s and not best.track.is_show:
            same[best.track.id] = parts[0]
    return list(same.values())


def _least_shared_s(track: IndexedTrack, duration_s: float, allows_excerpts: bool) -> float:
    """Return how much a track must share with some audio of this length to be its recording."""
    if track.kind != "song":
        return SONGS.same_spot_share * duration_s
    if track.duration_s > SONGS.longest_s:  # a mix holds whole songs, and is none of them
        return SONGS.same_song_share * track.sounding_s
    if allows_excerpts and track.duration_s >= INDEX.excerpt_range_s[0]:
        return SONGS.same_song_share * min(duration_s, track.sounding_s)
    return SONGS.same_song_share * duration_s


async def same_recordings_as(
    catalog: CatalogStore, index: Index, track_id: str
) -> list[SharedAudio]:
    for stored in await catalog.peaks_of([track_id]):
        peaks = decode_peaks(stored.data)
        return await asyncio.to_thread(same_recordings, index, peaks, stored.duration_s, track_id)
    return []


async def replace_by_imports(catalog: CatalogStore, location: DataLocation) -> dict[str, str]:
    """Replace each learned track whose recording has been imported since, and move its plays.

    Returns the id of each replaced track's successor. The next call finishes a stopped one.
    """
    successors = {}
    if compared_ms := await catalog.learned.compared_ms():
        index = await current_index(catalog, location)
        added_ms = await catalog.added_after(min(compared_ms.values()))
        imported_ms = {name: at_ms for name, at_ms in added_ms.items() if not is_learned(name)}
        newest_ms = max(imported_ms.values(), default=0)
        due = [name for name, at_ms in compared_ms.items() if at_ms < newest_ms]
        for track_id in await _suspects(catalog, index, due, list(imported_ms)):
            same = await same_recordings_as(catalog, index, track_id)
            if real := next((it for it in same if not is_learned(it.track.id)), None):
                async with catalog.transaction():
                    if len(tracks := await catalog.get([track_id, real.track.id])) == 2:
                        await _inherit_details(catalog, tracks[track_id], tracks[real.track.id])
                        await catalog.replace_learned(track_id, real.track.id, real.alignment)
                        successors[track_id] = real.track.id
        async with catalog.transaction():
            await catalog.learned.note_compared(due, index.newest_ms)
        await Indexer(catalog, location.data_dir).catch_up()
    if await catalog.learned.replaced():
        async with PlayLog.open(location) as log:
            await update_former_tracks_plays(log, catalog)
    return successors


async def _suspects(
    catalog: CatalogStore, index: Index, learned_ids: Sequence[str], imported_ids: Sequence[str]
) -> Sequence[str]:
    """Return the learned tracks that may be among the imported ones, by the fewer comparisons."""
    if len(learned_ids) <= len(imported_ids):
        return learned_ids
    matched = {
        it.track.id
        for name in imported_ids
        for it in await same_recordings_as(catalog, index, name)
    }
    return [name for name in learned_ids if name in matched]


async def _inherit_details(catalog: CatalogStore, learned: Track, real: Track) -> None:
    """Give an imported track what a person confirmed or entered, where its file says nothing."""
    known = await catalog.stated_fields(learned.id)
    if (await catalog.learned.of([learned.id]))[learned.id].state == "confirmed":
        known |= {"title", "artist"}
    stem, stated = (await catalog.origins_of([real.id])).get(real.id, ("", set()))
    lacking = {name for name in TAG_FIELDS if getattr(real, name) in ("", stem)} - stated
    if details := {name: value for name in known & lacking if (value := getattr(learned, name))}:
        await state_details(catalog, real, details)


async def update_former_tracks_plays(log: PlayLog, catalog: CatalogStore) -> None:
    """Move the plays of replaced learned tracks, and void those of rejected ones.

    A worker or a backfill can log more of them for a while, so the daemon calls this regularly.
    """
    await _move_plays(log, catalog)
    removed = await catalog.learned.removed_states()
    for track_id in await log.plays.logged_among(
        [it for it in removed if removed[it] == "rejected"]
    ):
        for play in await log.plays.all(PlaySelection(tracks=[track_id])):
            if not any(it.author == "operator" for it in await log.changes.of(play.id)):
                await void_as_rejected(log, play, "")


async def void_as_rejected(log: PlayLog, play: Play, user: str) -> None:
    await corrections.void(log, play.id, "its learned track was rejected", user)


async def _move_plays(log: PlayLog, catalog: CatalogStore) -> None:
    """Give the plays of replaced tracks to their successors. One on air is left for next time."""
    places, renamed = await catalog.learned.replaced(), await catalog.renamed()
    for track_id in await log.plays.logged_among([it for it in places if it in renamed]):
        for successor in (await catalog.get([renamed[track_id]])).values():
            reason = f"{successor.id} took the place of the learned track {track_id}"
            async for page in log.plays.pages(PlaySelection(tracks=[track_id], includes_void=True)):
                async with log.transaction():
                    rows = (await log.plays.with_ids([play.id for play in page])).values()
                    hearings = [
                        Hearing(
                            _as_play_of(successor, places[track_id], row),
                            "replacement",
                            reason=reason,
                        )
                        for row in rows
                        if row.track == track_id and row.status != "playing"
                    ]
                    await merge_into_log(log, hearings)


def _as_play_of(track: Track, place: Alignment, play: Play) -> Play:
    """Return a learned track's play as one of a track that lies at `place` in the learned one."""
    start_s, end_s = (
        round(min(max(place.track_s(at_s), 0.0), track.duration_s), 3)
        for at_s in (play.track_start_s, play.track_end_s)
    )
    return replace(
        described(play, track),
        track=track.id,
        alternatives=tuple(it for it in play.alternatives if it != track.id),
        track_start_s=start_s,
        track_end_s=end_s,
        track_duration_s=round(track.duration_s, 3),
        coverage=round((end_s - start_s) / track.duration_s, 3),
        tempo=round(play.tempo * place.tempo, 4),
        pitch=round(play.pitch * place.pitch, 4),
        altered_at=(),
    )
