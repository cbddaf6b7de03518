"""Tells whether the stream goes on with a track's music, where the track itself does not reach."""

import numpy as np

from monitor.base.arrays import Float32s, Int64s
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.alteration_settings import PITCHES
from monitor.recognition.matching.runs import Run

_BINS = 12 * PITCHES.bins_per_octave  # twelve octaves above 1 Hz reach past every peak


class PitchProfile:
    """The musical pitches that a track uses, for telling whether nearby audio is the same music.

    The rest of the same piece agrees with them, and speech never does. Other music in the same key
    sometimes does, so this is supporting evidence only.
    """

    def __init__(self, run: Run) -> None:
        freqs_hz = run.track.freq_hz * np.float32(run.alignment.pitch)
        counts, width = (
            np.bincount(_bins(freqs_hz), minlength=_BINS),
            PITCHES.bins_per_octave // 6 + 1,
        )
        near = np.convolve(counts, np.array([0.25, 0.5, 0.25]), "same") + PITCHES.prior_peaks
        around = np.convolve(counts, np.ones(width) / width, "same") + PITCHES.prior_peaks
        self._nats = np.log(0.5 + 0.5 * near / around)
        """By bin, how much likelier a peak is there than within a semitone to either side."""

    def agrees_with(self, stream: Peaks, start_s: float, end_s: float) -> bool:
        peaks = stream.between(start_s, end_s)
        freqs_hz = peaks.freq_hz[peaks.rank < PITCHES.rank_limit]
        if len(freqs_hz) <= max(PITCHES.least_peaks_per_s * (end_s - start_s), 0):
            return False
        return bool(self._nats[_bins(freqs_hz)].mean() > PITCHES.least_agreement_nats)


def _bins(freqs_hz: Float32s) -> Int64s:
    bins: Int64s = np.rint(np.log2(freqs_hz) * PITCHES.bins_per_octave).astype(np.int64)
    return bins.clip(0, _BINS - 1)
