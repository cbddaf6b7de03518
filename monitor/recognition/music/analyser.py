"""Estimates tempo and key from a piece's start, without holding its audio."""

import numpy as np

from monitor.base.arrays import Float32s
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.music.key import KeyEstimator
from monitor.recognition.music.settings import ANALYSIS
from monitor.recognition.music.tempo import TempoEstimator


class MusicAnalyser:
    """Estimates the tempo and the key of a piece as it is decoded, in bounded memory."""

    def __init__(self) -> None:
        self._tempo, self._key = TempoEstimator(), KeyEstimator()
        self._blocks: list[Float32s] = []
        self._heard_s = self._analysed_s = 0.0

    def feed(self, block: Float32s) -> None:
        if self._heard_s < ANALYSIS.longest_s:
            self._blocks.append(block)
            self._heard_s += len(block) / SAMPLE_RATE_HZ
        if self._heard_s - self._analysed_s >= ANALYSIS.part_s:
            self._analyse()

    def finish(self) -> tuple[float | None, bool, str, bool]:
        """Return the tempo in BPM and whether it is sure, and the key and whether that is."""
        if self._blocks:
            self._analyse()
        return *self._tempo.tempo(), *self._key.key()

    def _analyse(self) -> None:
        samples, self._blocks, self._analysed_s = np.concatenate(self._blocks), [], self._heard_s
        self._tempo.feed(samples)
        self._key.feed(samples)
