"""A buffer of the most recent peaks of a stream."""

import numpy as np

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import Batch

_FIRST_CAPACITY = 4096


class PeakHistory:
    """Holds at least the last `length_s` of a stream's spectrogram peaks.

    A peak's *number* counts from the start of the stream, and stays valid when older peaks are
    dropped: it is `first_number` plus its position in `peaks`. `peaks` and `is_explained` are views
    that the next `add` may overwrite.
    """

    def __init__(self, length_s: float) -> None:
        self.until_s = 0.0
        self.from_s = 0.0
        self.first_number = 0
        self.peaks = Peaks.empty()
        self.is_explained = np.empty(0, bool)
        """For each peak, whether a clear match has hit it."""
        self._length_s = length_s
        self._columns = self._filled_columns()

    def add(self, batch: Batch) -> None:
        new = batch.peaks
        if len(self.peaks) + len(new) > len(self._columns[0]):
            self._make_room(len(new))
        first, last = len(self.peaks), len(self.peaks) + len(new)
        added = (new.time_s, new.freq_hz, new.rank, new.prominence_db, False)
        for column, values in zip(self._columns, added, strict=True):
            column[first:last] = values
        self._set_views(last)
        self.until_s = batch.until_s

    def _make_room(self, count: int) -> None:
        self.from_s = max(self.from_s, self.until_s - self._length_s)
        dropped = self.peaks.count_before(self.from_s)
        kept = len(self.peaks) - dropped
        filled = self._filled_columns()
        if (capacity := (kept + count) * 9 // 8) > len(self._columns[0]):
            self._columns = [np.empty(max(capacity, _FIRST_CAPACITY), it.dtype) for it in filled]
        for column, old in zip(self._columns, filled, strict=True):
            column[:kept] = old[dropped:]
        self.first_number += dropped
        self._set_views(kept)

    def _filled_columns(self) -> list[np.ndarray]:
        peaks = self.peaks
        return [peaks.time_s, peaks.freq_hz, peaks.rank, peaks.prominence_db, self.is_explained]

    def _set_views(self, count: int) -> None:
        time_s, freq_hz, rank, prominence_db, is_explained = self._columns
        self.peaks = Peaks(time_s[:count], freq_hz[:count], rank[:count], prominence_db[:count])
        self.is_explained = is_explained[:count]
