"""The mapping from a track's time and pitch to the stream's, and its estimation from peaks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Uint8s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.track import IndexedTrack, TrackPart
from monitor.recognition.matching.settings import ALIGNMENT, AlignmentSettings

# Positions of the weighted sums over hits that a fit needs. x is time in the track, y is time in
# the stream less x, f is frequency in the track, and g is frequency in the stream.
SUM_1, SUM_X, SUM_Y, SUM_XX, SUM_XY, SUM_FF, SUM_FG = range(7)
SUM_COUNT = 7


class Alignment(NamedTuple):
    """The offset, tempo and pitch at which a track plays in the stream.

    A track's peak at time t and frequency f appears at `origin_s + t / tempo` and `f * pitch`.
    """

    origin_s: float
    """The time in the stream at which the track's time 0 falls."""
    tempo: float = 1.0
    pitch: float = 1.0

    def stream_s(self, track_s: float) -> float:
        return self.origin_s + track_s / self.tempo

    def track_s(self, stream_s: float) -> float:
        return (stream_s - self.origin_s) * self.tempo

    @property
    def inverse(self) -> Alignment:
        """The alignment with the stream as the track, and the track as the stream."""
        return Alignment(-self.origin_s * self.tempo, 1 / self.tempo, 1 / self.pitch)

    @property
    def is_changed(self) -> bool:
        """Whether the tempo or the pitch differs measurably from the track's own."""
        return max(abs(self.tempo - 1), abs(self.pitch - 1)) > ALIGNMENT.negligible_change

    def refitted(self, sums: Float64s) -> Alignment:
        """Return the weighted least-squares fit to the hits whose `sums` have shape (SUM_COUNT,).

        A change of tempo or pitch that is not statistically significant is taken as none.
        """
        weight, x, y, xx, xy, ff, fg = sums.tolist()
        if weight < ALIGNMENT.least_fit_weight:
            return self
        x, y = x / weight, y / weight
        spread = xx - weight * x * x
        # The current tempo is a prior that weighs as much as a second or so of hits.
        prior = (ALIGNMENT.hit_spread_s / ALIGNMENT.tempo_step / 4) ** 2
        slope = (xy - weight * x * y + prior * (1 / self.tempo - 1)) / (spread + prior)
        significant_s = ALIGNMENT.significant_errors * ALIGNMENT.hit_spread_s
        if abs(slope) < significant_s / math.sqrt(spread + prior):
            slope = 0.0 if abs(self.tempo - 1) < 2 * ALIGNMENT.tempo_step else slope
        slope = min(max(slope, 1 / ALIGNMENT.fastest_tempo - 1), 1 / ALIGNMENT.slowest_tempo - 1)
        pitch = fg / ff
        if abs(pitch - 1) < ALIGNMENT.significant_errors / math.sqrt(ff):
            pitch = 1.0
        return Alignment(y - slope * x, 1 / (1 + slope), pitch)


def find_tempo(
    track: IndexedTrack | TrackPart,
    stream: Peaks,
    stream_s: float,
    track_s: float,
    pitch: float,
    near_tempo: float = 1.0,
) -> Alignment:
    """Return the alignment that pairs the most peaks, by a grid search over tempo and offset.

    `stream_s` must correspond to `track_s` within about 0.2 s, and `pitch` must be right within
    about 0.2 %. The tempos that are tried lie around `near_tempo`.
    """
    tempo, shift_s, pitch = _most_pairs(
        track.time_s,
        track.freq_hz,
        track_s,
        near_tempo,
        stream.time_s,
        stream.freq_hz,
        stream.rank,
        stream_s,
        pitch,
        ALIGNMENT,
    )
    tempo *= near_tempo
    return Alignment(stream_s + shift_s - track_s / tempo, tempo, pitch)


@kernel
def _most_pairs(
    track_times_s: Float64s,
    track_freqs_hz: Float32s,
    track_s: float,
    near_tempo: float,
    times_s: Float64s,
    freqs_hz: Float32s,
    ranks: Uint8s,
    stream_s: float,
    pitch: float,
    settings: AlignmentSettings,
) -> tuple[float, float, float]:
    """Return the (tempo over `near_tempo`, shift in seconds, pitch) with the most votes.

    Each pair of peaks at a similar frequency votes for every (tempo, shift) that would align them.
    """
    widest, tempo_step = settings.widest_tempo_change, settings.tempo_step
    offset_steps, offset_step_s = settings.offset_steps, settings.offset_step_s
    half = int(widest / tempo_step)
    # By tempo and shift: the number of pairs, and their sums of f * f and f * g.
    votes = np.zeros((2 * half + 1, offset_steps + 1, 3))
    reach_s = offset_step_s * (offset_steps - 1) / 2
    tempos = np.array([1 + (step - half) * tempo_step for step in range(2 * half + 1)])
    places, others, low = np.empty(len(tempos)), np.empty(len(track_times_s) + 1, np.uint64), 0
    for peak in range(len(times_s)):
        if ranks[peak] >= settings.pairing_rank_limit:
            continue
        ahead_s = times_s[peak] - stream_s
        slack_s = abs(ahead_s) * widest + reach_s
        earliest_s = track_s + (ahead_s - slack_s) * near_tempo
        while low < len(track_times_s) and track_times_s[low] < earliest_s:
            low += 1
        other, count = np.uint64(low), 0
        while other < len(track_times_s) and (
            (track_times_s[other] - track_s) / near_tempo <= ahead_s + slack_s
        ):
            freq_hz, others[count] = track_freqs_hz[other], other
            count += abs(freq_hz * pitch - freqs_hz[peak]) <= 1.0 + 0.002 * freq_hz
            other += np.uint64(1)
        for other in others[:count]:
            track_ahead_s = (track_times_s[other] - track_s) / near_tempo
            freq_hz = track_freqs_hz[other]
            for step in range(len(tempos)):  # a loop of its own is vectorised
                places[step] = (ahead_s - track_ahead_s / tempos[step] + reach_s) / offset_step_s
            for step in range(len(tempos)):
                if 0 <= places[step] < offset_steps:
                    place = np.uint64(np.int64(places[step]))
                    votes[step, place, 0] += 1
                    votes[step, place, 1] += freq_hz * freq_hz
                    votes[step, place, 2] += freq_hz * freqs_hz[peak]

    most, best = 0.0, (1.0, 0.0, pitch)
    for step in range(2 * half + 1):
        for cell in range(offset_steps):
            # Among equals, the least change is the likeliest.
            total = votes[step, cell, 0] + votes[step, cell + 1, 0] - 0.01 * abs(step - half)
            if total > most:
                most, left, right = total, votes[step, cell], votes[step, cell + 1]
                best = (
                    tempos[step],
                    (cell + 0.5 + right[0] / (left[0] + right[0])) * offset_step_s - reach_s,
                    (left[2] + right[2]) / (left[1] + right[1]),
                )
    return best
