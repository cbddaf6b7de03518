"""Stores blocks on disk, with a folder for each station and a file for each UTC hour."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.store.archive.blocks import Block, blocks_in, encode_block

HOUR_MS = 3_600_000
# A block is stored in the hour in which it starts, and ends at most this far into the next.
LONGEST_BLOCK_MS = 120_000
_PEEK_BYTES = 1 << 15
_HOUR_NAME = "%Y-%m-%dT%HZ"


@dataclass(frozen=True, slots=True)
class HourContent:
    """The valid blocks of an hour's file, and the file's size when they were read."""

    blocks: list[Block]
    size_bytes: int

    @classmethod
    def of(cls, path: Path) -> HourContent:
        with _reading(path):
            data = path.read_bytes()
            return cls(list(blocks_in(data)), len(data))
        return cls([], 0)

    def damaged_bytes(self) -> int:
        """Return how many of the file's bytes belong to no valid block."""
        return self.size_bytes - sum(len(encode_block(block)) for block in self.blocks)


@dataclass(frozen=True, slots=True)
class HourFile:
    """The file that holds one hour of one station's archived fingerprints or audio.

    `written_s` is its modification time. A file that has been deleted reads as empty.
    """

    path: Path
    start_ms: int
    size_bytes: int
    written_s: float

    @property
    def latest_end_ms(self) -> int:
        """The latest epoch time at which one of the file's blocks can end."""
        return self.start_ms + HOUR_MS + LONGEST_BLOCK_MS

    def blocks(self) -> list[Block]:
        return HourContent.of(self.path).blocks

    def first_block(self, from_byte: int = 0) -> Block | None:
        with _reading(self.path), self.path.open("rb") as file:
            file.seek(from_byte)
            head = file.read(_PEEK_BYTES)
            return next(blocks_in(head), None) or next(blocks_in(head + file.read()), None)
        return None


@dataclass(frozen=True, slots=True)
class BlockStore:
    """A folder of append-only files, one for each station and hour, of fingerprints or of audio."""

    path: Path
    suffix: str

    def folder_of(self, station: str) -> Path:
        name = re.sub(r"[^\w-]", "_", station, flags=re.ASCII)[:60]
        if name != station:  # so that no two ids share a folder
            name += "." + hashlib.sha256(station.encode()).hexdigest()[:12]
        return self.path / name

    def append(self, blocks: Iterable[Block]) -> None:
        """Append the blocks with one write for each file, so several processes may share a file."""
        for path, hour_blocks in groupby(blocks, lambda it: self._path_of(it.station, it.start_ms)):
            data = b"".join(map(encode_block, hour_blocks))
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as file:
                    file.write(data)
            except OSError as error:
                raise StorageError(f"cannot write in {self.path}: {error.strerror}") from error

    def between(self, station: str, start_ms: int, end_ms: int) -> list[Block]:
        """Return the station's blocks that overlap the period."""
        return [
            block
            for path in self.paths_between(station, start_ms, end_ms)
            for block in self.read(path).blocks
            if block.start_ms < end_ms and block.end_ms > start_ms
        ]

    def paths_between(self, station: str, start_ms: int, end_ms: int) -> list[Path]:
        """Return the files that can hold blocks of the period, whether they exist or not."""
        first_ms = (start_ms - LONGEST_BLOCK_MS) // HOUR_MS * HOUR_MS
        return [self._path_of(station, hour_ms) for hour_ms in range(first_ms, end_ms, HOUR_MS)]

    def read(self, path: Path) -> HourContent:
        return HourContent.of(path)

    def files(self, stations: Collection[str] = ()) -> list[HourFile]:
        """Return the hour files of these stations or of all, by station and then by time."""
        folders = {self.folder_of(station).name for station in stations} or {"*"}
        with _reading(self.path):
            paths = (it for name in folders for it in self.path.glob(f"{name}/*{self.suffix}"))
            return _hour_files(sorted(paths))
        return []

    def periods_ms(self) -> dict[str, tuple[int, int]]:
        """Return the start of each station's first hour and the latest end of its last one."""
        found = {}
        with _reading(self.path):
            for folder in self.path.iterdir():
                with _reading(folder):
                    names = sorted(it.name for it in folder.iterdir() if it.suffix == self.suffix)
                    edges = _hour_files(folder / it for it in names[:2] + names[-2:])
                    if station := _station_of(edges):
                        found[station] = edges[0].start_ms, edges[-1].latest_end_ms
        return found

    def files_by_station(self, stations: Collection[str] = ()) -> dict[str, list[HourFile]]:
        found = {}
        for _, group in groupby(self.files(stations), lambda file: file.path.parent):
            files = list(group)
            if station := _station_of(files):
                found[station] = files
        return found

    def _path_of(self, station: str, epoch_ms: int) -> Path:
        hour = datetime.fromtimestamp(epoch_ms // 1000, UTC)
        return self.folder_of(station) / f"{hour:{_HOUR_NAME}}{self.suffix}"


@dataclass(frozen=True, slots=True)
class Archive:
    """The fingerprints and the recorded audio of past broadcasts, as kept on disk."""

    peaks: BlockStore
    audio: BlockStore
    kept_audio: BlockStore
    """Blocks copied out of expired recordings, for the kinds of play that are kept for longer."""

    @classmethod
    def under(cls, data_dir: Path) -> Archive:
        return cls(
            BlockStore(data_dir / "archive", ".peaks"),
            BlockStore(data_dir / "recordings", ".audio"),
            BlockStore(data_dir / "kept", ".audio"),
        )

    def audio_between(self, station: str, start_ms: int, end_ms: int) -> list[Block]:
        return [
            block
            for block_store in (self.audio, self.kept_audio)
            for block in block_store.between(station, start_ms, end_ms)
        ]


def _hour_files(paths: Iterable[Path]) -> list[HourFile]:
    found = []
    for path in paths:
        with suppress(ValueError, FileNotFoundError):
            hour = datetime.strptime(path.stem, _HOUR_NAME).replace(tzinfo=UTC)
            start_ms, status = int(hour.timestamp()) * 1000, path.stat()
            found.append(HourFile(path, start_ms, status.st_size, status.st_mtime))
    return found


def _station_of(files: Iterable[HourFile]) -> str | None:
    """Return the station id in the first readable block. Raise only if none can be read."""
    failure = None
    for file in files:
        try:
            if block := file.first_block():
                return block.station
        except StorageError as error:
            failure = error
    if failure:
        raise failure
    return None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Convert OSError to StorageError, but ignore a missing file: it may just have expired."""
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            yield
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error
