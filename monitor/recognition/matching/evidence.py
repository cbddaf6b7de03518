"""Scores each of a track's peaks as evidence that the track is on air: a matched filter.

If the track is on air, each of its peaks survives with probability p and lands near its expected
place. If not, a stream peak lies there by chance alone. A peak scores `log(1 - p + p * odds)` nats,
where `odds` is the density of a survivor at the hit's distance over the density of chance peaks, or
0 for a miss. The chance density is measured around each hit, since a held note or a drum beat makes
coincidences likely.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Int64s, Uint8s, kernel
from monitor.recognition.fingerprint.settings import PEAKS
from monitor.recognition.index.track import IndexedTrack, TrackPart
from monitor.recognition.matching.alignment import SUM_COUNT, Alignment
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.masking import check_masking
from monitor.recognition.matching.settings import MASKING, MODEL, EvidenceModel

# Columns of a table of evidence, which has a row for each peak in a range of the track's peaks.
STREAM_S = 0
"""The stream time at which the peak is expected."""
FAINT, CLEAR = 1, 2
"""The peak's score in nats, under the faint model and under the clear one."""
FIT = 3
"""0 for a miss, and up to 1 for an exact hit of one of the track's strongest peaks."""
HIT = 4
"""The `PeakHistory` number of the stream peak that it hit, or -1 if none or probably by chance."""
HIT_RANK = 5
"""The rank of that stream peak."""
CHECK = 6
"""The result of `check_masking`: 1 for passed, -1 for failed, 0 for not checked."""
EXACTNESS = 7
"""0 for a miss, and up to 1 for a hit at exactly the expected place."""
COLUMNS = 8


# Columns of a table with a row for each rank that a track's peak can have. A weakness is from 0
# to 1. The scores of a miss are looked up, which saves most of the logarithms.
_WEAKNESS, _FAINT_SURVIVAL, _CLEAR_SURVIVAL, _FAINT_MISS, _CLEAR_MISS = range(5)


def _by_rank() -> Float64s:
    weakness = np.minimum(np.arange(256) / PEAKS.track_rank_limit, 1)
    models = MODEL.faint_survival, MODEL.clear_survival
    survivals = [np.interp(weakness, (0, 1), it) for it in models]
    return np.stack([weakness, *survivals, *np.log(1 - np.array(survivals))], axis=1)


_BY_RANK = _by_rank()


class Evidence(NamedTuple):
    """Scores for whether each spectrogram peak of a catalog track is present in the stream."""

    table: Float64s
    """Shape (peaks, COLUMNS), in order of time."""
    sums: Float64s
    """The input of `Alignment.refitted`, with shape (SUM_COUNT,)."""
    best_score: float
    """The highest total of consecutive rows under either model, in nats."""
    best_until_s: float
    """The stream time of the last of those rows."""


class SharedHits(NamedTuple):
    """What one table of evidence has in common with another: the stream peaks that both hit."""

    share: float
    """Of the first table's hits."""
    other_exactness: float
    """The sum of the other table's `EXACTNESS` on those peaks."""
    exactness_lost: float
    """By how much the first table's is less, summed over the peaks where it is."""
    exactness_gained: float


def score_peaks(
    track: IndexedTrack | TrackPart,
    first: int,
    last: int,
    alignment: Alignment,
    history: PeakHistory,
    least_useful_score: float = 0.0,
) -> Evidence:
    """Score the track's peaks at positions `first:last` against the stream.

    If the best score is below `least_useful_score`, the masking check is skipped.
    """
    stream = history.peaks
    smear = MODEL.changed_spread_per_hz if alignment.is_changed else 0.0
    times_s, freqs_hz, ranks = (
        track.time_s[first:last],
        track.freq_hz[first:last],
        track.rank[first:last],
    )
    stream_columns = stream.time_s, stream.freq_hz, stream.rank, stream.prominence_db
    placement = alignment.origin_s, alignment.tempo, alignment.pitch, smear, history.until_s
    table, sums, hits, best = _score_peaks(
        (times_s, freqs_hz, ranks), stream_columns, history.first_number, placement, MODEL, _BY_RANK
    )
    if best[0] < least_useful_score:
        return Evidence(table, sums, *best)  # the masking check could only lower the score
    at_hz = freqs_hz * np.float32(alignment.pitch)
    checks = check_masking(table[:, STREAM_S].copy(), at_hz, ranks, hits, stream_columns, MASKING)
    return Evidence(table, sums, *_best_stretch(table, checks, MASKING.failed_check_penalty))


