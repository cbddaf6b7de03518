"""Looks up the songs that lack details, and applies what was found when it is asked to."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import aiohttp
from yarl import URL

from monitor.audio.files import open_file
from monitor.audio.tags import read_tags
from monitor.base.errors import AudioError, StreamError, UsageError
from monitor.config.model import Config, Enrich
from monitor.jobs.enrich.acoustid import submissions_by_recording
from monitor.jobs.enrich.chromaprint import chromaprint_of, find_fpcalc
from monitor.jobs.enrich.client import PacedClient
from monitor.jobs.enrich.musicbrainz import read_recording
from monitor.jobs.enrich.proposals import Proposal, missing_fields, proposals_for
from monitor.jobs.enrich.settings import CHOICE, SERVICES
from monitor.jobs.importing.editing import state_details
from monitor.recognition.index.track import is_learned
from monitor.sources.request_options import versioned_user_agent
from monitor.store.catalog.lookups import Lookup
from monitor.store.catalog.store import CatalogStore, SourceFile
from monitor.store.catalog.track import Track
from monitor.store.database.files import make_folder
from monitor.store.database.locks import locked

_LOCK_NAME = "enrich.lock"


class IncompleteSong(NamedTuple):
    """A song that lacks details, with what the music databases said of it, if they were asked."""

    track: Track
    lookup: Lookup | None
    proposals: Sequence[Proposal]


class LookupProblems(NamedTuple):
    """Why some songs could not be looked up in the music databases, and why a run stopped."""

    warnings: list[str]
    stop_cause: str = ""


async def incomplete_songs(store: CatalogStore, track_ids: Sequence[str]) -> list[IncompleteSong]:
    """Return those of these songs, or of all, that lack a detail. Raises NotFoundError."""
    tracks = list((await store.require(track_ids)).values()) if track_ids else await store.all()
    # A learned song has no file to compute a Chromaprint fingerprint from.
    songs = [it for it in tracks if it.kind == "song" and not is_learned(it.id)]
    songs.sort(key=attrgetter("id"))
    ids = [song.id for song in songs]
    origins, lookups = await store.origins_of(ids), await store.lookups.of(ids)
    incomplete = []
    for song in songs:
        (stem, stated), lookup = origins.get(song.id, ("", set())), lookups.get(song.id)
        if missing := missing_fields(song, "" if lookup and lookup.has_title_tag else stem, stated):
            proposals = proposals_for(song, missing, lookup) if lookup else []
            incomplete.append(IncompleteSong(song, lookup, proposals))
    return incomplete


def proposals_of(songs: Sequence[IncompleteSong]) -> list[Proposal]:
    """Return the proposals for those of the songs that have been looked up."""
    return [it for song in songs for it in song.proposals]


async def note_shown(store: CatalogStore, songs: Sequence[IncompleteSong]) -> None:
    """Record that these songs' proposals have been shown, which allows them to be applied."""
    async with store.transaction():
        for song in songs:
            shown = {it.field: it.proposed for it in song.proposals if it.proposed}
            if song.lookup and song.lookup.shown != shown:
                await store.lookups.put(song.track.id, replace(song.lookup, shown=shown))


async def look_up(
    config: Config,
    store: CatalogStore,
    tracks: Sequence[Track],
    progress: Callable[[int, int], None],
) -> LookupProblems:
    """Look the songs up and store each answer at once, so that a stopped run can be resumed."""
    settings, warnings = config.enrich, []
    if not (settings.acoustid_key and settings.contact):
        raise UsageError(
            "set acoustid_key and contact in the config's [enrich] section. The key is an "
            "application's, from acoustid.org, and MusicBrainz asks for your e-mail address or URL"
        )
    fpcalc = find_fpcalc()
    agent = f"{versioned_user_agent()} ( {settings.contact} )"
    make_folder(config.data_dir)
    async with (
        locked(config.data_dir / _LOCK_NAME, 0, "another `catalog enrich` is looking songs up"),
        aiohttp.ClientSession(headers={"User-Agent": agent}, trust_env=True) as session,
    ):
        services = _Services(session, settings, settings.acoustid_key.get_secret_value())
        for done, track in enumerate(tracks):
            progress(done, len(tracks))
            try:
                path = _unchanged_among(await store.sources_of(track.id)).path
                fingerprint = await asyncio.to_thread(chromaprint_of, fpcalc, path)
                has_title_tag = await asyncio.to_thread(_has_title_tag, path)
                lookup = await services.look_up(fingerprint, track.duration_s, has_title_tag)
            except AudioError as error:
                warnings.append(f"{track.id} was not looked up: {error}")
            except StreamError as error:
                return LookupProblems(warnings, str(error))
            else:
                async with store.transaction():
                    await store.lookups.put(track.id, lookup)
    return LookupProblems(warnings)


async def apply_proposals(store: CatalogStore, track_ids: Sequence[str]) -> list[Proposal]:
    """Apply and return the proposals that were shown. A file's tags will not replace them."""
    applied = []
    async with store.transaction():
        for song in await incomplete_songs(store, track_ids):
            shown = song.lookup.shown if song.lookup else {}
            if own := [it for it in song.proposals if shown.get(it.field) == it.proposed]:
                await state_details(store, song.track, {it.field: it.proposed for it in own})
                applied += own
    return applied


class _Services:
    """Asks AcoustID for a fingerprint's recordings, and MusicBrainz for their details."""

    def __init__(self, session: aiohttp.ClientSession, settings: Enrich, key: str) -> None:
        self._acoustid = PacedClient(session, "AcoustID", SERVICES.acoustid_pause_s)
        self._musicbrainz = PacedClient(session, "MusicBrainz", SERVICES.musicbrainz_pause_s)
        self._settings, self._key = settings, key

    async def look_up(self, fingerprint: str, duration_s: float, has_title_tag: bool) -> Lookup:
        url, key = URL(self._settings.acoustid_url), self._key
        counts = await submissions_by_recording(self._acoustid, url, key, fingerprint, duration_s)
        url, ids = URL(self._settings.musicbrainz_url), list(counts)
        found = [
            recording
            for recording_id in (ids if len(ids) <= CHOICE.most_recordings else ())
            if (recording := await read_recording(self._musicbrainz, url, recording_id))
        ]
        return Lookup(found, counts[found[0].id] if found else 0, has_title_tag)


def _has_title_tag(path: Path) -> bool:
    with open_file(path) as file:
        return "title" in read_tags(file).details


def _unchanged_among(sources: Sequence[SourceFile]) -> SourceFile:
    for source in sources:
        if source == SourceFile.of(source.path):
            return source
    raise AudioError("its file is not on this machine as it was imported. Add it again")
