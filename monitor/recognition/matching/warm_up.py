"""Runs every kernel once, so that compiling or loading it does not delay real audio."""

import numpy as np

from monitor.audio.level import LevelMeter
from monitor.audio.resampling import Resampler
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import Batch, batches_of
from monitor.recognition.fingerprint.settings import PEAKS, SAMPLE_RATE_HZ
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import PackedTrack, pack_peaks
from monitor.recognition.matching.alignment import find_tempo
from monitor.recognition.matching.alterations import differing_stretches
from monitor.recognition.matching.bends import find_bend
from monitor.recognition.matching.comparison import compare
from monitor.recognition.matching.conflicts import ConflictResolver
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.loops import LoopDetector
from monitor.recognition.matching.match import Match
from monitor.recognition.matching.search import HashSearch
from monitor.recognition.matching.search_settings import DEEP_SEARCH, FAR_SEARCH, FAR_TEMPOS
from monitor.recognition.matching.texture import texture_of

_LENGTH_S = 8.0


def warm_search() -> None:
    """Run the kernels from samples to candidates: over half of the time spent compiling."""
    noise = np.random.default_rng(0).random(2 * SAMPLE_RATE_HZ, np.float32)
    list(batches_of([Resampler(2 * SAMPLE_RATE_HZ, SAMPLE_RATE_HZ).feed(noise, noise, 0.5)]))
    LevelMeter(SAMPLE_RATE_HZ, 0.0).feed(noise)
    history = _synthetic_history()
    index = _synthetic_index(history)
    HashSearch().candidates(index, history, True, DEEP_SEARCH["normal"])
    HashSearch(FAR_TEMPOS[0]).candidates(index, history, True, FAR_SEARCH)


def warm_matching() -> None:
    """Run the kernels from a candidate to a decision. Two identical tracks reach all of them."""
    history = _synthetic_history()
    packed = pack_peaks(history.peaks)
    packed.flags.writeable = False  # as in a mapped file
    tracks = [PackedTrack(name, "song", _LENGTH_S, packed).unpacked() for name in "ab"]
    alignment = find_tempo(tracks[0], history.peaks, 1.0, 1.0, 1.0)
    runs = [run for track in tracks for run in Match(track, alignment, history, 1.0).runs]
    ConflictResolver().decisions(runs)
    find_bend(tracks[0], alignment, 1.0, history.peaks, _LENGTH_S / 2)
    differing_stretches(compare(runs[:1], history.peaks, 0.0, _LENGTH_S), (0.0, _LENGTH_S), [])
    LoopDetector().update(history)
    texture_of(history.peaks)


def _synthetic_index(history: PeakHistory) -> Index:
    return Index.of([TrackPeaks(0, "", "song", _LENGTH_S, history.peaks)])


def _synthetic_history() -> PeakHistory:
    random, count = np.random.default_rng(0), int(_LENGTH_S * PEAKS.track_rank_limit)
    peaks = Peaks(
        np.sort(random.uniform(0, _LENGTH_S, count)),
        random.uniform(200, 1200, count).astype(np.float32),
        random.integers(0, PEAKS.track_rank_limit, count, np.uint8),
        np.full(count, 30, np.uint8),
    )
    history = PeakHistory(_LENGTH_S)
    history.add(Batch(peaks, _LENGTH_S))
    return history
