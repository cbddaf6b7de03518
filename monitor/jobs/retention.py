"""Deletes archive files that exceed the age and size limits, or that fill the disk."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Sequence
from datetime import timedelta

from monitor.base.errors import StorageError
from monitor.base.waiting import wait_for
from monitor.config.model import Config
from monitor.jobs.clip import DEFAULT_MARGIN_S
from monitor.jobs.settings import CLIPS, RETENTION
from monitor.store.archive.block_store import Archive, BlockStore, HourFile
from monitor.store.archive.blocks import Block
from monitor.store.archive.disk_space import files_over_limits, missing_free_bytes, oldest
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import from_ms, to_ms
from monitor.store.plays.selection import PlaySelection

log = logging.getLogger(__name__)


class _RemainingFiles:
    """The archive files that are left while old ones are deleted, and the first failure."""

    def __init__(self, block_store: BlockStore) -> None:
        self.files: set[HourFile] = set()
        self.failure: StorageError | None = None
        self._block_store = block_store

    @property
    def size_bytes(self) -> int:
        return sum(file.size_bytes for file in self.files)

    async def refresh(self) -> set[HourFile]:
        self.files = set(await asyncio.to_thread(self._block_store.files))
        return self.files

    async def remove(self, files: Sequence[HourFile]) -> None:
        for file in files:
            try:
                await asyncio.to_thread(file.path.unlink, missing_ok=True)
                self.files.remove(file)
            except OSError as error:
                cause = f"cannot remove {file.path}: {error.strerror}"
                self.failure = self.failure or StorageError(cause)


class RetentionEnforcer:
    """Periodically deletes the archive's oldest files, to keep it within the configured limits.

    When the disk is nearly full, it frees space for the play log: recordings go first, then kept
    plays, then peaks. `peak_bytes` and `audio_bytes` are the sizes after the last pass.
    """

    def __init__(self, play_log: PlayLog) -> None:
        self.peak_bytes = self.audio_bytes = 0
        self._log = play_log
        self._woken = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def run(self, config: Callable[[], Config]) -> None:
        last_error = ""
        while True:
            self._woken.clear()
            began_s = time.monotonic()
            try:
                await self.enforce(config())
                last_error = ""
            except StorageError as error:
                if str(error) != last_error:
                    last_error = str(error)
                    log.error("cannot enforce the archive's retention: %s", last_error)
            pass_s = time.monotonic() - began_s
            pause_s = max(RETENTION.pause_per_pass_ratio * pass_s, RETENTION.shortest_pause_s)
            await wait_for(self._woken, min(pause_s, RETENTION.longest_pause_s))

    async def enforce(self, config: Config) -> None:
        """Make one pass. It continues past a file that fails, and then raises the first failure."""
        archive, now_s, recording = Archive.under(config.data_dir), time.time(), config.recording
        peaks, audio, kept = (
            _RemainingFiles(archive.peaks),
            _RemainingFiles(archive.audio),
            _RemainingFiles(archive.kept_audio),
        )
        await peaks.remove(peak_files_over_limits(await peaks.refresh(), config))
        for file in files_over_limits(
            await audio.refresh(), recording.days, recording.max_gb, now_s
        ):
            await self._remove_recording(audio, file, config)
        # Check the disk after each file, since the kept plays use some of the freed space.
        for file in oldest(audio.files, math.inf):
            if not _missing_free_bytes(config):
                break
            await self._remove_recording(audio, file, config)
        await kept.remove(
            files_over_limits(
                await kept.refresh(), recording.keep_days, recording.keep_max_gb, now_s
            )
        )
        for remaining in kept, peaks:
            await remaining.remove(oldest(remaining.files, _missing_free_bytes(config)))
        self.peak_bytes, self.audio_bytes = peaks.size_bytes, audio.size_bytes + kept.size_bytes
        if failure := peaks.failure or audio.failure or kept.failure:
            raise failure

    async def _remove_recording(
        self, audio: _RemainingFiles, file: HourFile, config: Config
    ) -> None:
        try:
            if config.recording.keep_kinds:
                await self._keep_plays(file, config)
        except StorageError as error:
            if not _missing_free_bytes(config):  # a full disk must be freed for the play log
                audio.failure = audio.failure or error
                return
        await audio.remove([file])

    async def _keep_plays(self, file: HourFile, config: Config) -> None:
        """Copy the file's blocks that overlap plays of the `keep_kinds` to the kept audio."""
        archive, kinds = Archive.under(config.data_dir), config.recording.keep_kinds
        if not (blocks := await asyncio.to_thread(file.blocks)):
            return
        margin_ms, lookback = round(1000 * DEFAULT_MARGIN_S), timedelta(seconds=CLIPS.longest_s)
        start, end = from_ms(file.start_ms), from_ms(max(it.end_ms for it in blocks) + margin_ms)
        selection = PlaySelection(
            [blocks[0].station], (), kinds, start - lookback, end, includes_void=True
        )
        spans_ms = [
            (to_ms(play.start) - margin_ms, to_ms(play.end) + margin_ms)
            for play in await self._log.plays.all(selection)
        ]
        wanted = [block for block in blocks if _overlaps_any(block, spans_ms)]
        await asyncio.to_thread(archive.kept_audio.append, wanted)


async def enforce_peak_retention(config: Config) -> None:
    peaks = _RemainingFiles(Archive.under(config.data_dir).peaks)
    await peaks.remove(peak_files_over_limits(await peaks.refresh(), config))
    if peaks.failure:
        raise peaks.failure


def peak_files_over_limits(files: Collection[HourFile], config: Config) -> list[HourFile]:
    return files_over_limits(files, config.archive.days, config.archive.max_gb, time.time())


def _missing_free_bytes(config: Config) -> float:
    return missing_free_bytes(config.data_dir, RETENTION.free_space_factor * config.least_free_mb)


def _overlaps_any(block: Block, spans_ms: Sequence[tuple[int, int]]) -> bool:
    return any(block.start_ms < end_ms and block.end_ms > start_ms for start_ms, end_ms in spans_ms)
