"""The `monitor report` commands, one for each report."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from monitor.base.errors import UsageError
from monitor.cli.output import format_for, say, show
from monitor.cli.plan_options import PlanArguments, PlanFile
from monitor.cli.report_options import ReportOptions, report_command
from monitor.reports.airtime import AirtimeBy, airtime_report
from monitor.reports.changes import changes_report
from monitor.reports.coverage import coverage_report
from monitor.reports.filings.filing import filings_for
from monitor.reports.filings.layout import Society, read_layout, society_layout
from monitor.reports.filings.values import given_values
from monitor.reports.formats.rendering import FORMATS
from monitor.reports.loudness import loudness_report
from monitor.reports.plays import plays_report
from monitor.reports.plays_csv import plays_csv_bytes
from monitor.reports.profile import profile_report
from monitor.reports.proof.checking import check_plan
from monitor.reports.proof.report import ProofBy, proof_table
from monitor.reports.scope import ReportScope
from monitor.reports.settings import LOUD_ADS, UNKNOWN_MUSIC
from monitor.reports.top import TopBy, top_report
from monitor.reports.trend import TrendBy, trend_report
from monitor.reports.unknown import unknown_report

app = Typer(help="Print or export reports from the play log.", no_args_is_help=True)


@app.command()
@report_command
async def plays(scope: ReportScope, shared: ReportOptions) -> None:
    """List the logged plays."""
    output_format = format_for(shared.format, shared.output)
    if output_format is FORMATS["csv"]:
        output_format = replace(output_format, render=partial(plays_csv_bytes, scope))
    await show(await plays_report(scope), output_format, shared.output)


@app.command()
@report_command
async def top(
    scope: ReportScope,
    shared: ReportOptions,
    by: Annotated[TopBy, Option(help="What to rank.")] = "track",
    limit: Annotated[
        int | None, Option(min=1, metavar="N", help="List only the first N rows.")
    ] = None,
) -> None:
    """Rank tracks, artists, labels or stations by plays, against a like period before."""
    await shared.show(await top_report(scope, by, limit))


@app.command()
@report_command
async def trend(
    scope: ReportScope,
    shared: ReportOptions,
    by: Annotated[TrendBy, Option(help="The period of each row. Weeks begin on Monday.")] = "day",
    per: Annotated[TopBy | None, Option(help="Give each period a row for each of these.")] = None,
) -> None:
    """Count plays by day, week or month."""
    await shared.show(await trend_report(scope, by, per))


@app.command()
@report_command
async def airtime(
    scope: ReportScope,
    shared: ReportOptions,
    by: Annotated[
        AirtimeBy,
        Option(help="Give a row per station, or per station and hour, day or kind of track."),
    ] = "station",
) -> None:
    """Total each station's airtime of catalog tracks, music, speech and silence."""
    await shared.show(await airtime_report(scope, by))


@app.command()
@report_command
async def coverage(scope: ReportScope, shared: ReportOptions) -> None:
    """List each station's gaps in monitoring, and the share of time in which it was heard."""
    await shared.show(await coverage_report(scope))


@app.command()
@report_command
async def unknown(
    scope: ReportScope,
    shared: ReportOptions,
    least_s: Annotated[
        float,
        Option(min=1, max=86400, metavar="SECONDS", help="List only music at least this long."),
    ] = UNKNOWN_MUSIC.default_least_s,
) -> None:
    """List the stretches of music that matched no catalog track."""
    await shared.show(await unknown_report(scope, least_s))


@app.command()
@report_command
async def profile(scope: ReportScope, shared: ReportOptions) -> None:
    """Give each station's mix of tempo, its most played artists, and the songs that it shares."""
    await shared.show(await profile_report(scope))


@app.command()
@report_command
async def loudness(
    scope: ReportScope,
    shared: ReportOptions,
    least_lu: Annotated[
        float,
        Option(min=-70, max=70, metavar="LU", help="List only ads at least this much louder."),
    ] = LOUD_ADS.default_least_lu,
) -> None:
    """List the ads that were louder than the programme around them."""
    await shared.show(await loudness_report(scope, least_lu))


@app.command()
@report_command
async def changes(
    scope: ReportScope,
    shared: ReportOptions,
    since: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Only changes made since this time. --from and --to select by air time.",
        ),
    ] = None,
) -> None:
    """List the changes made to plays after they ended, such as corrections."""
    await shared.show(await changes_report(scope, since))


@app.command()
@report_command
async def proof(
    scope: ReportScope,
    shared: ReportOptions,
    path: PlanFile,
    plan: PlanArguments,
    by: Annotated[
        ProofBy, Option(help="Give a row for each airing, or each station's totals and credit.")
    ] = "airing",
) -> None:
    """Compare a media plan with the play log, and say whether each booked spot aired.

    --output FILE.pdf or FILE.html writes a document for the client or the station.
    """
    found = await check_plan(scope, await plan.read(scope, path), plan.tolerance_s)
    await shared.show(proof_table(found, by))


@app.command()
@report_command
async def filing(
    scope: ReportScope,
    shared: ReportOptions,
    society: Annotated[
        Society | None, Argument(help="The organisation that the report is for.")
    ] = None,
    layout: Annotated[
        Path | None,
        Option(metavar="FILE", help="In place of a society: a TOML file that defines the filing."),
    ] = None,
    given: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A value that the layout asks you for. Repeatable."),
    ] = None,
    service: Annotated[
        str, Option(metavar="NAME", help="SoundExchange only: the name of your service.")
    ] = "",
    category: Annotated[
        str,
        Option(
            metavar="LETTER",
            help="SoundExchange only: the transmission category, one of A, B, C, H, I, J or K.",
        ),
    ] = "",
    tuning_hours: Annotated[
        float | None,
        Option(
            min=0, metavar="HOURS", help="SoundExchange only: the period's aggregate tuning hours."
        ),
    ] = None,
    include_learned: Annotated[
        bool, Option("--include-learned", help="Include learned songs that nobody has confirmed.")
    ] = False,
) -> None:
    """Write a music usage report for SoundExchange, SUISA or NPR, or in a layout of your own.

    The default format is the one that the organisation imports. Only songs are
    included, unless --kind is given. If --output is a folder, the file is named
    automatically.
    """
    chosen = society_layout(society) if society else read_layout(layout) if layout else None
    if chosen is None or (society and layout):
        raise UsageError("give either a society (soundexchange, suisa or npr) or --layout FILE")
    values = given_values(
        chosen, given or (), service=service, category=category, tuning_hours=tuning_hours
    )
    folder = shared.output if shared.output and shared.output.is_dir() else None
    filings = await filings_for(
        chosen, scope, values, may_be_several=folder is not None, includes_learned=include_learned
    )
    for built in filings:
        output = folder / built.file_name if folder else shared.output
        suffix = output.suffix.lower() if output else ""
        if shared.format is None and (
            folder or suffix in ("", ".csv", ".tsv", built.format.suffix)
        ):
            requested = None
        else:
            requested = format_for(shared.format, None if folder else output)
            requested = requested if shared.format or requested.suffix != ".txt" else None
        if output and folder:
            output = output.with_suffix(requested.suffix) if requested else output
            say(f"Writing {output}")
        await show(*built.output_as(requested), output)
