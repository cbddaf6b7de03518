"""Runs this node's part in a cluster: its heartbeat, its leases, and handing stations over."""

import asyncio
import logging
import math
import secrets
import socket
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Protocol

from monitor.base.errors import StorageError
from monitor.base.processes import core_count
from monitor.base.waiting import wait_for
from monitor.config.model import Config
from monitor.daemon.messages import StationStatus
from monitor.daemon.settings import MEMBERSHIP
from monitor.store.cluster import quotas as shares
from monitor.store.cluster.held_stations import remember_held, stations_without_leases
from monitor.store.cluster.nodes import Node, new_id, stored_id
from monitor.store.cluster.schema import NO_NODE
from monitor.store.cluster.store import ClusterStore

log = logging.getLogger(__name__)


class NodeRuntime(Protocol):
    """The interface for starting and stopping the stations that a cluster gives this machine."""

    config: Config

    @property
    def can_listen(self) -> bool:
        """Whether all workers are up."""

    def statuses(self) -> Mapping[str, StationStatus]: ...

    def unwritten_stations(self) -> set[str]:
        """Return the stations with plays that wait to be written."""

    def listen_to(self, held: Collection[str], lingering: Collection[str]) -> None:
        """Listen to the leased stations, and to those that are still being handed over."""

    def close_plays_of(self, stations: Collection[str]) -> None:
        """Close these stations' open plays in the log."""


