"""Runs every kernel once, so that compiling or loading it does not hold up real audio."""

import numpy as np

from monitor.fingerprint.peaks import Peaks
from monitor.fingerprint.picker import batches_of, rebatched
from monitor.fingerprint.settings import PEAKS, SAMPLE_RATE_HZ
from monitor.recognition.alignment import find_tempo
from monitor.recognition.index import Index
from monitor.recognition.indexing import TrackPeaks
from monitor.recognition.loops import LoopDetector
from monitor.recognition.recognizer import Recognizer
from monitor.recognition.settings import Options

_LENGTH_S = 8.0


def warm_fingerprinting() -> None:
    list(batches_of([np.random.default_rng(0).random(SAMPLE_RATE_HZ, np.float32)]))


def warm_recognition() -> None:
    """Two tracks with the same made-up peaks are heard, which takes every path."""
    random, count = np.random.default_rng(0), int(_LENGTH_S * PEAKS.track_rank_limit)
    peaks = Peaks(
        np.sort(random.uniform(0, _LENGTH_S, count)),
        random.uniform(200, 1200, count).astype(np.float32),
        random.integers(0, PEAKS.track_rank_limit, count, np.uint8),
        np.full(count, 30, np.uint8),
    )
    index = Index.of([TrackPeaks(n, str(n), "song", _LENGTH_S, peaks) for n in range(2)])
    recognizer = Recognizer(Options())
    for batch in rebatched(peaks, _LENGTH_S):
        recognizer.feed(index, batch)
    track = index.segments[0].reference(0)
    find_tempo(track, recognizer.follows.history.peaks, 0.0, 0.0, 1.0)
    LoopDetector().update(recognizer.follows.history)
