"""What the public music databases answered for each track, so that none is asked about twice."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from monitor.base.records import from_known_fields
from monitor.store.database.database import Database, upsert


@dataclass(frozen=True, slots=True)
class Recording:
    """A song's title, artist, album and ISRC, as the MusicBrainz database gives them."""

    id: str
    title: str
    artist: str
    album: str
    isrcs: Sequence[str]
    duration_s: float | None


@dataclass(frozen=True, slots=True)
class Lookup:
    """The stored result of looking one catalog track up in the public music databases."""

    recordings: Sequence[Recording]
    """Empty if the audio is not known."""
    most_submissions: int
    """How often the audio has been submitted as the first of them."""
    has_title_tag: bool
    shown: Mapping[str, str] = field(default_factory=dict)
    """The proposed values by field. Only these can be applied."""


class LookupTable:
    """Stores each track's look-up in the public music databases."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, track_id: str, lookup: Lookup) -> None:
        """Store a look-up, unless its track has been removed or renamed meanwhile."""
        if await self._database.fetch("SELECT 1 FROM tracks WHERE id = ?", [track_id]):
            sql = upsert("lookups", ["track", "lookup"], ["track"])
            await self._database.execute(sql, [track_id, json.dumps(asdict(lookup))])

    async def of(self, track_ids: Sequence[str]) -> dict[str, Lookup]:
        sql = "SELECT track, lookup FROM lookups WHERE track"
        return {row[0]: _lookup(row[1]) for row in await self._database.fetch_in(sql, track_ids)}


def _lookup(text: str) -> Lookup:
    values = json.loads(text)
    recordings = [from_known_fields(Recording, it) for it in values["recordings"]]
    return from_known_fields(Lookup, values | {"recordings": recordings})
