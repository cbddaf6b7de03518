"""Maps the headings of a table to the columns that its reader knows."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from monitor.base.errors import UsageError
from monitor.base.text import listed, nearest_names, search_key
from monitor.sheets.worksheet import Row

IGNORE = "ignore"
"""The name under which a user marks a column as one that is not to be read."""
_LONGEST_CHARS = 200

Spellings = Mapping[str, str]
"""The other headings of each known column, separated by commas, in order of preference."""


class Headings:
    """Works out which known column each heading of a user's spreadsheet stands for.

    Each of `mapped` is written "column=heading", or the other way round. Raises UsageError if
    neither side is a known column. `ignored_words` is a pattern for what a heading may add.
    """

    def __init__(
        self, spellings: Spellings, mapped: Sequence[str] = (), ignored_words: str = ""
    ) -> None:
        self._ignored_words = re.compile(ignored_words, re.IGNORECASE)
        self._ranked: dict[str, tuple[int, str]] = {}
        for column, others in spellings.items():
            for heading in column, *filter(None, others.split(",")):
                self._ranked.setdefault(plain_name(heading), (len(self._ranked), column))
        self._given = dict(_parse_mapping(it, [*spellings, IGNORE]) for it in mapped)
        self._mapped = {_whole_name(heading): it for heading, it in self._given.items()}
        self._seen: set[str] = set()

    def column_of(self, heading: str) -> str | None:
        """Return the known column that a heading names, if any."""
        ranked = self._rank(heading)
        return ranked[1] if ranked else None

    def candidates(self, row: Row) -> list[tuple[int, str]]:
        """Return the position and column of each known heading in a row, the preferred first."""
        found = [(it, position) for position, cell in row.cells.items() if (it := self._rank(cell))]
        return [(position, column) for (_, column), position in sorted(found)]

    def columns(self, row: Row) -> dict[int, str]:
        """Return the known column at each position. Of several headings for one, the first wins."""
        columns: dict[int, str] = {}
        for position, column in self.candidates(row):
            if column == IGNORE or column not in columns.values():
                columns[position] = column
        return columns

    def is_mapped(self, heading: str) -> bool:
        return _whole_name(heading) in self._mapped

    def require_mapped_headings(self) -> None:
        """Raise UsageError if a heading that the user mapped was in no row that was looked at."""
        for heading in self._given:
            if _whole_name(heading) not in self._seen:
                raise UsageError(f"--column names the heading {heading!r}, and no column has it")

    def _rank(self, heading: str) -> tuple[int, str] | None:
        if len(heading) > _LONGEST_CHARS:
            return None
        whole = _whole_name(heading)
        if whole in self._mapped:
            self._seen.add(whole)
            return -1, self._mapped[whole]
        # Text in brackets is ignored, unless it forms part of a known name, as in "Time (to)".
        if ranked := self._ranked.get(whole):
            return ranked
        ranked = self._ranked.get(plain_name(heading))
        if not ranked and " " in heading:
            ranked = self._ranked.get(plain_name(self._ignored_words.sub("", heading)))
        return (ranked[0] + len(self._ranked), ranked[1]) if ranked else None


@lru_cache(maxsize=4096)
def plain_name(heading: str) -> str:
    """Return a heading without case, accents, spacing, punctuation or remarks in brackets."""
    return _whole_name(re.sub(r"\([^()]*\)|\[[^\[\]]*]|#", "", heading))


@lru_cache(maxsize=4096)
def _whole_name(heading: str) -> str:
    return re.sub(r"[\W_]", "", search_key(heading).replace("#", "no")) or heading


def _parse_mapping(text: str, columns: Sequence[str]) -> tuple[str, str]:
    """Return the heading and the known column of one "column=heading"."""
    by_name = {plain_name(column): column for column in columns}
    first, _, after_first = text.partition("=")
    before_last, _, last = text.rpartition("=")
    readings = [(first, after_first), (last, before_last)]
    # In "Title=spot" both sides may be known, and the one that is spelt as a column is the column.
    for name, heading in sorted(readings, key=lambda it: it[0].strip() not in columns):
        if heading.strip() and (column := by_name.get(plain_name(name))):
            return heading.strip(), column
    nearest = nearest_names(first, columns, 1)
    raise UsageError(
        f"--column {text!r} must be written COLUMN=HEADING, such as {(nearest or columns)[0]}="
        f"{after_first or 'Heading'}. The columns are {listed(columns, most=len(columns))}"
    )
