"""Checks a play that backfill found against the whole catalog, and merges it into the log."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from monitor.jobs.backfill.search import SearchPeriod, plays_heard
from monitor.jobs.backfill.settings import BACKFILL
from monitor.recognition.index.index import Index
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.store.archive.block_store import BlockStore
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import (
    are_versions,
    can_compete,
    has_duplicate,
    is_exact_version,
    mostly_overlap,
    overlap_s,
    shares_track,
    supersedes,
    tracks_of,
)
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.writing import merge_into_log, period_around
from monitor.store.plays.play import Play, described, to_ms
from monitor.store.plays.selection import PlaySelection

Outcome = Literal["added", "corrected", "voided"]


@dataclass(frozen=True, slots=True)
class Finding:
    """A play that a search of past broadcasts added to the log, corrected or cancelled."""

    outcome: Outcome
    play: Play


@dataclass(frozen=True, slots=True)
class PlayVerifier:
    """Checks a play that was found in past airtime against the whole catalog, and logs it.

    The search knew only some tracks. Where the log has other tracks at the same time, the archive
    is searched again with all of them, to show which rows are wrong.
    """

    log: PlayLog
    catalog: CatalogStore
    peaks: BlockStore
    index: Index
    """The index of the whole catalog."""
    renamed: Mapping[str, str]

    async def verify_and_merge(
        self, found: Play, options: RecognitionOptions, searched_ms: int
    ) -> list[Finding] | None:
        """Return the rows that changed, or None if the play must wait for one that is on air.

        Its time has been searched before for the tracks that were added up to `searched_ms`.
        """
        conflicts, disproved = await self._overlapping(found), []
        # A play is altered only if no other track of the catalog is its exact version.
        if found.altered or any(tracks_of(row) != tracks_of(found) for row in conflicts):
            heard = await self._heard_around(found, self.index, options)
            own = (it for it in heard if shares_track(it, found) and mostly_overlap(it, found))
            if (winner := max(own, key=lambda it: overlap_s(it, found), default=None)) is None:
                return []
            found, disproved = winner, await self._disproved(conflicts, winner, heard, options)
        found = described(found, (await self.catalog.get([found.track])).get(found.track))
        edges_ms = to_ms(found.start), to_ms(found.end)
        found = replace(found, loudness_lufs=await self.log.loudness.lufs(found.station, *edges_ms))
        added_ms = await self.catalog.added_ms(tracks_of(found))
        hearing = Hearing(
            found,
            "backfill",
            disproved_ids={row.id for row in disproved},
            newer_tracks={name for name, at_ms in added_ms.items() if at_ms > searched_ms},
        )
        async with self.log.transaction():
            (result,) = await merge_into_log(self.log, [hearing], renamed=self.renamed)
        if result.must_wait:
            return None
        return [Finding("added" if it == "restored" else it, row) for it, row in result.written]

    async def _disproved(
        self,
        conflicts: Sequence[Play],
        winner: Play,
        heard: Sequence[Play],
        options: RecognitionOptions,
    ) -> list[Play]:
        """Return the logged plays that were really the winner's audio."""
        covered = [it for it in conflicts if overlap_s(it, winner) > it.duration_s / 2]
        unheard = [row for row in covered if not has_duplicate(row, heard)]
        if not unheard:
            return []
        # A faint play may be missing from the archive's fewer peaks. That is no reason to drop it.
        own = await self.catalog.peaks_of([winner.track, *winner.alternatives])
        others = self.index.without({it.serial for it in own})
        without = await self._heard_around(winner, others, options)
        without = [it for it in without if can_compete(it, winner)]
        in_catalog = await self.catalog.get([row.track for row in unheard])
        return [
            row
            for row in unheard
            if are_versions(row, winner)
            or is_exact_version(winner, row)
            or any(mostly_overlap(it, row) and not has_duplicate(it, heard) for it in without)
            or (row.track not in in_catalog and supersedes(winner, row))
        ]

    async def _overlapping(self, play: Play) -> list[Play]:
        """Return the rows that compete with a play for its time, under present track ids."""
        start, end = period_around(play)
        return [
            replace(row, track=self.renamed.get(row.track, row.track))
            for row in await self.log.plays.all(PlaySelection([play.station], start=start, end=end))
            if mostly_overlap(row, play) and can_compete(row, play)
        ]

    async def _heard_around(
        self, play: Play, index: Index, options: RecognitionOptions
    ) -> list[Play]:
        edges_ms = to_ms(play.start) - BACKFILL.context_ms, to_ms(play.end) + BACKFILL.context_ms
        period = SearchPeriod(play.station, *edges_ms, options)
        return await asyncio.to_thread(plays_heard, self.peaks, index, period)
