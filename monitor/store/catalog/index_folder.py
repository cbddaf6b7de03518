"""The index's folder: segment files, and a listing that names the current ones."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from monitor.base.records import from_known_fields
from monitor.recognition.fingerprint.settings import HASHES, PEAKS
from monitor.recognition.index.cold import ColdTracks
from monitor.recognition.index.index import Index
from monitor.recognition.index.segment import Segment
from monitor.store.catalog.cold_files import ReadCount, open_cold_segment
from monitor.store.catalog.segment_file import DamagedIndexError, SegmentFile, map_segment
from monitor.store.catalog.selection import HotFacts
from monitor.store.database.files import replacing

FOLDER_NAME = "index"
_HOT_FOLDER_NAME = "hot"
LOCK_NAME = "lock"
_LISTING_NAME = "listing.json"
# An index that was built with other parameters is rebuilt, so it needs no migrations.
_BUILD_PARAMETERS = {"format": 2, "peaks": PEAKS._asdict(), "hashes": HASHES._asdict()}
# Segments of format 1 can still be searched and merged, which spares an upgrade the rebuilding.
_USABLE_PARAMETERS = _BUILD_PARAMETERS, _BUILD_PARAMETERS | {"format": 1}


@dataclass(frozen=True, slots=True)
class IndexListing:
    """The list of files that make up the search index, and the catalog state that they cover."""

    revision: str | None = None
    """The catalog revision and the key of the selection that are indexed, or None for neither."""
    segments: list[SegmentFile] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)
    """Serials that are still in a segment, and no longer in the catalog."""
    newest_ms: int = 0
    """The epoch time at which the newest track of that revision was added."""
    shards: list[int] | None = None
    """The only shards that it has, on a node of a cluster that shares the index out."""
    hot: HotFacts | None = None

    @property
    def size_bytes(self) -> int:
        return sum(entry.size_bytes for entry in self.segments)


class IndexFolder:
    """Reads and atomically replaces the index's listing, and opens the index that it describes."""

    def __init__(self, data_dir: Path, *, is_hot: bool = False) -> None:
        """The hot index exists only while the whole one is too large to be kept in memory."""
        self.path = data_dir / FOLDER_NAME / (_HOT_FOLDER_NAME if is_hot else "")

    @classmethod
    def searched(cls, data_dir: Path) -> IndexFolder:
        """Return the folder whose index a daemon searches in memory."""
        whole, hot = cls(data_dir), cls(data_dir, is_hot=True)
        is_whole = (
            hot.listing_version() is None and (whole.listing() or IndexListing()).shards is None
        )
        return whole if is_whole else hot

    def listing(self) -> IndexListing | None:
        """Return the listing, or None if it is missing, damaged or has other build parameters."""
        try:
            stored = json.loads((self.path / _LISTING_NAME).read_bytes())
            body = stored["body"]
            if stored["checksum"] != _checksum(body) or body["recipe"] not in _USABLE_PARAMETERS:
                return None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        segments = [from_known_fields(SegmentFile, entry) for entry in body["segments"]]
        hot = from_known_fields(HotFacts, body["hot"]) if body.get("hot") else None
        return from_known_fields(IndexListing, body | {"segments": segments, "hot": hot})

    def listing_version(self) -> tuple[int, int] | None:
        """Return a value that changes with each new listing, and costs less than reading it."""
        try:
            status = (self.path / _LISTING_NAME).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def publish(self, listing: IndexListing) -> None:
        """Replace the listing, and delete unlisted files. Call it with the lock held.

        Processes that have mapped a deleted segment can still read it.
        """
        body = {"recipe": _BUILD_PARAMETERS, **asdict(listing)}
        with replacing(self.path / _LISTING_NAME) as file:
            file.write(json.dumps({"checksum": _checksum(body), "body": body}).encode())
        self.keep_only(listing.segments)

    def keep_only(self, segments: list[SegmentFile]) -> None:
        """Delete all but these segments, the listing and the lock. Call it with the lock held."""
        wanted = {_LISTING_NAME, LOCK_NAME, *(entry.name for entry in segments)}
        for path in self.path.iterdir():
            if path.name not in wanted and path.is_file():
                path.unlink(missing_ok=True)

    def open(self, *, will_read_all: bool = False) -> Index:
        """Return the index with its files mapped into memory. Hours of audio read nearly all."""
        return self._opened(partial(map_segment, self.path, will_read_all=will_read_all))

    def open_cold(self, count: ReadCount) -> Index:
        """Return the index for `search_cold`, whose reads of the files are added to `count`."""
        return self._opened(lambda entry: open_cold_segment(self.path, entry, count))

    def _opened(self, segment_of: Callable[[SegmentFile], Segment]) -> Index:
        while True:
            listing = self.listing()
            if listing is None:
                raise DamagedIndexError(f"{self.path / _LISTING_NAME} is missing or damaged")
            try:
                segments = [segment_of(entry) for entry in listing.segments]
            except DamagedIndexError:
                if self.listing() == listing:  # else another process has just merged the file
                    raise
            else:
                hot = listing.hot
                cold = ColdTracks(hot.catalog_length_s) if hot and hot.cold_track_count else None
                newest_ms = min(listing.newest_ms, hot.newest_cold_ms) if hot else listing.newest_ms
                return Index(segments, frozenset(listing.removed), newest_ms, cold)


def _checksum(body: object) -> int:
    return zlib.crc32(json.dumps(body, sort_keys=True).encode())
