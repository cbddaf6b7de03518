"""Finds a known track again, near where it was heard, at another speed.

Tempo and pitch change together here, as when a DJ moves the fader. So each pair of a stream peak
and a track peak implies one speed and one offset, and the pairs can vote with no index.
"""

import math

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Uint8s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.matching.settings import BENDS, BendSettings


def find_bend(
    track: IndexedTrack, known: Alignment, known_s: float, stream: Peaks, at_s: float
) -> Alignment | None:
    """Return the track's alignment around `at_s`, if it plays there at another speed.

    `known` is its alignment at the stream time `known_s`, from which it is taken to have played on.
    """
    half_s = BENDS.window_s / 2
    peaks, expected_s = stream.between(at_s - half_s, at_s + half_s), known.track_s(at_s)
    slack_s = (abs(at_s - known_s) + half_s) * (BENDS.widest_factor - 1)
    reach_s = slack_s + half_s * known.tempo * BENDS.widest_factor
    rows = slice(*track.time_s.searchsorted([expected_s - reach_s, expected_s + reach_s]))
    votes, factor, ahead_s = _most_votes(
        ((track.time_s[rows] - expected_s) / known.tempo, track.freq_hz[rows], track.rank[rows]),
        (peaks.time_s - at_s, peaks.freq_hz, peaks.rank),
        known.pitch,
        slack_s,
        BENDS,
    )
    if votes < BENDS.least_votes or abs(factor - 1) < BENDS.least_change:
        return None
    tempo, track_s = known.tempo * factor, expected_s + ahead_s * known.tempo
    return Alignment(at_s - track_s / tempo, tempo, known.pitch * factor)


@kernel
def _most_votes(
    track: tuple[Float64s, Float32s, Uint8s],
    stream: tuple[Float64s, Float32s, Uint8s],
    pitch: float,
    slack_s: float,
    settings: BendSettings,
) -> tuple[int, float, float]:
    """Return the votes for the best change of speed, its factor, and how far ahead the track is.

    The times of both sides count from where they would meet if the speed had not changed.
    """
    (track_times_s, track_freqs_hz, track_ranks), (times_s, freqs_hz, ranks) = track, stream
    widest = math.log(settings.widest_factor)
    speeds, offsets = (
        int(2 * widest / settings.speed_step),
        int(2 * slack_s / settings.offset_step_s),
    )
    # Each pair votes in the four cells that touch it, so that no cluster falls between cells.
    votes = np.zeros((speeds + 2, offsets + 2), np.uint8)
    most, best = 0, (0, 0)
    factor_sum = ahead_sum_s = 0.0
    size, strong = len(track_ranks), 0
    strong_s, strong_hz, strong_logs = np.empty(size), np.empty(size), np.empty(size)
    for n in range(len(track_ranks)):
        if track_ranks[n] < settings.rank_limit:
            strong_s[strong], strong_hz[strong] = track_times_s[n], track_freqs_hz[n] * pitch
            strong_logs[strong], strong = math.log(strong_hz[strong]), strong + 1
    aheads_s, paired = np.empty(strong), np.empty(strong, np.int64)
    for is_summing in (False, True):
        for peak in range(len(times_s)):
            if ranks[peak] >= settings.rank_limit:
                continue
            own_hz, own_s = np.float64(freqs_hz[peak]), times_s[peak]
            own_log, count = math.log(own_hz), 0
            for other in range(strong):  # without a branch, since few pairs can fit
                aheads_s[other] = strong_s[other] - own_s * (own_hz / strong_hz[other])
            for other in range(strong):
                paired[count] = other
                count += (abs(own_log - strong_logs[other]) < widest) & (
                    abs(aheads_s[other]) < slack_s
                )
            for other in paired[:count]:
                speed = int((own_log - strong_logs[other] + widest) / settings.speed_step)
                offset = int((aheads_s[other] + slack_s) / settings.offset_step_s)
                for cell in range(4):
                    at = speed + (cell >> 1), offset + (cell & 1)
                    if is_summing and at == best:
                        factor_sum += own_hz / strong_hz[other]
                        ahead_sum_s += aheads_s[other]
                    elif not is_summing and votes[at] < 255:
                        votes[at] += 1
                        if votes[at] > most:
                            most, best = int(votes[at]), at
        if most < settings.least_votes:
            return most, 1.0, 0.0
    return most, factor_sum / most, ahead_sum_s / most
