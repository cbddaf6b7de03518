"""The top report: a ranking by number of plays, with the change from the previous period."""

import asyncio
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

from monitor.recognition.index.track import is_learned
from monitor.reports.filters import MOST_POSSIBLE_TRACKS
from monitor.reports.periods import period_before, period_text
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table, paged
from monitor.store.catalog.track import Track
from monitor.store.plays.play import as_track
from monitor.store.plays.play_table import PageCursor
from monitor.store.plays.totals import Total

TopBy = Literal["track", "artist", "label", "station"]
_TRACK_COLUMNS = ("title", "artist", "kind", "isrc")
_COUNT_COLUMNS = ("plays", "airtime_s", "previous_plays", "change", "previous_rank")
_MOST_LISTED_RENAMES = 1000
_PERIOD_COLUMNS = ("from", "to", "previous_from", "previous_to")


async def top_report(scope: ReportScope, by: TopBy = "track", limit: int | None = None) -> Table:
    """Return the ranking. A period that has a start is compared with a like one before it."""
    periods = _compared_periods(scope)
    previous = periods and replace(
        scope, selection=replace(scope.selection, start=periods[2], end=periods[3])
    )
    renamed = await scope.catalog.renamed() if by == "track" else {}
    # Most tracks air once, which moves no other's rank. So only the listed ones of those are read.
    is_brief = (
        by == "track" and limit is not None and limit + 2 * len(renamed) <= MOST_POSSIBLE_TRACKS
    )
    (rows, notes), (earlier, earlier_notes) = await asyncio.gather(
        _rows_and_notes(scope, by, limit), _counts_and_notes(previous or None, by, 1 + is_brief)
    )
    if previous and is_brief:
        unread = {*(row[by] for row in rows), *renamed, *renamed.values()} - earlier.keys()
        selection = replace(previous.selection, possible_tracks=sorted(unread))
        earlier += await scope.log.totals.counts_by(by, selection)
    earlier = _under_present_ids(earlier, renamed)
    ascending = sorted(earlier.values())
    local = [it.astimezone(scope.zone) for it in periods] if periods else [None] * 4
    for row in rows:
        plays = earlier[row[by]]
        rank = 1 + len(ascending) - bisect_right(ascending, plays) if plays else None
        change = (plays, row["plays"] - plays) if periods else (None, None)
        row.update(
            zip((*_COUNT_COLUMNS[2:], *_PERIOD_COLUMNS), (*change, rank, *local), strict=True)
        )
    if periods:
        own, other = period_text(*periods[:2], scope.zone), period_text(*periods[2:], scope.zone)
        notes = [f"{own} is compared with {other}.", *notes, *earlier_notes]
    details = _TRACK_COLUMNS if by == "track" else ()
    manual = ["manual_plays"] * any(row["manual_plays"] for row in rows)
    brief = ("rank", by, *details[:2], "plays", *manual, "airtime_s", "change")
    columns = ("rank", by, *details, *_COUNT_COLUMNS, "manual_plays", *_PERIOD_COLUMNS)
    columns += ("learned",) * (by == "track")
    return Table("top", columns, paged(rows), brief, notes, "No plays.")


async def totals_with_details(
    scope: ReportScope, by: TopBy, limit: int | None = None
) -> list[dict[str, Any]]:
    """Return the rank, plays and airtime of each group, most plays first. Tracks have details."""
    renamed = await scope.catalog.renamed() if by == "track" else {}
    totals = _merged(await _leading_totals(scope, by, limit, renamed), renamed)
    manual = await scope.log.totals.counts_by(by, replace(scope.selection, only_manual=True))
    manual = _under_present_ids(manual, renamed)
    rows: list[dict[str, Any]] = [
        {
            "rank": rank,
            by: total.key[0],
            "plays": total.plays,
            "airtime_s": round(total.airtime_s, 3),
            "manual_plays": manual[total.key[0]],
        }
        for rank, total in _ranked(totals)[:limit]
    ]
    if by == "track":
        latest = await _latest_details(scope, [row["track"] for row in rows], renamed)
        for row in rows:
            row.update({name: getattr(latest[row["track"]], name) for name in _TRACK_COLUMNS})
            row["learned"] = is_learned(row["track"])
    return rows


