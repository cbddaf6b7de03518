"""Routes that list, add, edit and remove catalog tracks, and identify a clip."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import asdict
from functools import partial
from typing import Literal

from aiohttp import web
from pydantic import Field

from monitor.audio.tags import MAX_TAG_CHARS, clean_details
from monitor.base.errors import AudioError, NotFoundError
from monitor.base.processes import call_in_process
from monitor.base.text import printable, well_formed
from monitor.jobs.identify import MAX_CLIP_BYTES, Match, identify_file, with_details
from monitor.jobs.importing import editing
from monitor.jobs.importing.importer import ImportRequest
from monitor.jobs.importing.job import add_tracks
from monitor.reports.table import Row
from monitor.reports.tracks import catalog_rows
from monitor.store.catalog.learned import LearnedState, where_learned
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import MAX_ID_CHARS, Kind, Track
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.bodies import Upload, read_json, receive_upload
from monitor.web.errors import HttpError
from monitor.web.routing import (
    DAEMON,
    SUBJECT,
    PageQuery,
    Parameters,
    Route,
    decode_cursor,
    json_response,
    page_response,
    validated,
)
from monitor.web.scopes import visible_to
from monitor.web.settings import HEADERS, TIMEOUTS

MAX_TRACK_BYTES = 512 << 20
DECODING_LOCK = web.AppKey("decoding", asyncio.Lock)


class TracksQuery(PageQuery):
    """URL parameters for listing the catalog's tracks: their filters and page."""

    search: str = Field("", max_length=200)
    kind: Kind | None = None
    lacks: Literal["artist", "album", "isrc", "label", "composer"] | None = None
    learned: list[LearnedState] = Field([], description="Only learned tracks in these states.")


class TrackChanges(Parameters):
    """A request to change a track's details. An empty one is cleared, and one left out stays."""

    kind: Kind | None = None
    title: str | None = Field(None, max_length=MAX_TAG_CHARS)
    artist: str | None = Field(None, max_length=MAX_TAG_CHARS)
    album: str | None = Field(None, max_length=MAX_TAG_CHARS)
    isrc: str | None = Field(None, max_length=MAX_TAG_CHARS)
    label: str | None = Field(None, max_length=MAX_TAG_CHARS)
    composer: str | None = Field(None, max_length=MAX_TAG_CHARS)


class AddTrackQuery(TrackChanges):
    """The title, artist and other details that are sent with an uploaded audio file."""

    filename: str = Field(
        "upload",
        description="The file's name, if the body is not a form. Its stem is the default id.",
    )
    id: str | None = Field(None, max_length=MAX_ID_CHARS)


async def list_tracks(request: web.Request, query: TracksQuery) -> web.Response:
    """List the catalog's tracks in order of id."""
    after = decode_cursor(query.cursor, str)[0] if query.cursor else ""
    only = [visible.where("id")] if (visible := await visible_to(request)) else []
    only += [("kind = ?", [query.kind])] if query.kind else []
    only += [(f"{query.lacks} = ''", [])] if query.lacks else []
    only += [where_learned(query.learned)] if query.learned else []
    async with CatalogStore.open(request.app[DAEMON].config.location) as store:
        tracks = await store.page(after, query.limit + 1, well_formed(query.search), *only)
    return page_response(await track_items(request, tracks), query.limit, lambda n: [tracks[n].id])


async def get_track(request: web.Request, _: Parameters) -> web.Response:
    """Return one track."""
    return await track_response(request, await _find_track(request, request.match_info["id"]))


async def add_track(request: web.Request, query: AddTrackQuery) -> web.Response:
    """Add a track. Returns 200 if the file is already in the catalog, and any warning in X-Note."""
    async with (
        receive_upload(request, MAX_TRACK_BYTES, query.filename) as upload,
        decoding_lock(request),
    ):
        details, location = stated_details(query, upload), request.app[DAEMON].config.location
        (result,) = await add_tracks(location, [ImportRequest(upload.path, details)], processes=1)
    if result.outcome == "failed":
        raise AudioError(f"{upload.path.name}: {result.note}")
    request[SUBJECT] = result.track
    track = await _find_track(request, result.track)
    response = await track_response(request, track, 201 if result.outcome == "added" else 200)
    if result.note:
        response.headers["X-Note"] = (
            printable(result.note)
            .encode("ascii", "replace")
            .decode()[: HEADERS.longest_import_note_chars]
        )
    return response


