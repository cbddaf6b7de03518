"""Checks a plan against the play log: reads each station's evidence, and has it judged."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import groupby, islice
from zoneinfo import ZoneInfo

from monitor.reports.periods import midnight
from monitor.reports.plans.plan import Booking, Plan, PlanContext, PlanOptions
from monitor.reports.plans.reading import read_plan
from monitor.reports.proof.concealing import concealed
from monitor.reports.proof.results import Proof, StationProof
from monitor.reports.proof.spots import SpotFacts, SpotNames
from monitor.reports.proof.station import UNSEARCHED_NOTE, StationCheck, StationEvidence
from monitor.reports.proof.summary import understood
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROOF
from monitor.store.catalog.track import Track
from monitor.store.plays.history import StationRecord
from monitor.store.plays.merge.comparison import tracks_of, under_present_ids
from monitor.store.plays.play import Play, to_ms
from monitor.store.plays.play_table import PageCursor
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.settings import READING

# Plays this far around a plan's days can bear on it.
_MARGIN = timedelta(days=1, seconds=PROOF.furthest_outside_window_s)
_ADVICE_BY_NOTE = {
    UNSEARCHED_NOTE: "`monitor backfill` searches past airtime for spots that were added later. "
    "So does scanning the recordings again, with --save.",
}
_ALTERED_ADVICE = (
    "An altered spot does not count as aired. "
    "`monitor clip PLAY_ID --altered` saves the part that differs."
)


async def plan_in(scope: ReportScope, data: bytes, name: str, options: PlanOptions) -> Plan:
    """Read a plan with what the scope knows of stations and dayparts. Raises UsageError."""
    selected = scope.selection.stations
    context = PlanContext(
        scope.now.date(),
        scope.dayparts,
        lambda text: scope.station_names.find(text) is not None,
        selected[0] if len(selected) == 1 else "",
    )
    return await asyncio.to_thread(read_plan, data, name, options, context)


async def check_plan(
    scope: ReportScope,
    plan: Plan,
    tolerance_s: float = PROOF.default_tolerance_s,
    other_spots: Collection[str] = (),
) -> Proof:
    """Return the result of each booked airing on the scope's stations, and the unbooked airings.

    `tolerance_s` is how far from an exact booked time a spot may start. It does not widen a booked
    window. `other_spots` are the ids of the client's further spots, which count for separation.
    """
    names = await SpotNames.resolve(scope, plan.bookings)
    ids = {
        name: scope.station_names.find(name) or name
        for name in {it.station for it in plan.bookings}
    }
    by_station: dict[str, list[tuple[Booking, Track | None]]] = defaultdict(list)
    for booking in plan.bookings:
        by_station[ids[booking.station]].append((booking, names.of(booking)))
    spots = {spot.id: spot for booked in by_station.values() for _, spot in booked if spot}
    facts = await SpotFacts.read(scope, spots.values())
    days = plan.period
    plays = await _plays_by_station(scope, days, facts, other_spots)
    asked = scope.selection.stations or dict.fromkeys([*by_station, *scope.stations])
    periods = {it: _days_in(scope.zone_of(it), days) for it in asked if by_station[it] or plays[it]}
    stations: list[StationProof] = []
    async for batch in _evidence(scope, periods, plays):
        checks = []
        for name, whole_evidence in batch.items():
            station = scope.stations.get(name, StationRecord(name))
            is_known, zone, period = name in scope.stations, scope.zone_of(name), periods[name]
            shown, evidence = await concealed(scope, facts, whole_evidence)
            check = StationCheck(
                station, is_known, zone, shown, scope.selection, period, tolerance_s, scope.now
            )
            checks.append(partial(check.run, by_station[name], evidence))
        stations += await asyncio.to_thread(_with_entries, checks)
    entries = [entry for station in stations for entry in station.entries]
    notes = {note for entry in entries for note in entry.notes}
    advice = [text for note, text in _ADVICE_BY_NOTE.items() if note in notes]
    advice += [_ALTERED_ADVICE] * any(entry.status == "altered" for entry in entries)
    said = await asyncio.to_thread(understood, scope, plan, names)
    hidden = await scope.hidden_among(facts.with_versions)
    named = await scope.catalog.get(facts.with_versions - hidden) | spots
    return Proof(plan, stations, named, said, advice, tolerance_s, scope.now.astimezone(scope.zone))


async def _plays_by_station(
    scope: ReportScope, days: tuple[date, date], facts: SpotFacts, other_spots: Collection[str]
) -> dict[str, list[Play]]:
    """Return, in order, the plays around those days that may be of the spots or their versions."""
    tracks = facts.with_versions.union(other_spots)
    start, end = _days_in(ZoneInfo("UTC"), days)
    margin = _MARGIN + timedelta(days=1)  # since a station may be in any zone
    # By track and not by station, since a spot has far fewer plays than a station.
    period = PlaySelection(start=start - margin, end=end + margin)
    selections = [replace(period, tracks=[track_id]) for track_id in facts.ids_of(tracks)]
    # An ad that is cut off early may be logged as any track that begins as it does.
    selections.append(replace(period, only_undecided=True))
    logged = {play.id: play for it in selections for play in await scope.log.plays.all(it)}
    by_station = defaultdict(list)
    for logged_play in sorted(logged.values(), key=PageCursor.of):
        if not tracks.isdisjoint(tracks_of(play := under_present_ids(logged_play, facts.renamed))):
            by_station[play.station].append(play)
    return by_station


async def _evidence(
    scope: ReportScope,
    periods: Mapping[str, tuple[datetime, datetime]],
    plays: Mapping[str, Sequence[Play]],
) -> AsyncIterator[dict[str, StationEvidence]]:
    """Yield the evidence by station, for a batch of stations with the same period at a time."""
    for (first, last), names in groupby(periods, key=periods.__getitem__):
        start, end = first - _MARGIN, last + _MARGIN
        period_ms = to_ms(start), to_ms(end)
        while some := list(islice(names, READING.stations_together)):
            spans = await scope.log.history.spans_of(some, *period_ms)
            searches = await scope.log.searches.between(some, period_ms)
            unsearched = await scope.log.unsearched.between(some, period_ms)
            own = {name: [it for it in plays[name] if start <= it.start < end] for name in some}
            yield {
                it: StationEvidence(period_ms, own[it], spans[it], searches[it], unsearched[it])
                for it in some
            }


def _with_entries(checks: Sequence[Callable[[], StationProof]]) -> list[StationProof]:
    return [found for check in checks if (found := check()).entries]


def _days_in(zone: ZoneInfo, days: tuple[date, date]) -> tuple[datetime, datetime]:
    return midnight(days[0], zone), midnight(days[1] + timedelta(days=1), zone)
