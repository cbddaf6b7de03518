"""Tuning values for logging, garbage collection and process pools."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class RuntimeSettings:
    """Queue limits and intervals that apply in every process."""

    # Bounds the memory of lines that nobody reads. Further lines are dropped.
    most_queued_lines: int = 10_000
    # A flush gives up after this long, so that a blocked reader cannot delay an exit.
    flush_timeout_s: float = 0.3
    # Packets, peaks and imports allocate objects by the thousand, and hardly ever a cycle. With
    # Python's default, a search spends a tenth of its time in the garbage collector.
    objects_per_collection: int = 50_000
    # A process that works through files keeps this much freed memory, as glibc does at most.
    kept_free_bytes: int = 64 << 20
    # How often a long-running process collects cycles and returns free memory to the system.
    memory_release_interval_s: float = 10.0
    # Enough to keep every process busy behind one slow item, and few enough to bound memory.
    queued_items_per_process: int = 8


RUNTIME = RuntimeSettings()
