"""The table of stations that were added by command or over HTTP, and not in a config file."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from monitor.store.database.database import Database, upsert


class SavedStation(NamedTuple):
    """The settings of a station that was added in the browser, the API or the command line."""

    keys: Mapping[str, Any]
    is_trusted: bool
    """Whether its URLs were given on the machine itself, and so may be private addresses."""


class SavedStationTable:
    """Stores the stations that were added outside the config file, with their credentials."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def all(self) -> dict[str, SavedStation]:
        sql = "SELECT id, settings, is_trusted FROM saved_stations ORDER BY id"
        rows = await self._database.fetch(sql)
        return {row[0]: SavedStation(json.loads(row[1]), bool(row[2])) for row in rows}

    async def put(self, station: SavedStation) -> None:
        sql = upsert("saved_stations", ["id", "settings", "is_trusted"], ["id"])
        values = station.keys["id"], json.dumps(dict(station.keys)), int(station.is_trusted)
        await self._database.execute(sql, values)

    async def remove(self, station_id: str) -> None:
        await self._database.execute("DELETE FROM saved_stations WHERE id = ?", [station_id])
