"""Routes that list, add, void and correct plays."""

from typing import Any, Literal

from aiohttp import web

from monitor.reports.changes import change_row, visible_changes
from monitor.reports.corrections import ManualEntry, add_manual_play, correction_of
from monitor.reports.filters import Filters
from monitor.reports.plays import play_row
from monitor.store.catalog.track import Kind
from monitor.store.plays import corrections
from monitor.store.plays.play_table import PageCursor
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.api.filters import FilterQuery
from monitor.web.bodies import read_json
from monitor.web.routing import (
    SUBJECT,
    PageQuery,
    Parameters,
    Route,
    decode_cursor,
    json_response,
    page_response,
    validated,
)
from monitor.web.scopes import play_in, scope_for


class PlaysQuery(FilterQuery, PageQuery):
    """URL parameters for listing plays: their filters, page and order."""

    order: Literal["oldest", "newest"] = "oldest"


class Voiding(Parameters):
    """A request body for cancelling a wrongly logged play, with the reason."""

    reason: str


class Correcting(Voiding):
    """A request to change a play's track, start or end, with the reason to keep in its history."""

    track: str | None = None
    start: str | None = None
    end: str | None = None


class NewPlay(Correcting):
    """A request body for entering a play in the log by hand."""

    station: str
    start: str
    duration_s: float | None = None
    title: str | None = None
    artist: str | None = None
    kind: Kind = "ad"


async def add_play(request: web.Request, _: Parameters) -> web.Response:
    """Enter a play that only a person knows of, such as a live read. Its source is manual."""
    body = validated(NewPlay, await read_json(request))
    async with scope_for(request, Filters([body.station])) as scope:
        entry = ManualEntry(**body.model_dump(exclude={"station"}))
        play = await add_manual_play(scope, entry, user_of(request).name)
    request[SUBJECT] = play.id
    return json_response(play_row(play, scope.zone), 201)


async def list_plays(request: web.Request, query: PlaysQuery) -> web.Response:
    """List plays in order of their start."""
    after = PageCursor(*decode_cursor(query.cursor, int, str)) if query.cursor else None
    async with scope_for(request, query.filters) as scope:
        plays = await scope.log.plays.page(
            scope.selection, after, query.limit + 1, query.order == "newest"
        )
        plays = await scope.without_hidden_ids(plays)
    rows = [play_row(play, scope.zone) for play in plays]
    return page_response(rows, query.limit, lambda n: PageCursor.of(plays[n]))


async def get_play(request: web.Request, _: Parameters) -> web.Response:
    """Return one play, even if it is void."""
    async with scope_for(request) as scope:
        return json_response(play_row(await play_in(scope, request.match_info["id"]), scope.zone))


async def get_history(request: web.Request, _: Parameters) -> web.Response:
    """List every change made to a play after it ended."""
    async with scope_for(request) as scope:
        play = await play_in(scope, request.match_info["id"])
        changes = await visible_changes(scope, await scope.log.changes.of(play.id))
    return json_response(
        {"items": [change_row(change, scope.zone) for change in changes], "next": None}
    )


async def void_play(request: web.Request, _: Parameters) -> web.Response:
    """Mark a play as void, so that reports leave it out. Its history keeps the change."""
    body = validated(Voiding, await read_json(request))
    async with scope_for(request) as scope:
        play = await corrections.void(
            scope.log, request.match_info["id"], body.reason, user_of(request).name
        )
    return json_response(play_row(play, scope.zone))


async def correct_play(request: web.Request, _: Parameters) -> web.Response:
    """Change a play's track, start or end, or restore a void play. Its history keeps the change."""
    body = validated(Correcting, await read_json(request))
    async with scope_for(request) as scope:
        correction = await correction_of(scope, body.track, body.start, body.end)
        play = await corrections.correct(
            scope.log, request.match_info["id"], correction, body.reason, user_of(request).name
        )
    return json_response(play_row(play, scope.zone))


ROUTES = [
    Route(
        "GET",
        "/api/v1/plays",
        list_plays,
        PlaysQuery,
        schemas.Page[schemas.Play],
        access="limited viewer",
    ),
    Route("POST", "/api/v1/plays", add_play, response=schemas.Play, body=NewPlay, status=201),
    Route("GET", "/api/v1/plays/{id}", get_play, response=schemas.Play, access="limited viewer"),
    Route(
        "GET",
        "/api/v1/plays/{id}/history",
        get_history,
        response=schemas.Page[dict[str, Any]],
        access="limited viewer",
    ),
    Route("POST", "/api/v1/plays/{id}/void", void_play, response=schemas.Play, body=Voiding),
    Route(
        "POST", "/api/v1/plays/{id}/correct", correct_play, response=schemas.Play, body=Correcting
    ),
]
