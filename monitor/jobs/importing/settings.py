"""Tuning values for importing files into the catalog."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ImportSettings:
    """Which files count as silent or too short, and how often an import commits."""

    # -75 dBFS, so that a file that holds only dither counts as silent.
    silent_amplitude: float = 10 ** (-75 / 20)
    # A codec's delay and padding can take this much off a file's length.
    length_tolerance_s: float = 0.05
    # A commit waits for the disk, which takes longer than reading a jingle does.
    commit_interval_s: float = 0.5
    # Bounds how long updating the details of unchanged files blocks other writers.
    updates_per_commit: int = 500


@dataclass(frozen=True, slots=True)
class SameAudioSettings:
    """Tolerances for deciding that a file holds the same audio as a track in the catalog."""

    # Decoders differ in the padding that they leave at the end.
    length_tolerance_s: float = 0.1
    # Decoders also round differently, which occasionally replaces one peak with another.
    most_different_peaks_per_s: int = 3


@dataclass(frozen=True, slots=True)
class TrialSettings:
    """Parameters of the test, at import, of whether a short track can be recognised on air."""

    # A track with this many prominent, indexed peaks, at this density, is not tried. About 4 s of
    # music have as many, and score several times what a play needs.
    ample_peaks: int = 100
    ample_peaks_per_s: float = 2.0
    # Bounds the audio in memory. A longer track that is sparse is tried from its peaks.
    longest_audio_s: float = 60.0
    # A track is findable if it is found in this many of the trials.
    count: int = 3
    least_found: int = 2
    # The sound before and after the track, of about 0.25 s each.
    other_syllables: int = 8
    # A station's processing. Levels are relative to the track's loudest moment.
    equaliser_db: float = 3.0
    equaliser_bands: int = 6
    compressor_threshold_db: float = -15.0
    compressor_ratio: float = 2.0
    compressor_window_s: float = 0.1
    noise_db: float = -45.0
    level_dbfs: float = -15.0
    # What that does to peaks: those near the ends are lost, others by chance, and the rest move.
    edge_s: float = 0.03
    survival_prominences_db: tuple[int, int] = (4, 9)
    survivals: tuple[float, float] = (0.15, 0.97)
    spread_s: float = 0.005
    spread_hz: float = 0.2


IMPORTING = ImportSettings()
SAME_AUDIO = SameAudioSettings()
TRIALS = TrialSettings()
