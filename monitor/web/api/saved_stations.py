"""Routes that find, test, add, edit and remove stations. A URL that comes here is not trusted."""

import asyncio
from dataclasses import asdict
from typing import Any

from aiohttp import web
from pydantic import ConfigDict, Field

from monitor.base.errors import UsageError
from monitor.config.model import Station
from monitor.config.station_lists import read_station_list
from monitor.jobs import stations
from monitor.jobs.directory import DirectoryEntry, search_directory
from monitor.jobs.probe import probe_apart
from monitor.jobs.settings import DIRECTORY
from monitor.store.plays.log import PlayLog
from monitor.web import schemas
from monitor.web.api.stations import station_items
from monitor.web.bodies import read_json, receive_upload
from monitor.web.errors import HttpError
from monitor.web.routing import DAEMON, SUBJECT, Parameters, Route, json_response
from monitor.web.settings import CONCURRENCY

PROBE_SLOTS = web.AppKey("probes", asyncio.Semaphore)
_MAX_LIST_BYTES = 8 << 20


class StationKeys(Parameters):
    """A request body with a station's settings, such as its URL and name, to add or edit it."""

    model_config = ConfigDict(extra="allow")

    id: str | None = Field(None, description="Default: from the name, or else the URL.")
    url: str | None = None
    name: str | None = None
    paused: bool | None = None


class ProbeQuery(Parameters):
    """The URL parameter that says whether to test a station's stream before saving the station."""

    probe: bool = True


class DirectoryQuery(Parameters):
    """URL parameters for searching the public directory of stations by name, country or genre."""

    name: str = Field("", max_length=200)
    country: str = Field("", max_length=200, description="A name, or a code such as CH.")
    genre: str = Field("", max_length=200)
    limit: int = Field(DIRECTORY.default_results, ge=1, le=DIRECTORY.most_results)


async def add_station(request: web.Request, query: ProbeQuery) -> web.Response:
    """Probe a station, and then save and monitor it. One that fails gets 422 with the cause."""
    keys, daemon = await _read_keys(request), request.app[DAEMON]
    await daemon.load_saved_stations()
    station = stations.new_station(daemon.config, keys, is_trusted=False)
    request[SUBJECT] = station.id
    return await _save(request, station, is_new=True, is_probed=query.probe)


async def edit_station(request: web.Request, query: ProbeQuery) -> web.Response:
    """Change a saved station's keys. A null gives a key its default. A new URL is probed."""
    changes, daemon = await _read_keys(request), request.app[DAEMON]
    await daemon.load_saved_stations()
    station = stations.edited_station(
        daemon.config, request.match_info["id"], changes, is_trusted=False
    )
    request[SUBJECT] = f"{station.id}: {', '.join(changes)}"
    return await _save(request, station, is_new=False, is_probed=query.probe and "url" in changes)


async def remove_station(request: web.Request, _: Parameters) -> web.Response:
    """Stop monitoring a saved station. Its plays stay in the log."""
    daemon = request.app[DAEMON]
    await daemon.load_saved_stations()
    async with PlayLog.open(daemon.config.location) as log:
        await stations.remove(log, stations.saved_station(daemon.config, request.match_info["id"]))
    await daemon.load_saved_stations()
    return web.Response(status=204)


async def add_station_list(request: web.Request, _: Parameters) -> web.Response:
    """Save every station of an uploaded list, or none if one is faulty. They are not probed."""
    daemon = request.app[DAEMON]
    await daemon.load_saved_stations()
    async with receive_upload(request, _MAX_LIST_BYTES, "the list") as upload:
        taken = [it.id for it in daemon.config.station]
        listed = await asyncio.to_thread(read_station_list, upload.path, taken, upload.path.name)
    added, notes = stations.new_stations(daemon.config, listed, is_trusted=False)
    async with PlayLog.open(daemon.config.location) as log:
        await stations.save(log, added, are_new=True)
    await daemon.load_saved_stations()
    request[SUBJECT] = ", ".join(it.id for it in added)
    items = await station_items(request, added)
    return json_response({"items": items, "next": None, "notes": notes}, 201)


async def list_directory(request: web.Request, query: DirectoryQuery) -> web.Response:
    """Search the public directory at radio-browser.info. Nothing else contacts it."""
    servers = request.app[DAEMON].config.directory_urls
    found = await search_directory(servers, query.name, query.country, query.genre, query.limit)
    return json_response({"items": [asdict(it) for it in found], "next": None})


async def _read_keys(request: web.Request) -> dict[str, Any]:
    if not isinstance(keys := await read_json(request), dict):
        raise UsageError("the body must be a JSON object")
    return keys


async def _save(
    request: web.Request, station: Station, *, is_new: bool, is_probed: bool
) -> web.Response:
    daemon, found = request.app[DAEMON], None
    if is_probed:
        if request.app[PROBE_SLOTS].locked():
            message = f"{CONCURRENCY.most_probes} stations are already being probed"
            raise HttpError(429, message, {"Retry-After": "5"})
        async with request.app[PROBE_SLOTS]:
            found = await probe_apart(daemon.config, station)
    async with PlayLog.open(daemon.config.location) as log:
        await stations.save(log, [station], are_new=is_new)
    await daemon.load_saved_stations()
    (item,) = await station_items(request, [station])
    probed = found and {it: getattr(found, it) for it in schemas.Probe.model_fields}
    return json_response(item | {"probe": probed}, 201 if is_new else 200)


_STATIONS = "/api/v1/stations"
_LIST = "A list of stations, as a sheet or M3U."
ROUTES = [
    Route("POST", _STATIONS, add_station, ProbeQuery, schemas.ProbedStation, StationKeys, 201),
    Route(
        "PATCH", f"{_STATIONS}/{{id}}", edit_station, ProbeQuery, schemas.ProbedStation, StationKeys
    ),
    Route("DELETE", f"{_STATIONS}/{{id}}", remove_station, status=204),
    Route(
        "POST",
        "/api/v1/station-lists",
        add_station_list,
        response=schemas.Report,
        body=_LIST,
        status=201,
    ),
    Route(
        "GET",
        "/api/v1/directory",
        list_directory,
        DirectoryQuery,
        schemas.Page[DirectoryEntry],
        access="editor",
    ),
]
