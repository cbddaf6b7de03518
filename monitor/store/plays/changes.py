"""The history of changes to final records, so that a filed month never shifts unnoticed."""

import json
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from monitor.store.database.database import Database, Row
from monitor.store.plays.play import Play, as_split_json, from_json, from_ms, to_ms

Author = Literal["monitor", "operator"]
ChangeKind = Literal["added", "corrected", "voided", "restored"]
_PAGE_ROWS = 500


@dataclass(frozen=True, slots=True)
class Change:
    """One change to a finished play: when, by whom, why, and the play before and after it."""

    at: datetime
    author: Author
    reason: str
    before: Play
    """For a play that was added afterwards, `absent(after)`."""
    after: Play
    user: str = ""
    """Which operator it was, if that is known."""

    @property
    def kind(self) -> ChangeKind:
        is_addition = self.before.status == "void" and self.before.duration_s == 0
        return kind_of_change(None if is_addition else self.before, self.after)


def absent(play: Play) -> Play:
    """Return what stands for a play before it was added: a void play of no length."""
    return replace(
        play,
        status="void",
        end=play.start,
        duration_s=0.0,
        track_end_s=play.track_start_s,
        coverage=0.0,
        altered_at=(),
    )


def kind_of_change(before: Play | None, after: Play) -> ChangeKind:
    if before is None:
        return "added"
    if after.status == "void":
        return "voided"
    return "restored" if before.status == "void" else "corrected"


class ChangeTable:
    """Stores the history of changes to plays in the log. Rows are only ever appended."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.drop_cache()

    def drop_cache(self) -> None:
        """Forget what `operator_versions` has read. After a rollback, numbers may be used again."""
        self._operator_versions: dict[str, list[Play]] = defaultdict(list)
        self._cached_number = 0

    async def add(self, change: Change) -> None:
        records = map(json.dumps, (*as_split_json(change.before), *as_split_json(change.after)))
        await self._database.execute(
            "INSERT INTO changes (play, at_ms, author, reason, "
            "old, old_later_fields, new, new_later_fields, actor) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                change.after.id,
                to_ms(change.at),
                change.author,
                change.reason,
                *records,
                change.user,
            ],
        )

    async def of(self, play_id: str) -> list[Change]:
        sql = "SELECT * FROM changes WHERE play = ? ORDER BY number"
        return [_change(row) for row in await self._database.fetch(sql, [play_id])]

    async def since(self, moment: datetime | None) -> AsyncIterator[list[Change]]:
        """Yield pages of the changes that were made at or after a moment, oldest first."""
        sql = "SELECT * FROM changes WHERE number > ? AND at_ms >= ? ORDER BY number LIMIT ?"
        number, since_ms = 0, to_ms(moment) if moment else 0
        while rows := await self._database.fetch(sql, [number, since_ms, _PAGE_ROWS]):
            yield [_change(row) for row in rows]
            number = rows[-1]["number"]

    async def operator_versions(self, station: str) -> Sequence[Play]:
        """Return a station's plays as they were before and after each change by an operator.

        Call it within a transaction: an operator's runs alone, so none can be half written. The
        table has no index on when a play aired, so these rows are cached and only new ones read.
        """
        rows = await self._database.fetch(
            "SELECT * FROM changes WHERE number > ? "
            "AND (author = 'operator' OR number = (SELECT MAX(number) FROM changes)) "
            "ORDER BY number",
            [self._cached_number],
        )
        for row in rows:
            if (change := _change(row)).author == "operator":
                self._operator_versions[change.after.station] += change.before, change.after
            self._cached_number = row["number"]
        return self._operator_versions.get(station, ())


def _change(row: Row) -> Change:
    before, after = (
        from_json(json.loads(row[name]) | json.loads(row[f"{name}_later_fields"]))
        for name in ("old", "new")
    )
    return Change(from_ms(row["at_ms"]), row["author"], row["reason"], before, after, row["actor"])
