"""Adds files to the catalog, committing as it goes so that an import can be resumed."""

from __future__ import annotations

import asyncio
import itertools
import math
import os
import time
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from monitor.audio.tags import EXTRA_TAGS, Tags, is_isrc
from monitor.base.errors import AudioError, MonitorError
from monitor.base.processes import map_in_processes
from monitor.base.text import printable
from monitor.jobs.importing.file_names import details_in_name
from monitor.jobs.importing.file_search import find_files
from monitor.jobs.importing.fingerprint import Fingerprint, fingerprint_file
from monitor.jobs.importing.identity import KnownTracks
from monitor.jobs.importing.settings import IMPORTING
from monitor.recognition.fingerprint.distinctness import is_distinctive_only_as_logo
from monitor.store.catalog.peak_format import decode_peaks
from monitor.store.catalog.store import CatalogStore, SourceFile
from monitor.store.catalog.track import Track

Outcome = Literal["added", "updated", "unchanged", "skipped", "failed"]
_REPAIRED = "it was stored with that fault, and is now repaired"


@dataclass(frozen=True, slots=True)
class ImportRequest:
    """A file to import, with any details that the user has stated for its track."""

    path: Path
    details: Mapping[str, str] = field(default_factory=dict)
    """Fields of Track that the user has stated. They override the file's tags."""
    extra: Mapping[str, str] = field(default_factory=dict)
    is_expected: bool = True
    """Whether the file should be audio. If not, one without audio is skipped, not failed."""
    is_reread: bool = False
    """Whether to read the file even if it has not changed since it was imported."""

    @property
    def stated_fields(self) -> set[str]:
        """The fields that the user has stated, which tags may never replace."""
        return {*self.details, *(self.extra.keys() & EXTRA_TAGS)}


@dataclass(frozen=True, slots=True)
class ImportResult:
    """The outcome of importing one file."""

    path: Path
    outcome: Outcome
    track: str = ""
    """The id of its track."""
    note: str = ""
    """The cause of a failure, or a warning."""

    def with_notes(self, notes: Iterable[str]) -> ImportResult:
        return replace(self, note="; ".join(filter(None, [self.note, *notes])))


def requests_for(
    paths: Iterable[Path], kind: str | None
) -> tuple[list[ImportRequest], list[ImportResult]]:
    """Return a request for each file in the paths, and a failure for each unreadable folder."""
    requests, failures = {}, []
    for path, is_expected in find_files(paths):
        if isinstance(is_expected, AudioError):
            failures.append(ImportResult(path, "failed", note=str(is_expected)))
        else:
            details = {"kind": kind} if kind else {}
            requests[real_path(path)] = ImportRequest(path, details, is_expected=is_expected)
    return list(requests.values()), failures


