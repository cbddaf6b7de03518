"""What the public music databases answered for each track, so that none is asked about twice."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from monitor.base.records import from_known_fields
from monitor.store.database.database import Database, upsert


@dataclass(frozen=True, slots=True)
class Recording:
    """A recording as MusicBrainz describes it. What it does not know is empty."""

    id: str
    title: str
    artist: str
    album: str
    isrcs: Sequence[str]
    duration_s: float | None


class LookupTable:
    """Stores the recordings that each looked-up track may be. An unknown track has none."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, track_id: str, recordings: Sequence[Recording]) -> None:
        sql = upsert("lookups", ["track", "recordings"], ["track"])
        await self._database.execute(sql, [track_id, json.dumps([*map(asdict, recordings)])])

    async def of(self, track_ids: Sequence[str]) -> dict[str, list[Recording]]:
        sql = "SELECT track, recordings FROM lookups WHERE track"
        return {
            track_id: [from_known_fields(Recording, it) for it in json.loads(text)]
            for track_id, text in await self._database.fetch_in(sql, track_ids)
        }
