"""Reads and writes the catalog."""

from __future__ import annotations

import json
import os
import secrets
import time
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from monitor.base.errors import NotFoundError
from monitor.recognition.matching.alignment import Alignment
from monitor.store.catalog.features import FeatureTable
from monitor.store.catalog.learned import LearnedTable
from monitor.store.catalog.lookups import LookupTable
from monitor.store.catalog.schema import MIGRATIONS, STORE
from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.catalog.track_lengths import TrackLengths
from monitor.store.database.database import Database, Row, containing, placeholders, upsert
from monitor.store.database.location import DataLocation

_DETAILS = tuple(field.name for field in fields(Track))
_SELECT = f"SELECT {', '.join(_DETAILS)} FROM tracks"
_SELECT_PEAKS = "SELECT serial, id, kind, duration_s, data FROM tracks JOIN peaks ON track = id"
_SELECT_SOURCES = "SELECT path, size_bytes, modified_ns, track FROM sources"
_TABLES_WITH_TRACK_COLUMN = (
    "peaks",
    "sources",
    "origins",
    "former_ids",
    "lookups",
    "features",
    "learned",
)


@dataclass(frozen=True, slots=True)
class SourceFile:
    """The path, size and mtime of an imported file. While they stay equal, it is not read again."""

    path: Path
    size_bytes: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> SourceFile:
        """Return the file's current state. If `stat` fails, it equals no stored state."""
        try:
            status = path.stat()
        except OSError:
            return cls(path, -1, -1)
        return cls(path, status.st_size, status.st_mtime_ns)


@dataclass(frozen=True, slots=True)
class StoredPeaks:
    """A track's encoded spectrogram peaks, with the details that the search index holds.

    `serial` is a random number that identifies the track in the index. It changes when the track's
    id, kind or peaks do.
    """

    serial: int
    id: str
    kind: str
    duration_s: float
    data: bytes


