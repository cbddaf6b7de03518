"""The coverage report: the share of time in which each station was heard, and every gap."""

from collections.abc import AsyncIterator

from monitor.reports.scope import ReportScope
from monitor.reports.table import Row, Table
from monitor.store.plays.coverage import Coverage

_STATION_COLUMNS = ("station", "from", "to", "heard_s", "heard_share")
_GAP_COLUMNS = ("gap_start", "gap_end", "gap_s", "state", "cause")
_COLUMNS = (*_STATION_COLUMNS, *_GAP_COLUMNS)


async def coverage_report(scope: ReportScope) -> Table:
    """Return a row for each gap. A station without gaps gets one row with empty gap columns."""

    async def pages() -> AsyncIterator[list[Row]]:
        async for coverage in scope.coverages():
            yield _rows(scope, coverage)

    brief = ("station", "heard_share", *_GAP_COLUMNS)
    empty = "No station has been monitored yet."
    return Table("coverage", _COLUMNS, pages(), brief, when_empty=empty)


def _rows(scope: ReportScope, coverage: Coverage) -> list[Row]:
    period = scope.local(coverage.start_ms), scope.local(coverage.end_ms)
    heard = round(coverage.heard_s, 3), round(coverage.heard_share, 5)
    gaps: list[tuple[object, ...]] = [
        (scope.local(gap.start_ms), scope.local(gap.end_ms), gap.duration_s, gap.state, gap.cause)
        for gap in coverage.gaps
    ]
    return [
        dict(zip(_COLUMNS, (coverage.station, *period, *heard, *gap), strict=True))
        for gap in gaps or [(None,) * len(_GAP_COLUMNS)]
    ]
