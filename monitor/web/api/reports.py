"""Routes that stream the same reports as `monitor report`."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any
from urllib.parse import quote

from aiohttp import web
from pydantic import Field

from monitor.base.waiting import within
from monitor.reports.airplay import plays_by_daypart, plays_by_station
from monitor.reports.airtime import AirtimeBy, airtime_report
from monitor.reports.changes import changes_report
from monitor.reports.coverage import coverage_report
from monitor.reports.filings.filing import filings_for
from monitor.reports.filings.layout import Layout, Society, read_layout, society_layout
from monitor.reports.filings.values import GivenValues, given_values
from monitor.reports.filters import Filters
from monitor.reports.formats.rendering import FORMATS, Format, FormatName, to_json
from monitor.reports.loudness import loudness_report
from monitor.reports.plays import plays_report
from monitor.reports.profile import profile_report
from monitor.reports.scope import ReportScope
from monitor.reports.settings import LOUD_ADS, UNKNOWN_MUSIC
from monitor.reports.table import Table
from monitor.reports.top import TopBy, top_report
from monitor.reports.trend import TrendBy, trend_report
from monitor.reports.unknown import unknown_report
from monitor.web import schemas
from monitor.web.api.filters import FilterQuery
from monitor.web.bodies import MAX_JSON_BYTES, receive_upload
from monitor.web.errors import IS_STREAMING, HttpError
from monitor.web.routing import Access, Route, json_response
from monitor.web.scopes import scope_for
from monitor.web.settings import CONCURRENCY, HEADERS, TIMEOUTS

REPORT_SLOTS = web.AppKey("reporting", asyncio.Semaphore)


class ReportQuery(FilterQuery):
    """URL parameters that most reports share: filters on the plays, and a file format."""

    format: FormatName = "json"


class TopQuery(ReportQuery):
    """URL parameters of the chart of most played tracks or artists: what to rank, and how many."""

    by: TopBy = "track"
    limit: int | None = Field(None, ge=1)


class AirtimeQuery(ReportQuery):
    """URL parameters of the report on each station's airtime: how to split its totals."""

    by: AirtimeBy = "station"


class UnknownQuery(ReportQuery):
    """URL parameters of the report on music that was not recognised: the least length to list."""

    least_s: float = Field(UNKNOWN_MUSIC.default_least_s, ge=1, le=86400)


class LoudnessQuery(ReportQuery):
    """URL parameters of the report on loud ads: how much louder an ad must be to be listed."""

    least_lu: float = Field(LOUD_ADS.default_least_lu, ge=-70, le=70)


class ChangesQuery(ReportQuery):
    """URL parameters of the report on corrections to the play log: since when to list them."""

    since: str | None = None


class TrendQuery(ReportQuery):
    """URL parameters of the report on plays over time: the period of a row, and its grouping."""

    by: TrendBy = "day"
    per: TopBy | None = None


class LayoutQuery(FilterQuery):
    """URL parameters of a royalty report: its file format, and values such as a licence number."""

    format: FormatName | None = Field(None, description="Default: the society's own format.")
    given: list[str] = Field([], description="Values that the layout asks for, as NAME=VALUE.")
    include_learned: bool = Field(False, description="Include unconfirmed learned songs.")


class FilingQuery(LayoutQuery):
    """URL parameters of a built-in royalty report: the collecting society, and what it asks for."""

    society: Society
    service: str = ""
    category: str = ""
    tuning_hours: float | None = Field(None, ge=0)


async def get_airplay(request: web.Request, query: FilterQuery) -> web.Response:
    """Count plays by station and by daypart."""
    async with open_scope(request, query.filters) as scope:
        stations, dayparts = await plays_by_station(scope), await plays_by_daypart(scope)
    return json_response({"stations": stations, "dayparts": dayparts})


async def get_filing(request: web.Request, query: FilingQuery) -> web.StreamResponse:
    """Return a usage report for a collecting society, in the layout that it imports."""
    return await _send_filing(request, query, *_layout_and_values(query))


async def check_filing(request: web.Request, query: FilingQuery) -> web.Response:
    """Say how many plays a society's usage report holds, and what it lacks, without its rows."""
    layout, given = _layout_and_values(query)
    async with open_scope(request, query.filters) as scope:
        (filing,) = await filings_for(layout, scope, given, includes_learned=query.include_learned)
    return json_response({"plays": filing.play_count, "notes": filing.table.all_notes})


def _layout_and_values(query: FilingQuery) -> tuple[Layout, GivenValues]:
    own = query.model_dump(include={"service", "category", "tuning_hours"})
    layout = society_layout(query.society)
    return layout, given_values(layout, query.given, **own)


async def post_filing(request: web.Request, query: LayoutQuery) -> web.StreamResponse:
    """Return a usage report in the layout that an uploaded TOML file defines."""
    async with receive_upload(request, MAX_JSON_BYTES, "the layout") as upload:
        layout = read_layout(upload.path, upload.path.name)
    return await _send_filing(request, query, layout, given_values(layout, query.given))


