"""Holds the archive to its retention and its caps, and leaves the play log room on the disk."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from datetime import timedelta

from monitor.archive.blocks import Block
from monitor.archive.room import lacking_bytes, oldest, surplus
from monitor.archive.shelf import Archive, HourFile
from monitor.config.model import Config
from monitor.errors import StorageError
from monitor.hindsight.clipping import DEFAULT_MARGIN_S, LONGEST_CLIP_S
from monitor.playlog.log import PlayLog
from monitor.playlog.play import from_ms, to_ms
from monitor.playlog.selection import Selection
from monitor.waiting import wait_for

log = logging.getLogger(__name__)

_SHORTEST_REST_S = 10.0
# A large archive takes long to list, and is then listed less often.
_REST_PER_WORK = 100
_LONGEST_REST_S = 120.0
# Room is made well before writing would have to stop.
_HEADROOM = 2


class Sweeper:
    def __init__(self, play_log: PlayLog) -> None:
        self.peak_bytes = self.audio_bytes = 0
        self._log = play_log
        self._poked = asyncio.Event()

    def poke(self) -> None:
        self._poked.set()

    async def run(self, config: Callable[[], Config]) -> None:
        trouble = ""
        while True:
            self._poked.clear()
            began_s = time.monotonic()
            try:
                await self.sweep(config())
            except StorageError as error:
                if str(error) != trouble:
                    log.error("the archive cannot be tidied: %s", trouble := str(error))
            rest_s = max(_REST_PER_WORK * (time.monotonic() - began_s), _SHORTEST_REST_S)
            await wait_for(self._poked, min(rest_s, _LONGEST_REST_S))

    async def sweep(self, config: Config) -> None:
        archive, now_s, recording = Archive.under(config.data_dir), time.time(), config.recording
        peaks = await sweep_peaks(config)
        audio = await asyncio.to_thread(archive.audio.files)
        kept = await asyncio.to_thread(archive.kept_audio.files)
        kept = await _remove(kept, surplus(kept, recording.keep_days, recording.keep_max_gb, now_s))
        old = surplus(audio, recording.days, recording.max_gb, now_s)
        audio = await self._let_go(audio, old, config)
        audio = await self._let_go(audio, oldest(audio, _lacking_bytes(config)), config)
        peaks = await _remove(peaks, oldest(peaks, _lacking_bytes(config)))
        self.peak_bytes = sum(file.size_bytes for file in peaks)
        self.audio_bytes = sum(file.size_bytes for file in audio + kept)

    async def _let_go(
        self, audio: list[HourFile], doomed: Sequence[HourFile], config: Config
    ) -> list[HourFile]:
        """Returns the recordings that are left."""
        for file in doomed if config.recording.keep_kinds else ():
            try:
                await self._keep_plays(file, config)
            except StorageError:
                if not _lacking_bytes(config):  # on a full disk, the log comes first
                    raise
            await _remove([], [file])
        return await _remove(audio, doomed)

    async def _keep_plays(self, file: HourFile, config: Config) -> None:
        archive, kinds = Archive.under(config.data_dir), config.recording.keep_kinds
        if not (blocks := await asyncio.to_thread(file.blocks)):
            return
        margin_ms, reach = round(1000 * DEFAULT_MARGIN_S), timedelta(seconds=LONGEST_CLIP_S)
        start, end = from_ms(file.start_ms), from_ms(max(it.end_ms for it in blocks) + margin_ms)
        selection = Selection(
            [blocks[0].station], (), kinds, start - reach, end, includes_void=True
        )
        spans_ms = [
            (to_ms(play.start) - margin_ms, to_ms(play.end) + margin_ms)
            for play in await self._log.plays.all(selection)
        ]
        wanted = [block for block in blocks if _is_within(block, spans_ms)]
        await asyncio.to_thread(archive.kept_audio.append, wanted)


async def sweep_peaks(config: Config) -> list[HourFile]:
    """Returns the files that are left."""
    files = await asyncio.to_thread(Archive.under(config.data_dir).peaks.files)
    return await _remove(files, surplus_peaks(files, config))


def surplus_peaks(files: Sequence[HourFile], config: Config) -> list[HourFile]:
    return surplus(files, config.archive.days, config.archive.max_gb, time.time())


def _lacking_bytes(config: Config) -> float:
    return lacking_bytes(config.data_dir, _HEADROOM * config.least_free_mb)


def _is_within(block: Block, spans_ms: Sequence[tuple[int, int]]) -> bool:
    return any(block.start_ms < end_ms and block.end_ms > start_ms for start_ms, end_ms in spans_ms)


async def _remove(files: list[HourFile], doomed: Sequence[HourFile]) -> list[HourFile]:
    """Returns the files that are left."""
    for file in doomed:
        try:
            await asyncio.to_thread(file.path.unlink, missing_ok=True)
        except OSError as error:
            raise StorageError(f"cannot remove {file.path}: {error.strerror}") from error
    return list(set(files) - set(doomed)) if doomed else files
