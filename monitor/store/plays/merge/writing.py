"""`merge_into_log`: reads the rows around each hearing, asks the merge policy, and writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from monitor.store.plays.changes import Author, ChangeKind, kind_of_change
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.clock_steps import clock_of_airing, dated_by
from monitor.store.plays.merge.comparison import is_duplicate, tracks_of, under_present_ids
from monitor.store.plays.merge.hearing import Hearing, Nearby, RowWrite
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.merge.policy import is_prolongation, merge
from monitor.store.plays.play import Play, closed, to_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.settings import MERGE
from monitor.store.plays.shows import is_show


@dataclass(slots=True)
class MergeResult:
    """What adding one new or updated play did to the play log."""

    row_id: str
    """The row that stands for the airing, whether or not it changed."""
    must_wait: bool = False
    """Whether nothing was written because the row is on air. Offer the hearing again later."""
    written: list[tuple[ChangeKind, Play]] = field(default_factory=list)
    """The rows that were stored, except those that were only prolonged."""
    events: list[Event] = field(default_factory=list)


async def merge_into_log(
    log: PlayLog,
    hearings: Sequence[Hearing],
    placements: Placements | None = None,
    renamed: Mapping[str, str] | None = None,
) -> list[MergeResult]:
    """Merge hearings of different plays into the log, and return a result for each, in order.

    Every play reaches the log through this function. Call it within a transaction of the log.
    A writer that calls it repeatedly passes the same `placements` each time. `renamed` maps former
    track ids to present ones, so that a row logged under a former id is still recognised.
    """
    writer = _Writer(log, placements or Placements(), renamed or {})
    results = await writer.prolong(hearings)
    for position, hearing in enumerate(hearings):
        if position not in results:
            results[position] = await writer.merge(hearing)
    return [results[position] for position in range(len(hearings))]


async def close_plays(log: PlayLog, rows: Sequence[Play], placements: Placements) -> list[Event]:
    """Close rows that nothing prolongs any more, at their last confirmed second."""
    hearings = [Hearing(closed(row), "live", clock=await log.clocks.of(row)) for row in rows]
    return events_of(await merge_into_log(log, hearings, placements))


def events_of(results: Sequence[MergeResult]) -> list[Event]:
    return [event for result in results for event in result.events]


def period_around(play: Play, is_live: bool = False) -> tuple[datetime, datetime]:
    """Return the period in which a row must start to have any bearing on a play."""
    reach_s = play.track_duration_s / play.tempo + MERGE.longest_shift_s
    before_s = reach_s if is_live else max(2 * reach_s, MERGE.longest_play_s)
    return play.start - timedelta(seconds=before_s), play.end + timedelta(seconds=reach_s)


def _is_only_prolonged(before: Play, after: Play) -> bool:
    """Return whether only the times and measures of a row on air change, which causes no event."""
    goes_on = before.status == after.status == "playing" and before.track == after.track
    return goes_on and not is_show(before)  # moving a show can take other plays into it


@dataclass(frozen=True, slots=True)
class _Writer:
    """Writes a newly recognised play to the log, joining it to any row for the same broadcast."""

    log: PlayLog
    placements: Placements
    renamed: Mapping[str, str]

    async def prolong(self, hearings: Sequence[Hearing]) -> dict[int, MergeResult]:
        """Merge the hearings that only say that a play goes on. Return results by position.

        They are most of what a daemon writes, so they share one read and one write.
        """
        placed = {
            position: placement
            for position, hearing in enumerate(hearings)
            if self.placements.is_prolonging(hearing.play)
            and (placement := self.placements.of(hearing))
        }
        stored = await self.log.plays.with_ids([it.row.id for it in placed.values()])
        results, rows = {}, []
        for position, placement in placed.items():
            hearing, row_id = await self._on_its_rows_clock(hearings[position]), placement.row.id
            nearby = self._from_memory(
                hearing, {row_id: stored[row_id]} if row_id in stored else {}
            )
            if is_prolongation(hearing, nearby):
                merged = merge(hearing, nearby)
                if all(write.row.status == "playing" for write in merged.writes):
                    self.placements.note(hearing, merged)
                    rows += [write.row for write in merged.writes]
                    results[position] = MergeResult(row_id)
        await self.log.plays.prolong(rows)
        return results

    async def merge(self, hearing: Hearing) -> MergeResult:
        hearing = await self._on_its_rows_clock(hearing)
        stored = await self._rows_around(hearing)
        merged = merge(hearing, await self._nearby(hearing, stored))
        is_prolonging = hearing.origin == "live" and self.placements.is_prolonging(hearing.play)
        self.placements.note(hearing, merged)
        result = MergeResult(merged.row_id, merged.must_wait)
        for write in merged.writes:
            before = stored.get(write.row.id)
            if is_prolonging and before and _is_only_prolonged(before, write.row):
                await self.log.plays.prolong([write.row])
            else:
                await self._store(hearing, before, write, result)
        return result

    async def _on_its_rows_clock(self, hearing: Hearing) -> Hearing:
        clock = self.placements.settled_clock(hearing) or await clock_of_airing(
            self.log, hearing, self.placements, period_around(hearing.play, is_live=True)
        )
        return dated_by(clock, hearing)

    async def _rows_around(self, hearing: Hearing) -> dict[str, Play]:
        play, placement = hearing.play, self.placements.of(hearing)
        start, end = period_around(play, is_live=hearing.origin == "live")
        selection = PlaySelection([play.station], start=start, end=end, includes_void=True)
        rows = {row.id: row for row in await self.log.plays.all(selection)}
        own_ids = {play.id, placement.row.id if placement else play.id}
        return rows | await self.log.plays.with_ids(list(own_ids - rows.keys()))

    async def _nearby(self, hearing: Hearing, stored: Mapping[str, Play]) -> Nearby:
        if hearing.origin == "operator":
            return Nearby(stored)
        start, end = period_around(hearing.play)
        decided = [
            under_present_ids(row, self.renamed)
            for row in await self.log.changes.operator_versions(hearing.play.station)
            if row.id in stored or start <= row.start < end
        ]
        rows = {row.id: under_present_ids(row, self.renamed) for row in stored.values()}
        apart = self.placements.other_airings(hearing, {*rows, *(it.id for it in decided)})
        if hearing.clock:  # a row from across a step only seems to be of the same time
            stepped = await self.log.clocks.across_steps(hearing.play.station, hearing.clock)
            apart |= stepped.keys() - {hearing.play.id}
        nearby = replace(self._from_memory(hearing, rows), decided=decided, other_airings=apart)
        if hearing.origin in ("scan", "backfill"):  # they cannot see what a daemon is prolonging
            on_air = {row.id: row.id for row in rows.values() if row.status == "playing"}
            return replace(nearby, on_air=on_air, ruled_out=await self._ruled_out(hearing, rows))
        return nearby

    async def _ruled_out(self, hearing: Hearing, rows: Mapping[str, Play]) -> set[str]:
        """Return the tracks that the airing's row lost when its exact version was found."""
        if not hearing.play.alternatives:
            return set()
        return {
            track
            for row in rows.values()
            if is_duplicate(row, hearing.play)
            for change in await self.log.changes.of(row.id)
            if change.before.altered and not change.after.altered
            for track in tracks_of(under_present_ids(change.before, self.renamed)) - tracks_of(row)
        }

    def _from_memory(self, hearing: Hearing, rows: Mapping[str, Play]) -> Nearby:
        return Nearby(
            rows,
            on_air=self.placements.on_air,
            placement=self.placements.of(hearing),
            is_provisional=self.placements.is_provisional(hearing),
        )

    async def _store(
        self, hearing: Hearing, before: Play | None, write: RowWrite, result: MergeResult
    ) -> None:
        row = write.row
        if before is not None and self.renamed.get(before.track) == row.track:
            row = replace(row, track=before.track)  # a row keeps the id that it was logged with
        author: Author = "operator" if hearing.origin == "operator" else "monitor"
        # Reports may already have been made of a time that the station's history has passed.
        is_late = (
            before is None
            and hearing.origin != "live"
            and await self.log.history.reaches_past(row.station, to_ms(row.start))
        )
        result.events += await self.log.write(
            row, write.reason, author, is_late=is_late, user=hearing.user
        )
        if hearing.clock and row.id == hearing.play.id:
            await self.log.clocks.put(row, hearing.clock)
        result.written.append((kind_of_change(before, row), row))
