"""The argument and the options of the commands that read a media plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from monitor.cli import options
from monitor.reports.plans.plan import GridUnit, Plan, PlanOptions
from monitor.reports.proof.checking import plan_in
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROOF
from monitor.sheets.amounts import DecimalMark
from monitor.sheets.dates import DateOrder
from monitor.sheets.files import read_file

PlanFile = Annotated[
    Path,
    Argument(
        metavar="PLAN", help="The media plan, as CSV, XLSX, XLS or ODS: a list, flights or a grid."
    ),
]


def _option(help: str, **settings: Any) -> Any:
    return Option(help=help, rich_help_panel="The plan", **settings)


@dataclass(frozen=True, slots=True)
class PlanArguments:
    """The command-line options that say how to read a media plan."""

    client: Annotated[
        str, _option("Whose plan it is. Default: what the plan says.", metavar="NAME")
    ] = ""
    column: options.Columns = None
    sheet: Annotated[
        list[str] | None, _option("Read only this sheet. Repeatable.", metavar="NAME")
    ] = None
    spot: Annotated[str, _option("The spot of rows that name none.", metavar="NAME")] = ""
    date_order: Annotated[
        DateOrder | None,
        _option(
            "Whether the day or the month comes first in a date such as 05/11/2026. "
            "Default: inferred from the plan's other dates."
        ),
    ] = None
    year: Annotated[
        int | None,
        _option("The year in which dates without one begin.", min=1971, max=2198, metavar="YEAR"),
    ] = None
    grid_unit: Annotated[
        GridUnit | None, _option("Whether a date across the top of a grid is that day or its week.")
    ] = None
    decimal_mark: Annotated[
        DecimalMark | None, _option("The decimal mark, which says what an amount such as 1.200 is.")
    ] = None
    currency: Annotated[
        str, _option("The currency of its rates, if it names none.", metavar="CODE")
    ] = ""
    separation_min: Annotated[
        float | None,
        _option(
            "Flag airings that start closer together than this. Default: what the plan says.",
            min=0,
            max=1440,
            metavar="MINUTES",
        ),
    ] = None
    tolerance_s: Annotated[
        float,
        _option(
            "How early or late a spot booked for an exact time may start.",
            min=0,
            max=86400,
            metavar="SECONDS",
        ),
    ] = PROOF.default_tolerance_s

    async def read(self, scope: ReportScope, path: Path) -> Plan:
        return await plan_in(scope, read_file(path), str(path), PlanOptions.from_named(self))