async def _send_filing(
    request: web.Request, query: LayoutQuery, layout: Layout, given: GivenValues
) -> web.StreamResponse:
    async with open_scope(request, query.filters) as scope:
        (filing,) = await filings_for(layout, scope, given, includes_learned=query.include_learned)
        table, output_format = filing.output_as(FORMATS[query.format] if query.format else None)
        if query.format is None:
            return await _stream(request, table, output_format, filing.file_name)
        if output_format is filing.format:
            return await _stream(request, table, output_format, table.name + output_format.suffix)
        return await send_table(request, table, query.format)


def _report_route(
    name: str,
    description: str,
    query: type[ReportQuery],
    build: Callable[[ReportScope, Any], Awaitable[Table]],
    access: Access = "limited viewer",
) -> Route:
    async def handler(request: web.Request, given: ReportQuery) -> web.StreamResponse:
        async with open_scope(request, given.filters) as scope:
            return await send_table(request, await build(scope, given), given.format)

    handler.__doc__ = description
    return Route("GET", f"/api/v1/reports/{name}", handler, query, schemas.Report, access=access)


@asynccontextmanager
async def open_scope(request: web.Request, filters: Filters) -> AsyncIterator[ReportScope]:
    """Open the report's scope, or raise HttpError 429 if too many reports are in progress."""
    if request.app[REPORT_SLOTS].locked():
        message = f"{CONCURRENCY.most_reports} reports are already in progress"
        raise HttpError(429, message, {"Retry-After": "5"})
    async with (
        request.app[REPORT_SLOTS],
        scope_for(request, filters) as scope,
    ):
        yield scope


async def send_table(request: web.Request, table: Table, name: FormatName) -> web.StreamResponse:
    if name == "json":
        return await _stream(
            request, table, Format(_json_with_notes, "application/json", ".json"), None
        )
    return await _stream(request, table, FORMATS[name], table.name + FORMATS[name].suffix)


async def _json_with_notes(table: Table) -> AsyncIterator[bytes]:
    yield b'{"items": '
    async for chunk in FORMATS["json"].render(table):
        yield chunk
    yield f', "next": null, "notes": {to_json(table.all_notes)}}}\n'.encode()


async def _stream(
    request: web.Request, table: Table, output_format: Format, file_name: str | None
) -> web.StreamResponse:
    """Stream a table. With a `file_name` it is a download, whose notes go in X-Note headers."""
    response = web.StreamResponse(headers={"Content-Type": output_format.media_type})
    if file_name is not None:
        response.headers["Content-Disposition"] = f'attachment; filename="{quote(file_name)}"'
        left_out = len(table.all_notes) - HEADERS.most_report_notes
        more = [f"And {left_out} more, which format=json lists."] * (left_out > 0)
        for note in table.all_notes[: HEADERS.most_report_notes] + more:
            response.headers.add("X-Note", quote(note, safe=" :,.()"))
    chunks = output_format.render(table)
    first = await anext(chunks, b"")  # a document that is too long is refused here, with its status
    await response.prepare(request)
    request[IS_STREAMING] = True
    await within(TIMEOUTS.report_stall_s, response.write(first))
    async for chunk in chunks:
        if chunk:
            await within(TIMEOUTS.report_stall_s, response.write(chunk))
    return response


ROUTES = [
    _report_route(
        "plays",
        "List every play that matches the filters.",
        ReportQuery,
        lambda scope, _: plays_report(scope),
    ),
    _report_route(
        "top",
        "Rank tracks, artists, labels or stations by their number of plays.",
        TopQuery,
        lambda scope, it: top_report(scope, it.by, it.limit),
    ),
    _report_route(
        "trend",
        "Count plays by day, week or month.",
        TrendQuery,
        lambda scope, it: trend_report(scope, it.by, it.per),
    ),
    _report_route(
        "airtime",
        "Total each station's airtime of catalog tracks, music, speech and silence.",
        AirtimeQuery,
        lambda scope, it: airtime_report(scope, it.by),
    ),
    _report_route(
        "coverage",
        "List each station's gaps, and the share of time in which it was heard.",
        ReportQuery,
        lambda scope, _: coverage_report(scope),
    ),
    _report_route(
        "changes",
        "List the changes made to plays after they ended.",
        ChangesQuery,
        lambda scope, it: changes_report(scope, it.since),
    ),
    _report_route(
        "profile",
        "Give each station's mix of tempo, its most played artists, and the songs that it shares.",
        ReportQuery,
        lambda scope, _: profile_report(scope),
    ),
    _report_route(
        "loudness",
        "List the ads that were louder than the programme around them.",
        LoudnessQuery,
        lambda scope, it: loudness_report(scope, it.least_lu),
    ),
    _report_route(
        "unknown",
        "List the stretches of music that matched no catalog track.",
        UnknownQuery,
        lambda scope, it: unknown_report(scope, it.least_s),
        "viewer",
    ),
    Route(
        "GET", "/api/v1/airplay", get_airplay, FilterQuery, schemas.Airplay, access="limited viewer"
    ),
    Route("GET", "/api/v1/reports/filing", get_filing, FilingQuery, "*/*", access="limited viewer"),
    Route(
        "GET",
        "/api/v1/reports/filing/check",
        check_filing,
        FilingQuery,
        schemas.FilingCheck,
        access="limited viewer",
    ),
    Route(
        "POST",
        "/api/v1/reports/filing",
        post_filing,
        LayoutQuery,
        "*/*",
        "A layout, as TOML.",
        only_reads=True,
    ),
]