class CatalogStore:
    """Reads and writes the catalog's tracks, their fingerprints and their source files.

    `remove` opens its own transaction. Every other write must be made inside `transaction()`.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.lookups = LookupTable(database)
        self.features = FeatureTable(database)
        self.learned = LearnedTable(database)
        self.lengths = TrackLengths(database)

    @classmethod
    @asynccontextmanager
    async def open(
        cls, location: DataLocation, *, create: bool = True, fails_fast: bool = False
    ) -> AsyncIterator[CatalogStore]:
        async with location.open(
            STORE, MIGRATIONS, create=create, fails_fast=fails_fast
        ) as database:
            yield cls(database)

    def transaction(self) -> AbstractAsyncContextManager[None]:
        return self.database.transaction()

    async def revision(self) -> str:
        """Return a token that changes whenever the index must.

        It is random, so that a restored backup cannot reach the same token with other tracks.
        """
        return str((await self.database.fetch("SELECT token FROM revision"))[0][0])

    async def newest_ms(self) -> int:
        """Return when a track was last added. The value never falls, even if the clock does."""
        return int((await self.database.fetch("SELECT added_ms FROM revision"))[0][0])

    async def added_after(self, epoch_ms: int) -> dict[str, int]:
        sql = "SELECT id, added_ms FROM tracks WHERE added_ms > ?"
        return {row[0]: row[1] for row in await self.database.fetch(sql, [epoch_ms])}

    async def count(self) -> int:
        return int((await self.database.fetch("SELECT COUNT(*) FROM tracks"))[0][0])

    async def page(
        self,
        after_id: str = "",
        limit: int = 1000,
        text: str = "",
        *only: tuple[str, Sequence[str]],
    ) -> list[Track]:
        """Return tracks in order of id. `only` are further SQL conditions, with their values."""
        condition, values = containing(text, ["id", *TAG_FIELDS])
        for further, its_values in only:
            condition, values = f"{condition} AND {further}", [*values, *its_values]
        sql = f"{_SELECT} WHERE id > ? AND {condition} ORDER BY id LIMIT ?"
        return [_track(row) for row in await self.database.fetch(sql, [after_id, *values, limit])]

    async def pages(self) -> AsyncIterator[list[Track]]:
        after_id = ""
        while tracks := await self.page(after_id):
            yield tracks
            after_id = tracks[-1].id

    async def all(self) -> list[Track]:
        return [track async for page in self.pages() for track in page]

    async def distinct(self, field: Literal["label", "artist"]) -> list[str]:
        return [row[0] for row in await self.database.fetch(f"SELECT DISTINCT {field} FROM tracks")]

    async def ids_where(self, condition: str, values: Sequence[str], limit: int) -> list[str]:
        sql = f"SELECT id FROM tracks WHERE {condition} LIMIT ?"
        return [row[0] for row in await self.database.fetch(sql, [*values, limit])]

    async def added_ms(self, track_ids: Collection[str]) -> dict[str, int]:
        rows = await self.database.fetch_in(
            "SELECT id, added_ms FROM tracks WHERE id", list(track_ids)
        )
        return {row[0]: row[1] for row in rows}

    async def get(self, track_ids: Collection[str]) -> dict[str, Track]:
        rows = await self.database.fetch_in(f"{_SELECT} WHERE id", list(track_ids))
        return {row["id"]: _track(row) for row in rows}

    async def require(self, track_ids: Collection[str]) -> dict[str, Track]:
        """Return the tracks. Raises NotFoundError, naming each id that no track has."""
        tracks = await self.get(track_ids)
        if unknown := sorted(set(track_ids) - tracks.keys()):
            raise NotFoundError("\n".join(f"no track has the id {name}" for name in unknown))
        return tracks

    async def trial_results(self, track_ids: Collection[str]) -> dict[str, str | None]:
        """Return why each track cannot be found: "" if it can, and None if it was never tried."""
        sql = "SELECT id, unfindable_reason FROM tracks WHERE id"
        return {row[0]: row[1] for row in await self.database.fetch_in(sql, list(track_ids))}

    async def record_trial(self, track_id: str, unfindable_reason: str) -> None:
        sql = "UPDATE tracks SET unfindable_reason = ? WHERE id = ?"
        await self.database.execute(sql, [unfindable_reason, track_id])

    async def serials(self) -> set[int]:
        return {row[0] for row in await self.database.fetch("SELECT serial FROM tracks")}

    async def peaks(self, serials: Sequence[int]) -> list[StoredPeaks]:
        rows = await self.database.fetch_in(f"{_SELECT_PEAKS} WHERE serial", serials)
        return [StoredPeaks(*row) for row in rows]

    async def peaks_of(self, track_ids: Sequence[str]) -> list[StoredPeaks]:
        return [
            StoredPeaks(*row)
            for row in await self.database.fetch_in(f"{_SELECT_PEAKS} WHERE id", track_ids)
        ]

    async def imported_as(self, sources: Sequence[SourceFile]) -> dict[SourceFile, str]:
        """Return the track id of each of these files that was imported and is unchanged."""
        paths = [os.fsencode(source.path) for source in sources]
        return dict(
            map(_source, await self.database.fetch_in(f"{_SELECT_SOURCES} WHERE path", paths))
        )

    async def sources_like(self, sources: Sequence[SourceFile]) -> list[tuple[SourceFile, str]]:
        """Return the imported files with the path or size of one of these, with their track ids."""
        sizes = list({source.size_bytes for source in sources})
        rows = await self.database.fetch_in(f"{_SELECT_SOURCES} WHERE size_bytes", sizes)
        return [*map(_source, rows), *(await self.imported_as(sources)).items()]

    async def sources_of(self, track_id: str) -> list[SourceFile]:
        rows = await self.database.fetch(f"{_SELECT_SOURCES} WHERE track = ?", [track_id])
        return [_source(row)[0] for row in rows]

    async def with_digest(self, digest: str) -> list[str]:
        """Return the ids of the tracks whose stored peaks have this digest."""
        rows = await self.database.fetch("SELECT id FROM tracks WHERE digest = ?", [digest])
        return [row[0] for row in rows]

    async def find_by_name(
        self, track_ids: Sequence[str], asked_id: str | None, stem: str
    ) -> Track | None:
        """Return the one of these tracks that has or asked for this id, or has this file stem."""
        name = asked_id or stem
        rows = await self.database.fetch_in(
            f"{_SELECT} LEFT JOIN origins ON track = id "
            "WHERE (? IN (id, asked_id) OR stem = ?) AND id",
            track_ids,
            [name, stem],
        )
        return min(map(_track, rows), key=lambda it: (it.id != name, it.id), default=None)

    async def origins_of(self, track_ids: Sequence[str]) -> dict[str, tuple[str, set[str]]]:
        """Return the stem of each track's file, and the names of the fields that a user has set."""
        sql = "SELECT track, stem, stated FROM origins WHERE track"
        rows = await self.database.fetch_in(sql, track_ids)
        return {track_id: (stem, set(stated.split())) for track_id, stem, stated in rows}

    async def stated_fields(self, track_id: str) -> set[str]:
        """Return the names of the fields that a user has set, which tags may not replace."""
        return (await self.origins_of([track_id])).get(track_id, ("", set()))[1]

    async def record_origin(self, track_id: str, stem: str, stated: Collection[str]) -> None:
        sql = upsert("origins", ["track", "stem", "stated"], ["track"])
        await self.database.execute(sql, [track_id, stem, " ".join(sorted(stated))])

    async def add_stated_fields(self, track_id: str, names: Collection[str]) -> None:
        stem, stated = (await self.origins_of([track_id])).get(track_id, ("", set()))
        await self.record_origin(track_id, stem, stated.union(names))

    async def renamed(self) -> dict[str, str]:
        """Return a map from former track ids, which earlier plays still have, to current ids."""
        sql = "SELECT former, track FROM former_ids WHERE former NOT IN (SELECT id FROM tracks)"
        return {row[0]: row[1] for row in await self.database.fetch(sql)}

    async def insert(self, track: Track, asked_id: str, digest: str, peaks: bytes) -> None:
        columns = (*_DETAILS, "serial", "asked_id", "digest", "added_ms")
        values = [*_values(track), _new_serial(), asked_id, digest, await self._next_added_ms()]
        sql = f"INSERT INTO tracks ({', '.join(columns)}) VALUES ({placeholders(len(columns))})"
        await self.database.execute(sql, values)
        await self.database.execute("INSERT INTO peaks VALUES (?, ?)", [track.id, peaks])
        await self._new_revision()

    async def replace_peaks(self, track_id: str, digest: str, peaks: bytes) -> None:
        """Give a track other peaks. It counts as newly added, so that backfill searches for it."""
        await self.database.execute(
            "UPDATE tracks SET serial = ?, digest = ?, added_ms = ? WHERE id = ?",
            [_new_serial(), digest, await self._next_added_ms(), track_id],
        )
        await self.database.execute("UPDATE peaks SET data = ? WHERE track = ?", [peaks, track_id])
        await self._new_revision()

    async def update(self, old: Track, new: Track) -> None:
        assignments = ", ".join(f"{name} = ?" for name in _DETAILS)
        await self.database.execute(
            f"UPDATE tracks SET {assignments} WHERE id = ?", [*_values(new), old.id]
        )
        if new.id != old.id:
            for table in _TABLES_WITH_TRACK_COLUMN:
                sql = f"UPDATE {table} SET track = ? WHERE track = ?"
                await self.database.execute(sql, [new.id, old.id])
            await self._add_former_id(old.id, new.id)
        if (new.id, new.kind) != (old.id, old.kind):  # the index holds these two
            sql = "UPDATE tracks SET serial = ? WHERE id = ?"
            await self.database.execute(sql, [_new_serial(), new.id])
            await self._new_revision()

    async def record_source(self, source: SourceFile, track_id: str) -> None:
        path = os.fsencode(source.path)
        await self.database.execute("DELETE FROM sources WHERE path = ?", [path])
        values = [path, source.size_bytes, source.modified_ns, track_id]
        await self.database.execute("INSERT INTO sources VALUES (?, ?, ?, ?)", values)

    async def remove(self, track_ids: Collection[str]) -> list[str]:
        """Remove the tracks, and return the ids of those that existed.

        A learned one is not learned again.
        """
        async with self.transaction():
            found = list(await self.get(track_ids))
            await self.learned.note_removed(found)
            await self._delete(found)
        return found

    async def reject_learned(self, track_id: str) -> None:
        await self.learned.note_removed([track_id])
        await self.learned.note_rejected(track_id)
        await self._delete([track_id])

    async def replace_learned(self, track_id: str, successor_id: str, place: Alignment) -> None:
        """Remove a learned track, and make its id a former id of another, which lies at `place`."""
        sql = "UPDATE former_ids SET track = ? WHERE track = ?"
        await self.database.execute(sql, [successor_id, track_id])
        await self._delete([track_id])
        await self._add_former_id(track_id, successor_id)
        await self.learned.note_replaced(track_id, place)

    async def _delete(self, track_ids: Sequence[str]) -> None:
        await self.database.fetch_in("DELETE FROM tracks WHERE id", track_ids)
        for table in _TABLES_WITH_TRACK_COLUMN:
            await self.database.fetch_in(f"DELETE FROM {table} WHERE track", track_ids)
        if track_ids:
            await self._new_revision()

    async def _add_former_id(self, former_id: str, track_id: str) -> None:
        sql = upsert("former_ids", ["former", "track"], ["former"])
        await self.database.execute(sql, [former_id, track_id])

    async def _next_added_ms(self) -> int:
        added_ms = max(time.time_ns() // 1_000_000, await self.newest_ms() + 1)
        await self.database.execute("UPDATE revision SET added_ms = ?", [added_ms])
        return added_ms

    async def _new_revision(self) -> None:
        await self.database.execute("UPDATE revision SET token = ?", [secrets.token_hex(8)])


def _new_serial() -> int:
    return secrets.randbits(63)


def _values(track: Track) -> list[object]:
    return [*(getattr(track, name) for name in _DETAILS[:-1]), json.dumps(dict(track.extra))]


def _track(row: Row) -> Track:
    *details, extra = row
    values: list[Any] = [*details, {} if extra == "{}" else json.loads(extra)]
    return Track(*values)


def _source(row: Row) -> tuple[SourceFile, str]:
    path, size_bytes, modified_ns, track_id = row
    return SourceFile(Path(os.fsdecode(path)), size_bytes, modified_ns), track_id
