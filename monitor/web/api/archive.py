"""Routes for discovered items, and for the recorded audio of plays and items."""

import asyncio
from dataclasses import asdict
from functools import partial

from aiohttp import web
from pydantic import Field

from monitor.audio import clips
from monitor.base.processes import call_in_process
from monitor.jobs import clip as clip_job
from monitor.reports.discoveries import item_row
from monitor.reports.scope import ReportScope
from monitor.store.plays.discoveries import DiscoveredItem
from monitor.store.plays.play import Play
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.api.tracks import decoding_lock
from monitor.web.errors import HttpError
from monitor.web.routing import (
    DAEMON,
    PageQuery,
    Parameters,
    Route,
    decode_cursor,
    json_response,
    page_response,
)
from monitor.web.scopes import play_in, scope_for


class AudioQuery(Parameters):
    """URL parameters for downloading recorded audio: the seconds to add before and after it."""

    margin_s: float = Field(clip_job.DEFAULT_MARGIN_S, ge=0, le=clip_job.MOST_MARGIN_S)


class PlayAudioQuery(AudioQuery):
    """URL parameters for downloading a play's audio, or only the part that was altered."""

    altered: bool = Field(
        False, description="Only the part that differs, by default with a smaller margin."
    )


async def list_discoveries(request: web.Request, query: PageQuery) -> web.Response:
    """List the items that `monitor discover` last found, the most often aired first."""
    first = decode_cursor(query.cursor, int)[0] if query.cursor else 0
    async with scope_for(request) as scope:
        items = (await scope.log.discoveries.latest())[first : first + query.limit + 1]
    rows = [item_row(item, scope.zone) for item in items]
    return page_response(rows, query.limit, lambda n: [first + n + 1])


async def list_recordings(request: web.Request, _: Parameters) -> web.Response:
    """List the periods in which each station's plays may have recorded audio."""
    periods = await asyncio.to_thread(clip_job.recorded_periods, request.app[DAEMON].config)
    return json_response({"items": [asdict(it) for it in periods], "next": None})


async def get_play_audio(request: web.Request, query: PlayAudioQuery) -> web.Response:
    """Return a play's recorded audio. An X-Note header says if part of it is missing."""
    async with scope_for(request) as scope:
        return await audio_response(
            request, scope, await play_in(scope, request.match_info["id"]), query
        )


async def get_item_audio(request: web.Request, query: AudioQuery) -> web.Response:
    """Return the recorded audio of a recent airing of a discovered item."""
    async with scope_for(request) as scope:
        item = await scope.log.discoveries.get(request.match_info["id"])
        return await audio_response(request, scope, item, query)


async def audio_response(
    request: web.Request, scope: ReportScope, subject: Play | DiscoveredItem, query: AudioQuery
) -> web.Response:
    only_altered = isinstance(query, PlayAudioQuery) and query.altered
    margin_s = query.margin_s if "margin_s" in query.model_fields_set else None
    if user_of(request).is_limited and (margin_s or 0) > clip_job.DEFAULT_MARGIN_S:
        raise HttpError(
            403, f"a limited viewer gets a margin of up to {clip_job.DEFAULT_MARGIN_S:g} s"
        )
    async with decoding_lock(request):
        clip = await clip_job.clip_of(
            request.app[DAEMON].config, scope.log, subject, margin_s, only_altered=only_altered
        )
        suffix = clips.best_suffix(clip.packets)
        encode = partial(clips.as_file, clip.packets, suffix)
        data = (
            encode() if suffix == clips.own_suffix(clip.packets) else await call_in_process(encode)
        )
    name = clip_job.file_name(subject, suffix, only_altered=only_altered)
    headers = {
        "Content-Type": clips.FILE_TYPES[suffix].media_type,
        "Content-Disposition": f'inline; filename="{name}"',
        "Accept-Ranges": "bytes",  # without which a browser's player cannot seek
    } | ({"X-Note": clip.note} if clip.note else {})
    if "Range" not in request.headers:
        return web.Response(body=data, headers=headers)
    try:
        byte_range = range(len(data))[request.http_range]
    except ValueError:
        byte_range = range(0)
    if not byte_range:
        raise HttpError(
            416, "the clip has no such range", {"Content-Range": f"bytes */{len(data)}"}
        )
    headers["Content-Range"] = f"bytes {byte_range[0]}-{byte_range[-1]}/{len(data)}"
    return web.Response(body=data[request.http_range], status=206, headers=headers)


ROUTES = [
    Route(
        "GET",
        "/api/v1/recordings",
        list_recordings,
        response=schemas.Page[schemas.RecordedPeriod],
        access="limited viewer",
    ),
    Route(
        "GET",
        "/api/v1/plays/{id}/audio",
        get_play_audio,
        PlayAudioQuery,
        "audio/*",
        access="limited viewer",
    ),
    Route(
        "GET", "/api/v1/discoveries", list_discoveries, PageQuery, schemas.Page[schemas.Discovery]
    ),
    Route("GET", "/api/v1/discoveries/{id}/audio", get_item_audio, AudioQuery, "audio/*"),
]
