"""Encodes and decodes block payloads that hold a stream's peaks, at about three bytes each.

A payload is a zlib stream of six planes with a byte for each peak: steps of 4 ms since the peak
before (low byte, high byte), frequency in quarters of a hertz (low, high), rank, and prominence.
"""

import zlib

import numpy as np

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import Batch
from monitor.store.archive.blocks import BlockContent
from monitor.store.archive.settings import PEAK_BLOCKS

_STEP_S = 0.004
_STEPS_PER_HZ = 4
_PLANES = 6


class PeakBlockEncoder:
    """Packs a stream's strongest spectrogram peaks into blocks of some seconds, to archive."""

    def __init__(self, rank_limit: int = PEAK_BLOCKS.rank_limit) -> None:
        self._rank_limit = rank_limit
        self._parts: list[Peaks] = []
        self._start_s = 0.0
        self._searched_ms = 0

    def feed(self, batch: Batch, searched_ms: int, is_last: bool = False) -> list[BlockContent]:
        """Add a batch, and return the block that it completes, if any."""
        if not self._parts:
            self._searched_ms = searched_ms
        self._parts.append(batch.peaks[batch.peaks.rank < self._rank_limit])
        if batch.until_s - self._start_s <= (0 if is_last else PEAK_BLOCKS.block_s):
            return []
        payload = _encode(Peaks.join(self._parts), self._start_s)
        content = BlockContent(self._start_s, batch.until_s, payload, self._searched_ms)
        self._parts, self._start_s = [], batch.until_s
        return [content]


def peaks_in(content: BlockContent, origin_s: float = 0.0) -> Peaks:
    """Decode a block's peaks, with times that count from `origin_s` in the session."""
    planes = np.frombuffer(zlib.decompress(content.payload), np.uint8).reshape(_PLANES, -1)
    steps, freqs = planes[0:4:2] + 256 * planes[1:4:2].astype(np.int32)
    time_s = steps.cumsum() * _STEP_S + (content.start_s - origin_s)
    return Peaks(time_s, (freqs / _STEPS_PER_HZ).astype(np.float32), planes[4], planes[5])


def _encode(peaks: Peaks, start_s: float) -> bytes:
    steps = np.diff(np.floor((peaks.time_s - start_s) / _STEP_S), prepend=0).astype(np.int32)
    freqs = np.rint(peaks.freq_hz * _STEPS_PER_HZ).astype(np.int32)
    rounded_ranks = peaks.rank // PEAK_BLOCKS.rank_step * PEAK_BLOCKS.rank_step
    ranks = np.where(peaks.rank < PEAK_BLOCKS.exact_rank_limit, peaks.rank, rounded_ranks)
    step_db = PEAK_BLOCKS.prominence_step_db
    prominences_db = peaks.prominence_db // step_db * step_db
    # Byte sequences hardly ever repeat, so only Huffman coding is used, with one table per plane.
    packer, parts = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY), []
    for plane in steps, steps >> 8, freqs, freqs >> 8, ranks, prominences_db:
        parts += [packer.compress(plane.astype(np.uint8).data), packer.flush(zlib.Z_BLOCK)]
    return b"".join([*parts, packer.flush()])
