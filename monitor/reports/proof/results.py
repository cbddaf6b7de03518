"""What checking a plan finds: an entry for each airing, and their totals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from monitor.reports.plans.plan import Booking, Plan
from monitor.reports.proof.slot import SlotResult
from monitor.store.catalog.track import Track
from monitor.store.plays.coverage import Gap
from monitor.store.plays.history import StationRecord
from monitor.store.plays.periods import Period
from monitor.store.plays.play import Play

Outcome = Literal["delivered", "credit", "not verifiable", "pending"]
"""What a booked airing means for the bill. It is pending while the station may still air it."""
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


@dataclass(slots=True, eq=False)
class Entry:
    """One row of a report on booked ads: a booking and whether it aired, or an unbooked airing."""

    station: str
    spot: str
    status: SlotResult | Literal["unbooked"]
    booking: Booking | None = None
    booked_from: datetime | None = None
    booked_to: datetime | None = None
    outcome: Outcome | None = None
    play: Play | None = None
    aired: datetime | None = None
    """The play's start, less the stream's delay."""
    off_by_s: float | None = None
    notes: tuple[str, ...] = ()
    make_good_for: "Entry | None" = None
    """The booked airing in whose place this unbooked one is offered."""
    is_too_close: bool = False

    @property
    def rate(self) -> Decimal | None:
        return self.booking.rate if self.booking else None


@dataclass(frozen=True, slots=True)
class StationProof:
    """One station's part of a report on booked ads: what aired, and when it was not monitored."""

    station: StationRecord
    zone: ZoneInfo
    entries: Sequence[Entry]
    gaps: Sequence[Gap] = ()
    booked_ms: Sequence[Period] = ()
    """When any of its spots could be in the stream, in order and apart."""


@dataclass(frozen=True, slots=True)
class Proof:
    """An advertising schedule compared with the play log, to show which booked ads aired."""

    plan: Plan
    stations: Sequence[StationProof]
    spots: Mapping[str, Track]
    """The plan's spots and their versions, by id."""
    understood: Sequence[str]
    """What the plan was taken to book, and what is doubtful about that."""
    advice: Sequence[str]
    """What the operator can do about entries that are not verifiable."""
    tolerance_s: float
    made: datetime

    @property
    def entries(self) -> list[Entry]:
        return [entry for station in self.stations for entry in station.entries]


@dataclass(slots=True)
class Totals:
    """The count and price of booked ads that did and did not air, and of unbooked airings."""

    counts: Counter[str] = field(default_factory=Counter)
    worths: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "Totals":
        """Sum entries under "ordered", each outcome and "make-good"."""
        totals = cls()
        for entry in entries:
            if entry.outcome:
                totals._add("ordered", entry.rate)
                totals._add(entry.outcome, entry.rate)
            elif entry.make_good_for:
                totals._add("make-good", entry.make_good_for.rate)
        return totals

    def _add(self, name: str, rate: Decimal | None) -> None:
        self.counts[name] += 1
        if rate:
            self.worths[name] += rate
