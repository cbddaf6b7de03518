"""SoundExchange's Report of Use (37 CFR 370.4)."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass

from anyascii import anyascii

from monitor.errors import UsageError
from monitor.playlog.play import as_track
from monitor.reports.filings.filing import (
    Filing,
    Shortcomings,
    music_in,
    period_label,
    station_name,
)
from monitor.reports.formats.rendering import Format
from monitor.reports.scope import Scope
from monitor.reports.table import Row, Table, paged

CATEGORIES = "ABCHIJK"
_COLUMNS = (
    *("NAME_OF_SERVICE", "TRANSMISSION_CATEGORY", "FEATURED_ARTIST", "SOUND_RECORDING_TITLE"),
    *("ISRC", "ALBUM_TITLE", "MARKETING_LABEL", "ACTUAL_TOTAL_PERFORMANCES"),
    *("AGGREGATE_TUNING_HOURS", "CHANNEL_OR_PROGRAM_NAME", "PLAY_FREQUENCY"),
)


@dataclass(frozen=True, slots=True)
class Service:
    """What only the operator knows. It is never guessed."""

    name: str = ""
    category: str = ""
    tuning_hours: float | None = None


async def soundexchange(scope: Scope, service: Service) -> Filing:
    category, hours = service.category.upper(), service.tuning_hours
    if category not in ("", *CATEGORIES):
        raise UsageError(f"the category must be one of {', '.join(CATEGORIES)}")
    notes = await scope.notes()
    given = {"--service": service.name, "--category": category, "--tuning-hours": hours}
    if unknown := [option for option, value in given.items() if value in ("", None)]:
        notes.append(f"Incomplete: every row lacks what only you can give: {', '.join(unknown)}.")

    totals = sorted(await scope.log.totals.by(["station", "track"], music_in(scope)))
    track_ids = sorted({total.key[1] for total in totals})
    latest = await scope.log.plays.latest_of(track_ids, scope.selection.end)
    tracks, shortcomings = await scope.catalog.get(track_ids), Shortcomings(notes)
    rows: list[Row] = []
    for (station, track_id), plays, _ in totals:
        track = tracks.get(track_id) or as_track(latest[track_id])
        missing = [name for name in ("artist", "title") if not getattr(track, name)]
        if not track.isrc and not (track.album and track.label):
            missing.append("an ISRC, or else album and label")
        shortcomings.note(latest[track_id], missing)
        cells = (
            *(service.name, category, track.artist, track.title),
            *(track.isrc, track.album, track.label, None),
            *(hours, station_name(scope, station), plays),
        )
        rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    stem = re.sub(r"[^A-Za-z0-9]", "", anyascii(service.name)) or "ReportOfUse"
    table = Table("soundexchange", _COLUMNS, paged(rows), notes=notes)
    return Filing(table, Format(_render, "text/plain", ".txt"), f"{stem}{period_label(scope)}.txt")


async def _render(table: Table) -> AsyncIterator[bytes]:
    async for page in table.pages:
        lines = ("|".join(_field(row[name]) for name in _COLUMNS) + "\r\n" for row in page)
        yield "".join(lines).encode("ascii")


def _field(value: str | float | None) -> str:
    if isinstance(value, str):
        text = " ".join(re.sub(r"[|^\x00-\x1f\x7f]", " ", anyascii(value)).split())
        return f"^{text}^" if text else ""
    return "" if value is None else f"{value:.2f}".rstrip("0").rstrip(".")
