"""Builds a timeline of the archived airtime that no logged play explains."""

import asyncio
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np

from monitor.config.model import Config
from monitor.jobs.discover.settings import AIRTIME
from monitor.jobs.remote import blocks_from_all_nodes
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.repeats.settings import DISCOVERY
from monitor.recognition.repeats.timeline import Interval, Stretch, Timeline, merged
from monitor.store.archive.blocks import Block
from monitor.store.archive.disk_space import require_free_space
from monitor.store.archive.sessions import Session, sessions_of
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import is_clear
from monitor.store.plays.play import Play, from_ms, to_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.sounds import SoundSpan

# Stretches lie this far apart, so that the votes for one never join those for the next.
_SPACING_S = DISCOVERY.longest_vote_gap_s + 1


class TimelineBuilder:
    """Joins the archived audio that matched no catalog track into one sequence, to find repeats in.

    The peaks are many and rarely read, so they are written to temporary files and memory-mapped.
    `stack` closes the files.
    """

    def __init__(self, config: Config, stack: ExitStack) -> None:
        self.failures: list[str] = []
        """A message for each time that a node could not supply its part."""
        self._config = config
        self._stretches: list[Stretch] = []
        self._types = [column.dtype for column in _columns(Peaks.empty())]
        self._files = [stack.enter_context(_temporary_file(config.data_dir)) for _ in self._types]

    async def add(self, log: PlayLog, station: str, start_ms: int, end_ms: int) -> None:
        lookback = timedelta(seconds=AIRTIME.longest_play_s)
        selection = PlaySelection(
            [station], start=from_ms(start_ms) - lookback, end=from_ms(end_ms)
        )
        known_ms = [
            Interval(to_ms(play.start), to_ms(play.end))
            for play in await log.plays.all(selection)
            if _explains_its_airtime(play)
        ]
        known_ms += [Interval(0, start_ms), Interval(end_ms, np.inf)]
        sounds = await log.sounds.between(station, start_ms, end_ms)
        blocks: list[Block] = []
        for first_ms in range(start_ms, end_ms, AIRTIME.read_at_once_ms):
            period_ms = first_ms, min(first_ms + AIRTIME.read_at_once_ms, end_ms)
            read, failures = await blocks_from_all_nodes(
                self._config, log, "peaks", station, period_ms
            )
            blocks, self.failures = blocks + read, self.failures + failures
        await asyncio.to_thread(self._add, blocks, known_ms, sounds)

    def timeline(self) -> Timeline:
        if not self._files[0].tell():
            return Timeline([], Peaks.empty())
        for file in self._files:
            file.flush()
        mapped = (
            np.asarray(np.memmap(file, kind, "r"))
            for file, kind in zip(self._files, self._types, strict=True)
        )
        return Timeline(self._stretches, Peaks(*mapped))

    def _add(
        self, blocks: Sequence[Block], known_ms: list[Interval], sounds: Sequence[SoundSpan]
    ) -> None:
        breaks_ms = [
            at_ms
            for it in sounds
            if it.sound != "music"
            for at_ms in range(it.start_ms, it.end_ms, 2000)
        ]
        for session in sessions_of(blocks):
            breaks_s = np.interp(breaks_ms, session.edges_ms, session.edges_s)
            for part in _unknown_parts(session, known_ms):
                self._append_stretch(session, part, breaks_s)
            # Sessions overlap after a reconnect, and that time must not be found as a repeat.
            known_ms.append(Interval(*session.edges_ms[[0, -1]].tolist()))

    def _append_stretch(self, session: Session, part: Interval, breaks_s: np.ndarray) -> None:
        offset_s = (
            (self._stretches[-1].span.end_s if self._stretches else 0) + _SPACING_S - part.start_s
        )
        first, last = session.edges_s.searchsorted(part).tolist()
        near = slice(max(first - 1, 0), last + 1)
        marks = session.edges_s[near] + offset_s, session.edges_ms[near] / 1000
        own_breaks_s = breaks_s[slice(*breaks_s.searchsorted(part))] + offset_s
        self._stretches.append(Stretch(session.station, part.moved(offset_s), *marks, own_breaks_s))
        for peaks in session.peaks_by_block(*part):
            require_free_space(self._config.data_dir, self._config.least_free_mb)
            kept = peaks[peaks.rank < DISCOVERY.kept_rank_limit]
            columns = _columns(replace(kept, time_s=kept.time_s + offset_s))
            for file, column in zip(self._files, columns, strict=True):
                file.write(column.tobytes())


def _temporary_file(folder: Path) -> BinaryIO:
    return tempfile.TemporaryFile(dir=folder)


def _columns(peaks: Peaks) -> tuple[np.ndarray, ...]:
    return peaks.time_s, peaks.freq_hz, peaks.rank, peaks.prominence_db


def _unknown_parts(session: Session, known_ms: Sequence[Interval]) -> Iterator[Interval]:
    from_s = 0.0
    for known in merged(known_ms):
        start_s, end_s = np.interp(known, session.edges_ms, session.edges_s).tolist()
        if start_s - from_s >= DISCOVERY.shortest_pair_s:
            yield Interval(from_s, start_s)
        from_s = max(from_s, end_s)


def _explains_its_airtime(play: Play) -> bool:
    """Return whether the play is clear and has no jump, so that its airtime need not be searched.

    A track that is faint, or that jumps, may be the bed of an ad that is still to be found.
    """
    expected_s = (play.track_end_s - play.track_start_s) / play.tempo
    return is_clear(play) and abs(expected_s - play.duration_s) < AIRTIME.jump_tolerance_s