def shared_hits(
    table: Float64s, other: Float64s, start_s: float = -math.inf, end_s: float = math.inf
) -> SharedHits:
    """Return what a table's rows between two stream times share with another table."""
    return SharedHits(*_shared_hits(table, other, start_s, end_s))


@kernel
def _shared_hits(
    table: Float64s, other: Float64s, start_s: float, end_s: float
) -> tuple[float, float, float, float]:
    hits = shared = low = 0
    exactness = lost = gained = 0.0
    for n in range(len(table)):
        at_s = table[n, STREAM_S]
        if table[n, HIT] < 0 or not start_s <= at_s <= end_s:
            continue
        hits += 1
        while low < len(other) and other[low, STREAM_S] < at_s - 0.1:
            low += 1
        for near in range(low, len(other)):
            if other[near, STREAM_S] > at_s + 0.1:
                break
            if other[near, HIT] == table[n, HIT]:
                shared += 1
                exactness += other[near, EXACTNESS]
                gain = table[n, EXACTNESS] - other[near, EXACTNESS]
                lost, gained = lost + max(-gain, 0.0), gained + max(gain, 0.0)
    return shared / max(hits, 1), exactness, lost, gained


@kernel
def _best_stretch(table: Float64s, checks: Float64s, penalty: float) -> tuple[float, float]:
    """Apply the checks to the table in place, and return the best stretch's score and end time."""
    faint_run = clear_run = best_score = best_until_s = 0.0
    for n in range(len(table)):
        table[n, CHECK] = checks[n]
        table[n, FAINT] += penalty * min(checks[n], 0.0)
        table[n, CLEAR] += penalty * min(checks[n], 0.0)
        faint_run = max(faint_run + table[n, FAINT], 0.0)
        clear_run = max(clear_run + table[n, CLEAR], 0.0)
        if max(faint_run, clear_run) > best_score:
            best_score, best_until_s = max(faint_run, clear_run), table[n, STREAM_S]
    return best_score, best_until_s


