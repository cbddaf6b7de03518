"""Lays a proof out as a document for a client or a station. It holds no advice for the operator."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from monitor.base.text import counted, listed
from monitor.reports.formats.document import (
    Block,
    ColouredCell,
    Document,
    Figure,
    Figures,
    Grid,
    Text,
    Tone,
)
from monitor.reports.money import amount_text
from monitor.reports.plans.plan import Booking
from monitor.reports.proof.results import OUTCOMES, Entry, Proof, StationProof, Totals
from monitor.reports.proof.summary import days_text, length_text
from monitor.reports.settings import PROOF, TABLES
from monitor.sheets.times import DAY
from monitor.store.plays.coverage import Gap
from monitor.store.plays.history import State
from monitor.store.plays.periods import overlaps
from monitor.store.plays.play import from_ms, to_ms

_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_TOTAL_NAMES = {
    "ordered": "Ordered",
    "delivered": "Delivered",
    "credit": "Not delivered",
    "not verifiable": "Not verifiable",
    "pending": "Still to air",
}
_TONES: dict[str | None, Tone] = {"delivered": "good", "credit": "bad", "not verifiable": "doubt"}
_GAP_CAUSES: dict[State, str] = {
    "connecting": "The monitor was connecting",
    "down": "The station's stream gave no audio",
    "silent": "The station's stream was silent",
    "looping": "The station's stream repeated a loop",
    "overloaded": "The monitor fell behind",
    "stopped": "The station was not being monitored",
}


def proof_document(proof: Proof) -> Document:
    plan, entries = proof.plan, proof.entries
    stations = [it for it in proof.stations if any(entry.booking for entry in it.entries)]
    days = [
        day for it in entries if it.booking for day in (it.booking.days[0], it.booking.days[-1])
    ]
    period = days_text(*((min(days), max(days)) if days else plan.period))
    booked_ids = {it.spot for it in entries if it.booking}
    spots = [
        ", ".join([*dict.fromkeys(filter(None, [it.title, it.id])), f"{it.duration_s:.0f} s"])
        for it in proof.spots.values()
        if it.id in booked_ids
    ]
    facts = {
        "Client": plan.client
        or listed(dict.fromkeys(it.artist for it in proof.spots.values() if it.artist)),
        "Campaign": plan.title,
        "Period": period,
        "Spots": "; ".join(spots),
        "Stations": listed((_station_name(it) for it in stations), most=30),
        "Made": f"{proof.made.day} {proof.made:%B %Y, %H:%M %Z}",
    }
    blocks: list[Block] = [
        Grid(
            (),
            [(ColouredCell(name, "quiet"), text) for name, text in facts.items() if text],
            (1, 8),
            "facts",
        ),
        *_totals(proof),
        *_exceptions(proof),
        Text("Calendar", "heading"),
        *(block for it in stations for block in _calendar(it)),
        Text("Every airing", "heading"),
        *(block for it in proof.stations for block in _airings(proof, it)),
        *[Text("No airing was found.")] * (not any(entry.play for entry in entries)),
        *_gaps(stations),
        Text("Method", "heading"),
        *map(Text, _method(proof)),
    ]
    footer = " · ".join(filter(None, ["Proof of performance", plan.client, period]))
    return Document("Proof of performance", blocks, footer)


def _totals(proof: Proof) -> Iterator[Block]:
    whole, plan = Totals.of(proof.entries), proof.plan
    has_cents = any(it.rate and it.rate % 1 for it in plan.bookings)
    names = [name for name in _TOTAL_NAMES if name != "pending" or whole.counts[name]]

    def worth(totals: Totals, name: str) -> str:
        return amount_text(totals.worths[name], plan.currency, has_cents=has_cents)

    def figure(name: str) -> Figure:
        airings = counted(whole.counts[name], "airing")
        tone = _TONES.get(name) if whole.counts[name] else None
        if not plan.is_priced:
            return Figure(_TOTAL_NAMES[name], airings, "", tone)
        label = "Credit due" if name == "credit" else _TOTAL_NAMES[name]
        return Figure(label, worth(whole, name), airings, tone)

    def row(label: str, totals: Totals) -> list[str]:
        values = [worth(totals, it) for it in ("ordered", "delivered", "credit")]
        return [label, *(f"{totals.counts[it]:,}" for it in names), *values * plan.is_priced]

    yield Figures([figure(name) for name in names])
    rows = [row(_station_name(it), Totals.of(it.entries)) for it in proof.stations]
    money = ("Value ordered", "Value delivered", "Credit due") * plan.is_priced
    headings = "Station", *(_TOTAL_NAMES[it] for it in names), *money
    widths = 2.2, *[1] * len(names), *[1.4] * len(money)
    yield Grid(
        headings, [*rows, row("All stations", whole)], widths, "totals", range(1, len(widths))
    )
    if whole.counts["not verifiable"]:
        yield Text("What is not verifiable may or may not have aired. No credit is claimed for it.")
    if count := whole.counts["make-good"]:
        less = f", and the credit would then be {worth(whole, 'make-good')} less" * plan.is_priced
        yield Text(f"{counted(count, 'unbooked airing')} could be accepted as a make-good{less}.")
    if plan.is_priced and (
        count := sum(it.booking is not None and it.rate is None for it in proof.entries)
    ):
        yield Text(
            f"The plan gives no rate for {counted(count, 'airing')}, so no amount includes them."
        )


def _exceptions(proof: Proof) -> Iterator[Block]:
    yield Text("Exceptions", "heading")
    rows: list[Sequence[str | ColouredCell]] = [
        (
            *(_station_name(station), _spot_name(proof, entry.spot), _booked_text(entry)),
            ColouredCell(
                entry.status, _TONES.get(entry.outcome) if entry.status != "aired" else None
            ),
            _reason(entry),
            *[_credit_text(proof, entry)] * proof.plan.is_priced,
        )
        for station in proof.stations
        for entry in sorted(station.entries, key=_time_of)
        if entry.outcome in ("credit", "not verifiable")
        or entry.is_too_close
        or (entry.outcome == "pending" and entry.play)
    ]
    headings = "Station", "Spot", "Booked", "Result", "Reason", *["Credit"] * proof.plan.is_priced
    widths = (1.5, 1.9, 2.1, 1.3, 3.8, 1)[: len(headings)]
    yield Grid(headings, rows, widths, "list", [5]) if rows else Text("There are none.")


def _calendar(station: StationProof) -> Iterator[Block]:
    """Yield a station's weeks. What did not air stands on the last day on which it could have."""
    by_day: dict[date, Counter[str]] = defaultdict(Counter)
    for entry in station.entries:
        if entry.booking and entry.outcome:
            days, aired = entry.booking.days, entry.aired if entry.outcome == "delivered" else None
            day = max((it for it in days if aired is None or it <= aired.date()), default=days[0])
            by_day[day][entry.outcome] += 1
    rows = []
    for monday in sorted({day - timedelta(day.weekday()) for day in by_day}):
        week = []
        for day in (monday + timedelta(n) for n in range(7)):
            counts = by_day.get(day, Counter())
            lines = [f"{counts[it]} {_TOTAL_NAMES[it].lower()}" for it in OUTCOMES if counts[it]]
            worst = next(
                (it for it in ("credit", "not verifiable", "delivered") if counts[it]), None
            )
            tone = _TONES.get(worst) if lines else "quiet"
            week.append(ColouredCell("\n".join([f"{day.day} {day:%b}", *lines]), tone))
        rows.append(week)
    yield Text(_station_name(station), "subheading")
    yield Grid(_WEEKDAYS, rows, [1] * 7, "calendar")


