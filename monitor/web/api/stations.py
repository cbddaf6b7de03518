"""Routes for the stations' current states, a station's day, and the cluster's nodes."""

from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import timedelta
from typing import Any

from aiohttp import web
from pydantic import Field

from monitor.base.errors import NotFoundError, UsageError
from monitor.base.records import from_known_fields
from monitor.config.model import Config, Station
from monitor.daemon.messages import StationStatus
from monitor.daemon.statuses import StationEntry
from monitor.reports.filters import Filters
from monitor.reports.names import UnknownNameError
from monitor.reports.plays import play_row
from monitor.reports.scope import zone_of
from monitor.store.plays.play import Play, from_ms, now, to_ms
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.routing import (
    DAEMON,
    PageQuery,
    Parameters,
    Route,
    decode_cursor,
    json_response,
    page_response,
)
from monitor.web.scopes import scope_for

PRIVATE_FIELDS = "title", "url", "node", "cause"
"""What a limited viewer does not learn of a station. These name its address, or others' tracks."""
_LONGEST_DAY = timedelta(hours=26)
_NO_NODE_CAUSE = "no node has taken it yet"
_INVERTED_WARNING = "One stereo channel is inverted, so listeners in mono hear almost nothing."


class DayQuery(Parameters):
    """The URL parameter that chooses the date for which a station's plays are returned."""

    date: str = Field("today", description="A day in the station's time zone.")


async def list_stations(request: web.Request, query: PageQuery) -> web.Response:
    """List the monitored stations, each with its state and the plays that are on air."""
    daemon = request.app[DAEMON]
    after = decode_cursor(query.cursor, str)[0] if query.cursor else ""
    later = sorted((it for it in daemon.config.station if it.id > after), key=lambda it: it.id)
    items = await station_items(request, later[: query.limit + 1])
    return page_response(items, query.limit, lambda n: [later[n].id])


async def get_station(request: web.Request, _: Parameters) -> web.Response:
    """Return one station, with its state and the plays that are on air."""
    daemon = request.app[DAEMON]
    matching = [
        station for station in daemon.config.station if station.id == request.match_info["id"]
    ]
    if not matching:
        raise NotFoundError("no station with this id is monitored")
    return json_response((await station_items(request, matching))[0])


async def list_nodes(request: web.Request, _: Parameters) -> web.Response:
    """List the cluster's nodes, including stopped ones. Without a cluster, the list is empty."""
    items = []
    if membership := request.app[DAEMON].membership:
        counts = await membership.store.leases.counts()
        items = [
            {
                "id": it.id,
                "name": it.name,
                "alive": it.is_alive,
                "capacity": it.capacity,
                "stations": counts.get(it.id, 0),
            }
            for it in await membership.store.nodes.all()
        ]
    return json_response({"items": items, "next": None})


async def get_day(request: web.Request, query: DayQuery) -> web.Response:
    """Return a station's plays, gaps and spans of speech, music and silence on one day."""
    filters = Filters([request.match_info["id"]], start=query.date, end=query.date)
    async with AsyncExitStack() as stack:
        try:
            scope = await stack.enter_async_context(scope_for(request, filters))
        except UnknownNameError as error:
            raise NotFoundError(str(error)) from error
        start, end = scope.selection.start, scope.selection.end
        if start is None or end is None or end - start > _LONGEST_DAY:
            raise UsageError("date: must be a single day")
        (station,) = scope.stations.values()
        coverage = await anext(scope.coverages())
        plays = await scope.without_hidden_ids(await scope.log.plays.all(scope.selection))
        sounds = [
            {"start": scope.local(it.start_ms), "end": scope.local(it.end_ms), "sound": it.sound}
            for it in await scope.sounds(station.id)
        ]
    gaps = [
        {
            "start": scope.local(it.start_ms),
            "end": scope.local(it.end_ms),
            "state": it.state,
            "cause": it.cause,
        }
        for it in coverage.gaps
    ]
    return json_response(
        {
            "station": station.id,
            "start": start.astimezone(scope.zone),
            "end": end.astimezone(scope.zone),
            "hours": [scope.local(ms) for ms in range(to_ms(start), to_ms(end), 3_600_000)],
            "heard_share": round(coverage.heard_share, 5),
            "plays": [play_row(play, scope.zone) for play in plays],
            "gaps": gaps,
            "sounds": sounds,
        }
    )


async def station_items(request: web.Request, stations: Sequence[Station]) -> list[dict[str, Any]]:
    """Return the stations' states. For another node's station, it is the last one stored."""
    daemon, is_limited = request.app[DAEMON], user_of(request).is_limited
    names, membership = [station.id for station in stations], daemon.membership
    playing = await daemon.log.plays.playing(names)
    if is_limited:
        async with scope_for(request) as scope:
            playing = await scope.only_visible(playing)
    holders = await membership.store.leases.holders(names) if membership else {}
    items = []
    for station in stations:
        if (entry := daemon.station_statuses.entries.get(station.id)) and not station.paused:
            node = membership.name if membership else ""
        elif (holder := holders.get(station.id)) and not station.paused:
            entry, node = (
                StationEntry(station, from_known_fields(StationStatus, holder.status)),
                holder.name,
            )
        else:
            cause = "paused" if station.paused else _NO_NODE_CAUSE if membership else ""
            status = StationStatus(station.id, "stopped", cause, to_ms(now()))
            entry, node = StationEntry(station, status), ""
        item = _station_item(replace(entry, station=station), playing, daemon.config) | {
            "node": node
        }
        items.append(item | dict.fromkeys(PRIVATE_FIELDS, "") if is_limited else item)
    return items


def _station_item(entry: StationEntry, playing: Sequence[Play], config: Config) -> dict[str, Any]:
    station, status = entry.station, entry.status
    zone = zone_of(station.timezone, config)
    is_inverted = entry.is_up and status.is_channel_inverted
    return {
        "id": station.id,
        "name": station.name or station.id,
        "url": station.shown_source,
        "timezone": zone.key,
        "state": status.state,
        "cause": status.cause,
        "since": from_ms(status.since_ms).astimezone(zone),
        "up": entry.is_up,
        "title": status.title,
        "codec": status.codec,
        "level_dbfs": status.level_dbfs,
        "on_backup": entry.is_up and status.is_on_backup,
        "lag_s": round(status.lag_s, 2),
        "playing": [play_row(play, zone) for play in playing if play.station == station.id],
        "channel_inverted": is_inverted,
        "warnings": [_INVERTED_WARNING] * is_inverted,
        "paused": station.paused,
        "kept_in": station.kept_in,
        "delay_s": station.delay_s,
        "effort": station.effort,
        "trust_titles": station.trust_titles,
        "loudness": station.loudness,
        "loudness_lufs": status.loudness_lufs if entry.is_up else None,
    }


ROUTES = [
    Route(
        "GET",
        "/api/v1/stations",
        list_stations,
        PageQuery,
        schemas.Page[schemas.Station],
        access="limited viewer",
    ),
    Route(
        "GET",
        "/api/v1/stations/{id}",
        get_station,
        response=schemas.Station,
        access="limited viewer",
    ),
    Route(
        "GET", "/api/v1/stations/{id}/day", get_day, DayQuery, schemas.Day, access="limited viewer"
    ),
    Route("GET", "/api/v1/nodes", list_nodes, response=schemas.Page[schemas.Node]),
]
