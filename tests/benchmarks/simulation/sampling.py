"""Measures what a running daemon holds: memory, open files, and the data folder."""

import gc
import math
import re
import sys
import time
from pathlib import Path

import psutil

from monitor.daemon.daemon import Daemon
from monitor.store.archive.block_store import Archive
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.plays.events import KEPT_MS
from tests.benchmarks.simulation.records import Sample
from tests.benchmarks.simulation.settings import DAY_S

_DATABASE_FILE = re.compile(r"(plays|catalog)\.db(-wal|-shm)?")


async def take_sample(daemon: Daemon) -> Sample:
    folder = daemon.config.data_dir
    gc.collect()
    python_objects, process = sys.getallocatedblocks(), psutil.Process()
    memory = process.memory_info()
    mapped_files = Path("/proc/self/maps").read_text().count(str(folder))
    sizes_bytes = {it: it.stat().st_size for it in folder.rglob("*") if it.is_file()}
    listing = IndexFolder(folder).listing()
    ((oldest_event_ms,),) = await daemon.log.database.fetch("SELECT MIN(at_ms) FROM events")
    return Sample(
        at_s=time.monotonic(),
        memory_bytes=memory.rss - memory.shared,
        python_objects=python_objects,
        open_files=process.num_fds() + mapped_files,
        failed_commits=daemon.log_writer.failures,
        segments=frozenset(it.name for it in listing.segments),
        expiring_bytes=sum(
            size for it, size in sizes_bytes.items() if not _DATABASE_FILE.fullmatch(it.name)
        ),
        log_bytes=sizes_bytes[folder / "plays.db"],
        wal_bytes=max(size for it, size in sizes_bytes.items() if it.name.endswith("-wal")),
        stray_files=tuple(
            it.name for it in sizes_bytes if it.suffix in (".partial", ".unreadable")
        ),
        archive_overdue_s=_archive_overdue_s(daemon),
        events_overdue_s=time.time() - ((oldest_event_ms or math.inf) + KEPT_MS) / 1000,
    )


def _archive_overdue_s(daemon: Daemon) -> float:
    config, archive = daemon.config, Archive.under(daemon.config.data_dir)
    limits = (
        (archive.peaks, config.archive.days),
        (archive.audio, config.recording.days),
        (archive.kept_audio, config.recording.keep_days),
    )
    return max(
        (
            time.time() - path.stat().st_mtime - days * DAY_S
            for store, days in limits
            for path in store.path.glob("*/*")
        ),
        default=-math.inf,
    )
