"""Collects what a plan's reader has to say, so that a remark on many rows is made once."""

from collections import defaultdict

from monitor.base.text import listed
from monitor.reports.plans.lines import Line
from monitor.reports.settings import PLANS


class PlanNotes:
    """Collects the warnings from reading an advertising schedule, with the cells they concern."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, remark: str, where: Line | str = "") -> None:
        """Add a sentence without its full stop. `where` is listed after it."""
        place = where.table.sheet.place(where.row.number) if isinstance(where, Line) else where
        self._places[remark].update({place: None} if place else {})

    def sentences(self) -> list[str]:
        return [
            f"{remark}: {listed(places, most=PLANS.most_listed_places)}."
            if places
            else f"{remark}."
            for remark, places in self._places.items()
        ]