def stated_details(query: AddTrackQuery, upload: Upload) -> dict[str, str]:
    given = validated(AddTrackQuery, query.model_dump(exclude_none=True) | upload.fields)
    return clean_details(given.model_dump(exclude_none=True, exclude={"filename"}))


async def edit_track(request: web.Request, _: Parameters) -> web.Response:
    """Change a track's details. Reports show them for its past plays too."""
    changes = validated(TrackChanges, await read_json(request)).model_dump(exclude_none=True)
    async with CatalogStore.open(request.app[DAEMON].config.location) as store:
        track = await editing.edit_track(store, well_formed(request.match_info["id"]), changes)
    return await track_response(request, track)


async def remove_track(request: web.Request, _: Parameters) -> web.Response:
    """Remove a track from the catalog. Its plays stay in the log."""
    track = await _find_track(request, request.match_info["id"])
    async with CatalogStore.open(request.app[DAEMON].config.location) as store:
        await store.remove([track.id])
    return web.Response(status=204)


async def identify(request: web.Request, _: Parameters) -> web.Response:
    """Find a clip's track. If none matches, return the nearest candidates with `match` false."""
    location = request.app[DAEMON].config.location
    async with receive_upload(request, MAX_CLIP_BYTES, "clip") as upload, decoding_lock(request):
        matches = await call_in_process(partial(identify_file, location, upload.path))
    async with CatalogStore.open(location) as store:
        return json_response(
            {"items": [asdict(it) for it in await with_details(store, matches)], "next": None}
        )


async def track_items(request: web.Request, tracks: Sequence[Track]) -> list[Row]:
    async with CatalogStore.open(request.app[DAEMON].config.location) as store:
        rows = await catalog_rows(store, tracks)
    # Evidence can quote the titles of tracks that a limited viewer may not see.
    return [{**row, "evidence": ""} for row in rows] if user_of(request).is_limited else rows


async def track_response(request: web.Request, track: Track, status: int = 200) -> web.Response:
    return json_response((await track_items(request, [track]))[0], status)


async def _find_track(request: web.Request, track_id: str) -> Track:
    async with CatalogStore.open(request.app[DAEMON].config.location) as store:
        for track in (await store.get([well_formed(track_id)])).values():
            if (visible := await visible_to(request)) is None or visible.has(track):
                return track
    raise NotFoundError("no track has this id")


@asynccontextmanager
async def decoding_lock(request: web.Request) -> AsyncIterator[None]:
    """Allow one decoding job at a time, with a deadline, so that stations keep their CPU time."""
    try:
        async with request.app[DECODING_LOCK], asyncio.timeout(TIMEOUTS.decoding_s):
            yield
    except TimeoutError as error:
        raise HttpError(422, f"the file took over {TIMEOUTS.decoding_s:g} s to read") from error


TRACK_BODY = f"Audio in any format, up to {MAX_TRACK_BYTES >> 20} MB."
_CLIP_BODY = f"Audio in any format, up to {MAX_CLIP_BYTES >> 20} MB."
ROUTES = [
    Route(
        "GET",
        "/api/v1/tracks",
        list_tracks,
        TracksQuery,
        schemas.Page[schemas.Track],
        access="limited viewer",
    ),
    Route(
        "POST",
        "/api/v1/tracks",
        add_track,
        AddTrackQuery,
        schemas.Track,
        TRACK_BODY,
        status=201,
    ),
    Route("GET", "/api/v1/tracks/{id}", get_track, response=schemas.Track, access="limited viewer"),
    Route("PATCH", "/api/v1/tracks/{id}", edit_track, response=schemas.Track, body=TrackChanges),
    Route("DELETE", "/api/v1/tracks/{id}", remove_track, status=204),
    Route(
        "POST",
        "/api/v1/identify",
        identify,
        response=schemas.Page[Match],
        body=_CLIP_BODY,
        only_reads=True,
    ),
]
