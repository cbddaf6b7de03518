"""A data folder whose past is made of generated recordings. All runs in the test's own process."""

from contextlib import asynccontextmanager
from pathlib import Path

from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, backfill
from monitor.jobs.discover.job import discover
from monitor.jobs.importing.importer import ImportRequest
from monitor.jobs.importing.job import add_tracks
from monitor.jobs.indexes import IndexOpener
from monitor.jobs.scan.analysis import ArchiveOptions
from monitor.jobs.scan.job import scan_files
from monitor.jobs.scan.storage import archive_scan, save_scans
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection
from tests.support.records import at
from tests.support.sound import encode

START = "2026-11-05T10:00:00"


class ArchivedStation:
    def __init__(self, log, catalog, location):
        self.log, self.catalog = log, catalog
        self.config = Config(data_dir=location.data_dir, database=location.database_url)

    @classmethod
    @asynccontextmanager
    async def open(cls, location):
        async with PlayLog.open(location) as log, CatalogStore.open(location) as catalog:
            past = cls(log, catalog, location)
            await past.add()
            yield past

    async def add(self, kind=None, **tracks):
        details = {"kind": kind} if kind else {}
        requests = [ImportRequest(_file(name, audio), details) for name, audio in tracks.items()]
        await add_tracks(self.config.location, requests, processes=0)

    async def air(self, audio, station="one", start=START):
        scans = scan_files(
            *([_file(station, audio)], self.catalog, IndexOpener(self.config.location)),
            RecognitionOptions(),
            start=at(start),
            archive_options=ArchiveOptions(True, -50),
        )
        (scan,) = [it async for it in scans]
        await save_scans(self.log, [scan], await self.catalog.renamed())
        archive_scan(self.config, scan)

    async def backfill(self, *tracks, **wanted):
        return await backfill(
            self.config, self.log, self.catalog, ArchiveSelection(tracks, **wanted), _unseen
        )

    async def discover(self, least_s=8, **wanted):
        found = await discover(
            self.config, self.log, self.catalog, ArchiveSelection(**wanted), least_s, _unseen
        )
        return found.items

    async def plays(self):
        return await self.log.plays.all(PlaySelection())

    async def spans(self):
        """Each play's track, and its edges in whole seconds from START."""
        return [
            (it.track, *(round((edge - at(START)).total_seconds()) for edge in (it.start, it.end)))
            for it in await self.plays()
        ]


def _file(name, audio):
    (path := Path(f"{name}.wav")).write_bytes(encode(audio, "wav", 16000, "mono"))
    return path


def _unseen(_done, _total):
    pass
