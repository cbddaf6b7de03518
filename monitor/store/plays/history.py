"""Each station's history of states: when it was heard, and the cause when it was not."""

from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass
from operator import attrgetter
from typing import Literal

from monitor.store.database.database import Database, upsert

State = Literal["connecting", "listening", "silent", "looping", "down", "overloaded", "stopped"]
RECORDING = "recording"
"""The cause on a span that a scan listened to."""
CLOCK_TOLERANCE_MS = 1500
"""The stream's clock may be corrected by this much without any time having gone unheard."""

_SPAN_COLUMNS = ("id", "station", "state", "cause", "start_ms", "end_ms", "open_at_ms", "node")
_STATION_COLUMNS = ("id", "name", "timezone", "delay_s", "is_watched")
_SELECT_SPANS = f"SELECT {', '.join(_SPAN_COLUMNS)} FROM spans"


@dataclass(slots=True)  # not frozen, since that is slower and a report reads many thousands
class StateSpan:
    """A period in which a station was in one state, such as listening or down.

    Spans may overlap. In time that none covers, the daemon was stopped.
    """

    id: str
    station: str
    state: State
    cause: str
    start_ms: int
    end_ms: int
    open_at_ms: int | None = None
    """When it was last written, unless it was finished then."""
    node: str = ""
    """In a cluster, the node that observed the state."""


@dataclass(frozen=True, slots=True)
class StationRecord:
    """A station's name, zone and delay, stored so that reports work without the config."""

    id: str
    name: str = ""
    timezone: str = ""
    delay_s: float = 0.0
    is_watched: bool = False


class HistoryTable:
    """Stores the known stations, and the periods in which each was heard, silent or down."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, spans: Sequence[StateSpan]) -> None:
        sql = upsert("spans", _SPAN_COLUMNS, ["id"])
        await self._database.execute_many(sql, map(attrgetter(*_SPAN_COLUMNS), spans))

    async def spans(self, station: str, start_ms: int, end_ms: int) -> list[StateSpan]:
        return (await self.spans_of([station], start_ms, end_ms))[station]

    async def spans_of(
        self, stations: Sequence[str], start_ms: int, end_ms: int
    ) -> dict[str, list[StateSpan]]:
        sql = f"{_SELECT_SPANS} WHERE end_ms >= ? AND start_ms <= ? AND station"
        spans: dict[str, list[StateSpan]] = {station: [] for station in stations}
        for row in await self._database.fetch_in(sql, stations, [start_ms, end_ms]):
            spans[row[1]].append(StateSpan(*row))
        return spans

    async def ends_of(self, stations: Sequence[str]) -> dict[str, tuple[StateSpan, StateSpan]]:
        """Return the first span and the last of each station that has any."""
        ends = []
        for order in "ASC", "DESC":
            end_id = (
                "SELECT id FROM spans WHERE station = wanted.name "
                f"ORDER BY end_ms {order}, start_ms {order} LIMIT 1"
            )
            sql = f"{_SELECT_SPANS} WHERE id IN (SELECT ({end_id}) FROM wanted)"
            rows = await self._database.fetch_for_each(sql, stations)
            ends.append({row[1]: StateSpan(*row) for row in rows})
        return {station: (first, ends[1][station]) for station, first in ends[0].items()}

    async def reaches_past(self, station: str, moment_ms: int) -> bool:
        """Return whether any of a station's spans ends after a moment."""
        sql = "SELECT 1 FROM spans WHERE station = ? AND end_ms > ? LIMIT 1"
        return bool(await self._database.fetch(sql, [station, moment_ms]))

    async def was_ever_heard(self, station: str) -> bool:
        sql = "SELECT 1 FROM spans WHERE station = ? AND state = 'listening' LIMIT 1"
        return bool(await self._database.fetch(sql, [station]))

    async def stations(self) -> dict[str, StationRecord]:
        rows = await self._database.fetch("SELECT * FROM stations ORDER BY id")
        return {row[0]: StationRecord(row[0], row[1], row[2], row[3], bool(row[4])) for row in rows}

    async def watch(
        self, stations: Sequence[StationRecord], elsewhere: Collection[str] = ()
    ) -> None:
        """Store these stations with their flags. No other is watched, except by other nodes."""
        await self._database.execute("UPDATE stations SET is_watched = 0")
        sql = "UPDATE stations SET is_watched = 1 WHERE id = ?"
        await self._database.execute_many(sql, [(station,) for station in elsewhere])
        await self.put_stations(stations)

    async def put_stations(self, stations: Sequence[StationRecord]) -> None:
        rows = [(*astuple(station)[:-1], int(station.is_watched)) for station in stations]
        await self._database.execute_many(upsert("stations", _STATION_COLUMNS, ["id"]), rows)

    async def add_station(self, station: str) -> None:
        """Make a station known to reports, if it is not yet."""
        sql = (
            f"INSERT INTO stations ({', '.join(_STATION_COLUMNS)}) VALUES (?, '', '', 0, 0) "
            "ON CONFLICT (id) DO NOTHING"
        )
        await self._database.execute(sql, [station])
