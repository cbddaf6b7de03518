"""Decodes one recording, and recognises, classifies and encodes its audio in one pass."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from multiprocessing import parent_process
from pathlib import Path

import numpy as np

from monitor.audio.files import open_file, read_audio
from monitor.audio.loudness import LoudnessMeter
from monitor.base.arrays import Float32s
from monitor.base.processes import generated_in_process
from monitor.jobs.indexes import IndexOpener
from monitor.recognition.fingerprint.picker import Batch, PeakPicker
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.index.index import Index
from monitor.recognition.matching.airing_tracker import AiringUpdate
from monitor.recognition.matching.recognizer import plays_in
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.recognition.sounds.classifier import Sound, SoundClassifier
from monitor.store.archive.blocks import BlockContent
from monitor.store.archive.peak_blocks import PeakBlockEncoder

# A smaller file is decoded in less time than another process takes to start.
_WORTH_A_PROCESS_BYTES = 20 << 20
# Each stage works through this much audio at a time, so its code stays in the processor's caches.
_BLOCK_SAMPLES = 240 * SAMPLE_RATE_HZ


@dataclass(frozen=True, slots=True)
class ArchiveOptions:
    """Whether scanning a recorded file also stores its fingerprints and its silences."""

    keeps_peaks: bool
    quiet_dbfs: float


@dataclass(slots=True)
class FileAnalysis:
    """What was found in a recorded file: its tracks, its speech and music, and its fingerprints."""

    updates: list[AiringUpdate] = field(default_factory=list)
    heard_s: float = 0.0
    modified_s: float = 0.0
    contents: list[BlockContent] = field(default_factory=list)
    sounds: list[Sound] = field(default_factory=list)
    """One for each second."""
    loudness: LoudnessMeter | None = None


def analyse_file(
    opener: IndexOpener,
    options: RecognitionOptions,
    archive_options: ArchiveOptions | None,
    has_spare_core: bool,
    path: Path,
    measured: Collection[Path] = (),
) -> FileAnalysis:
    """Analyse a recording, with its loudness if it is among the `measured`."""
    meter = LoudnessMeter() if path in measured else None
    index = _kept_open(opener) if parent_process() else opener.open()
    analysis = FileAnalysis(loudness=meter)
    with open_file(path):
        status = path.stat()
    is_shared = has_spare_core and meter is None and status.st_size > _WORTH_A_PROCESS_BYTES
    blocks = generated_in_process(partial(_decoded, path)) if is_shared else _decoded(path, meter)
    if archive_options is not None:
        blocks = _classified(blocks, SoundClassifier(archive_options.quiet_dbfs), analysis)
    encoder = PeakBlockEncoder() if archive_options and archive_options.keeps_peaks else None

    def batches() -> Iterator[Batch]:
        picker = PeakPicker()
        for block in blocks:
            for batch in picker.feed(block):
                analysis.contents += encoder.feed(batch, index.newest_ms) if encoder else []
                yield batch
        last, analysis.heard_s = picker.finish(), picker.heard_s
        analysis.contents += encoder.feed(last, index.newest_ms, is_last=True) if encoder else []
        yield last

    analysis.updates, analysis.modified_s = plays_in(batches(), index, options), status.st_mtime
    return analysis


@lru_cache(maxsize=1)
def _kept_open(opener: IndexOpener) -> Index:
    """Open the index once for all of a child process's files, since mapping its pages is slow."""
    return opener.open(will_read_all=True)


def _decoded(path: Path, loudness: LoudnessMeter | None = None) -> Iterator[Float32s]:
    """Yield a recording's samples, in blocks of at least `_BLOCK_SAMPLES` but for the last."""
    parts: list[Float32s] = []
    sample_count = 0
    with open_file(path) as file:
        for part in read_audio(file, SAMPLE_RATE_HZ, loudness=loudness):
            parts.append(part)
            sample_count += len(part)
            if sample_count >= _BLOCK_SAMPLES:
                yield np.concatenate(parts)
                parts, sample_count = [], 0
    if parts:
        yield np.concatenate(parts)


def _classified(
    blocks: Iterable[Float32s], classifier: SoundClassifier, analysis: FileAnalysis
) -> Iterator[Float32s]:
    for block in blocks:
        analysis.sounds += classifier.feed(block)
        yield block
    analysis.sounds += classifier.finish()
