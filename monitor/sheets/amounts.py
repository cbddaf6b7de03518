"""Parses the usual spellings of an amount of money."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from monitor.sheets.worksheet import NumberText

DecimalMark = Literal["point", "comma"]

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₺₩₪₴]|[A-Z]{3}\b|[Ee]uros?|S?Fr\.?|kr\.?|zł|Kč)"
_AMOUNT = re.compile(
    rf"({_CURRENCY}|[A-Z]{{3}})?\s*(\d[\d.,' \u2019]{{0,24}}?)"
    rf"(?:[.,][-\u2013\u2014]+)?\s*({_CURRENCY})?(?: ea\.?| each)?"
)
_WITH_EXPONENT = re.compile(r"\d([.,]\d{1,15})?[Ee][+-]?[01]?\d")
_IN_HEADING = re.compile(r"[€£$¥]|\b(?:EUR|USD|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|MXN|BRL)\b")
_SAME_CURRENCY = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "sfr.": "CHF",
    "sfr": "CHF",
}
_CODES_BY_SIGN = {
    "$": "..D|MXN|ARS|CLP|COP",
    "us$": "USD",
    "fr": "CHF",
    "kr": "[SND].K",
    "¥": "JPY|CNY",
}
_FREE = frozenset(
    {
        "-",
        "\u2013",
        "free",
        "bonus",
        "n/c",
        "nc",
        "no charge",
        "gratis",
        "gratuit",
        "offert",
        "gracieux",
    }
)
_GROUPED = r"(?:\d+|\d{{1,3}}(?:[{0}' \u2019]\d{{2,3}})*[{0}' \u2019]\d{{3}})(?:[{1}]\d+)?"
_BY_MARK: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_GROUPED.format(",", ".")),
    "comma": re.compile(_GROUPED.format(".", ",")),
}


class Amount(NamedTuple):
    """An exact amount of money from a spreadsheet's cell, with its currency if it names one."""

    value: Decimal
    currency: str


@lru_cache(maxsize=4096, typed=True)
def parse_amount(text: str, mark: DecimalMark | None) -> Amount:
    """Parse an amount such as "180", "$1,560.00" or "1.560,00 €".

    `mark` decides what "1.560" is. Raises ValueError with a message for the user.
    """
    values = possible_values(text)
    if not values:
        raise ValueError(f"{text!r} is not an amount")
    if len(set(values.values())) > 1 and mark is None:
        raise ValueError(
            f"the amount {text!r} is ambiguous: it may be {values['point']} or {values['comma']}. "
            "Give --decimal-mark point or --decimal-mark comma"
        )
    found = _AMOUNT.fullmatch(text)
    currency = (found[1] or found[3] or "") if found else ""
    value = values[mark] if mark in values and mark else next(iter(values.values()))
    return Amount(value, _SAME_CURRENCY.get(currency.casefold(), currency))


@lru_cache(maxsize=4096, typed=True)
def possible_values(text: str) -> Mapping[DecimalMark, Decimal]:
    """Return the value of an amount under each decimal mark with which it is valid."""
    is_number = isinstance(text, NumberText) and re.fullmatch(r"\d+\.\d+", text)
    if is_number or _WITH_EXPONENT.fullmatch(text):
        return dict.fromkeys(_BY_MARK, Decimal(f"{Decimal(text.replace(',', '.')):f}"))
    if text.casefold() in _FREE:
        return dict.fromkeys(_BY_MARK, Decimal(0))
    if not (found := _AMOUNT.fullmatch(text)):
        return {}
    digits = found[2].strip()
    return {
        mark: Decimal(re.sub(rf"[^\d{sign}]", "", digits).replace(",", "."))
        for (mark, pattern), sign in zip(_BY_MARK.items(), ".,", strict=True)
        if pattern.fullmatch(digits)
    }


def infer_decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    """Infer the mark from the amounts that allow only one, provided that they agree."""
    marks: set[DecimalMark] = set()
    for text in texts:
        values = possible_values(text)
        if len(values) == 1:
            marks.update(values)
        elif text.startswith(("$", "£")) and "," in text:
            marks.add("point")
    return marks.pop() if len(marks) == 1 else None


def may_be_same_currency(one: str, other: str) -> bool:
    """Return whether two currencies are equal, or one is a sign for the other's code."""
    pairs = (one, other), (other, one)
    return one == other or any(
        re.fullmatch(_CODES_BY_SIGN.get(sign.casefold().rstrip("."), ""), code)
        for sign, code in pairs
    )


def currency_in(heading: str) -> str:
    """Return the currency that a heading such as "Rate (CHF)" names, or ""."""
    found = _IN_HEADING.search(heading)
    return _SAME_CURRENCY.get(found[0], found[0]) if found else ""
