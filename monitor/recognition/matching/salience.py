"""Ranks a stream's peaks by how likely each is to be of music that lies under talk or noise.

Talk takes the top ranks by strength. The music's peaks differ from its peaks in that they stand
out, lie low, fall in its pauses, and come again at the very same frequency.
"""

import math

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Int64s, Uint8s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.search_settings import SALIENCE, SalienceSettings

# A peak's sort key has its salience in the high bits, and its position in the low bits.
_STEPS_PER_SALIENCE, _POSITION_BITS = float(1 << 32), 22
_LOGS = np.log(np.maximum(np.arange(512), 1))


def salience_ranks(peaks: Peaks, first: int) -> Uint8s:
    """Return a rank for each peak from position `first` on. About n a second are below rank n."""
    keys = _sort_keys(
        (peaks.time_s, peaks.freq_hz, peaks.rank, peaks.prominence_db), first, SALIENCE
    )
    keys.sort()
    return _ranks(keys, max(peaks.time_s.item(-1) - peaks.time_s.item(first), 1.0))


@kernel
def _ranks(keys: Int64s, length_s: float) -> Uint8s:
    ranks = np.empty(len(keys), np.uint8)
    for place in range(len(keys)):
        ranks[keys[len(keys) - 1 - place] & (1 << _POSITION_BITS) - 1] = min(place / length_s, 255)
    return ranks


@kernel
def _sort_keys(
    peaks: tuple[Float64s, Float32s, Uint8s, Uint8s], first: int, settings: SalienceSettings
) -> Int64s:
    """Return a sort key for each peak from `first` on, by the log odds that it is a track's."""
    times_s, freqs_hz, ranks, prominences_db = peaks
    low = first
    while low and times_s[low - 1] >= times_s[first] - settings.recurrence_s:
        low -= 1
    # Each cell is computed once, because two fast divisions of one frequency can round differently.
    cells, highest = np.empty(len(ranks) - low, np.int64), 0
    for n in range(len(cells)):
        cells[n] = int(freqs_hz[low + n] / settings.recurrence_hz) + 1
        highest = max(highest, cells[n])
    counts, new_cells = np.zeros(highest + 2, np.int32), cells[first - low :]
    for cell in cells:
        counts[cell] += 1
    keys, high = np.empty(len(ranks) - first, np.int64), low
    for n in range(first, len(ranks)):
        while times_s[low] < times_s[n] - settings.moment_s:
            low += 1
        while high < len(ranks) and times_s[high] < times_s[n] + settings.moment_s:
            high += 1
        stronger = 0
        for other in range(np.uint64(low), np.uint64(high)):
            stronger += ranks[other] < ranks[n]
        cell = new_cells[n - first]
        recurrences = counts[cell - 1] + counts[cell] + counts[cell + 1] - 1
        salience = (
            settings.per_prominence_db * min(prominences_db[n], settings.most_prominence_db)
            + settings.per_log_recurrences * _log(1 + recurrences)
            + settings.per_log_stronger * _log(1 + stronger)
            + settings.per_log_hz * math.log(freqs_hz[n])
            + settings.per_log_rank * _log(10 + ranks[n])
        )
        keys[n - first] = int(salience * _STEPS_PER_SALIENCE) << _POSITION_BITS | n - first
    return keys


@kernel
def _log(number: int) -> float:
    return _LOGS[number] if number < len(_LOGS) else math.log(number)
