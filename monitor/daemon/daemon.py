"""Assembles and runs the parts of the daemon's main process."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from monitor.base.errors import DatabaseUnavailableError, NewerFormatError, StorageError
from monitor.config.model import Config
from monitor.daemon.campaign_checker import CampaignChecker
from monitor.daemon.event_signal import EventSignal
from monitor.daemon.index.service import IndexService
from monitor.daemon.learner import BackgroundLearner
from monitor.daemon.lease_guard import LeaseGuard
from monitor.daemon.log_writer import LogWriter
from monitor.daemon.maintenance import expire_old_rows
from monitor.daemon.membership import Membership
from monitor.daemon.messages import ColdReply, StationStatus, WorkerReport
from monitor.daemon.notify.notifier import Notifier
from monitor.daemon.pool import WorkerPool
from monitor.daemon.remote_jobs import run_remote_jobs
from monitor.daemon.settings import DAEMON
from monitor.daemon.statuses import StationStatuses
from monitor.daemon.webhooks import WebhookSender, queue_key
from monitor.jobs.retention import RetentionEnforcer
from monitor.jobs.stations import with_saved_stations
from monitor.store.catalog.store import CatalogStore
from monitor.store.cluster.store import ClusterStore
from monitor.store.database.files import make_folder
from monitor.store.database.location import DataLocation
from monitor.store.database.locks import DAEMON_LOCK_NAME, locked
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from monitor.store.plays.saved_stations import SavedStation

log = logging.getLogger(__name__)


OnEvent = Callable[[Event], None]


class Daemon:
    """The main process, which starts the workers and writes the plays that they hear to the log."""

    def __init__(
        self,
        config: Config,
        logs: tuple[PlayLog, PlayLog],
        catalog: CatalogStore,
        cluster: ClusterStore | None,
        on_event: OnEvent,
    ) -> None:
        """The first of `logs` is for the log writer alone, so no reader sees uncommitted rows."""
        self.config = config
        """The config that was read, and the saved stations."""
        self._saved_stations: Mapping[str, SavedStation] = {}
        self.has_users = False
        """As the database last said."""
        self._loading_stations = asyncio.Lock()
        self.is_config_current = True
        """False after a reload that was refused."""
        self.membership = membership = Membership(cluster, self) if cluster else None
        lease_guard = LeaseGuard(logs[0], lambda: membership.id) if membership else None
        self.log_writer = LogWriter(
            logs[0], catalog, config.data_dir, self._on_written, lease_guard
        )
        self.log, self._catalog = logs[1], catalog
        self.awaited_database: str | None = None
        """Why the database could not be used at the start, until it can."""
        self.event_signal = EventSignal(self.log.events)
        self.station_statuses = StationStatuses(self.log_writer.announce)
        self.pool = WorkerPool(self._on_report, self._on_worker_exit)
        self.index = IndexService(catalog, self.log, lambda: self.config, membership)
        self.retention = RetentionEnforcer(self.log)
        self.unwritten_blocks = 0
        self.webhook_senders: dict[str, WebhookSender] = {}
        self._webhook_tasks: dict[str, asyncio.Task[None]] = {}
        self._on_event = on_event
        self._heard: set[str] = set()
        self._is_started = False
        self._reconfigured = asyncio.Event()
        self._held: Collection[str] | None = None if cluster is None else ()
        """The stations whose leases this node holds. None without a cluster, for all of them."""
        self._lingering: Collection[str] = ()
        self.station_statuses.set_stations(() if cluster else config.monitored)

    @classmethod
    @asynccontextmanager
    async def open(cls, config: Config, on_event: OnEvent) -> AsyncIterator[Daemon]:
        """Lock the data folder, open the stores, and yield a daemon that is ready to run."""
        folder, location = config.data_dir, config.location
        make_folder(folder)
        refusal = f"another daemon is already running on {folder}, and holds its lock"
        async with locked(folder / DAEMON_LOCK_NAME, DAEMON.lock_wait_s, refusal):
            outage = await _prepare_stores(location)
            location = replace(location, is_deferred=location.database_url is not None)
            async with (
                CatalogStore.open(
                    location, fails_fast=location.database_url is not None
                ) as catalog,
                PlayLog.open(location, fails_fast=True) as writer,
                PlayLog.open(location, fails_fast=True) as reader,
                ClusterStore.open(location, fails_fast=True) as cluster,
            ):
                daemon = cls(config, (writer, reader), catalog, cluster, on_event)
                daemon.awaited_database, daemon.log_writer.is_held = outage, outage is not None
                if outage is None:
                    await daemon.event_signal.refresh()
                    await daemon.load_saved_stations()
                yield daemon

    @property
    def not_ready_cause(self) -> str | None:
        """Why plays may not be reaching the log. None if all is well."""
        if cause := self.awaited_database or self.log_writer.failure_cause:
            return cause
        if self.membership and self.membership.failure_cause:
            return self.membership.failure_cause
        if not self._is_started:
            return "starting"
        if not self.can_listen:
            return "a worker is starting, or is waiting for the index"
        if self.membership and not self.membership.has_joined:
            return "joining the cluster"
        return self.index.not_ready_cause

    @property
    def can_listen(self) -> bool:
        return self._is_started and all(worker.is_ready for worker in self.pool.workers)

    def statuses(self) -> dict[str, StationStatus]:
        return {station: entry.status for station, entry in self.station_statuses.entries.items()}

    def unwritten_stations(self) -> set[str]:
        return self.log_writer.backlog.stations

    def listen_to(self, held: Collection[str], lingering: Collection[str]) -> None:
        self._held, self._lingering = set(held), set(lingering)
        self._assign()

    def close_plays_of(self, stations: Collection[str]) -> None:
        self.log_writer.interrupt(stations)

    def reconfigure(self, config: Config) -> None:
        self.config = with_saved_stations(config, self._saved_stations)
        self.is_config_current = True
        self._reconfigured.set()
        self.retention.wake()

    async def load_saved_stations(self) -> None:
        """Read the saved stations, and apply them if they have changed."""
        async with self._loading_stations:
            self.has_users = await self.log.users.exist()
            if (saved := await self.log.saved_stations.all()) != self._saved_stations:
                self._saved_stations, self.config = saved, with_saved_stations(self.config, saved)
                self._reconfigured.set()

    async def run(self) -> None:
        """Run until cancelled, and then close and write the open plays."""
        if self.awaited_database is None:
            await self.index.updater.prepare()
        await self.log_writer.recover()
        loops: list[Callable[[], Coroutine[Any, Any, None]]] = [
            self.log_writer.run,
            self.event_signal.run,
            self.index.run_searches,
            self._follow_saved_stations,
            partial(self.retention.run, lambda: self.config),
            CampaignChecker(self.log, lambda: self.config, self._is_leader).run,
            BackgroundLearner(lambda: self.config, self._is_leader).run,
            Notifier(lambda: self.config, self._is_leader).run,
        ]
        if membership := self.membership:
            if self.awaited_database is not None:
                self._listen_without_database(membership)
            loops.append(partial(self._run_as_node, membership))
        else:
            loops.append(self.index.run_updates)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_applying_config(tasks))
                for coroutine in loops:
                    tasks.create_task(coroutine())
                try:
                    await expire_old_rows(self.log, self._is_leader)
                finally:
                    if membership:
                        await membership.hand_over()
        except* NewerFormatError as group:
            raise group.exceptions[0] from None
        finally:
            self._is_started = False
            await self.pool.stop()
            await self.log_writer.close()
            if membership:
                await membership.leave()

    async def _follow_saved_stations(self) -> None:
        """Notice what commands and other nodes save."""
        while True:
            await asyncio.sleep(DAEMON.station_poll_interval_s)
            if self.awaited_database is None:
                with suppress(StorageError):  # the log writer reports it
                    await self.load_saved_stations()

    def _listen_without_database(self, membership: Membership) -> None:
        if self.index.updater.count_indexed():
            log.error("%s. Plays are kept until it is back", self.awaited_database)
            membership.listen_without_leases()
            self._is_started = True
        else:
            log.error("%s. This node has no index to listen with yet", self.awaited_database)

    async def _run_as_node(self, membership: Membership) -> None:
        """Wait for the database, and then run the index updater, membership and remote jobs."""
        await self._await_database(membership)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.index.run_updates())
            tasks.create_task(membership.run())
            tasks.create_task(run_remote_jobs(membership, self, self.index))

    async def _await_database(self, membership: Membership) -> None:
        """Wait until it can be used. Raises NewerFormatError if a newer release migrated it."""
        while self.awaited_database is not None:
            try:
                await self._catalog.revision()
                await membership.store.nodes.all()
                await self.load_saved_stations()
                await self._store_config(self.config)  # or no webhook would get the plays that wait
            except NewerFormatError:
                raise
            except StorageError as error:
                if str(error) != self.awaited_database:
                    log.error("%s", error)
                self.awaited_database = str(error)
                await asyncio.sleep(DAEMON.database_retry_s)
            else:
                log.info("the database is back")
                await self.event_signal.refresh()
                self.awaited_database, self.log_writer.is_held = None, False

    def _is_leader(self) -> bool:
        return self.membership is None or self.membership.is_leader

    def _assign(self) -> None:
        stations = self.config.monitored
        held = [it for it in stations if self._held is None or it.id in self._held]
        self.station_statuses.set_stations(held)
        self.pool.assign(
            self.config,
            [it.id for it in held] + [it.id for it in stations if it.id in self._lingering],
        )

    async def _keep_applying_config(self, tasks: asyncio.TaskGroup) -> None:
        applied = None
        while True:
            self._reconfigured.clear()
            config = self.config
            try:
                await self._store_config(config)
                is_stored = True
            except StorageError:  # the log writer gets the same error, and reports it
                is_stored = False
            if config is not applied:
                self._assign()
                self._start_webhook_senders(config, tasks)
                applied, self._is_started = config, True
            await (
                self._reconfigured.wait() if is_stored else asyncio.sleep(DAEMON.database_retry_s)
            )

    async def _store_config(self, config: Config) -> None:
        async with self.log.transaction():
            elsewhere = await self.membership.stations_of_others() if self.membership else ()
            await self.log.history.watch([station.record for station in config.station], elsewhere)
            await self.log.events.subscribe({queue_key(it): it.events for it in config.webhook})
        if self.membership is None:  # in a cluster, another node may hear a station at any time
            new = {it.id for it in config.monitored} - self._heard - self.pool.unheard
            self._heard |= {it for it in new if await self.log.history.was_ever_heard(it)}
            self.pool.unheard |= new - self._heard

    def _start_webhook_senders(self, config: Config, tasks: asyncio.TaskGroup) -> None:
        wanted = {queue_key(webhook): webhook for webhook in config.webhook}
        for receiver in self.webhook_senders.keys() - wanted.keys():
            del self.webhook_senders[receiver]
            self._webhook_tasks.pop(receiver).cancel()
        for receiver, webhook in wanted.items():
            if receiver not in self.webhook_senders:
                self.webhook_senders[receiver] = WebhookSender(
                    webhook, self.log, self.event_signal, self._is_leader
                )
                self._webhook_tasks[receiver] = tasks.create_task(
                    self.webhook_senders[receiver].run()
                )
            self.webhook_senders[receiver].reconfigure(webhook)

    def _on_report(self, report: WorkerReport, reply: Callable[[ColdReply], None]) -> None:
        self.log_writer.add(report)
        self.index.answer_worker(report.cold_queries, reply)
        self.unwritten_blocks += report.unwritten_blocks
        for status in report.statuses:
            self.station_statuses.update(status)
            if status.last_audio_ms:
                self._heard.add(status.station)
                self.pool.unheard.discard(status.station)

    def _on_worker_exit(self, stations: Collection[str]) -> None:
        self.log_writer.interrupt(stations)
        self.station_statuses.reset(stations)

    def _on_written(self, events: Sequence[Event]) -> None:
        for event in events:
            self.station_statuses.count(event)
            self._on_event(event)
        if events:
            self.index.note_events(events)
            self.event_signal.wake()


async def _prepare_stores(location: DataLocation) -> str | None:
    """Check and migrate the stores. Returns the cause if the database server is away."""
    try:
        async with (
            PlayLog.open(location, create=False),  # refuses a newer one before anything is made
            CatalogStore.open(location),
            ClusterStore.open(location),
        ):
            return None
    except DatabaseUnavailableError as error:
        return str(error)
