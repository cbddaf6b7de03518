"""Routes that check a media plan once, and that keep plans as campaigns."""

from aiohttp import web
from pydantic import Field

from monitor.reports import campaigns
from monitor.reports.filters import Filters
from monitor.reports.plans.plan import GridUnit, Plan, PlanOptions
from monitor.reports.proof.checking import check_plan, plan_in
from monitor.reports.proof.report import ProofBy, entry_row, in_plan_order, proof_table
from monitor.reports.proof.results import Outcome
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROOF
from monitor.sheets.amounts import DecimalMark
from monitor.sheets.dates import DateOrder
from monitor.sheets.files import MAX_BYTES, read_file
from monitor.web import schemas
from monitor.web.access import user_of
from monitor.web.api.reports import ReportQuery, open_scope, send_table
from monitor.web.bodies import receive_upload
from monitor.web.routing import SUBJECT, Parameters, Route, json_response

_PLAN = "A media plan, as CSV, XLSX, XLS or ODS."


class PlanQuery(Parameters):
    """URL parameters that say how to read an uploaded advertising schedule."""

    client: str = ""
    column: list[str] = Field([], description="Further headings, each written COLUMN=HEADING.")
    sheet: list[str] = Field([])
    spot: str = ""
    date_order: DateOrder | None = None
    year: int | None = Field(None, ge=1971, le=2198)
    grid_unit: GridUnit | None = None
    decimal_mark: DecimalMark | None = None
    currency: str = ""
    separation_min: float | None = Field(None, ge=0, le=1440)
    tolerance_s: float = Field(PROOF.default_tolerance_s, ge=0, le=86400)


class ProofQuery(ReportQuery, PlanQuery):
    """URL parameters of the report that shows which ads of an uploaded schedule aired."""

    by: ProofBy = "airing"


class NewCampaignQuery(PlanQuery):
    """URL parameters for adding an ad campaign: its id, and how to read its schedule."""

    id: str | None = None
    replace: bool = False
    station: str | None = Field(None, description="The station of rows that name none.")


class CampaignReportQuery(ReportQuery):
    """URL parameters of an ad campaign's report: its file format, and what it has a row for."""

    by: ProofBy = "station"


class CampaignQuery(Parameters):
    """URL parameters for viewing an ad campaign: which booked airings to list, and how many."""

    outcome: Outcome | None = None
    limit: int = Field(100, ge=0)


async def post_proof(request: web.Request, query: ProofQuery) -> web.StreamResponse:
    """Compare an uploaded media plan with the plays, and return each booked airing's result."""
    data, name = await _uploaded(request)
    async with open_scope(request, query.filters) as scope:
        proof = await check_plan(scope, await _plan(scope, data, name, query), query.tolerance_s)
        return await send_table(request, proof_table(proof, query.by), query.format)


async def list_campaigns(request: web.Request, _: Parameters) -> web.StreamResponse:
    """List the campaigns."""
    async with open_scope(request, Filters()) as scope:
        return await send_table(
            request, await campaigns.campaigns_table(scope, among=_own_ids(request)), "json"
        )


async def add_campaign(request: web.Request, query: NewCampaignQuery) -> web.Response:
    """Keep an uploaded media plan under a client's name. The notes say what was understood."""
    data, name = await _uploaded(request)
    async with open_scope(request, Filters([query.station] if query.station else [])) as scope:
        plan = await _plan(scope, data, name, query)
        kept, notes = await campaigns.add_campaign(
            scope, plan, query.id, query.tolerance_s, replaces=query.replace
        )
        items = await (await campaigns.campaigns_table(scope, [kept.campaign.id])).all_rows()
    request[SUBJECT] = kept.campaign.id
    return json_response({"items": items, "next": None, "notes": notes}, 201)


async def get_campaign(request: web.Request, query: CampaignQuery) -> web.Response:
    """Return a campaign's totals by station and its first airings, from one check of its plan."""
    async with open_scope(request, Filters()) as scope:
        kept = await campaigns.find_campaign(scope.log, request.match_info["id"], _own_ids(request))
        proof = await campaigns.check_campaign(scope, kept)
    totals = proof_table(proof, "station")
    entries = [it for it in in_plan_order(proof) if query.outcome in (None, it.outcome)]
    return json_response(
        {
            "id": kept.campaign.id,
            "client": kept.campaign.client,
            "totals": await totals.all_rows(),
            "airings": [entry_row(entry) for entry in entries[: query.limit]],
            "airing_count": len(entries),
            "titles": {track.id: track.title for track in proof.spots.values()},
            "notes": totals.all_notes,
        }
    )


async def get_campaign_report(
    request: web.Request, query: CampaignReportQuery
) -> web.StreamResponse:
    """Say what a campaign ordered, what was delivered, and the credit due."""
    async with open_scope(request, query.filters) as scope:
        kept = await campaigns.find_campaign(scope.log, request.match_info["id"], _own_ids(request))
        proof = await campaigns.check_campaign(scope, kept)
        return await send_table(request, proof_table(proof, query.by), query.format)


async def remove_campaign(request: web.Request, _: Parameters) -> web.Response:
    """Stop keeping a campaign. Its plays stay in the log."""
    async with open_scope(request, Filters()) as scope:
        await campaigns.remove_campaign(scope.log, request.match_info["id"])
    return web.Response(status=204)


def _own_ids(request: web.Request) -> tuple[str, ...] | None:
    """Return the ids of the only campaigns that the request's user sees, or None if it sees all."""
    return user_of(request).campaigns if user_of(request).is_limited else None


async def _uploaded(request: web.Request) -> tuple[bytes, str]:
    async with receive_upload(request, MAX_BYTES, "the plan") as upload:
        return read_file(upload.path), upload.path.name


async def _plan(scope: ReportScope, data: bytes, name: str, query: PlanQuery) -> Plan:
    return await plan_in(scope, data, name, PlanOptions.from_named(query))


ROUTES = [
    Route(
        "POST",
        "/api/v1/reports/proof",
        post_proof,
        ProofQuery,
        schemas.Report,
        _PLAN,
        only_reads=True,
    ),
    Route(
        "GET", "/api/v1/campaigns", list_campaigns, response=schemas.Report, access="limited viewer"
    ),
    Route("POST", "/api/v1/campaigns", add_campaign, NewCampaignQuery, schemas.Report, _PLAN, 201),
    Route(
        "GET",
        "/api/v1/campaigns/{id}",
        get_campaign,
        CampaignQuery,
        schemas.Campaign,
        access="limited viewer",
    ),
    Route(
        "GET",
        "/api/v1/campaigns/{id}/report",
        get_campaign_report,
        CampaignReportQuery,
        schemas.Report,
        access="limited viewer",
    ),
    Route("DELETE", "/api/v1/campaigns/{id}", remove_campaign, status=204),
]
