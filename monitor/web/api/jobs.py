"""Routes that start, list and cancel background jobs: imports, backfills and discovery."""

import asyncio
import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web
from pydantic import Field

from monitor.audio.tags import MAX_TAG_CHARS, clean_details
from monitor.base.errors import UsageError
from monitor.base.text import listed, printable
from monitor.jobs.backfill.job import ArchiveSelection
from monitor.jobs.background import work
from monitor.jobs.background.runner import Job, JobKind, JobRunner, Work
from monitor.jobs.importing.importer import ImportRequest
from monitor.reports.filters import Filters
from monitor.reports.scope import zone_of
from monitor.store.catalog.track import MAX_ID_CHARS, Kind
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.api.tracks import MAX_TRACK_BYTES, TRACK_BODY, AddTrackQuery, stated_details
from monitor.web.bodies import read_json, receive_upload
from monitor.web.routing import DAEMON, SUBJECT, Parameters, Route, json_response, validated
from monitor.web.scopes import scope_for

RUNNER = web.AppKey("jobs", JobRunner)


class SearchRequest(Parameters):
    """A request body that selects stations and a period of past broadcasts to search."""

    station: list[str] = Field([])
    start: str | None = Field(None, alias="from")
    end: str | None = Field(None, alias="to")


class BackfillRequest(SearchRequest):
    """A request body for searching past broadcasts for newly added tracks."""

    track: list[str] = Field([])


class AdoptRequest(Parameters):
    """A request to add repeated, unknown audio to the catalog, with its title and kind."""

    title: str = Field(max_length=MAX_TAG_CHARS)
    id: str | None = Field(None, max_length=MAX_ID_CHARS)
    kind: Kind | None = None
    artist: str | None = Field(None, max_length=MAX_TAG_CHARS)


async def list_jobs(request: web.Request, _: Parameters) -> web.Response:
    """List this daemon's jobs since it started, the newest first."""
    items = [_job_item(request, job) for job in request.app[RUNNER].newest_first()]
    return json_response({"items": items, "next": None})


async def start_import(request: web.Request, query: AddTrackQuery) -> web.Response:
    """Add an uploaded file to the catalog in the background."""
    request.app[RUNNER].require_room("import")
    async with receive_upload(request, MAX_TRACK_BYTES, query.filename) as upload:
        details = stated_details(query, upload)

        def keep_file(folder: Path) -> Work:
            path = upload.path.parent.rename(folder / "upload") / upload.path.name
            config = request.app[DAEMON].config
            return partial(work.import_file, config, ImportRequest(path, details))

        return _started(request, "import", printable(upload.path.name), keep_file)


async def start_backfill(request: web.Request, _: Parameters) -> web.Response:
    """Search the archive for past airings in the background, and add them to the log."""
    body = validated(BackfillRequest, await read_json(request))
    wanted = await _selection(request, body, body.track)
    return _started_backfill(request, wanted, printable(listed(body.track or ["new tracks"])))


async def start_discovery(request: web.Request, _: Parameters) -> web.Response:
    """Search the archive in the background for audio that repeats and is not in the catalog."""
    wanted = await _selection(request, validated(SearchRequest, await read_json(request)), [])
    search = partial(work.discover, request.app[DAEMON].config, wanted)
    return _started(request, "discovery", "repeated audio", lambda _: search)


async def adopt_discovery(request: web.Request, _: Parameters) -> web.Response:
    """Add a discovered item to the catalog, and start the job that logs its past airings."""
    body = validated(AdoptRequest, await read_json(request))
    if "title" not in (details := clean_details(body.model_dump(exclude_none=True))):
        raise UsageError("title: must not be empty")
    request.app[RUNNER].require_room("backfill")
    # It is slow to import, and only this route needs it.
    discovery = await asyncio.to_thread(importlib.import_module, "monitor.jobs.discover.job")
    async with scope_for(request) as scope:
        item = await scope.log.discoveries.get(request.match_info["id"])
        track = await discovery.adopt(scope.log, scope.catalog, item, details)
    return _started_backfill(request, ArchiveSelection([track.id]), track.id)


async def cancel_job(request: web.Request, _: Parameters) -> web.Response:
    """Stop a job. What it has stored stays, and a backfill can be started again to finish."""
    job = await request.app[RUNNER].cancel(request.match_info["id"])
    return json_response(_job_item(request, job))


async def _selection(
    request: web.Request, body: SearchRequest, tracks: list[str]
) -> ArchiveSelection:
    async with scope_for(request, Filters(body.station, tracks, (), body.start, body.end)) as scope:
        return ArchiveSelection.of(scope.selection)


def _started_backfill(request: web.Request, wanted: ArchiveSelection, subject: str) -> web.Response:
    search = partial(work.backfill, request.app[DAEMON].config, wanted)
    return _started(request, "backfill", subject, lambda _: search)


def _started(
    request: web.Request, kind: JobKind, subject: str, work_in: Callable[[Path], Work]
) -> web.Response:
    job = request.app[RUNNER].start(kind, subject, user_of(request).name, work_in)
    request[SUBJECT] = subject
    return json_response(_job_item(request, job), 202)


def _job_item(request: web.Request, job: Job) -> dict[str, Any]:
    return {
        "id": job.id,
        "kind": job.kind,
        "subject": job.subject,
        "user": job.user,
        "created": job.created.astimezone(zone_of(None, request.app[DAEMON].config)),
        "state": job.state,
        "progress": job.progress if job.state == "running" else None,
        "summary": job.outcome.summary,
        "notes": job.outcome.notes,
    }


_START = partial(Route, "POST", response=schemas.Job, status=202)
ROUTES = [
    Route("GET", "/api/v1/jobs", list_jobs, response=schemas.Page[schemas.Job]),
    _START("/api/v1/jobs/import", start_import, AddTrackQuery, body=TRACK_BODY),
    _START("/api/v1/jobs/backfill", start_backfill, body=BackfillRequest),
    _START("/api/v1/jobs/discovery", start_discovery, body=SearchRequest),
    _START("/api/v1/discoveries/{id}/adopt", adopt_discovery, body=AdoptRequest),
    Route("POST", "/api/v1/jobs/{id}/cancel", cancel_job, response=schemas.Job),
]