def _airings(proof: Proof, station: StationProof) -> Iterator[Block]:
    rows = [
        (
            *(_day_text(entry.aired), f"{entry.aired:%H:%M:%S}", f"{entry.play.duration_s:.1f} s"),
            *(_spot_name(proof, entry.play.track), _booked_text(entry)),
            ColouredCell(_result_text(entry), _TONES.get(entry.outcome)),
        )
        for entry in sorted(station.entries, key=_time_of)
        if entry.play and entry.aired
    ]
    if rows:
        yield Text(f"{_station_name(station)} (time zone {station.zone.key})", "subheading")
        headings = "Date", "Start", "Length", "Spot", "Booked", "Result"
        yield Grid(headings, rows, (1.6, 1, 0.9, 2.8, 3, 2), "list", [2])


def _gaps(stations: Sequence[StationProof]) -> Iterator[Block]:
    yield Text("When we were not listening", "heading")
    gaps = [
        (
            station,
            gap,
            sum(b - a for a, b in overlaps(station.booked_ms, (gap.start_ms, gap.end_ms))),
        )
        for station in stations
        for gap in station.gaps
        if gap.duration_s >= TABLES.least_noted_unheard_s
    ]
    if not gaps:
        yield Text("Every station was heard throughout.")
        return
    if len(gaps) > PROOF.most_listed_gaps:
        yield Text(f"Of {len(gaps):,} gaps, only those in booked hours are listed.")
    rows = [
        _gap_row(station, gap, booked_ms)
        for station, gap, booked_ms in gaps
        if booked_ms or len(gaps) <= PROOF.most_listed_gaps
    ]
    headings = "Station", "From", "To", "In booked hours", "Cause"
    yield Grid(headings, rows, (1.8, 2.4, 2.4, 1.6, 3.2), "list")


