"""Finds the bookings of a campaign whose windows have closed without all their airings."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from monitor.reports.campaigns import KeptPlan, kept_plan
from monitor.reports.money import in_cents
from monitor.reports.proof.checking import check_plan
from monitor.reports.proof.results import Entry
from monitor.reports.proof.spots import SpotNames
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROOF
from monitor.store.plays.campaigns import Campaign
from monitor.store.plays.events import Event
from monitor.store.plays.play import END_OF_TIME_MS, iso, to_ms


class Unfilled(NamedTuple):
    """The alerts for booked ads that have newly failed to air, and when to check again."""

    events: Sequence[Event]
    has_closed_windows: bool
    next_due_ms: int


async def unfilled_since_checked(scope: ReportScope, campaign: Campaign) -> Unfilled:
    """Check the stations on which a window has closed. What is not verifiable raises nothing."""
    if (kept := await kept_plan(scope.log, campaign)) is None:
        return Unfilled([], False, END_OF_TIME_MS)
    spots, now_ms = await SpotNames.resolve(scope, kept.plan.bookings), to_ms(scope.now)
    due = await asyncio.to_thread(_due_times, scope, kept, spots)
    next_due_ms = min((due_ms for _, due_ms in due if due_ms > now_ms), default=END_OF_TIME_MS)
    closed = {
        id(booking): station
        for booking, (station, due_ms) in zip(kept.plan.bookings, due, strict=True)
        if campaign.checked_ms < due_ms <= now_ms
    }
    if not closed:
        return Unfilled([], False, next_due_ms)
    selection = replace(scope.selection, stations=sorted(set(closed.values())))
    proof = await check_plan(replace(scope, selection=selection), kept.plan, kept.tolerance_s)
    # A row whose price does not divide evenly has two bookings for each window.
    by_window = defaultdict(list)
    for entry in proof.entries:
        if (it := entry.booking) and id(it) in closed:
            by_window[it.sheet, it.row, it.station, it.spot, it.days, it.windows].append(entry)
    unfilled = (it for it in by_window.values() if any(entry.outcome == "credit" for entry in it))
    return Unfilled([_event(kept, entries) for entries in unfilled], True, next_due_ms)


def _due_times(scope: ReportScope, kept: KeptPlan, spots: SpotNames) -> list[tuple[str, int]]:
    """Return each booking's station, and when its last possible airing would be in the log."""
    due = []
    for booking in kept.plan.bookings:
        name = scope.station_names.find(booking.station) or booking.station
        _, end, is_exact = max(booking.spans(scope.zone_of(name)), key=lambda span: span[1])
        spot, station = spots.of(booking), scope.stations.get(name)
        after_s = PROOF.logging_s + kept.tolerance_s * is_exact
        after_s += (spot.duration_s if spot else 0) + (station.delay_s if station else 0)
        due.append((name, to_ms(end) + round(1000 * after_s)))
    return due


def _event(kept: KeptPlan, booked: Sequence[Entry]) -> Event:
    entries = [it for it in booked if it.outcome == "credit"]
    first = entries[0]
    assert first.booking and first.booked_from and first.booked_to
    credit = sum((it.rate for it in entries if it.rate), Decimal(0))
    return Event(
        "booking.unfilled",
        {
            "campaign": kept.campaign.id,
            "client": kept.campaign.client,
            "station": first.station,
            "spot": first.spot,
            "row": first.booking.row,
            "booked_from": iso(first.booked_from),
            "booked_to": iso(first.booked_to),
            "ordered": len(booked),
            "unfilled": len(entries),
            "statuses": sorted({it.status for it in entries}),
            "credit_due": None if first.rate is None else str(in_cents(credit)),
            "currency": kept.plan.currency,
        },
    )
