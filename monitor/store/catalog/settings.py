"""Tuning values for building the index and comparing tracks."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class IndexingSettings:
    """When the files of the search index are written, merged and checked."""

    # Bounds the stored peaks that one query loads.
    tracks_per_read: int = 50
    # Audio in a new segment, which is sorted in memory at about 1 kB for each second.
    new_segment_s: int = 60 * 3600
    # Each segment costs a lookup per hash, so it is kept this much larger than all smaller ones.
    segment_size_ratio: int = 8
    # A merge releases its inputs' pages after this much output, to bound resident memory.
    merge_resident_bytes: int = 16 << 20
    # Removed tracks still cost space and lookups, so a segment with more of them is rewritten.
    most_removed_share: float = 0.25
    # Reading this much takes a tenth of a second. The daemon checks larger files in the background.
    quick_check_bytes: int = 128 << 20
    bytes_per_check: int = 4 << 20
    # A longer read of the cold index counts as several, since it takes a disk as long.
    bytes_per_read: int = 64 << 10


@dataclass(frozen=True, slots=True)
class ComparisonSettings:
    """How many tracks are read at a time when the catalog is searched for shared audio."""

    # Bounds the stored peaks that one query loads.
    tracks_per_read: int = 20


@dataclass(frozen=True, slots=True)
class HotSettings:
    """Which tracks are kept in memory when the whole index does not fit."""

    # By default the index may take this share of the memory that the process can use.
    default_memory_share: float = 0.5
    # A second of music takes about this much index, and hardly ever more than the second figure,
    # which also leaves room for the tracks that have been dropped but not yet merged away.
    typical_bytes_per_s: int = 310
    reserved_bytes_per_s: int = 460
    # A song of up to this length could be over before a search on disk has found it.
    longest_short_s: float = 60.0
    # New releases are likely to air. A large import must still leave room for what does air.
    new_for_ms: int = 14 * 86_400_000
    new_memory_share: float = 0.25
    # The tracks of this many of the latest plays count as having aired lately.
    recent_plays: int = 300_000


HOT = HotSettings()
INDEXING = IndexingSettings()
COMPARISON = ComparisonSettings()