def _compared_periods(scope: ReportScope) -> tuple[datetime, datetime, datetime, datetime] | None:
    """Return the report's period so far, and the earlier one. None without a start."""
    start, end = scope.selection.start, scope.selection.end or scope.now
    if start is None or start >= end:
        return None
    so_far = min(end, scope.now) if start < scope.now else end
    return start, so_far, *period_before(start, end, scope.now, scope.zone)


async def _leading_totals(
    scope: ReportScope, by: TopBy, limit: int | None, renamed: Mapping[str, str]
) -> list[Total]:
    """Return the totals that can be among the first `limit` once renamed tracks are merged."""
    if limit is None or len(renamed) > _MOST_LISTED_RENAMES:
        return await scope.log.totals.by([by], scope.selection)
    ids = [*{*renamed, *renamed.values()}]
    return await scope.log.totals.by([by], scope.selection, limit + len(renamed), ids)


async def _rows_and_notes(
    scope: ReportScope, by: TopBy, limit: int | None
) -> tuple[list[dict[str, Any]], list[str]]:
    return await totals_with_details(scope, by, limit), await scope.notes()


async def _counts_and_notes(
    previous: ReportScope | None, by: TopBy, least_plays: int
) -> tuple[Counter[str], list[str]]:
    """Read the earlier period on a connection of its own, and in the opposite order.

    One period's coverage is then worked out while the database counts the other's plays.
    """
    if previous is None:
        return Counter(), []
    async with previous.on_own_connection() as own:
        notes = await own.coverage_notes("the earlier period")
        return await own.log.totals.counts_by(by, own.selection, least_plays), notes


def _under_present_ids(counts: Counter[str], renamed: Mapping[str, str]) -> Counter[str]:
    for former_id in renamed.keys() & counts.keys():
        counts[renamed[former_id]] += counts.pop(former_id)
    return counts


def _merged(totals: Sequence[Total], renamed: Mapping[str, str]) -> list[Total]:
    """Return the totals with those of a track's former ids added to its current id."""
    merged = {total.key: total for total in totals}
    for former_id, track_id in renamed.items():
        if former := merged.pop((former_id,), None):
            key, plays, airtime_s = merged.get((track_id,), Total((track_id,), 0, 0.0))
            merged[key] = Total(key, plays + former.plays, airtime_s + former.airtime_s)
    return list(merged.values())


async def _latest_details(
    scope: ReportScope, track_ids: Sequence[str], renamed: Mapping[str, str]
) -> dict[str, Track]:
    """Return each track as its latest play has it, among those whose details pass the filters."""
    selection, plays, wanted = scope.selection, [], set(track_ids)
    found = await scope.log.plays.latest_of(
        [*track_ids, *(old for old, new in renamed.items() if new in wanted)],
        selection.end,
        has_present_details=selection.has_present_details,
    )
    for track_id, play in found.items():
        if selection.has_track(as_track(play)):
            plays.append(play)
        else:  # the id has gone to another recording
            own = replace(selection, tracks=[track_id])
            plays += await scope.log.plays.page(own, limit=1, newest_first=True)
    latest = {renamed.get(it.track, it.track): it for it in sorted(plays, key=PageCursor.of)}
    return {it: as_track(latest[it]) if it in latest else Track(it) for it in track_ids}


def _ranked(totals: Sequence[Total]) -> list[tuple[int, Total]]:
    """Return (rank, total) pairs, most plays first. Equal counts share a rank."""
    ordered = sorted(totals, key=lambda total: (-total.plays, -total.airtime_s, total.key))
    rank_by_plays: dict[int, int] = {}
    return [(rank_by_plays.setdefault(total.plays, n), total) for n, total in enumerate(ordered, 1)]