class Importer:
    """Fingerprints new and changed audio files, and stores them as tracks in the catalog."""

    def __init__(self, store: CatalogStore, processes: int) -> None:
        self._store = store
        self._processes = processes
        self._known = KnownTracks(store)

    async def add(self, requests: Sequence[ImportRequest]) -> AsyncIterator[ImportResult]:
        """Import the files, and yield each one's result once it is committed."""
        work = await asyncio.to_thread(
            lambda: [(it, SourceFile.of(real_path(it.path))) for it in requests]
        )
        track_ids = await self._store.imported_as([file for it, file in work if not it.is_reread])
        known = [(request, track_ids[source]) for request, source in work if source in track_ids]
        for first in range(0, len(known), IMPORTING.updates_per_commit):
            for result in await self._update_unchanged(
                known[first : first + IMPORTING.updates_per_commit]
            ):
                yield result
        async for result in self._read([pair for pair in work if pair[1] not in track_ids]):
            yield result

    async def _update_unchanged(self, known: list[tuple[ImportRequest, str]]) -> list[ImportResult]:
        """Apply stated details to the tracks of unchanged files, without reading the files."""
        async with self._store.transaction():
            tracks = await self._store.get([track_id for _, track_id in known])
            return [
                await self._update(request, tracks[track_id], None)
                for request, track_id in known
                if track_id in tracks
            ]

    async def _read(
        self, work: list[tuple[ImportRequest, SourceFile]]
    ) -> AsyncIterator[ImportResult]:
        await self._known.prepare([source for _, source in work])
        paths = [request.path for request, _ in work]
        done: list[tuple[ImportRequest, SourceFile, Fingerprint | MonitorError]] = []
        remaining, committed_s = iter(work), 0.0
        async with aclosing(map_in_processes(fingerprint_file, paths, self._processes)) as results:
            async for path, fingerprint in results:
                done.append((*next(remaining), fingerprint))
                if (
                    path is paths[-1]
                    or time.monotonic() - committed_s > IMPORTING.commit_interval_s
                ):
                    async with self._store.transaction():
                        stored = [await self._store_one(*one) for one in done]
                    done, committed_s = [], time.monotonic()
                    for result in stored:
                        yield result

    async def _store_one(
        self, request: ImportRequest, source: SourceFile, fingerprint: Fingerprint | MonitorError
    ) -> ImportResult:
        if isinstance(fingerprint, MonitorError):
            outcome: Outcome = "failed" if request.is_expected else "skipped"
            return ImportResult(request.path, outcome, note=str(fingerprint))
        name = _stem(request)
        asked_id = request.details.get("id", name)
        stated_id = request.details.get("id")
        if known := await self._known.find(source, fingerprint, name, stated_id):
            return await self._update_read(request, source, known, fingerprint)
        if (uncorrected := fingerprint.uncorrected) and (
            known := await self._known.find(source, uncorrected, name, stated_id)
        ):
            await self._store.replace_peaks(known.id, fingerprint.digest, fingerprint.peaks)
            result = await self._update_read(request, source, known, fingerprint)
            return replace(result.with_notes([_REPAIRED]), outcome="updated")

        track_id = await self._free_id(asked_id)
        blank = Track(track_id, title=name, duration_s=fingerprint.duration_s)
        track = _with_stated(_with_tags(blank, fingerprint.tags, request, set()), request)
        await self._store.insert(track, asked_id, fingerprint.digest, fingerprint.peaks)
        await self._store.record_source(source, track_id)
        await self._store.record_origin(track_id, name, request.stated_fields)
        await self._store.record_trial(track_id, fingerprint.unfindable_reason)
        await self._store.features.put(track_id, fingerprint.features)
        notes = _notes_on(fingerprint.tags)
        if track_id != asked_id:
            notes.append(f"the id {asked_id} belongs to other audio, so this is {track_id}")
        notes += _notes_on_audio(fingerprint)
        return ImportResult(request.path, "added", track_id, "; ".join(notes))

    async def _update_read(
        self, request: ImportRequest, source: SourceFile, old: Track, fingerprint: Fingerprint
    ) -> ImportResult:
        """Update a track whose file has been read again."""
        await self._store.record_source(source, old.id)
        is_untried = (await self._store.trial_results([old.id]))[old.id] is None
        if is_untried and is_distinctive_only_as_logo(decode_peaks(fingerprint.peaks)):
            # The release that stored it left it out of the index.
            await self._store.replace_peaks(old.id, fingerprint.digest, fingerprint.peaks)
        await self._store.record_trial(old.id, fingerprint.unfindable_reason)
        await self._store.features.put(old.id, fingerprint.features)
        result = await self._update(request, old, fingerprint.tags)
        return result.with_notes(_notes_on_audio(fingerprint))

    async def _update(self, request: ImportRequest, old: Track, tags: Tags | None) -> ImportResult:
        """Apply tags and stated details to a track. `tags` is None if the file was not read."""
        stated = await self._store.stated_fields(old.id) if tags or request.stated_fields else set()
        if not stated >= request.stated_fields:
            await self._store.record_origin(old.id, _stem(request), stated | request.stated_fields)
        new = _with_stated(_with_tags(old, tags, request, stated) if tags else old, request)
        notes, asked_id = _notes_on(tags) if tags else [], request.details.get("id", old.id)
        if asked_id != old.id:
            if await self._store.get([asked_id]):
                notes.append(f"the id {asked_id} belongs to another track, so this stays {old.id}")
            else:
                new = replace(new, id=asked_id)
        if new == old:
            return ImportResult(request.path, "unchanged", old.id, "; ".join(notes))
        await self._store.update(old, new)
        return ImportResult(request.path, "updated", new.id, "; ".join(notes))

    async def _free_id(self, asked_id: str) -> str:
        for number in itertools.count(1):
            track_id = asked_id if number == 1 else f"{asked_id}-{number}"
            if not await self._store.get([track_id]):
                break
        return track_id


def _stem(request: ImportRequest) -> str:
    return printable(request.path.stem).strip() or "track"


def _with_tags(track: Track, tags: Tags, request: ImportRequest, stated: set[str]) -> Track:
    """Apply the file's tags, and for a song its name, to the fields that no user has stated."""
    details = {"isrc": track.isrc if is_isrc(track.isrc) else "", **tags.details}
    if request.details.get("kind", track.kind) == "song":  # a spot's name has no fixed shape
        details = details_in_name(_stem(request), tags.details) | details
    details, extra = (
        {name: value for name, value in given.items() if name not in stated}
        for given in (details, tags.extra)
    )
    return replace(track, **details, extra={**track.extra, **extra})  # type: ignore[arg-type]


def _with_stated(track: Track, request: ImportRequest) -> Track:
    details = {**request.details, "id": track.id}
    return replace(track, **details, extra={**track.extra, **request.extra})  # type: ignore[arg-type]


def _notes_on(tags: Tags) -> list[str]:
    if tags.guessed_encoding is None:
        return []
    return [f"its tags name no encoding, and were read as {tags.guessed_encoding}: check them"]


def _notes_on_audio(fingerprint: Fingerprint) -> list[str]:
    notes = [fingerprint.unfindable_reason] if fingerprint.unfindable_reason else []
    if inverted_s := fingerprint.inverted_s:
        is_whole = inverted_s > fingerprint.duration_s - 1
        extent = "" if is_whole else f" for about {math.ceil(inverted_s)} s"
        doubt = "" if is_whole else ", or else very wide stereo"
        notes.append(f"has one channel inverted{extent}{doubt}, which is faint on air in mono")
    return notes


def real_path(path: Path) -> Path:
    """Resolve links to folders, but not a link to a file, since its name is the track's."""
    return Path(os.path.realpath(path.parent), path.name)
