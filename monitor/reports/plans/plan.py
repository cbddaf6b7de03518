"""The media plan as it was understood, and the options with which a user says how to read one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Literal

from monitor.sheets.amounts import DecimalMark
from monitor.sheets.dates import DateOrder
from monitor.sheets.dayparts import Dayparts
from monitor.sheets.times import Window

_INSTANT = timedelta(microseconds=1)
GridUnit = Literal["day", "week"]


@dataclass(frozen=True, slots=True)
class Booking:
    """An order for an ad to air a number of times on one station, on given days and hours.

    One row of a plan may make many bookings, such as one for each week.
    """

    row: int
    station: str
    spot: str
    days: tuple[date, ...]
    windows: tuple[Window, ...]
    """Times since each day's midnight, on the station's wall clock."""
    count: int
    sheet: str = ""
    other_spot_names: tuple[str, ...] = ()
    """What further columns call the spot, such as its ISCI code beside its title."""
    rate: Decimal | None = None
    """The price of one airing."""
    length_s: float | None = None
    separation_s: float = 0.0
    """The least time from the start of one of the client's airings to the start of the next."""
    utc_offset_s: int | None = None
    """Set if the plan wrote its time with an offset, which then replaces the station's zone."""

    def spans(self, zone: tzinfo) -> list[tuple[datetime, datetime, bool]]:
        """Return each window's start and end in UTC, and whether it is an exact time, in order."""
        shift = timedelta(seconds=self.utc_offset_s or 0)
        spans = []
        for day in self.days:
            midnight = datetime.combine(day, time(), zone if self.utc_offset_s is None else UTC)
            for first, last in self.windows:
                start, end = midnight + first - shift, midnight + (last or first) - shift
                # A time that a clock change repeats is booked for both of its moments.
                if last is None:
                    moments = {start.replace(fold=fold).astimezone(UTC) for fold in (0, 1)}
                    spans += [(moment, moment, True) for moment in moments]
                else:
                    ends = ((end - _INSTANT).replace(fold=fold).astimezone(UTC) for fold in (0, 1))
                    spans.append((start.astimezone(UTC), max(ends) + _INSTANT, False))
        return sorted(spans)


@dataclass(frozen=True, slots=True)
class Plan:
    """An advertising schedule as read from a file: its bookings, and any warnings."""

    bookings: Sequence[Booking]
    notes: Sequence[str] = ()
    """What was not used, what disagrees, and how anything that was left open was read."""
    client: str = ""
    title: str = ""
    currency: str = ""

    @property
    def airing_count(self) -> int:
        return sum(it.count for it in self.bookings)

    @property
    def is_priced(self) -> bool:
        return any(it.rate is not None for it in self.bookings)

    @property
    def worth(self) -> Decimal:
        return sum((it.count * it.rate for it in self.bookings if it.rate), Decimal(0))

    @property
    def period(self) -> tuple[date, date]:
        """The first and the last booked day."""
        bookings = self.bookings
        return min(it.days[0] for it in bookings), max(it.days[-1] for it in bookings)


@dataclass(frozen=True, slots=True)
class PlanOptions:
    """The user's options for reading an advertising schedule, such as its date order."""

    date_order: DateOrder | None = None
    columns: Sequence[str] = ()
    """Further headings, each written "column=heading"."""
    sheets: Sequence[str] = ()
    """The only sheets to read. Empty means all."""
    year: int | None = None
    grid_unit: GridUnit | None = None
    decimal_mark: DecimalMark | None = None
    spot: str = ""
    """The spot of rows that name none."""
    separation_min: float | None = None
    client: str = ""
    currency: str = ""

    @classmethod
    def from_named(cls, given: object) -> "PlanOptions":
        """Take the options from an object whose attributes are named as the command's flags are."""
        names = {it.name: it.name for it in fields(cls)} | {"columns": "column", "sheets": "sheet"}
        values = {name: getattr(given, flag) for name, flag in names.items()}
        return cls(**{name: value for name, value in values.items() if value is not None})


@dataclass(frozen=True, slots=True)
class PlanContext:
    """The known stations, named times of day and today's date, for reading an ad schedule."""

    today: date
    dayparts: Dayparts = field(default_factory=Dayparts)
    is_station: Callable[[str], bool] = lambda _: False
    only_station: str = ""
    """The station of rows that name none, if the user selected exactly one."""
