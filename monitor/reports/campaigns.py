"""Keeps media plans as campaigns, finds them again, and checks them."""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from monitor.base.errors import NotFoundError, UsageError
from monitor.base.records import from_known_fields
from monitor.base.text import listed, printable, well_formed
from monitor.reports.money import in_cents
from monitor.reports.names import NameLookup
from monitor.reports.plans.plan import Booking, Plan
from monitor.reports.proof.checking import check_plan
from monitor.reports.proof.results import Proof
from monitor.reports.proof.spots import SpotNames
from monitor.reports.proof.summary import understood
from monitor.reports.scope import ReportScope
from monitor.reports.table import Row, Table, paged
from monitor.store.plays.campaigns import Campaign
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import to_ms

MAX_NAME_CHARS = 200
_COLUMNS = (
    *("id", "client", "title", "from", "to", "state", "stations", "spots"),
    *("ordered", "ordered_value", "currency"),
)
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True, slots=True)
class KeptPlan:
    """A stored ad campaign with its bookings: which ads should air on which stations, and when."""

    campaign: Campaign
    plan: Plan
    tolerance_s: float


async def add_campaign(
    scope: ReportScope, plan: Plan, campaign_id: str | None, tolerance_s: float, *, replaces: bool
) -> tuple[KeptPlan, list[str]]:
    """Keep a plan, and return it with what was understood. The id defaults to the client's name.

    Raises UsageError if the plan has no client, or the id is taken and it does not replace that.
    """
    client = printable(plan.client).strip()
    if not client:
        raise UsageError("the plan names no client: give --client NAME")
    name = printable(
        campaign_id or re.sub(r"\W+", "-", client.lower()).strip("-") or client
    ).strip()
    if not name or max(len(client), len(name)) > MAX_NAME_CHARS or "/" in name:
        raise UsageError(
            f"a client and an id take up to {MAX_NAME_CHARS} characters, and an id no /"
        )
    spots = await SpotNames.resolve(scope, plan.bookings)
    notes = understood(scope, plan, spots)
    bookings = [
        replace(
            it,
            station=scope.station_names.find(it.station) or it.station,
            spot=track.id if (track := spots.of(it)) else it.spot,
        )
        for it in plan.bookings
    ]
    first_day, last_day = (day.isoformat() for day in plan.period)
    plan, now_ms = replace(plan, bookings=bookings, client=client), to_ms(scope.now)
    campaign = Campaign(name, client, first_day, last_day, now_ms, now_ms, _summary(plan))
    kept = KeptPlan(campaign, plan, tolerance_s)
    notes += await _shared_airings(scope.log, kept)
    async with PlayLog.open(scope.location) as log, log.transaction():
        if old := next((it for it in await log.campaigns.all() if it.id == name), None):
            if not replaces:
                raise UsageError(
                    f"there is a campaign {name!r} already: give --id for another, or --replace"
                )
            campaign = replace(campaign, checked_ms=old.checked_ms)
        await log.campaigns.put(campaign, _as_json(kept))
    return kept, notes


async def find_campaign(log: PlayLog, name: str, among: Collection[str] | None = None) -> KeptPlan:
    """Return the campaign with this id, or this client's only one. Raises NotFoundError.

    With `among`, the campaigns with other ids count as not there.
    """
    campaigns = {it.id: it for it in await log.campaigns.all() if among is None or it.id in among}
    lookup = NameLookup("campaign", {it.id: [it.client] for it in campaigns.values()})
    found = lookup.find(well_formed(name))
    if found is None or (kept := await kept_plan(log, campaigns[found])) is None:
        raise NotFoundError(lookup.why_not(well_formed(name)))
    return kept


async def kept_plan(log: PlayLog, campaign: Campaign) -> KeptPlan | None:
    """Return a campaign's plan, or None if it has been removed meanwhile."""
    if (text := await log.campaigns.plan_of(campaign.id)) is None:
        return None
    values = json.loads(text)
    bookings = [_booking(it) for it in values["bookings"]]
    plan = from_known_fields(Plan, values | {"bookings": bookings})
    return KeptPlan(campaign, plan, values["tolerance_s"])


