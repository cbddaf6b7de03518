"""The public Python API. Its calls block, and may be made from any thread or event loop."""

import asyncio
from collections.abc import Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from monitor.base.errors import MonitorError, UsageError
from monitor.config.values import database_url
from monitor.jobs.identify import Match, identify, read_clip, with_details
from monitor.jobs.importing.importer import ImportResult
from monitor.jobs.importing.job import add_tracks, plan_import
from monitor.jobs.indexes import current_index, prepare_index
from monitor.jobs.scan.job import scan_files
from monitor.recognition.matching.search_settings import DEEP_SEARCH
from monitor.recognition.matching.settings import Effort, RecognitionOptions
from monitor.store.catalog.hot_index import memory_limit_bytes
from monitor.store.catalog.segment_checks import CheckedFiles
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import KINDS, Kind, Track
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import Play
from monitor.store.plays.play_table import PageCursor
from monitor.store.plays.selection import PlaySelection

__all__ = [
    "Catalog",
    "ImportResult",
    "Match",
    "MonitorError",
    "Play",
    "Track",
    "open_catalog",
    "read_plays",
]

_Path = str | PathLike[str]
_Result = TypeVar("_Result")


class Catalog:
    """The catalog of tracks in a data folder, with methods to change it and to recognise audio.

    It keeps no file or connection open between calls, and sees other processes' changes.
    """

    def __init__(self, data_dir: _Path, database: str | None = None) -> None:
        self._data_dir, self._location = Path(data_dir), _location_of(data_dir, database)
        self._checked: CheckedFiles = {}

    def add(
        self, *paths: _Path, kind: Kind | None = None, manifest: _Path | None = None
    ) -> list[ImportResult]:
        """Import files and folders. A file that fails is reported in the results, not raised."""
        if kind not in (None, *KINDS):
            raise UsageError(f"{kind!r} is not a kind; the kinds are {', '.join(KINDS)}")

        async def work() -> list[ImportResult]:
            sheet = None if manifest is None else Path(manifest)
            requests, failures = await plan_import([Path(path) for path in paths], kind, sheet)
            return failures + await add_tracks(self._location, requests, processes=0)

        return _run(work())

    def tracks(self) -> list[Track]:
        """Return all tracks, in order of id."""

        async def work() -> list[Track]:
            async with CatalogStore.open(self._location) as store:
                return await store.all()

        return _run(work())

    def remove(self, *track_ids: str) -> list[str]:
        """Remove the tracks, and return the ids of those that existed."""

        async def work() -> list[str]:
            async with CatalogStore.open(self._location) as store:
                return await store.remove(track_ids)

        return _run(work())

    def identify(self, path: _Path) -> list[Match]:
        """Return the tracks found in a clip, most confident first. The list may be empty."""

        async def work() -> list[Match]:
            async with CatalogStore.open(self._location) as store:
                index = await current_index(store, self._location, self._checked)
                matches = identify(index, read_clip(Path(path)))
                return await with_details(store, [match for match in matches if match.match])

        return _run(work())

    def scan(
        self,
        path: _Path,
        *,
        station: str | None = None,
        start: datetime | None = None,
        effort: Effort = "normal",
    ) -> list[Play]:
        """Return the plays in a recording, without writing them to the play log."""
        if effort not in DEEP_SEARCH:
            raise UsageError(f"{effort!r} is not an effort; it is normal or high")

        async def work() -> list[Play]:
            async with CatalogStore.open(self._location) as store:
                memory_bytes = memory_limit_bytes(None)
                opener = await prepare_index(store, self._location, memory_bytes, self._checked)
                scans = scan_files(
                    [Path(path)],
                    store,
                    opener,
                    RecognitionOptions(effort),
                    station=station,
                    start=start,
                )
                (result,) = [scan async for scan in scans]
            if isinstance(result, MonitorError):
                raise result
            return result.plays

        return _run(work())


def open_catalog(data_dir: _Path = "data", *, database: str | None = None) -> Catalog:
    """Return the catalog in a data folder, which is created on first use.

    `database` is a cluster's PostgreSQL URL.
    """
    return Catalog(data_dir, database)


def read_plays(
    data_dir: _Path = "data",
    *,
    station: str | None = None,
    track: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    include_void: bool = False,
    database: str | None = None,
) -> Iterator[Play]:
    """Yield the plays that began at or after `start` and before `end`, oldest first."""
    lists = [station] if station else [], [track] if track else [], ()
    period = start and start.astimezone(), end and end.astimezone()
    selection = PlaySelection(*lists, *period, includes_void=include_void)

    async def page(after: PageCursor | None) -> list[Play]:
        async with PlayLog.open(_location_of(data_dir, database), create=False) as log:
            return await log.plays.page(selection, after)

    plays = _run(page(None))
    while plays:
        yield from plays
        plays = _run(page(PageCursor.of(plays[-1])))


def _location_of(data_dir: _Path, database: str | None) -> DataLocation:
    try:
        return DataLocation(Path(data_dir), None if database is None else database_url(database))
    except ValueError as error:
        raise UsageError(f"database: {error}") from None


def _run(work: Coroutine[Any, Any, _Result]) -> _Result:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # this thread already runs a loop, as in a notebook
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, work).result()
    return asyncio.run(work)
