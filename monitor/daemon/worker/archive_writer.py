"""Writes a worker's archive blocks in a thread, so that no disk can delay recognition."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence

from monitor.base.errors import StorageError
from monitor.config.model import Config
from monitor.daemon.worker.settings import ARCHIVING
from monitor.store.archive.block_store import Archive, BlockStore
from monitor.store.archive.blocks import Block
from monitor.store.archive.disk_space import require_free_space

log = logging.getLogger(__name__)


class ArchiveWriter:
    """Writes stations' fingerprints and audio to disk from a thread, and drops what fails."""

    def __init__(self) -> None:
        self.config = Config()
        self._unwritten_count = 0
        self._waiting: deque[tuple[BlockStore, Block]] = deque()
        self._waiting_bytes = 0
        self._logged_cause = ""
        self._has_work = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> None:
        threading.Thread(target=self._keep_writing, daemon=True).start()

    def write(self, peaks: Sequence[Block], audio: Sequence[Block]) -> None:
        archive = Archive.under(self.config.data_dir)
        with self._lock:
            for block_store, blocks in (archive.peaks, peaks), (archive.audio, audio):
                for block in blocks:
                    if self._waiting_bytes > ARCHIVING.max_queued_bytes:
                        self._count_dropped("the disk is too slow")
                    else:
                        self._waiting.append((block_store, block))
                        self._waiting_bytes += len(block.content.payload)
        self._has_work.set()

    def take_unwritten_count(self) -> int:
        with self._lock:
            count, self._unwritten_count = self._unwritten_count, 0
        return count

    def finish(self) -> None:
        """Wait briefly for the queued blocks to be written."""
        deadline_s = time.monotonic() + ARCHIVING.closing_s
        while self._waiting and time.monotonic() < deadline_s:
            time.sleep(0.01)

    def _keep_writing(self) -> None:
        while True:
            self._has_work.wait()
            self._has_work.clear()
            while self._waiting:
                self._write_oldest()

    def _write_oldest(self) -> None:
        (block_store, block), cause = self._waiting[0], ""
        try:
            require_free_space(self.config.data_dir, self.config.least_free_mb)
            block_store.append([block])
        except StorageError as error:
            cause = str(error)
        with self._lock:
            self._waiting.popleft()
            self._waiting_bytes -= len(block.content.payload)
            if cause:
                self._count_dropped(cause)

    def _count_dropped(self, cause: str) -> None:
        self._unwritten_count += 1
        if cause != self._logged_cause:
            log.warning("the archive will have gaps: %s", cause)
        self._logged_cause = cause
