"""A person's decisions on a learned track: to confirm, rename, merge or reject it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from monitor.base.errors import NotFoundError, UsageError
from monitor.jobs.importing.editing import checked_details, state_details
from monitor.jobs.indexes import current_index
from monitor.jobs.learn.naming import DISPUTED_TITLE
from monitor.jobs.learn.replacing import (
    same_recordings_as,
    update_former_tracks_plays,
    void_as_rejected,
)
from monitor.recognition.matching.alignment import Alignment
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.learned import LearnedTrack
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection


async def find_learned(catalog: CatalogStore, track_id: str) -> LearnedTrack:
    if (learned := (await catalog.learned.of([track_id])).get(track_id)) is None:
        raise NotFoundError(f"no learned track has the id {track_id}")
    return learned


async def confirm(catalog: CatalogStore, track_id: str, changes: Mapping[str, str]) -> Track:
    """Confirm a learned track, with any other details. Filings then hold it, and its name stays."""
    details = checked_details(changes)
    async with catalog.transaction():
        learned = await find_learned(catalog, track_id)
        track = (await catalog.require([track_id]))[track_id]
        named = {"title": track.title, "artist": track.artist} | details
        is_unnamed = named["title"] in ("", DISPUTED_TITLE) or not named["artist"]
        if learned.state == "disputed" and is_unnamed:
            raise UsageError("the stations disagree on this song's name: give its title and artist")
        await catalog.learned.put(replace(learned, state="confirmed"))
        return await state_details(catalog, track, details)


async def merge(
    log: PlayLog, catalog: CatalogStore, location: DataLocation, track_id: str, into_id: str
) -> None:
    """Give a learned track's plays to another track, and remove it for good."""
    await find_learned(catalog, track_id)
    if (await catalog.require([into_id]))[into_id].kind == "show" or into_id == track_id:
        raise UsageError("a track can be merged neither into itself nor into a show")
    same = await same_recordings_as(catalog, await current_index(catalog, location), track_id)
    place = next((it.alignment for it in same if it.track.id == into_id), Alignment(0.0))
    async with catalog.transaction():
        await find_learned(catalog, track_id)
        await catalog.require([into_id])
        await catalog.learned.note_removed([track_id])
        await catalog.replace_learned(track_id, into_id, place)
    await update_former_tracks_plays(log, catalog)
    await Indexer(catalog, location.data_dir).catch_up()


async def reject(
    log: PlayLog, catalog: CatalogStore, data_dir: Path, track_id: str, user: str
) -> int:
    """Void a learned track's plays, and remove it for good. Returns the number of plays."""
    async with catalog.transaction():
        await find_learned(catalog, track_id)
        former_ids = [old for old, new in (await catalog.renamed()).items() if new == track_id]
        await catalog.reject_learned(track_id)
    await Indexer(catalog, data_dir).catch_up()
    plays = await log.plays.all(PlaySelection(tracks=[track_id, *former_ids]))
    for play in plays:
        await void_as_rejected(log, play, user)
    return len(plays)
