"""Runs a whole import: finds the files, stores and indexes them, and warns of duplicates."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from monitor.jobs.importing.importer import Importer, ImportRequest, ImportResult, requests_for
from monitor.jobs.importing.manifest import with_manifest
from monitor.jobs.indexes import local_index
from monitor.jobs.learn.replacing import replace_by_imports
from monitor.store.catalog.comparison import duplicates
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation

Progress = Callable[[int, int], None]
"""Called with the number of files done, and the total."""


async def plan_import(
    paths: Sequence[Path], kind: str | None, manifest: Path | None, columns: Sequence[str] = ()
) -> tuple[list[ImportRequest], list[ImportResult]]:
    """Return the files to import, and failures for unreadable folders and bad manifest rows."""
    requests, failures = await asyncio.to_thread(requests_for, paths, kind)
    if manifest is None:
        return requests, failures
    requests, unmatched = with_manifest(manifest, requests, kind, columns, manifest_only=not paths)
    return requests, failures + unmatched


async def add_tracks(
    location: DataLocation,
    requests: Sequence[ImportRequest],
    processes: int,
    progress: Progress | None = None,
) -> list[ImportResult]:
    async with CatalogStore.open(location) as store:
        results = []
        async for result in Importer(store, processes).add(requests):
            results.append(result)
            if progress:
                progress(len(results), len(requests))
        successors = await replace_by_imports(store, location)
        results = [_with_replaced(result, successors) for result in results]
        index = await local_index(store, location)
        added = [result.track for result in results if result.outcome == "added"]
        compared = duplicates(store, index, added if index.track_count > 1 else [])
        duplicate_ids = {track_id: others async for track_id, others in compared}
    return [_with_warning(result, duplicate_ids.get(result.track, [])) for result in results]


def _with_replaced(result: ImportResult, successors: Mapping[str, str]) -> ImportResult:
    replaced = [learned for learned, real in successors.items() if real == result.track]
    return result.with_notes(f"it takes the place and the plays of {it}" for it in replaced)


def _with_warning(result: ImportResult, duplicate_ids: list[str]) -> ImportResult:
    if not duplicate_ids or result.outcome != "added":
        return result
    warning = (
        f"is a duplicate of {', '.join(duplicate_ids)}: an airing is logged once, and names both"
    )
    return result.with_notes([warning])
