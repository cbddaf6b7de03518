"""The tempo, key and loudness that were measured when each track was imported."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

from monitor.store.database.database import Database, upsert

_COLUMNS = ("track", "tempo_bpm", "is_tempo_sure", "musical_key", "is_key_sure", "loudness_lufs")


@dataclass(frozen=True, slots=True)
class Features:
    """A track's tempo, musical key and loudness, each of which may be unknown."""

    tempo_bpm: float | None = None
    is_tempo_sure: bool = False
    key: str = ""
    is_key_sure: bool = False
    loudness_lufs: float | None = None


class FeatureTable:
    """Stores each imported track's tempo, musical key and loudness."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, track_id: str, features: Features) -> None:
        values = [int(it) if isinstance(it, bool) else it for it in astuple(features)]
        await self._database.execute(upsert("features", _COLUMNS, ["track"]), [track_id, *values])

    async def of(self, track_ids: Sequence[str]) -> dict[str, Features]:
        sql = f"SELECT {', '.join(_COLUMNS)} FROM features WHERE track"
        return {
            row[0]: Features(row[1], bool(row[2]), row[3], bool(row[4]), row[5])
            for row in await self._database.fetch_in(sql, track_ids)
        }
