"""Tells clear music and bare talk from audio that may hide faint music, by its peaks alone.

Music returns to exactly the same pitches, and a voice does not. Noise keeps peaks from standing
out. This decides only how many reads a search on disk is worth, so it may err.
"""

import math
from typing import Literal

import numpy as np

from monitor.base.arrays import Float32s, Float64s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.search_settings import TEXTURE, TextureSettings

Texture = Literal["clear music", "talk", "mixed"]


def texture_of(peaks: Peaks) -> Texture:
    """Return what some seconds of a stream sound like."""
    loud = peaks[peaks.rank < TEXTURE.loud_rank]
    prominence_db = np.median(loud.prominence_db) if len(loud) else 0
    if prominence_db < TEXTURE.most_noisy_prominence_db:
        return "mixed"
    recurring, by_chance = _recurrences(loud)
    if recurring > TEXTURE.least_music_ratio * by_chance:
        return "clear music"
    recurring, by_chance = _recurrences(peaks[peaks.prominence_db >= TEXTURE.least_prominence_db])
    is_talk = recurring - by_chance < TEXTURE.most_talk_deviations * math.sqrt(by_chance)
    return "talk" if is_talk else "mixed"


def _recurrences(peaks: Peaks) -> tuple[int, float]:
    """Return how many pairs of peaks have the same pitch, and how many would by chance."""
    order = peaks.freq_hz.argsort()
    same, near = _count_pairs(peaks.time_s[order], peaks.freq_hz[order], TEXTURE)
    near_hz, far_hz = TEXTURE.chance_hz
    return same, near * TEXTURE.same_hz / (far_hz - near_hz) + TEXTURE.prior_per_peak * len(peaks)


@kernel
def _count_pairs(
    times_s: Float64s, freqs_hz: Float32s, settings: TextureSettings
) -> tuple[int, int]:
    """Count the pairs at the same pitch, and at a nearby one. Peaks are in order of frequency."""
    (near_hz, far_hz), same, near = settings.chance_hz, 0, 0
    for peak in range(len(freqs_hz)):
        for other in range(peak + 1, len(freqs_hz)):
            apart_hz = freqs_hz[other] - freqs_hz[peak]
            if apart_hz >= far_hz:
                break
            if abs(times_s[other] - times_s[peak]) > settings.least_apart_s:
                same += apart_hz < settings.same_hz
                near += apart_hz > near_hz
    return same, near
