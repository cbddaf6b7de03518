"""What all filings share."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from monitor.catalog.track import Track
from monitor.playlog.play import Play, as_track
from monitor.playlog.selection import Selection
from monitor.reports.formats.rendering import Format
from monitor.reports.scope import Scope
from monitor.reports.table import Table


@dataclass(frozen=True, slots=True)
class Filing:
    table: Table
    format: Format
    """The society's own."""
    file_name: str


class Shortcomings:
    """Lists each track whose rows lack a required field, once. The rows stay in the file."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._listed: set[tuple[str, ...]] = set()

    def note(self, play: Play, missing: Sequence[str]) -> None:
        if missing and (key := (play.track, *missing)) not in self._listed:
            self._listed.add(key)
            self._notes.append(
                f"Incomplete: {play.track} ({play.title}) lacks {', '.join(missing)}."
            )


def music_in(scope: Scope) -> Selection:
    """Songs, unless other kinds were asked for. Never a void play."""
    return replace(scope.selection, kinds=scope.selection.kinds or ["song"], includes_void=False)


async def filed_plays(
    scope: Scope, selection: Selection
) -> AsyncIterator[list[tuple[Play, Track]]]:
    """Each play with its track as the catalog has it now, so that a manifest can complete it."""
    async for plays in scope.log.plays.pages(selection):
        tracks = await scope.catalog.get({play.track for play in plays})
        yield [(play, tracks.get(play.track) or as_track(play)) for play in plays]


def station_name(scope: Scope, station: str) -> str:
    return (station in scope.stations and scope.stations[station].name) or station


def period_label(scope: Scope) -> str:
    """Such as 20261101-20261130. Empty unless the period has a start."""
    start, end = scope.selection.start, scope.selection.end or scope.now
    if start is None:
        return ""
    last: datetime = end - timedelta(milliseconds=1)
    return f"{start.astimezone(scope.zone):%Y%m%d}-{last.astimezone(scope.zone):%Y%m%d}"
