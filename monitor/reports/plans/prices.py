"""Gives a plan's bookings their rates, from its columns of money."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_DOWN, Decimal

from monitor.reports.plans.cells import Cell, CellError
from monitor.reports.plans.columns import MONEY_COLUMNS
from monitor.reports.plans.lines import Line
from monitor.reports.plans.notes import PlanNotes
from monitor.reports.plans.plan import Booking
from monitor.sheets.amounts import (
    DecimalMark,
    currency_in,
    may_be_same_currency,
    parse_amount,
    possible_values,
)

_UNKNOWN_PRICES = frozenset({"n/a", "na", "tbd", "tba", "tbc", "?"})
_CENT = Decimal("0.01")


@dataclass(slots=True)
class BookedLine:
    """A row of an advertising schedule, with the bookings that were made from it."""

    line: Line
    bookings: list[tuple[int | None, Booking]] = field(default_factory=list)

    def airings(self, position: int | None = None) -> int:
        """Return the number of airings in the line, or in one of its grid's columns."""
        return sum(it.count for n, it in self.bookings if position in (None, n))

    def worth(self, position: int | None = None) -> Decimal:
        """Return the price of the line, or of one of its grid's columns."""
        prices = (
            it.count * it.rate for n, it in self.bookings if it.rate and position in (None, n)
        )
        return sum(prices, Decimal(0))


class Pricer:
    """Works out the price of each booking in an advertising schedule, and the currency."""

    def __init__(self, mark: DecimalMark | None, notes: PlanNotes) -> None:
        self.currency = ""
        self._mark, self._notes = mark, notes

    def is_cost_per_airing(self, lines: Sequence[BookedLine]) -> bool:
        """Return whether a table's "Cost" is the price of one airing, and not of its row."""
        table = lines[0].line.table
        costs = [
            (self._value(it.line.cells["cost"]), it.airings())
            for it in lines
            if _has_price(it.line.cells, "cost") and it.bookings
        ]
        if table.has("rate") or table.has("total_cost") or all(n == 1 for _, n in costs):
            return not table.has("rate")
        heading = table.heading_of("cost")
        totals = _numbers(it.line for it in lines if it.line.is_total or "total" in it.line.cells)
        as_rates = {cost * n for cost, n in costs if n > 1} | {sum(cost * n for cost, n in costs)}
        varies = len({n for _, n in costs}) > 1
        is_per_row = totals.isdisjoint(as_rates) and (
            sum(cost for cost, _ in costs) in totals
            or (varies and len({cost / n for cost, n in costs}) < len({cost for cost, _ in costs}))
        )
        meant, other = ("the whole row", "rate") if is_per_row else ("one airing", "total_cost")
        self._notes.add(
            f"{heading!r} is read as the price of {meant}. If that is wrong, give "
            f'--column "{other}={heading}"'
        )
        return not is_per_row

    def price(self, booked: BookedLine, is_cost_per_airing: bool) -> None:
        """Set the rate of a line's bookings. Raises CellError."""
        cells, table = booked.line.cells, booked.line.table
        if is_cost_per_airing and booked.line.price_above:
            cells = {"cost": booked.line.price_above} | cells
        name = next((it for it in MONEY_COLUMNS if _has_price(cells, it)), None)
        if name is None and "total" in cells and currency_in(cells["total"].text):
            name = "total"
        if name is None or not booked.bookings:
            return
        cell = cells[name]
        amount = cell.parsed(lambda text: parse_amount(text, self._mark))
        stated = cells["currency"].text if "currency" in cells else ""
        for currency in amount.currency, currency_in(stated or table.heading_of(name)) or stated:
            self._add_currency(currency, cell)
        merged = table.sheet.merged.get((cell.row, cell.column or 0))
        rate = amount.value
        if name == "rate_per_s":
            if not (length_s := booked.bookings[0][1].length_s):
                raise CellError(cell, "its price is for a second, and the row gives no length")
            rate *= Decimal(f"{length_s:g}")
        if merged and merged.last_row > merged.first_row and not name.startswith("rate"):
            self._notes.add(
                "Warning: a price that is merged over several rows is not used", booked.line
            )
        elif name.startswith("rate") or (name == "cost" and is_cost_per_airing):
            booked.bookings = [(n, replace(it, rate=rate)) for n, it in booked.bookings]
        else:
            booked.bookings = _shared_out(amount.value, booked)

    def _add_currency(self, currency: str, cell: Cell) -> None:
        if self.currency and currency and not may_be_same_currency(self.currency, currency):
            message = f"it is in {currency}, and rows above are in {self.currency}"
            raise CellError(cell, f"{message}. Check each currency's rows on their own")
        if not (
            self.currency.isalpha() and self.currency.isupper()
        ):  # a code says more than a sign
            self.currency = currency or self.currency

    def _value(self, cell: Cell) -> Decimal:
        return cell.parsed(lambda text: parse_amount(text, self._mark)).value


def _has_price(cells: Mapping[str, Cell], column: str) -> bool:
    return column in cells and cells[column].text.casefold() not in _UNKNOWN_PRICES


def _shared_out(price: Decimal, booked: BookedLine) -> list[tuple[int | None, Booking]]:
    """Divide a line's price among its airings, the first of which take the odd cents."""
    rate = (price / booked.airings()).quantize(_CENT, ROUND_DOWN)
    odd_cents = int((price - rate * booked.airings()) / _CENT)
    priced = []
    for position, booking in booked.bookings:
        dearer = min(odd_cents, booking.count)
        odd_cents -= dearer
        for count, own_rate in (dearer, rate + _CENT), (booking.count - dearer, rate):
            priced += [(position, replace(booking, count=count, rate=own_rate))] * bool(count)
    return priced


def _numbers(lines: Iterable[Line]) -> set[Decimal]:
    """Return every number that the totals in these lines could be."""
    return {
        value
        for line in lines
        for text in (line.row.cells.values() if line.is_total else [line.cells["total"].text])
        for value in possible_values(text).values()
    }
