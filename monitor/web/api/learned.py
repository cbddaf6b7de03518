"""Routes for reviewing the tracks that were learned from stations' titles."""

from aiohttp import web
from pydantic import Field

from monitor.audio.tags import MAX_TAG_CHARS
from monitor.base.text import well_formed
from monitor.jobs.learn import review
from monitor.reports.learned import airing_rows
from monitor.store.catalog.track import MAX_ID_CHARS
from monitor.store.plays.discoveries import DiscoveredItem, Occurrence
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.api.archive import AudioQuery, audio_response
from monitor.web.api.tracks import decoding_lock, track_response
from monitor.web.bodies import read_json
from monitor.web.routing import SUBJECT, Parameters, Route, json_response, validated
from monitor.web.scopes import scope_for


class ConfirmRequest(Parameters):
    """A request body for confirming a learned song, with its name if that differs."""

    title: str | None = Field(None, max_length=MAX_TAG_CHARS)
    artist: str | None = Field(None, max_length=MAX_TAG_CHARS)


class MergeRequest(Parameters):
    """A request body that names the track which is to take a learned song's plays."""

    into: str = Field(max_length=MAX_ID_CHARS)


async def get_evidence(request: web.Request, _: Parameters) -> web.Response:
    """List a learned track's latest airings, with the title that each station gave it."""
    async with scope_for(request) as scope:
        track = await review.find_learned(scope.catalog, _id_in(request))
    return json_response({"items": airing_rows(track, scope.zone), "next": None})


async def get_audio(request: web.Request, query: AudioQuery) -> web.Response:
    """Return the recorded audio of a recent airing of a learned track."""
    async with scope_for(request) as scope:
        track = await review.find_learned(scope.catalog, _id_in(request))
        airings = tuple(Occurrence(it.start_ms, it.end_ms, it.station) for it in track.evidence)
        item = DiscoveredItem(track.id, "repeat", 0.0, "", airings)
        return await audio_response(request, scope, item, query)


async def confirm(request: web.Request, _: Parameters) -> web.Response:
    """Confirm a learned track, or rename and confirm it. Filings then include it."""
    changes = validated(ConfirmRequest, await read_json(request)).model_dump(exclude_none=True)
    async with scope_for(request) as scope:
        track = await review.confirm(scope.catalog, _id_in(request), changes)
    return await track_response(request, track)


async def merge(request: web.Request, _: Parameters) -> web.Response:
    """Give a learned track's plays to another track, and remove it for good."""
    ids = _id_in(request), well_formed(validated(MergeRequest, await read_json(request)).into)
    request[SUBJECT] = " into ".join(ids)
    async with scope_for(request) as scope, decoding_lock(request):
        await review.merge(scope.log, scope.catalog, scope.location, *ids)
    return web.Response(status=204)


async def reject(request: web.Request, _: Parameters) -> web.Response:
    """Void a learned track's plays and remove it. It is not learned again."""
    async with scope_for(request) as scope:
        stores = scope.log, scope.catalog, scope.location.data_dir
        await review.reject(*stores, _id_in(request), user_of(request).name)
    return web.Response(status=204)


def _id_in(request: web.Request) -> str:
    return well_formed(request.match_info["id"])


_PATH = "/api/v1/learned/{id}"
ROUTES = [
    Route("GET", f"{_PATH}/evidence", get_evidence, response=schemas.Page[schemas.TitledAiring]),
    Route("GET", f"{_PATH}/audio", get_audio, AudioQuery, "audio/*"),
    Route("POST", f"{_PATH}/confirm", confirm, response=schemas.Track, body=ConfirmRequest),
    Route("POST", f"{_PATH}/merge", merge, body=MergeRequest, status=204),
    Route("POST", f"{_PATH}/reject", reject, status=204),
]
