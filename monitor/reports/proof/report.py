"""The tables of a proof: a row for each airing, or the totals of each station."""

from collections import Counter
from collections.abc import AsyncIterator, Sequence
from functools import partial
from typing import Literal

from monitor.base.text import counted
from monitor.reports.money import amount_text, in_cents
from monitor.reports.proof.document import proof_document
from monitor.reports.proof.results import Entry, Proof, Totals
from monitor.reports.table import Row, Table, paged

ProofBy = Literal["airing", "station"]
COLUMNS = (
    *("row", "station", "spot", "booked_from", "booked_to", "status"),
    *("start", "off_by_s", "duration_s", "coverage", "track", "play", "note"),
    *("sheet", "rate", "outcome", "make_good_for", "too_close", "source"),
)
_BRIEF_COLUMNS = ("row", "station", "spot", "booked_from", "status", "start", "duration_s", "note")
# Each total's columns for its number of airings and for their worth.
_TOTAL_COLUMNS = {
    "ordered": ("ordered", "ordered_value"),
    "delivered": ("delivered", "delivered_value"),
    "credit": ("not_delivered", "credit_due"),
    "not verifiable": ("not_verifiable", "not_verifiable_value"),
    "pending": ("pending", "pending_value"),
    "make-good": ("make_goods", "make_good_value"),
}
_COUNT_COLUMNS, _VALUE_COLUMNS = zip(*_TOTAL_COLUMNS.values(), strict=True)
ALL_STATIONS = "(all)"


def proof_table(proof: Proof, by: ProofBy = "airing") -> Table:
    """Return booked airings in the plan's order and then unbooked ones, or totals by station."""
    table = _totals_table(proof) if by == "station" else _airings_table(proof)
    table.opening_notes, table.notes = list(proof.understood), _closing_notes(proof)
    table.document = partial(proof_document, proof)
    return table


def entry_row(entry: Entry) -> Row:
    booking, play, owed = entry.booking, entry.play, entry.make_good_for
    return {
        "row": booking and booking.row,
        "station": entry.station,
        "spot": entry.spot,
        "booked_from": entry.booked_from,
        "booked_to": entry.booked_to,
        "status": entry.status,
        "start": entry.aired,
        "off_by_s": entry.off_by_s,
        "duration_s": play and play.duration_s,
        "coverage": play and play.coverage,
        "track": play and play.track,
        "play": play and play.id,
        "note": "; ".join(entry.notes),
        "sheet": booking.sheet if booking else "",
        "rate": None if entry.rate is None else in_cents(entry.rate),
        "outcome": entry.outcome,
        "make_good_for": owed and owed.booking and owed.booking.row,
        "too_close": entry.is_too_close,
        "source": play and play.source,
    }


def in_plan_order(proof: Proof) -> list[Entry]:
    order = {id(booking): n for n, booking in enumerate(proof.plan.bookings)}
    return sorted(proof.entries, key=lambda it: order.get(id(it.booking), len(order)))


def _airings_table(proof: Proof) -> Table:
    async def pages() -> AsyncIterator[list[Row]]:
        async for page in paged(in_plan_order(proof)):
            yield [entry_row(entry) for entry in page]

    return Table("proof", COLUMNS, pages(), _BRIEF_COLUMNS, when_empty="No bookings.")


def _totals_table(proof: Proof) -> Table:
    is_priced = proof.plan.is_priced

    def row(station: str, entries: Sequence[Entry]) -> Row:
        totals = Totals.of(entries)
        cells: dict[str, object] = {"station": station, "currency": proof.plan.currency}
        for name, (count_column, value_column) in _TOTAL_COLUMNS.items():
            cells[count_column] = totals.counts[name]
            cells[value_column] = in_cents(totals.worths[name]) if is_priced else None
        return cells | {"too_close": sum(entry.is_too_close for entry in entries)}

    rows = [row(it.station.id, it.entries) for it in proof.stations]
    rows += [row(ALL_STATIONS, proof.entries)] * bool(rows)
    columns = "station", *_COUNT_COLUMNS, "too_close", *_VALUE_COLUMNS, "currency"
    brief = "station", *_COUNT_COLUMNS, *_VALUE_COLUMNS[:3] * is_priced
    return Table("proof", columns, paged(rows), brief, when_empty="No bookings.")


def _closing_notes(proof: Proof) -> list[str]:
    entries = proof.entries
    statuses = Counter(entry.status for entry in entries)
    if not statuses:
        return []
    notes = [f"In all: {', '.join(f'{n} {status}' for status, n in statuses.items())}."]
    totals = Totals.of(entries)

    def worth(name: str) -> str:
        return amount_text(totals.worths[name], proof.plan.currency)

    if proof.plan.is_priced:
        apart = {"not verifiable": "Not verifiable, and not claimed", "pending": "Still to air"}
        notes.append(
            f"Ordered {worth('ordered')}, delivered {worth('delivered')}, "
            f"credit due {worth('credit')}."
            + "".join(f" {text}: {worth(it)}." for it, text in apart.items() if totals.counts[it])
        )
    if count := totals.counts["make-good"]:
        notes.append(f"{counted(count, 'unbooked airing')} could be accepted as a make-good.")
    if count := sum(entry.is_too_close for entry in entries):
        notes.append(f"Closer to another than the plan allows: {counted(count, 'airing')}.")
    return [*notes, *proof.advice]