async def remove_campaign(log: PlayLog, campaign_id: str) -> None:
    """Remove the campaign with exactly this id. Its plays stay. Raises NotFoundError."""
    found = (await find_campaign(log, campaign_id)).campaign
    if found.id != well_formed(campaign_id):
        raise NotFoundError(f"no campaign has the id {campaign_id!r}. The nearest is {found.id!r}")
    async with log.transaction():
        await log.campaigns.remove(found.id)
        # A later campaign may take the id, and must not be shown to this one's viewers.
        for user in await log.users.all():
            if found.id in user.campaigns:
                names = (f"{it} (removed)" if it == found.id else it for it in user.campaigns)
                await log.users.put(replace(user, campaigns=tuple(names)))


async def check_campaign(scope: ReportScope, kept: KeptPlan) -> Proof:
    """Check a kept plan. The client's other campaigns of those days count for separation."""
    others = (
        await _concurrent(scope.log, kept)
        if any(it.separation_s for it in kept.plan.bookings)
        else []
    )
    own = [it for it in others if it.campaign.client.casefold() == kept.campaign.client.casefold()]
    spots = {booking.spot for it in own for booking in it.plan.bookings}
    return await check_plan(scope, kept.plan, kept.tolerance_s, spots)


async def campaigns_table(scope: ReportScope, among: Collection[str] | None = None) -> Table:
    """Return a row for each campaign, or for those `among` some ids."""
    today, rows = scope.now.astimezone(scope.zone).date(), []
    for campaign in await scope.log.campaigns.all():
        if among is not None and campaign.id not in among:
            continue
        kept = None if campaign.summary else await kept_plan(scope.log, campaign)
        if summary := _summary(kept.plan) if kept else campaign.summary:
            rows.append(_row(campaign, json.loads(summary), today))
    brief = [name for name in _COLUMNS if name not in ("title", "stations", "spots")]
    empty = "No campaigns. `monitor campaign add PLAN --client NAME` keeps one."
    return Table("campaigns", _COLUMNS, paged(rows), brief, when_empty=empty)


def _summary(plan: Plan) -> str:
    stations, spots = (
        list(dict.fromkeys(getattr(it, name) for it in plan.bookings))
        for name in ("station", "spot")
    )
    worth = str(in_cents(plan.worth)) if plan.is_priced else None
    return json.dumps([plan.title, stations, spots, plan.airing_count, worth, plan.currency])


def _row(campaign: Campaign, summary: Sequence[Any], today: date) -> Row:
    title, stations, spots, ordered, worth, currency = summary
    first, last = map(date.fromisoformat, (campaign.first_day, campaign.last_day))
    state = "upcoming" if today < first else "running" if today <= last else "over"
    names = campaign.id, campaign.client, title
    order = tuple(stations), tuple(spots), ordered, worth and Decimal(worth), currency
    return dict(zip(_COLUMNS, (*names, first, last, state, *order), strict=True))


async def _concurrent(log: PlayLog, kept: KeptPlan) -> list[KeptPlan]:
    own = kept.campaign
    overlapping = [
        await kept_plan(log, it)
        for it in await log.campaigns.all()
        if it.id != own.id and it.first_day <= own.last_day and own.first_day <= it.last_day
    ]
    return [it for it in overlapping if it]


async def _shared_airings(log: PlayLog, kept: KeptPlan) -> list[str]:
    """Return a warning if other campaigns book the same spot on the same station and day."""

    def booked(plan: Plan) -> set[tuple[str, str, date]]:
        return {(it.station, it.spot, day) for it in plan.bookings for day in it.days}

    own = booked(kept.plan)
    others = [repr(it.campaign.id) for it in await _concurrent(log, kept) if own & booked(it.plan)]
    return [
        f"Warning: the same spot is booked on the same station and day by {listed(others)}. "
        "Each campaign is checked on its own, so one airing can count in both."
    ] * bool(others)


def _as_json(kept: KeptPlan) -> str:
    def encoded(value: object) -> object:
        return value // _SECOND if isinstance(value, timedelta) else str(value)

    return json.dumps(asdict(kept.plan) | {"tolerance_s": kept.tolerance_s}, default=encoded)


def _booking(values: dict[str, Any]) -> Booking:
    decoded = {
        "days": tuple(map(date.fromisoformat, values["days"])),
        "windows": tuple(
            (start_s * _SECOND, None if end_s is None else end_s * _SECOND)
            for start_s, end_s in values["windows"]
        ),
        "other_spot_names": tuple(values["other_spot_names"]),
        "rate": None if values["rate"] is None else Decimal(values["rate"]),
    }
    return from_known_fields(Booking, values | decoded)