class Membership:
    """Keeps this machine registered in the cluster, and claims its share of the stations.

    While the database cannot be reached, the node keeps its stations, and `failure_cause` says why.
    """

    def __init__(
        self, store: ClusterStore, runtime: NodeRuntime, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.id = stored_id(runtime.config.data_dir) or new_id(runtime.config.data_dir)
        self.store = store
        self.nodes: list[Node] = []
        self.held: set[str] = set()
        self.failure_cause: str | None = None
        self._runtime, self._clock, self._run_id = runtime, clock, secrets.token_hex(8)
        self._lingering: dict[str, float] = {}
        """Stations that have moved to another node, each with when to stop listening."""
        self._awaiting_updates: dict[str, float] = {}
        """Stations that have moved, each with when its last play updates must have arrived."""
        self._offered: set[str] = set()
        self._unclaimed_since_s: dict[str, float] = {}
        self._published: dict[str, tuple[object, float]] = {}
        self._beat_s, self._connected_since_s = -math.inf, math.inf
        self._listened_s, self._is_leaving = -math.inf, False
        self._is_enrolled = False
        self._woken = asyncio.Event()

    @property
    def name(self) -> str:
        return self._runtime.config.node.name or socket.gethostname()

    @property
    def is_connected(self) -> bool:
        """Whether the database has answered for long enough that every living node shows in it."""
        now_s = self._clock()
        return now_s - self._beat_s < MEMBERSHIP.grace_s <= now_s - self._connected_since_s

    @property
    def is_leader(self) -> bool:
        """Whether this is the one node that runs cluster-wide tasks, such as sending webhooks."""
        first = next((it.id for it in self.nodes if it.is_alive), None)
        return self.is_connected and first == self.id

    @property
    def has_joined(self) -> bool:
        """Whether the other nodes know that it takes stations."""
        return any(node.id == self.id and node.capacity for node in self.nodes)

    async def stations_of_others(self) -> set[str]:
        """Return the stations that other nodes hold, which this node's config may not have."""
        return await self.store.leases.held_by_others(self.id)

    def listen_without_leases(self) -> None:
        """Choose stations while the database is away. Once it is back, the leases decide."""
        config = self._runtime.config
        worker_count = config.workers or core_count()
        self.held = (
            stations_without_leases(config.data_dir, self._shared(), worker_count) | self._own()
        )
        self._runtime.listen_to(self.held, ())

    async def join(self) -> None:
        await self.store.nodes.register(self.id, self._run_id, self.name)
        self._close_orphaned_plays(await self.store.leases.held_by(self.id))
        self._is_enrolled = True

    async def run(self) -> None:
        while True:
            self._woken.clear()
            try:
                await self.step()
            except StorageError as error:  # the stations stay as they are
                self.failure_cause, self._connected_since_s = str(error), math.inf
            is_busy = self._is_leaving or not self.has_joined or self._lingering
            wait_s = MEMBERSHIP.quick_heartbeat_s if is_busy else MEMBERSHIP.heartbeat_s
            await wait_for(self._woken, wait_s)

    async def hand_over(self) -> None:
        """Wait until other nodes, if any, hear this one's stations. `run` must still be going."""
        self._is_leaving, deadline_s = True, self._clock() + MEMBERSHIP.max_handover_s
        self._woken.set()
        if self._has_successor() and self.held - self._own():
            log.info("handing the stations over to other nodes")
        while self._lingering or (self.held - self._own() and self._has_successor()):
            if self.failure_cause or self._clock() > deadline_s:
                return
            await asyncio.sleep(0.1)

    async def leave(self) -> None:
        """Release this node's leases. Call it once the last plays are written."""
        with suppress(StorageError):
            if not self.failure_cause and await self.store.nodes.heartbeat(
                self.id, self._run_id, 0, lease_s=0
            ):
                await self.store.leases.free_expired(self.id)

    async def step(self) -> None:
        """Send one heartbeat, rebalance the leases, and publish the stations' statuses."""
        if not self._is_enrolled:
            await self.join()
        await self._beat()
        shared, own = set(self._shared()), self._own()
        wanted = shared | own
        if wanted - self._offered:
            await self.store.leases.create_missing(wanted)
        self._offered, self.nodes = wanted, await self.store.nodes.all()
        await self._claim_quota(shared)
        held = await self.store.leases.held_by(self.id)
        if own - held and not self._is_leaving:
            claimed = await self.store.leases.move(own - held, NO_NODE, self.id)
            self._close_orphaned_plays(claimed)
            held |= claimed
        if held - wanted:
            await self.store.leases.move(held - wanted, self.id, NO_NODE)
        await self._apply_leases(held & wanted, wanted)
        await self._publish_statuses()
        self.failure_cause = None

    def _shared(self) -> list[str]:
        """Return the stations that any node can monitor, and that are shared out by quota."""
        return [station.id for station in self._runtime.config.monitored if not station.command]

    def _own(self) -> set[str]:
        """Return the stations whose commands run on this node. They are never handed over."""
        stations = self._runtime.config.monitored
        return {it.id for it in stations if it.command and it.node in (None, self.name)}

    async def _beat(self) -> None:
        config = self._runtime.config
        if self._runtime.can_listen:
            self._listened_s = self._clock()
        is_unready = self._clock() - self._listened_s > MEMBERSHIP.max_unready_s
        capacity = config.node.capacity or config.workers or core_count()
        capacity *= not is_unready and not self._is_leaving
        if not await self.store.nodes.heartbeat(self.id, self._run_id, capacity):
            log.warning(
                "another node has this one's id, as after copying a data folder: taking a new one"
            )
            self.id = new_id(config.data_dir)
            await self.store.nodes.register(self.id, self._run_id, self.name)
        now_s = self._clock()
        is_unbroken = now_s - self._beat_s < MEMBERSHIP.grace_s
        self._connected_since_s = min(self._connected_since_s, now_s) if is_unbroken else now_s
        self._beat_s = now_s

    async def _claim_quota(self, wanted: set[str]) -> None:
        leases, counts = self.store.leases, await self.store.leases.counts(wanted)
        alive = {node.id: node.capacity for node in self.nodes if node.is_alive}
        if silent := counts.keys() - alive.keys() - {NO_NODE}:
            if self._clock() - self._connected_since_s < MEMBERSHIP.grace_s:
                return
            for node_id in silent:
                await leases.free_expired(node_id)
            counts = await leases.counts(wanted)
        if not alive.get(self.id):
            return
        quotas = shares.quotas(len(wanted), alive)
        overdue = self._overdue(
            await leases.held_by(NO_NODE) & wanted if counts.get(NO_NODE) else set()
        )
        if not overdue and counts.get(self.id, 0) >= quotas[self.id]:
            return
        # This node's plays of these must be stored as unleased plays before it leases them again.
        unfinished = self.held | self._awaiting_updates.keys() | self._runtime.unwritten_stations()
        limit = MEMBERSHIP.max_stations_per_step
        async with self.store.database.transaction():
            unheard = await leases.move(sorted(overdue)[:limit], NO_NODE, self.id)
            counts = await leases.counts(wanted)
            for donor, count in shares.donors(self.id, counts, quotas).items():
                eligible = wanted if donor == NO_NODE else wanted - unfinished
                some = sorted(await leases.held_by(donor) & eligible)[: min(count, limit)]
                moved = await leases.move(some, donor, self.id)
                unheard |= moved if donor == NO_NODE else set()
        self._close_orphaned_plays(unheard)

    def _close_orphaned_plays(self, stations: set[str]) -> None:
        """Close these stations' open plays, except where this node may be hearing them itself."""
        self._runtime.close_plays_of(stations - self.held - self._lingering.keys())

    def _overdue(self, unclaimed: set[str]) -> set[str]:
        """Return the stations left unclaimed for too long, as when nodes' station lists differ."""
        now_s = self._clock()
        self._unclaimed_since_s = {it: self._unclaimed_since_s.get(it, now_s) for it in unclaimed}
        return {
            it
            for it, since_s in self._unclaimed_since_s.items()
            if now_s - since_s > MEMBERSHIP.unclaimed_after_s
        }

    async def _apply_leases(self, held: set[str], wanted: set[str]) -> None:
        now_s, before = self._clock(), (self.held, set(self._lingering))
        lingering = self._lingering | dict.fromkeys(
            self.held - held, now_s + MEMBERSHIP.max_handover_s
        )
        self._awaiting_updates = {
            it: until_s for it, until_s in self._awaiting_updates.items() if until_s > now_s
        }
        self._awaiting_updates |= dict.fromkeys(lingering, now_s + MEMBERSHIP.last_updates_s)
        holders = await self.store.leases.holders(lingering) if lingering else {}
        for station, holder in holders.items():
            if holder.status["state"] != "connecting":
                lingering[station] = min(lingering[station], now_s + MEMBERSHIP.overlap_s)
        self._lingering = {
            it: until_s
            for it, until_s in lingering.items()
            if until_s > now_s and it in wanted - held
        }
        if len(held) != len(self.held):
            log.info("this node now has %d of the stations", len(held))
        if held != self.held and not self._is_leaving:
            await asyncio.to_thread(remember_held, self._runtime.config.data_dir, held)
        self.held = held
        if (held, set(self._lingering)) != before:
            self._runtime.listen_to(held, self._lingering)

    async def _publish_statuses(self) -> None:
        """Publish the statuses that changed. Levels and lags always do, so they do not count."""
        now_s, statuses = self._clock(), self._runtime.statuses()
        published: dict[str, tuple[object, float]] = {}
        for station, it in statuses.items():
            summary = (
                it.state,
                it.cause,
                it.title,
                it.codec,
                it.is_on_backup,
                it.is_channel_inverted,
            )
            old_summary, old_s = self._published.get(station, (None, 0.0))
            is_due = summary != old_summary or now_s - old_s > MEMBERSHIP.status_refresh_s
            published[station] = summary, now_s if is_due else old_s
        due = {
            it: asdict(statuses[it]) for it in statuses if published[it] != self._published.get(it)
        }
        await self.store.leases.publish(self.id, due)
        self._published = published

    def _has_successor(self) -> bool:
        return any(node.is_alive and node.capacity and node.id != self.id for node in self.nodes)
