"""The `monitor campaign` commands: `add`, `list`, `report` and `remove`."""

from typing import Annotated

from typer import Argument, Option, Typer

from monitor.cli import options
from monitor.cli.actions import record_action
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import say
from monitor.cli.plan_options import PlanArguments, PlanFile
from monitor.cli.report_options import ReportOptions, report_command
from monitor.reports import campaigns
from monitor.reports.filters import Filters
from monitor.reports.proof.report import ProofBy, proof_table
from monitor.reports.scope import ReportScope

app = Typer(help="Keep media plans, and check them as they air.", no_args_is_help=True)

_CampaignId = Annotated[
    str, Argument(metavar="ID", help="A campaign's id, as listed by `monitor campaign list`.")
]


@app.command()
@grouped_command
async def add(
    path: PlanFile,
    plan: PlanArguments,
    campaign_id: Annotated[
        str | None,
        Option("--id", metavar="ID", help="The campaign's id. Default: from the client's name."),
    ] = None,
    replaces: Annotated[
        bool,
        Option("--replace", help="Replace the campaign that has this id, as for a revised plan."),
    ] = False,
    station: Annotated[
        str | None, Option(metavar="NAME", help="The station of rows that name none.")
    ] = None,
    *,
    common: options.OutputOptions,
) -> None:
    """Keep a plan under a client's name. An unfilled booking then raises an event."""
    async with ReportScope.open(common.settings, Filters([station] if station else ())) as scope:
        kept, notes = await campaigns.add_campaign(
            scope, await plan.read(scope, path), campaign_id, plan.tolerance_s, replaces=replaces
        )
        await record_action(scope.location, "add campaign", kept.campaign.id)
        table = await campaigns.campaigns_table(scope, [kept.campaign.id])
        table.opening_notes = notes
        await common.show(table)


@app.command("list")
@grouped_command
async def list_campaigns(
    common: options.OutputOptions,
) -> None:
    """List the campaigns, with their clients, their days and what they order."""
    async with ReportScope.open(common.settings, Filters()) as scope:
        await common.show(await campaigns.campaigns_table(scope))


@app.command()
@report_command
async def report(
    scope: ReportScope,
    shared: ReportOptions,
    campaign_id: _CampaignId,
    by: Annotated[
        ProofBy, Option(help="Give each station's totals and credit, or a row for each airing.")
    ] = "station",
) -> None:
    """Say what was ordered and delivered, and the credit due. PDF and HTML give the whole proof."""
    kept = await campaigns.find_campaign(scope.log, campaign_id)
    await shared.show(proof_table(await campaigns.check_campaign(scope, kept), by))


@app.command()
@grouped_command
async def remove(
    campaign_id: _CampaignId,
    common: options.DataOptions,
) -> None:
    """Stop keeping a campaign. Its plays stay in the log."""
    async with ReportScope.open(common.settings, Filters()) as scope:
        await campaigns.remove_campaign(scope.log, campaign_id)
    await record_action(scope.location, "remove campaign", campaign_id)
    say(f"Removed the campaign {campaign_id}.")
