"""Archives one unbroken stream's peaks and audio, and reports its kinds of sound."""

import secrets
import time
from collections import deque
from collections.abc import Callable

from monitor.base.arrays import Float32s
from monitor.config.model import Config
from monitor.daemon.worker.archive_writer import ArchiveWriter
from monitor.daemon.worker.settings import ARCHIVING
from monitor.daemon.worker.uptime import epoch_ms_of
from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.sounds.classifier import Sound, SoundClassifier
from monitor.sources.clock import StreamClock
from monitor.sources.settings import CLOCK
from monitor.sources.source import Chunk
from monitor.store.archive.audio_blocks import AudioBlockEncoder
from monitor.store.archive.blocks import Block, BlockContent
from monitor.store.archive.peak_blocks import PeakBlockEncoder
from monitor.store.plays.sounds import SoundJoiner, SoundSpan

OnSounds = Callable[[list[SoundSpan]], None]


class StreamArchiver:
    """Archives a stream's fingerprints and audio, and tells speech from music.

    The blocks share one session, and go to the archive writer. Sound spans go to `on_sounds`.
    """

    def __init__(
        self, station: str, config: Config, archive_writer: ArchiveWriter, on_sounds: OnSounds
    ) -> None:
        self._station, self._archive_writer, self._on_sounds = station, archive_writer, on_sounds
        self._session = 2 * secrets.randbits(63) + 1
        self._peak_encoder = PeakBlockEncoder() if config.archive.enabled else None
        self._audio_encoder = AudioBlockEncoder() if config.recording.enabled else None
        self._peak_contents: deque[BlockContent] = deque()
        self._audio_contents: deque[BlockContent] = deque()
        self._classifier, self._joiner = (
            SoundClassifier(config.dead_air.level_dbfs),
            SoundJoiner(station),
        )
        self._sounds: list[Sound] = []
        self._sounds_from_s = 0
        self._titles = deque([(0.0, "")])
        self._flushed_s = time.monotonic()

    def note_chunk(self, chunk: Chunk, start_s: float, end_s: float) -> None:
        if (chunk.title or "") != self._titles[-1][1]:
            packet_s = (end_s - start_s) / len(chunk.packets)
            marked = ((n, it.title) for n, it in enumerate(chunk.packets) if it.title is not None)
            self._titles += [(start_s + n * packet_s, title) for n, title in marked]
            if (chunk.title or "") != self._titles[-1][1]:
                self._titles.append((max(start_s, self._titles[-1][0]), chunk.title or ""))
        if self._audio_encoder:
            self._audio_contents += self._audio_encoder.feed(chunk.packets, start_s, end_s)

    def note_samples(self, samples: Float32s) -> None:
        self._sounds += self._classifier.feed(samples)

    def note_batch(self, batch: Batch, searched_ms: int, is_last: bool) -> None:
        if self._peak_encoder:
            self._peak_contents += self._peak_encoder.feed(batch, searched_ms, is_last)

    def flush(
        self, clock: StreamClock, audio_s: float, is_faster_than_real_time: bool, is_last: bool
    ) -> None:
        """Date the blocks and sounds that are ready, and send them on."""
        if is_last:
            self._sounds += self._classifier.finish()
            self._audio_contents += self._audio_encoder.finish() if self._audio_encoder else []
        until_s = audio_s - (
            0 if is_last or not self._is_holding(is_faster_than_real_time) else CLOCK.max_burst_s
        )
        peaks, audio = (
            self._dated_blocks(it, clock, until_s)
            for it in (self._peak_contents, self._audio_contents)
        )
        if peaks or audio:
            self._archive_writer.write(peaks, audio)
        min_count = 1 if is_last else ARCHIVING.sound_interval_s
        while len(self._sounds) >= min_count and self._sounds_from_s <= until_s:
            self._report_sounds(clock)

    def _is_holding(self, is_faster_than_real_time: bool) -> bool:
        now_s = time.monotonic()
        is_full = (
            sum(len(content.payload) for content in self._audio_contents) > ARCHIVING.max_held_bytes
        )
        is_overdue = now_s - self._flushed_s > ARCHIVING.max_hold_s
        if is_faster_than_real_time and not is_full and not is_overdue:
            return True
        self._flushed_s = now_s
        return False

    def _dated_blocks(
        self, contents: deque[BlockContent], clock: StreamClock, until_s: float
    ) -> list[Block]:
        blocks = []
        while contents and contents[0].end_s <= until_s:
            content = contents.popleft()
            start_ms, end_ms = (
                epoch_ms_of(clock, content.start_s),
                epoch_ms_of(clock, content.end_s),
            )
            blocks.append(
                Block(self._station, self._session, start_ms, max(end_ms, start_ms), content)
            )
        return blocks

    def _report_sounds(self, clock: StreamClock) -> None:
        seconds = []
        for second, sound in enumerate(
            self._sounds[: ARCHIVING.sound_interval_s], self._sounds_from_s
        ):
            while len(self._titles) > 1 and self._titles[1][0] <= second:
                self._titles.popleft()
            seconds.append((sound, self._titles[0][1]))
        self._on_sounds(self._joiner.add(epoch_ms_of(clock, self._sounds_from_s), seconds))
        self._sounds_from_s += len(seconds)
        del self._sounds[: len(seconds)]
