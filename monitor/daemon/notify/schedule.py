"""Says which period a scheduled report is due for, and builds its message."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from monitor.base.errors import UsageError
from monitor.base.text import printable
from monitor.config.model import Config
from monitor.config.receivers import ScheduledReport
from monitor.daemon.settings import NOTIFY
from monitor.reports import campaigns
from monitor.reports.airtime import airtime_report
from monitor.reports.changes import changes_report
from monitor.reports.coverage import coverage_report
from monitor.reports.filings.filing import filings_for
from monitor.reports.filings.layout import read_layout, society_layout
from monitor.reports.filings.values import given_values
from monitor.reports.filters import Filters
from monitor.reports.formats.rendering import FORMATS, Format
from monitor.reports.loudness import loudness_report
from monitor.reports.periods import month_start
from monitor.reports.plays import plays_report
from monitor.reports.profile import profile_report
from monitor.reports.proof.report import proof_table
from monitor.reports.proof.summary import days_text
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table
from monitor.reports.top import top_report
from monitor.reports.trend import trend_report
from monitor.reports.unknown import unknown_report
from monitor.sheets.times import parse_time
from monitor.store.plays.messages import Message

_DAY = timedelta(days=1)
_BUILDERS: dict[str, Any] = {
    "plays": plays_report,
    "top": top_report,
    "trend": trend_report,
    "airtime": airtime_report,
    "coverage": coverage_report,
    "unknown": unknown_report,
    "changes": changes_report,
    "profile": profile_report,
    "loudness": loudness_report,
}


def due_period(report: ScheduledReport, now: datetime, zone: ZoneInfo) -> tuple[date, date]:
    """Return the first and last day of the latest period whose report is due by the local clock."""
    day = (now.astimezone(zone).replace(tzinfo=None) - parse_time(report.at)).date()
    if report.every == "month":
        return month_start(day, -1), day.replace(day=1) - _DAY
    if report.every == "week":
        monday = day - day.weekday() * _DAY
        return monday - 7 * _DAY, monday - _DAY
    return day - _DAY, day - _DAY


async def report_message(
    config: Config, report: ScheduledReport, period: tuple[date, date]
) -> Message:
    """Return a period's report as a message with its file. Raises MonitorError if that fails."""
    start, end = (None, None) if report.campaign else (period[0].isoformat(), period[1].isoformat())
    filters = Filters(
        stations=report.station,
        tracks=report.track,
        kinds=report.kind,
        start=start,
        end=end,
        labels=report.label,
        artists=report.artist,
        dayparts=report.daypart,
    )
    async with ReportScope.open(config, filters) as scope:
        table, output_format, file_name = await _built(scope, config, report)
        data = bytearray()
        async for chunk in output_format.render(table):
            data += chunk
            if len(data) > NOTIFY.most_attachment_bytes:
                raise UsageError(f"its file is over {NOTIFY.most_attachment_bytes >> 20} MB")
    title = title_of(report, period)
    file_name = file_name or f"{table.name}-{period[1]}{output_format.suffix}"
    body = "\n".join([f"{title}.", *map(printable, table.all_notes[: NOTIFY.most_lines])])
    return Message(title, body, file_name, bytes(data))


def title_of(report: ScheduledReport, period: tuple[date, date]) -> str:
    if report.campaign:
        name, today = report.name or f"Campaign {report.campaign}", period[1] + _DAY
        return f"{name}, as of {days_text(today, today)}"
    return f"{report.name or f'Report {report.report}'}, {days_text(*period)}"


async def _built(
    scope: ReportScope, config: Config, report: ScheduledReport
) -> tuple[Table, Format, str]:
    """Return the table, its format, and its file's name if it has one of its own."""
    requested = FORMATS[report.format] if report.format else None
    if report.campaign:
        kept = await campaigns.find_campaign(scope.log, report.campaign)
        proof = await campaigns.check_campaign(scope, kept)
        return (
            proof_table(proof, "station" if report.by == "station" else "airing"),
            requested or FORMATS["pdf"],
            "",
        )
    if report.report == "filing":
        layout = (
            society_layout(report.society)
            if report.society
            else read_layout(config.path_of(report.layout or Path()))
        )
        pairs = [f"{name}={value}" for name, value in report.given.items()]
        (filing,) = await filings_for(layout, scope, given_values(layout, pairs))
        table, output_format = filing.output_as(requested)
        return table, output_format, filing.file_name * (output_format is filing.format)
    table = await _BUILDERS[report.report or ""](scope, *[report.by] * bool(report.by))
    return table, requested or FORMATS["xlsx"], ""