@kernel
def _score_peaks(
    track: tuple[Float64s, Float32s, Uint8s],
    stream: tuple[Float64s, Float32s, Uint8s, Uint8s],
    first_number: int,
    placement: tuple[float, float, float, float, float],
    model: EvidenceModel,
    by_rank: Float64s,
) -> tuple[Float64s, Float64s, Int64s, tuple[float, float]]:
    """Return the table of evidence, the sums for refitting, each peak's hit, and the best stretch.

    A hit is a position in `stream`, or -1. The table has no masking checks yet.
    """
    (track_times_s, track_freqs_hz, track_ranks), (times_s, freqs_hz, ranks, _) = track, stream
    origin_s, tempo, pitch, smear, until_s = placement
    table, sums = np.zeros((len(track_times_s), COLUMNS)), np.zeros(SUM_COUNT)
    hits = np.empty(len(track_times_s), np.int64)
    moment_s, moment_weight = -math.inf, 1.0
    near = beyond = wide_low = wide_high = -1
    for n in range(len(track_times_s)):
        at_s, at_hz = origin_s + track_times_s[n] / tempo, track_freqs_hz[n] * pitch
        if n == 0:
            near = wide_low = wide_high = _count_before(times_s, at_s - model.surround_s)
        while near < len(times_s) and times_s[near] < at_s - model.reach_s:
            near += 1
        widening = 1 + smear * at_hz
        beyond = max(beyond, near)  # the track's peaks are in order, so neither moves back
        while beyond < len(times_s) and times_s[beyond] - at_s <= model.reach_s:
            beyond += 1
        hit, reach_hz = -1, model.reach_hz * widening
        for peak in range(np.uint64(near), np.uint64(beyond)):
            hit = int(np.int64(peak)) if abs(freqs_hz[peak] - at_hz) < reach_hz else hit
        if at_s - moment_s > model.moment_s:
            moment_s, moment_weight = at_s, 1.0
        rank = track_ranks[n]
        table[n, STREAM_S], table[n, HIT], hits[n] = at_s, -1, hit
        table[n, FAINT], table[n, CLEAR] = by_rank[rank, _FAINT_MISS], by_rank[rank, _CLEAR_MISS]
        if hit < 0:
            continue

        while times_s[wide_low] < at_s - model.surround_s:
            wide_low += 1
        while wide_high < len(times_s) and times_s[wide_high] < at_s + model.surround_s:
            wide_high += 1
        span_s = model.surround_s + min(model.surround_s, until_s - at_s)
        around_hz = freqs_hz[wide_low:wide_high]
        per_hz = _density_per_hz(around_hz, freqs_hz[hit], model.faint_spread_hz * widening)
        # Peaks bunch at the onset of a sound, which makes a coincidence there likelier.
        simultaneous = 0
        for peak in range(np.uint64(near), np.uint64(beyond)):
            simultaneous += abs(times_s[peak] - at_s) < model.faint_spread_s
        onset = simultaneous / (2 * model.faint_spread_s) / (len(around_hz) / span_s)
        chance = (model.background_per_s_hz + per_hz / span_s) * max(onset, 1.0) * widening

        off_s, off_hz = times_s[hit] - at_s, (freqs_hz[hit] - at_hz) / widening
        # A `d2` is the hit's squared distance from its expected place, in a model's spreads.
        faint_d2 = (off_s / model.faint_spread_s) ** 2 + (off_hz / model.faint_spread_hz) ** 2
        clear_d2 = (off_s / model.clear_spread_s) ** 2 + (off_hz / model.clear_spread_hz) ** 2
        faint_odds = _error_pdf(faint_d2) / (model.faint_spread_s * model.faint_spread_hz * chance)
        clear_odds = _error_pdf(clear_d2) / (model.clear_spread_s * model.clear_spread_hz * chance)
        # Survivors are likelier than other peaks to be strong in the stream too.
        faint_odds = min(faint_odds * 110 / (60 + ranks[hit]), model.highest_odds)
        clear_odds = min(clear_odds * 6400 / (50 + ranks[hit]) ** 2, model.highest_odds)

        faint, clear = by_rank[rank, _FAINT_SURVIVAL], by_rank[rank, _CLEAR_SURVIVAL]
        posterior = faint * faint_odds / (1 - faint + faint * faint_odds)
        table[n, EXACTNESS] = 1 / (1 + (faint_d2 / 4) ** 2)
        table[n, FIT] = (1 - by_rank[rank, _WEAKNESS]) * table[n, EXACTNESS]
        if posterior > 0.3:
            table[n, HIT], table[n, HIT_RANK] = first_number + hit, ranks[hit]
        x, y, f = track_times_s[n], times_s[hit] - track_times_s[n], track_freqs_hz[n]
        terms = (1.0, x, y, x * x, x * y, np.float64(f) * f, np.float64(f) * freqs_hz[hit])
        for term in range(SUM_COUNT):
            sums[term] += posterior * terms[term]
        table[n, FAINT] = math.log(1 - faint + faint * faint_odds)
        if table[n, FAINT] > 1:
            table[n, FAINT] *= moment_weight
            moment_weight *= model.further_hit_weight
        table[n, CLEAR] = math.log(1 - clear + clear * clear_odds)
    return table, sums, hits, _best_stretch(table, np.zeros(len(table)), 0.0)


@kernel
def _error_pdf(squared_distance: float) -> float:
    """Return the density of a survivor's error in time and frequency, which has heavy tails.

    The distance is in units of the model's spreads. The density integrates to 1 over the plane.
    """
    return 1 / (math.pi * (1 + squared_distance) ** 2)


@kernel
def _density_per_hz(freqs_hz: Float32s, own_hz: np.float32, spread_hz: float) -> float:
    """Return the density of the other peaks at `own_hz`, within `2 * spread_hz` of it."""
    total, scale = np.float32(0), np.float32(0.5 / spread_hz)
    for n in range(len(freqs_hz)):
        total += max(np.float32(1) - abs(freqs_hz[n] - own_hz) * scale, np.float32(0))
    return max(float(total) - 1, 0.0) * float(scale)


@kernel
def _count_before(times_s: Float64s, time_s: float) -> int:
    low, high = 0, len(times_s)
    while low < high:
        middle = (low + high) >> 1
        if times_s[middle] < time_s:
            low = middle + 1
        else:
            high = middle
    return low
