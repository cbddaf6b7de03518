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


@dataclass(frozen=True, slots=True)
class ComparisonSettings:
    """How many tracks are read at a time when the catalog is searched for shared audio."""

    # Bounds the stored peaks that one query loads.
    tracks_per_read: int = 20


INDEXING = IndexingSettings()
COMPARISON = ComparisonSettings()
