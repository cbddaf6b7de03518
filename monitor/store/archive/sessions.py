"""Reassembles archived peak blocks into the continuous streams that they were cut from."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.store.archive.blocks import Block, unbroken_runs
from monitor.store.archive.peak_blocks import peaks_in


class Session:
    """A gapless period of a station's archived spectrogram peaks, timed in seconds from its start.

    `edges_s` and `edges_ms` hold the block boundaries in session seconds and in epoch milliseconds.
    `is_from_connection` says whether the first block is the start of a live connection.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.station = blocks[0].station
        self._blocks, self._origin_s = blocks, blocks[0].content.start_s
        self.length_s = blocks[-1].content.end_s - self._origin_s
        self.is_from_connection = self._origin_s == 0 and blocks[0].session % 2 == 1
        self.edges_s = np.array(
            [*(it.content.start_s - self._origin_s for it in blocks), self.length_s]
        )
        self.edges_ms = np.maximum.accumulate([*(it.start_ms for it in blocks), blocks[-1].end_ms])

    def peaks(self) -> Peaks:
        return Peaks.join([peaks_in(block.content, self._origin_s) for block in self._blocks])

    def peaks_by_block(self, start_s: float, end_s: float) -> Iterator[Peaks]:
        """Yield the peaks between two session times, decoding one block at a time."""
        first, last = self.edges_s.searchsorted((start_s, end_s)).tolist()
        for block in self._blocks[max(first - 1, 0) : last]:
            yield peaks_in(block.content, self._origin_s).between(start_s, end_s)

    def epoch_ms(self, session_s: float) -> int:
        return round(np.interp(session_s, self.edges_s, self.edges_ms))

    def session_s(self, epoch_ms: int) -> float:
        return float(np.interp(epoch_ms, self.edges_ms, self.edges_s))


def sessions_of(blocks: Iterable[Block]) -> list[Session]:
    return [Session(run) for run in unbroken_runs(blocks)]
