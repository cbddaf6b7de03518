"""Limits a node's writes to the stations whose lease it holds at the moment of writing."""

import time
from collections.abc import Callable, Collection, Sequence

from monitor.store.cluster.leases import LeaseTable
from monitor.store.cluster.schema import NO_NODE
from monitor.store.cluster.unleased_plays import UnleasedPlayTable
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.merge.writing import close_plays, events_of, merge_into_log
from monitor.store.plays.play import Play, from_s

# An open play that has not been prolonged for this long has lost its node.
_ABANDONED_S = 45.0


class LeaseGuard:
    """Lets a cluster machine log plays only for its own stations, and forwards any others.

    Call its methods within a transaction of the log.
    """

    def __init__(self, play_log: PlayLog, node_id: Callable[[], str]) -> None:
        self.node_id = node_id
        self._log = play_log
        self._leases = LeaseTable(play_log.database)
        self._unleased = UnleasedPlayTable(play_log.database)

    async def own_among(self, stations: Collection[str]) -> set[str]:
        """Return the stations that this node may write, and keep them so until the commit."""
        return await self._leases.lock(stations, self.node_id())

    async def pass_on(self, plays: Sequence[Play]) -> None:
        """Queue plays of stations that this node does not hold, for the node that does."""
        await self._unleased.put(self.node_id(), plays)

    async def merge_from_other_nodes(self, placements: Placements) -> list[Event]:
        """Merge the unleased plays of this node's stations, and close plays that others left."""
        due = await self._unleased.due(self.node_id())
        stations = await self._leases.held_by(self.node_id()) | await self._leases.held_by(NO_NODE)
        abandoned = await self._abandoned(stations, placements)
        own = await self.own_among(
            {it.station for it in abandoned} | {it.play.station for it in due}
        )
        hearings = [await self._unleased.hearing_of(it) for it in due if it.play.station in own]
        results = await merge_into_log(self._log, hearings, placements)
        pairs = zip(hearings, results, strict=True)
        if merged_ids := [hearing.play.id for hearing, result in pairs if not result.must_wait]:
            await self._unleased.remove(merged_ids)
        abandoned = await self._abandoned(own, placements) if abandoned else []  # now under lock
        return events_of(results) + await close_plays(self._log, abandoned, placements)

    async def _abandoned(self, stations: Collection[str], placements: Placements) -> list[Play]:
        plays = await self._log.plays.playing(stations, from_s(time.time() - _ABANDONED_S))
        return [play for play in plays if play.id not in placements.on_air]
