"""Tuning values for the archive's blocks, splicing and disk use."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PeakBlockSettings:
    """Which spectrogram peaks are archived, and how precisely."""

    # docs/archive.md measures what higher and lower limits find and cost.
    rank_limit: int = 80
    # Longer blocks compress better, but a crash loses the unfinished one.
    block_s: float = 20.0
    # Recognition needs exact ranks only as deep as a track's stored ranks go.
    exact_rank_limit: int = 32
    # Ranks beyond that limit, and all prominences, are rounded down so that they compress better.
    rank_step: int = 4
    prominence_step_db: int = 5


@dataclass(frozen=True, slots=True)
class AudioBlockSettings:
    """The length and size limits of the blocks in which a station's audio is recorded."""

    # Audio cannot be clipped until its block is written, so blocks are short.
    block_s: float = 4.0
    # Ends the blocks of a stream that sends bytes while its decoded time does not advance.
    block_bytes: int = 1 << 20
    # Stream time is an estimate while audio waits in the resampler. A longer jump is lost audio.
    jitter_s: float = 0.05


@dataclass(frozen=True, slots=True)
class SpliceSettings:
    """How the recorded audio of two connections to a station is joined without a repeat."""

    # Two connections' clocks differ, so the point is searched for this far around its time.
    search_ms: int = 5000
    # Both connections must have this many identical packets there, since one may match by chance.
    matching_packets: int = 8


@dataclass(frozen=True, slots=True)
class DiskSettings:
    """How much of the disk the archive leaves free."""

    # Caps the configured free space, so that a small disk still has room for an archive.
    most_reserved_share: float = 0.1


PEAK_BLOCKS = PeakBlockSettings()
AUDIO_BLOCKS = AudioBlockSettings()
SPLICING = SpliceSettings()
DISK = DiskSettings()
