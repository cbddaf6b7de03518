"""NPR's playlist log."""

import re
from collections.abc import AsyncIterator
from datetime import datetime

from monitor.catalog.track import Track
from monitor.errors import UsageError
from monitor.playlog.play import Play
from monitor.reports.filings.filing import Filing, Shortcomings, filed_plays, music_in, period_label
from monitor.reports.formats.cells import inert
from monitor.reports.formats.rendering import Format
from monitor.reports.scope import Scope
from monitor.reports.table import Row, Table
from monitor.text import printable

_COLUMNS = ("Start Time", "End Time", "Title", "Artist", "Album", "Label")


async def stations_with_music(scope: Scope) -> list[str]:
    return sorted(total.key[0] for total in await scope.log.totals.by(["station"], music_in(scope)))


async def npr(scope: Scope) -> Filing:
    stations = await stations_with_music(scope)
    if len(stations) > 1:
        raise UsageError(
            f"NPR takes one file for each stream, and {len(stations)} stations have plays. "
            "Choose one with --station, or give a folder as --output"
        )
    notes = await scope.notes()
    shortcomings = Shortcomings(notes)

    def row(play: Play, track: Track, end: datetime) -> Row:
        zone = scope.zone_of(play.station)
        times = (f"{moment.astimezone(zone):%m/%d/%Y %H:%M:%S}" for moment in (play.start, end))
        cells = (*times, track.title, track.artist, track.album, track.label)
        shortcomings.note(
            play, [name for name, cell in zip(_COLUMNS, cells, strict=True) if not cell]
        )
        return dict(zip(_COLUMNS, cells, strict=True))

    async def pages() -> AsyncIterator[list[Row]]:
        # Overlapping rows can be rejected, so each waits for the next, and ends where that starts.
        held: tuple[Play, Track] | None = None
        async for page in filed_plays(scope, music_in(scope)):
            rows = []
            for play, track in page:
                if held:
                    rows.append(row(*held, min(held[0].end, play.start)))
                held = play, track
            yield rows
        if held:
            yield [row(*held, held[0].end)]

    name = re.sub(r"[^\w.-]+", "-", "-".join(filter(None, ["npr", *stations, period_label(scope)])))
    own = Format(_render, "text/tab-separated-values; charset=utf-8", ".txt")
    return Filing(Table("npr", _COLUMNS, pages(), notes=notes), own, f"{name}.txt")


async def _render(table: Table) -> AsyncIterator[bytes]:
    yield ("\t".join(_COLUMNS) + "\r\n").encode()
    async for page in table.pages:
        lines = ("\t".join(inert(printable(row[name])) for name in _COLUMNS) for row in page)
        yield "".join(f"{line}\r\n" for line in lines).encode()
