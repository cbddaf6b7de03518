"""Renders a long plays report as CSV in several processes, a part of its period at a time."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from functools import partial
from zoneinfo import ZoneInfo

from monitor.base.errors import MonitorError
from monitor.base.processes import core_count, map_in_processes
from monitor.reports.formats.csv_text import csv_bytes, csv_heading, csv_rows
from monitor.reports.plays import COLUMNS, play_page
from monitor.reports.scope import ReportScope
from monitor.reports.settings import EXPORTS
from monitor.reports.table import Table
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection


async def plays_csv_bytes(scope: ReportScope, table: Table) -> AsyncIterator[bytes]:
    """Yield what `csv_bytes` does for the scope's plays report, which is `table`."""
    processes = min(core_count(), EXPORTS.most_processes)
    may_split = processes > 1 and scope.selection.visible is None
    parts = await scope.log.plays.split(scope.selection, EXPORTS.part_rows) if may_split else []
    if len(parts) < EXPORTS.least_parts:
        async for chunk in csv_bytes(table):
            yield chunk
        return
    yield csv_heading(COLUMNS)
    render = partial(_render_part, scope.location, scope.zone)
    async with aclosing(map_in_processes(render, parts, processes)) as results:
        async for _, result in results:
            if isinstance(result, MonitorError):
                raise result
            yield result


def _render_part(location: DataLocation, zone: ZoneInfo, part: PlaySelection) -> bytes:
    async def render() -> bytes:
        async with (
            PlayLog.open(location, create=False) as log,
            CatalogStore.open(location, create=False) as catalog,
        ):
            await log.database.attach(catalog.database)
            pages = log.plays.column_pages(part)
            return b"".join([csv_rows(play_page(it, zone), COLUMNS) async for it in pages])

    return asyncio.run(render())
