"""Measures one unbroken stream's loudness, for its plays, its status and the log."""

from collections.abc import Callable

from monitor.audio.loudness import LoudnessMeter
from monitor.daemon.worker.settings import PIPELINE
from monitor.daemon.worker.uptime import wall_offset_s
from monitor.sources.clock import StreamClock
from monitor.store.plays.loudness import LoudnessBlock
from monitor.store.plays.settings import LOUDNESS


class LoudnessRecorder:
    """Measures a stream's loudness, and sends its levels to the play log in blocks."""

    def __init__(self, station: str, on_block: Callable[[LoudnessBlock], None]) -> None:
        self.meter = LoudnessMeter(PIPELINE.loudness_history_s)
        self._station, self._on_block = station, on_block
        self._sent_s = 0.0

    @property
    def recent_lufs(self) -> float | None:
        until_s = self.meter.measured_s
        return self.meter.lufs(until_s - PIPELINE.recent_loudness_s, until_s)

    def flush(self, clock: StreamClock, is_last: bool) -> None:
        """Date and send the whole blocks, and with `is_last` the rest too."""
        while is_last or self.meter.measured_s >= self._sent_s + LOUDNESS.block_s:
            if not len(powers := self.meter.powers(self._sent_s, self._sent_s + LOUDNESS.block_s)):
                return
            start_ms = round(1000 * (clock.aired_s(self._sent_s) + wall_offset_s()))
            self._on_block(LoudnessBlock.of(self._station, start_ms, powers))
            self._sent_s += LOUDNESS.block_s