def _gap_row(station: StationProof, gap: Gap, booked_ms: int) -> list[str]:
    delay_ms = round(1000 * station.station.delay_s)
    ends = (from_ms(it - delay_ms).astimezone(station.zone) for it in (gap.start_ms, gap.end_ms))
    minutes, seconds = divmod(round(booked_ms / 1000), 60)
    # A window's tolerance alone puts a second of a neighbouring gap in it.
    is_booked = booked_ms > 2000 * PROOF.window_tolerance_s
    booked = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if is_booked else "none"
    times = (f"{_day_text(it)} {it:%H:%M:%S}" for it in ends)
    return [_station_name(station), *times, booked, _GAP_CAUSES.get(gap.state, gap.state)]


def _method(proof: Proof) -> list[str]:
    return [
        "1. Each station's audio was compared with the spots by audio fingerprint. An airing "
        "marked manual was entered by the operator instead.",
        "2. A spot is delivered if it aired unaltered, lacking at most "
        f"{PROOF.most_missing_s:g} s or {100 * PROOF.most_missing_share:g} %, and began in its "
        f"window or within {length_text(proof.tolerance_s)} of its exact time. "
        "An airing counts once.",
        "3. Credit is claimed only where a station was heard. Times are on each station's clock.",
    ]


def _reason(entry: Entry) -> str:
    play, aired = entry.play, entry.aired
    parts = list(entry.notes)
    if entry.status == "missed":
        parts.insert(0, "the station was heard, and the spot did not air")
    elif play and aired:
        start = f"aired {aired.day} {aired:%b} at {aired:%H:%M:%S}"
        if entry.status == "cut short":
            start += f", {play.duration_s:.1f} s of {play.track_duration_s:.1f} s"
        elif entry.status == "outside its window" and entry.off_by_s:
            start += (
                f", {length_text(abs(entry.off_by_s))} {'late' if entry.off_by_s > 0 else 'early'}"
            )
        parts.insert(0, start)
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def _result_text(entry: Entry) -> str:
    marks = {
        "make-good": entry.make_good_for is not None,
        "too close": entry.is_too_close,
        "undecided version": entry.play is not None and bool(entry.play.alternatives),
        "manual": entry.play is not None and entry.play.source == "manual",
    }
    return ", ".join([entry.status, *(name for name, is_set in marks.items() if is_set)])


def _credit_text(proof: Proof, entry: Entry) -> str:
    is_due = entry.outcome == "credit"
    return amount_text(entry.rate, proof.plan.currency) if is_due and entry.rate is not None else ""


def _booked_text(entry: Entry) -> str:
    return _booking_text(entry.booking) if entry.booking else ""


def _booking_text(booking: Booking) -> str:
    """Return a booking's days and hours, such as "14 Dec to 18 Dec (Mon Wed), 06:00-10:00"."""
    first, last = booking.days[0], booking.days[-1]
    days = f"{first.day} {first:%b}" + f" to {last.day} {last:%b}" * (last > first)
    if len(booking.days) <= (last - first).days:
        weekdays = sorted({day.weekday() for day in booking.days})
        days += f" ({' '.join(_WEEKDAYS[n] for n in weekdays)})"
    hours = ("-".join(_clock(it) for it in window if it is not None) for window in booking.windows)
    zone = "" if booking.utc_offset_s is None else f" UTC{booking.utc_offset_s / 3600:+g}"
    return f"{days}, {', '.join(hours)}{zone}"


def _clock(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(
        (since_midnight if since_midnight == DAY else since_midnight % DAY) // timedelta(seconds=1),
        60,
    )
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


def _day_text(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %Y}"


def _time_of(entry: Entry) -> int:
    moment = entry.aired or entry.booked_from
    return to_ms(moment) if moment else 0


def _station_name(station: StationProof) -> str:
    return station.station.name or station.station.id


def _spot_name(proof: Proof, track_id: str) -> str:
    """Return a spot's title, or its id if it has none or shares it with another."""
    title = proof.spots[track_id].title if track_id in proof.spots else ""
    is_own = sum(spot.title == title for spot in proof.spots.values()) == 1
    return title if title and is_own else track_id
