"""Picks and ranks the spectrogram peaks of a stream of samples, in batches."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Int32s, Uint8s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import BATCHES, PEAKS, PeakSettings
from monitor.recognition.fingerprint.spectrogram import (
    BIN_COUNT,
    BIN_HZ,
    FRAME_S,
    SILENCE_DBFS,
    fill_spectrogram,
)

BATCH_FRAMES = BATCHES.frames
BATCH_S = BATCH_FRAMES * FRAME_S
OFFLINE_BATCH_S = BATCHES.offline_factor * BATCH_S
"""The batch length for searching stored peaks, where cost matters and latency does not."""
_BATCH_SAMPLES = BATCH_FRAMES * PEAKS.hop_samples
_OVERLAP_SAMPLES = PEAKS.window_samples - PEAKS.hop_samples
# The compiler unrolls the search of a neighbourhood only if it knows its size.
_REACH = 3
assert PEAKS.reach_frames == PEAKS.reach_bins == _REACH

# Rows of the table of peaks that have no rank yet.
_TIME_S, _FREQ_HZ, _PROMINENCE_DB, _STRENGTH = range(4)


@dataclass(frozen=True, slots=True)
class Batch:
    """The spectrogram peaks of the next few seconds of a stream."""

    peaks: Peaks
    until_s: float


class PeakPicker:
    """Finds the strongest peaks of a stream's spectrogram, a few seconds at a time.

    Times are in seconds from the first sample. Batches are cut by sample count, so they are the
    same however the audio is split into calls.
    """

    def __init__(self, rank_limit: int = PEAKS.stream_rank_limit) -> None:
        self._rank_limit = rank_limit
        self._sample_count = 0
        # Half a window of silence centres frame 0 on time 0.
        self._samples = np.zeros(_BATCH_SAMPLES + _OVERLAP_SAMPLES, np.float32)
        self._filled = PEAKS.window_samples // 2
        self._levels = np.full((2 * PEAKS.reach_frames, BIN_COUNT), SILENCE_DBFS, np.float32)
        self._next_frame = -PEAKS.reach_frames
        self._unranked = np.empty((4, 0))
        self._until_s = -math.inf

    @property
    def heard_s(self) -> float:
        """The duration of all the samples received."""
        return self._sample_count / PEAKS.sample_rate_hz

    @property
    def wanted_s(self) -> float:
        """The duration of further audio that would complete a batch."""
        return (len(self._samples) - self._filled) / PEAKS.sample_rate_hz

    def feed(self, samples: Float32s) -> list[Batch]:
        """Add mono samples at `SAMPLE_RATE_HZ`, and return the batches that they complete."""
        self._sample_count += len(samples)
        batches = []
        while len(samples):
            taken = samples[: len(self._samples) - self._filled]
            self._samples[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            samples = samples[len(taken) :]
            if self._filled == len(self._samples):
                batches.append(self._next_batch())
        return batches

    def finish(self) -> Batch:
        """Return the last batch, which reaches the end of the audio."""
        parts = []
        while self._until_s < self.heard_s:
            self._samples[self._filled :] = 0
            parts.append(self._next_batch().peaks)
        return Batch(Peaks.join(parts).between(0, self.heard_s), self.heard_s)

    def _next_batch(self) -> Batch:
        levels = np.empty((len(self._levels) + BATCH_FRAMES, BIN_COUNT), np.float32)
        levels[: len(self._levels)] = self._levels
        fill_spectrogram(self._samples, levels[len(self._levels) :])
        self._levels[:] = levels[BATCH_FRAMES:]
        self._samples[:_OVERLAP_SAMPLES] = self._samples[_BATCH_SAMPLES:]
        self._filled = _OVERLAP_SAMPLES

        first_frame = self._next_frame - PEAKS.reach_frames
        self._next_frame += BATCH_FRAMES
        from_s = max(self._until_s, 0.0)
        self._until_s = (self._next_frame - 0.5) * FRAME_S - PEAKS.rank_reach_s
        found = _measure(levels, _local_maxima(levels, PEAKS, BIN_HZ), PEAKS, BIN_HZ)
        table = _appended_in_order(self._unranked, found, first_frame, FRAME_S)
        self._unranked, columns = _ranked(
            table, from_s, self._until_s, PEAKS.rank_reach_s, self._rank_limit
        )
        return Batch(Peaks(*columns), self._until_s)


def batches_of(
    blocks: Iterable[Float32s], rank_limit: int = PEAKS.stream_rank_limit
) -> Iterator[Batch]:
    """Yield all the batches of a finite recording, given as blocks of mono samples."""
    picker = PeakPicker(rank_limit)
    for block in blocks:
        yield from picker.feed(block)
    yield picker.finish()


def rebatched(peaks: Peaks, duration_s: float, batch_s: float = BATCH_S) -> Iterator[Batch]:
    """Split stored peaks into batches of `batch_s`, as a `PeakPicker` would deliver them."""
    for number in range(math.ceil(duration_s / batch_s)):
        until_s = min((number + 1) * batch_s, duration_s)
        yield Batch(peaks.between(number * batch_s, until_s), until_s)


@kernel
def _local_maxima(levels: Float32s, settings: PeakSettings, bin_hz: float) -> Int32s:
    """Return the flat positions of the cells that are the highest in their neighbourhood.

    `levels` is in dBFS, with shape (frames, bins). A neighbourhood extends `_REACH` frames and
    bins to either side, so the first and last `_REACH` frames give no maxima.
    """
    frames, bins = levels.shape
    low, high = int(settings.lowest_hz / bin_hz) + 1, int(settings.highest_hz / bin_hz) + 1
    # Every pass runs over whole rows without a branch, which lets it use vector instructions.
    over_time, over_both = np.empty(bins, np.float32), np.empty(high - low, np.float32)
    is_top = np.zeros((high - low + 7) // 8 * 8, np.uint8)
    words, filled_words = is_top.view(np.uint64), np.empty(len(is_top) // 8, np.uint64)
    cells, count = np.empty(frames * bins, np.int32), 0
    flat, floor = levels.ravel(), np.float32(settings.floor_dbfs)
    for frame in range(_REACH, frames - _REACH):
        _fill_highest(over_time, flat[(frame - _REACH) * bins :], bins, floor)
        _fill_highest(over_both, over_time[low - _REACH :], 1, floor)
        row, loudest, filled = flat[frame * bins + low :], floor, 0
        for n in range(0, high - low, 2 * _REACH):
            loudest = over_both[n] if over_both[n] > loudest else loudest
        for n in range(high - low):
            is_top[n] = row[n] == over_both[n]
        for word in range(len(words)):
            filled_words[filled] = word
            filled += words[word] != 0
        for word in filled_words[:filled]:
            for n in range(8):
                at = np.uint64(8) * word + np.uint64(n)
                cells[count] = frame * bins + low + np.int64(at)
                count += is_top[at] & (row[at] > loudest - settings.dynamic_range_db)
    return cells[:count]


@kernel
def _fill_highest(highest: Float32s, levels: Float32s, stride: int, floor: np.float32) -> None:
    """Write the highest of each `2 * _REACH + 1` levels that lie `stride` apart, or the floor."""
    for n in range(len(highest)):
        top = floor
        for away in range(2 * _REACH + 1):
            level = levels[np.uint64(n + away * stride)]
            top = level if level > top else top
        highest[n] = top


@kernel
def _measure(levels: Float32s, cells: Int32s, settings: PeakSettings, bin_hz: float) -> Float64s:
    """Return the time in frames, frequency, prominence and strength of the peaks at `cells`.

    The shape is (4, peaks). Time and frequency are interpolated between cells. Maxima of a steady
    tone are left out.
    """
    bins = levels.shape[1]
    table = np.empty((4, len(cells)))
    count = frame = 0
    for cell in cells:
        while cell >= (frame + 1) * bins:
            frame += 1
        n = cell - frame * bins
        level = levels[frame, n]
        before = levels[frame - settings.reach_frames, n]
        after = levels[frame + settings.reach_frames, n]
        if level - min(before, after) < settings.least_swell_db:
            continue
        around = levels[frame, max(n - settings.surround_bins, 0) : n + settings.surround_bins + 1]
        total = np.float32(0)
        for other in range(len(around)):
            total += around[other]
        prominence_db = max(level - total / len(around), 0.0)
        freq_hz = (n + _vertex(levels[frame, n - 1], level, levels[frame, n + 1])) * bin_hz
        tilted_db = level + settings.tilt_db_per_octave * math.log2(freq_hz)
        table[_TIME_S, count] = frame + _vertex(levels[frame - 1, n], level, levels[frame + 1, n])
        table[_FREQ_HZ, count] = freq_hz
        table[_PROMINENCE_DB, count] = prominence_db
        table[_STRENGTH, count] = prominence_db + settings.level_weight * tilted_db
        count += 1
    return table[:, :count]


@kernel
def _vertex(before: float, top: float, after: float) -> float:
    """Return how far from `top`, in steps, the parabola through three levels has its maximum."""
    return 0.5 * (after - before) / ((top - before) + (top - after) + 1e-6)


@kernel
def _appended_in_order(
    table: Float64s, found: Float64s, first_frame: int, frame_s: float
) -> Float64s:
    """Return a table with the peaks that `_measure` found after its own, in order of seconds."""
    # They are in order of frame, so an insertion sort moves each by only a few places.
    order, times_s = np.empty(found.shape[1], np.int64), np.empty(found.shape[1])
    for n in range(len(order)):
        time_s, at = (found[_TIME_S, n] + first_frame) * frame_s, n
        while at and times_s[at - 1] > time_s:
            times_s[at], order[at], at = times_s[at - 1], order[at - 1], at - 1
        times_s[at], order[at] = time_s, n
    old = table.shape[1]
    longer = np.empty((len(table), old + len(order)))
    for row in range(len(table)):
        for n in range(old):
            longer[row, n] = table[row, n]
        for n in range(len(order)):
            longer[row, old + n] = times_s[n] if row == _TIME_S else found[row, order[n]]
    return longer


@kernel
def _ranked(
    table: Float64s, from_s: float, until_s: float, reach_s: float, rank_limit: int
) -> tuple[Float64s, tuple[Float64s, Float32s, Uint8s, Uint8s]]:
    """Return the part of the table that later ranks depend on, and the columns of `Peaks`.

    Those have the peaks between two times with fewer than `rank_limit` stronger ones in `reach_s`.
    """
    times_s, strengths, size = table[_TIME_S], table[_STRENGTH], table.shape[1]
    chosen_s, freqs_hz = np.empty(size), np.empty(size, np.float32)
    ranks, prominences_db = np.empty(size, np.uint8), np.empty(size, np.uint8)
    low = high = count = kept = 0
    for peak in range(size):
        kept += times_s[peak] < until_s - reach_s
        if not from_s <= times_s[peak] < until_s:
            continue
        while times_s[low] < times_s[peak] - reach_s:
            low += 1
        while high < size and times_s[high] <= times_s[peak] + reach_s:
            high += 1
        others, own, stronger = strengths[low:high], strengths[peak], 0
        for other in range(len(others)):
            stronger += others[other] > own
        chosen_s[count], freqs_hz[count] = times_s[peak], table[_FREQ_HZ, peak]
        ranks[count], prominences_db[count] = stronger, int(table[_PROMINENCE_DB, peak])
        count += stronger < rank_limit
    return table[:, kept:].copy(), (
        chosen_s[:count].copy(),
        freqs_hz[:count].copy(),
        ranks[:count].copy(),
        prominences_db[:count].copy(),
    )
