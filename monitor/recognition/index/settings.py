"""Tuning values for building and reading the index."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class IndexSettings:
    """Sizes of the index's tables and caches, and the trimming of silence around a track."""

    # Fewer postings in a bucket shorten a look-up, and enlarge the table of buckets.
    postings_per_bucket: int = 4
    # Tracks lie this far apart, so that votes for the end of one never join those for the next.
    track_spacing_s: float = 16.0
    # The bit filter of a larger segment would outgrow the CPU's cache, and save no time.
    most_filtered_slots: int = (1 << 20) - 1
    # Bounds the memory of the tracks that are kept after a search has located them.
    cached_peaks: int = 100_000
    # Silence up to this long at either end counts as part of the track.
    longest_edge_silence_s: float = 1.0
    # Where silence is trimmed, the sound is taken to extend this far beyond its outermost peak.
    peak_half_width_s: float = 0.15
    # A track of up to this length has so few peaks that it is hashed with this rank limit and fan.
    brief_s: float = 4.0
    brief_density: tuple[int, int] = (24, 6)
    # Shops and labels hand out previews of about 30 s.
    excerpt_range_s: tuple[float, float] = (19.0, 46.0)


@dataclass(frozen=True, slots=True)
class ColdReadSettings:
    """Which buckets of an index on disk are worth a read."""

    # The words of postings in 4 kB, which is the least that a disk reads.
    page_words: int = 512
    # A larger bucket is of so common a hash that it would hardly tell tracks apart.
    largest_bucket_slots: int = 8192
    # Buckets are read in order of (their hash's position + this) * their size ** the exponent.
    leading_hashes: int = 100
    size_exponent: float = 0.25


INDEX = IndexSettings()
COLD_READS = ColdReadSettings()
