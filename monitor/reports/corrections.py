"""Parses the track and times that an operator types into a correction or a manual play."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from monitor.base.errors import NotFoundError, UsageError
from monitor.base.text import printable, well_formed
from monitor.reports.names import tracks_named
from monitor.reports.periods import parse_span
from monitor.reports.scope import ReportScope
from monitor.store.catalog.track import MAX_ID_CHARS, Kind, Track
from monitor.store.plays import corrections
from monitor.store.plays.corrections import Correction
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import Play, from_ms, to_ms

_LONGEST_S = 24 * 3600


@dataclass(frozen=True, slots=True)
class ManualEntry:
    """A play that a person enters by hand: its station, its times, and its track or title."""

    start: str
    reason: str
    track: str | None = None
    end: str | None = None
    duration_s: float | None = None
    title: str | None = None
    artist: str | None = None
    kind: Kind = "ad"


async def correction_of(
    scope: ReportScope, track_id: str | None, start: str | None, end: str | None
) -> Correction:
    tracks = await scope.catalog.get([well_formed(track_id)] if track_id else [])
    if track_id and not tracks:
        raise NotFoundError(f"no track has the id {track_id}")
    return Correction(next(iter(tracks.values()), None), _exact(scope, start), _exact(scope, end))


async def add_manual_play(scope: ReportScope, entry: ManualEntry, user: str) -> Play:
    """Enter a play on the scope's one station, and return it. Raises UsageError."""
    (station,) = scope.selection.stations
    start, end = _exact(scope, entry.start), _exact(scope, entry.end)
    if start is None or (end and entry.duration_s):
        raise UsageError("give a start, and at most one of an end and a duration")
    if entry.duration_s is not None:
        if not 0 < entry.duration_s <= _LONGEST_S:
            raise UsageError("a duration must be more than 0 s, and up to a day")
        end = start + timedelta(milliseconds=round(1000 * entry.duration_s))
    track = await _track_of(scope, entry, (end - start).total_seconds() if end else None)
    end = end or start + timedelta(milliseconds=round(1000 * track.duration_s))
    async with PlayLog.open(scope.location) as log:
        return await corrections.add(log, station, track, start, end, entry.reason, user)


async def _track_of(scope: ReportScope, entry: ManualEntry, length_s: float | None) -> Track:
    """Return the named track or, if a title is given, a new one that the catalog will not hold."""
    title = printable(entry.title or "").strip()[:MAX_ID_CHARS]
    name = printable(entry.track or "").strip()[:MAX_ID_CHARS] or title
    if not name:
        raise UsageError("give a track, or a title for something that is not in the catalog")
    tracks, lookup = await tracks_named(scope.log, scope.catalog, [name])
    if track := tracks.get(name):
        # Something that was never catalogued has no length of its own.
        is_catalogued = bool(await scope.catalog.get([track.id]))
        return track if is_catalogued or not length_s else replace(track, duration_s=length_s)
    if not title:
        raise UsageError(f"{lookup.why_not(name)}. If it is not in the catalog, give a title")
    if not length_s or not 0 < length_s <= _LONGEST_S:
        raise UsageError(
            "for what is not in the catalog, give an end or a duration, of up to a day"
        )
    track_id = name if entry.track else re.sub(r"\W+", "-", title.lower()).strip("-") or title
    return Track(track_id, entry.kind, title, printable(entry.artist or ""), duration_s=length_s)


def _exact(scope: ReportScope, text: str | None) -> datetime | None:
    if text is None:
        return None
    first, after_last = parse_span(text, scope.zone, scope.now)
    if first != after_last:
        raise UsageError(f"{text!r} is not an exact time, such as 2026-11-05T14:30:05")
    return from_ms(to_ms(first))
