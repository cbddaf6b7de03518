"""Looks up the songs that lack details, and applies what was found when it is asked to."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import aiohttp
from yarl import URL

from monitor.base.errors import AudioError, NotFoundError, StreamError, UsageError
from monitor.config.model import Config, Enrich
from monitor.jobs.enrich.acoustid import recording_ids
from monitor.jobs.enrich.chromaprint import chromaprint_of, find_fpcalc
from monitor.jobs.enrich.client import PacedClient
from monitor.jobs.enrich.musicbrainz import read_recording
from monitor.jobs.enrich.proposals import Proposal, missing_fields, proposals_for
from monitor.jobs.enrich.settings import CHOICE, SERVICES
from monitor.sources.request_options import DEFAULT_USER_AGENT
from monitor.store.catalog.lookups import Recording
from monitor.store.catalog.store import CatalogStore, SourceFile
from monitor.store.catalog.track import Track
from monitor.store.database.files import make_folder
from monitor.store.database.locks import locked

_LOCK_NAME = "enrich.lock"


class IncompleteSong(NamedTuple):
    """A song with the details that it lacks, and its stored look-up if it has one."""

    track: Track
    missing: Sequence[str]
    recordings: Sequence[Recording] | None


class LookupProblems(NamedTuple):
    """Why single songs were not looked up, and why the look-ups stopped early if they did."""

    warnings: list[str]
    stop_cause: str = ""


async def incomplete_songs(store: CatalogStore, track_ids: Sequence[str]) -> list[IncompleteSong]:
    """Return those of these songs, or of all, that lack a detail. Raises NotFoundError."""
    tracks = list((await store.get(track_ids)).values()) if track_ids else await store.all()
    if unknown := set(track_ids).difference(it.id for it in tracks):
        raise NotFoundError("\n".join(f"no track has the id {name}" for name in sorted(unknown)))
    songs = sorted((it for it in tracks if it.kind == "song"), key=attrgetter("id"))
    ids = [song.id for song in songs]
    origins, lookups = await store.origins_of(ids), await store.lookups.of(ids)
    return [
        IncompleteSong(song, missing, lookups.get(song.id))
        for song in songs
        if (missing := missing_fields(song, *origins.get(song.id, ("", set()))))
    ]


def proposals_of(songs: Sequence[IncompleteSong]) -> list[Proposal]:
    """Return the proposals for those of the songs that have been looked up."""
    return [
        proposal
        for track, missing, recordings in songs
        if recordings is not None
        for proposal in proposals_for(track, missing, recordings)
    ]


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
    agent = f"{DEFAULT_USER_AGENT}/{version('broadcast-monitor')} ( {settings.contact} )"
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
                recordings = await services.recordings_with(fingerprint, track.duration_s)
            except AudioError as error:
                warnings.append(f"{track.id} was not looked up: {error}")
            except StreamError as error:
                return LookupProblems(warnings, str(error))
            else:
                async with store.transaction():
                    if await store.get([track.id]):  # it may have been removed meanwhile
                        await store.lookups.put(track.id, recordings)
    return LookupProblems(warnings)


async def apply_proposals(store: CatalogStore, track_ids: Sequence[str]) -> list[Proposal]:
    """Apply and return the stored look-ups' proposals. A file's tags will not replace them."""
    async with store.transaction():
        songs = await incomplete_songs(store, track_ids)
        tracks = {song.track.id: song.track for song in songs}
        proposals = [it for it in proposals_of(songs) if it.proposed]
        for track_id, own in groupby(proposals, attrgetter("track")):
            details, old = {it.field: it.proposed for it in own}, tracks[track_id]
            await store.update(old, replace(old, **details))  # type: ignore[arg-type]
            await store.add_stated_fields(track_id, details)
    return proposals


class _Services:
    """Asks AcoustID for a fingerprint's recordings, and MusicBrainz for their details."""

    def __init__(self, session: aiohttp.ClientSession, settings: Enrich, key: str) -> None:
        self._acoustid = PacedClient(session, "AcoustID", SERVICES.acoustid_pause_s)
        self._musicbrainz = PacedClient(session, "MusicBrainz", SERVICES.musicbrainz_pause_s)
        self._settings, self._key = settings, key

    async def recordings_with(self, fingerprint: str, duration_s: float) -> list[Recording]:
        url = URL(self._settings.acoustid_url)
        ids = await recording_ids(self._acoustid, url, self._key, fingerprint, duration_s)
        if len(ids) > CHOICE.most_recordings:
            return []
        url = URL(self._settings.musicbrainz_url)
        found = [await read_recording(self._musicbrainz, url, it) for it in ids]
        return [it for it in found if it]


def _unchanged_among(sources: Sequence[SourceFile]) -> SourceFile:
    for source in sources:
        if source == SourceFile.of(source.path):
            return source
    raise AudioError("its file is not on this machine as it was imported. Add it again")
