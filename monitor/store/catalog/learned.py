"""What is known of each track that was learned from the air, also after it leaves the catalog."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.recognition.matching.alignment import Alignment
from monitor.store.database.database import Database, Row, placeholders, upsert

LearnedState = Literal["unconfirmed", "disputed", "confirmed"]
RemovedState = LearnedState | Literal["rejected"]
BackfillExtent = Literal["recent", "whole"]
"""How much of the archive a backfill searches."""
_COLUMNS = ("track", "source_airings", "compared_ms", "state", "evidence")
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM learned"


class TitledAiring(NamedTuple):
    """One airing of a learned song, with the title that its station gave it."""

    start_ms: int
    end_ms: int
    station: str
    text: str


@dataclass(frozen=True, slots=True)
class LearnedTrack:
    """The evidence for a song that was learned from stations' titles, and who has checked it."""

    id: str
    source_airings: int
    """How many airings have been compared to make its peaks."""
    compared_ms: int
    """It is none of the tracks that were imported up to this time."""
    state: LearnedState = "unconfirmed"
    evidence: Sequence[TitledAiring] = ()
    """The latest airings, in order of time."""


class LearnedTable:
    """Stores the evidence for learned songs, and remembers those that were rejected or replaced."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, track: LearnedTrack) -> None:
        values = [track.id, track.source_airings, track.compared_ms, track.state]
        values.append(json.dumps(track.evidence))
        await self._database.execute(upsert("learned", _COLUMNS, ["track"]), values)

    async def of(self, track_ids: Sequence[str]) -> dict[str, LearnedTrack]:
        rows = await self._database.fetch_in(f"{_SELECT} WHERE track", track_ids)
        return {row[0]: _track(row) for row in rows}

    async def ids_in(self, *states: LearnedState) -> list[str]:
        sql = f"SELECT track FROM learned WHERE state IN ({placeholders(len(states))}) ORDER BY 1"
        return [row[0] for row in await self._database.fetch(sql, states)]

    async def awaiting_backfill(self, extent: BackfillExtent) -> dict[str, int]:
        """Return when each track was added for which this much has not been searched."""
        sql = (
            "SELECT id, added_ms FROM learned JOIN tracks ON id = track WHERE backfilled IN ('', ?)"
        )
        rows = await self._database.fetch(sql, ["recent" if extent == "whole" else ""])
        return {row[0]: row[1] for row in rows}

    async def note_backfilled(self, track_ids: Sequence[str], extent: BackfillExtent) -> None:
        sql = "UPDATE learned SET backfilled = ? WHERE backfilled != 'whole' AND track"
        await self._database.fetch_in(sql, track_ids, [extent])

    async def note_source_airings(self, track_id: str, count: int) -> None:
        sql = "UPDATE learned SET source_airings = ? WHERE track = ?"
        await self._database.execute(sql, [count, track_id])

    async def compared_ms(self) -> dict[str, int]:
        rows = await self._database.fetch("SELECT track, compared_ms FROM learned")
        return {row[0]: row[1] for row in rows}

    async def note_compared(self, track_ids: Sequence[str], until_ms: int) -> None:
        sql = "UPDATE learned SET compared_ms = ? WHERE track"
        await self._database.fetch_in(sql, track_ids, [until_ms])

    async def note_removed(self, track_ids: Sequence[str]) -> None:
        """Keep the peaks of those tracks that were learned, so that none is learned again."""
        await self._database.fetch_in(
            "INSERT INTO removed_learned SELECT id, state, duration_s, data FROM tracks "
            "JOIN peaks ON peaks.track = id JOIN learned ON learned.track = id WHERE id",
            track_ids,
        )

    async def note_rejected(self, track_id: str) -> None:
        """Mark a removed track as one whose plays are wrong."""
        sql = "UPDATE removed_learned SET state = 'rejected' WHERE id = ?"
        await self._database.execute(sql, [track_id])

    async def removed_states(self) -> dict[str, RemovedState]:
        rows = await self._database.fetch("SELECT id, state FROM removed_learned")
        return {row[0]: row[1] for row in rows}

    async def removed_peaks(self) -> list[tuple[str, float, bytes]]:
        """Return the id, duration and encoded peaks of each track that a person has removed."""
        rows = await self._database.fetch("SELECT id, duration_s, peaks FROM removed_learned")
        return [(row[0], row[1], row[2]) for row in rows]

    async def note_replaced(self, track_id: str, successor_in_it: Alignment) -> None:
        sql = "INSERT INTO replaced_learned VALUES (?, ?, ?, ?)"
        await self._database.execute(sql, [track_id, *successor_in_it])

    async def replaced(self) -> dict[str, Alignment]:
        """Return, by a replaced track's id, where the track that replaced it lies in its audio."""
        rows = await self._database.fetch("SELECT id, origin_s, tempo, pitch FROM replaced_learned")
        return {track_id: Alignment(*place) for track_id, *place in rows}


def where_learned(states: Sequence[LearnedState]) -> tuple[str, list[str]]:
    """Return an SQL condition on tracks, and its values, for the learned ones in these states."""
    sql = f"id IN (SELECT track FROM learned WHERE state IN ({placeholders(len(states))}))"
    return sql, list(states)


def _track(row: Row) -> LearnedTrack:
    evidence = [TitledAiring(*it[:4]) for it in json.loads(row[4])]
    return LearnedTrack(row[0], row[1], row[2], row[3], evidence)
