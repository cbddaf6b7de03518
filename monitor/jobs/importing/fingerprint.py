"""Reads an audio file's tags, peaks, tempo, key and loudness for the catalog."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.audio.files import is_stated_longer_than, open_file, read_audio
from monitor.audio.loudness import LoudnessMeter
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import POLARITY
from monitor.audio.tags import Tags, read_tags
from monitor.base.arrays import Float32s
from monitor.base.errors import AudioError
from monitor.jobs.importing.settings import IMPORTING, TRIALS
from monitor.jobs.importing.trial import unfindable_reason
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import PeakPicker
from monitor.recognition.fingerprint.settings import PEAKS, SAMPLE_RATE_HZ
from monitor.recognition.music.analyser import MusicAnalyser
from monitor.store.catalog.features import Features
from monitor.store.catalog.peak_format import digest_of, encode_peaks

LONGEST_TRACK_S = 12 * 3600
SHORTEST_TRACK_S = 0.7
_TOO_LONG = f"is longer than a track may be ({LONGEST_TRACK_S // 3600} hours)"


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """An audio file's tags, duration and spectrogram peaks, and what is wrong with its audio."""

    tags: Tags
    duration_s: float
    peaks: bytes
    digest: str
    features: Features
    unfindable_reason: str
    """Why its airings would be missed. Empty if they would be found."""
    inverted_s: float
    """How much of it has one channel inverted."""
    uncorrected: Fingerprint | None = None
    """For such a file, that of the plain sum of its channels, which earlier releases stored."""


def fingerprint_file(path: Path) -> Fingerprint:
    """Fingerprint the file. Raise AudioError, with the cause, if it cannot be a track."""
    fingerprint = _fingerprint(path, PolarityCorrector(POLARITY.file_hold_s))
    if fingerprint.inverted_s:
        with suppress(AudioError):  # the sum is silent, so it was never stored
            uncorrected = _fingerprint(path, PolarityCorrector(is_enabled=False))
            return replace(fingerprint, uncorrected=uncorrected)
    return fingerprint


def _fingerprint(path: Path, polarity: PolarityCorrector) -> Fingerprint:
    picker, meter, analyser = PeakPicker(PEAKS.track_rank_limit), LoudnessMeter(), MusicAnalyser()
    parts: list[Peaks] = []
    blocks: list[Float32s] = []
    is_silent = True
    with open_file(path) as file:
        if is_stated_longer_than(file, LONGEST_TRACK_S):
            raise AudioError(_TOO_LONG)
        for block in read_audio(file, SAMPLE_RATE_HZ, polarity, meter):
            is_silent = is_silent and block.max() - block.min() < 2 * IMPORTING.silent_amplitude
            analyser.feed(block)
            parts += [batch.peaks for batch in picker.feed(block)]
            blocks.append(block)
            if picker.heard_s > TRIALS.longest_audio_s:
                blocks.clear()
            if picker.heard_s > LONGEST_TRACK_S:
                raise AudioError(_TOO_LONG)
        tags = read_tags(file)
    duration_s = picker.heard_s
    if is_silent:
        raise AudioError("is silent")
    if duration_s < SHORTEST_TRACK_S - IMPORTING.length_tolerance_s:
        raise AudioError(
            f"is too short to be recognised ({duration_s:.2g} s; the least is {SHORTEST_TRACK_S} s)"
        )
    peaks = Peaks.join([*parts, picker.finish().peaks])
    stored = encode_peaks(peaks)
    reason = unfindable_reason(peaks, duration_s, np.concatenate(blocks) if blocks else None)
    features = Features(*analyser.finish(), meter.lufs(0.0, duration_s))
    return Fingerprint(
        tags, duration_s, stored, digest_of(stored), features, reason, polarity.inverted_s
    )
