"""The route that streams events to a client as server-sent events."""

import asyncio
from dataclasses import replace

from aiohttp import web

from monitor.base.waiting import within
from monitor.store.plays.events import Event
from monitor.store.plays.play import from_json
from monitor.web.access import AUTHENTICATOR, IDENTITY, require_access, user_of
from monitor.web.api.stations import PRIVATE_FIELDS
from monitor.web.errors import IS_STREAMING, HttpError
from monitor.web.routing import DAEMON, Parameters, Route
from monitor.web.scopes import scope_for
from monitor.web.settings import CONCURRENCY, TIMEOUTS

STREAM_SLOTS = web.AppKey("event_streams", asyncio.Semaphore)
_PRIVATE_BOOKING_FIELDS = "track", "note"
"""These can name another client's track, which aired in a spot's place."""


async def stream_events(request: web.Request, _: Parameters) -> web.StreamResponse:
    """Stream the events that webhooks receive. Send Last-Event-ID to resume after that event."""
    if request.app[STREAM_SLOTS].locked():
        message = f"{CONCURRENCY.most_event_streams} event streams are already open"
        raise HttpError(429, message, {"Retry-After": "30"})
    if cause := request.app[DAEMON].awaited_database:  # the latest event number is not known yet
        raise HttpError(503, cause)
    event_signal = request.app[DAEMON].event_signal
    last_seen = request.headers.get("Last-Event-ID", "")[:18]
    number = (
        min(int(last_seen), event_signal.latest_number)
        if last_seen.isdecimal()
        else event_signal.latest_number
    )
    headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
    response, text = web.StreamResponse(headers=headers), "retry: 2000\n\n"
    async with request.app[STREAM_SLOTS]:
        await response.prepare(request)
        request[IS_STREAMING] = True
        while True:
            await within(TIMEOUTS.event_stall_s, response.write(text.encode()))
            events = await event_signal.after(number, TIMEOUTS.event_keep_alive_s)
            number = events[-1].number if events else number
            events = await _allowed(request, events)
            blocks = (f"id: {it.number}\nevent: {it.type}\ndata: {it.payload}\n\n" for it in events)
            text = "".join(blocks) or ": still here\n\n"


async def _allowed(request: web.Request, events: list[Event]) -> list[Event]:
    """Return the events that the request's user may see now. Raises HttpError if revoked."""
    request[IDENTITY] = await request.app[AUTHENTICATOR].identify(request)
    require_access("limited viewer", request[IDENTITY])
    if not (events and (user := user_of(request)).is_limited):
        return events
    plays = {it.number: from_json(it.data) for it in events if it.type.startswith("play.")}
    async with scope_for(request) as scope:
        visible = {it.id: it for it in await scope.only_visible(list(plays.values()))}
    allowed = []
    for event in events:
        shown: dict[str, object]
        if event.type.startswith("station."):
            shown = {name: "" for name in PRIVATE_FIELDS if name in event.data}
        elif event.number in plays and (play := visible.get(plays[event.number].id)):
            shown = {"alternatives": play.alternatives}
        elif event.data.get("campaign") in user.campaigns:
            shown = {name: None for name in _PRIVATE_BOOKING_FIELDS if name in event.data}
        else:
            continue
        allowed.append(replace(event, data={**event.data, **shown}))
    return allowed


ROUTES = [
    Route(
        "GET",
        "/api/v1/events",
        stream_events,
        response="text/event-stream",
        access="limited viewer",
    )
]
