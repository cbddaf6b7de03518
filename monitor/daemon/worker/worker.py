"""Runs the stations that are assigned to a worker process, and reports on them."""

import asyncio
import gc
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.base.memory import keep_releasing_memory
from monitor.base.waiting import wait_for
from monitor.daemon.messages import Assignment, ColdReply, PlayUpdate, WorkerReport, encode, receive
from monitor.daemon.worker.archive_writer import ArchiveWriter
from monitor.daemon.worker.cold_requests import ColdRequests
from monitor.daemon.worker.connection import StationConnection
from monitor.daemon.worker.loudness import LoudnessRecorder
from monitor.daemon.worker.scheduler import Scheduler
from monitor.daemon.worker.settings import WORKER
from monitor.daemon.worker.stream_archiver import StreamArchiver
from monitor.daemon.worker.warm_up import WARM_UPS
from monitor.recognition.index.cold import ColdQuery
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.plays.loudness import LoudnessBlock
from monitor.store.plays.sounds import SoundSpan
from monitor.store.plays.unsearched import UnsearchedPeriod


@dataclass(frozen=True, slots=True)
class _StationTask:
    """A station's connection, and the asyncio task that runs it."""

    settings: object
    """The parts of the config that it uses. It is restarted only if they change."""
    connection: StationConnection
    task: asyncio.Task[None]


class Worker:
    """A child process that monitors its share of the stations, and reports their plays."""

    def __init__(self, configs: asyncio.StreamReader, reports: asyncio.StreamWriter) -> None:
        self._configs, self._reports = configs, reports
        self._scheduler = Scheduler()
        self._archive_writer = ArchiveWriter()
        self._station_tasks: dict[str, _StationTask] = {}
        self._report = WorkerReport()
        self._cold_requests = ColdRequests(self._note_cold_query, self._note_unsearched)
        self._data_dir: Path | None = None
        self._index_stamp: object = None
        self._has_index = asyncio.Event()
        self._is_report_urgent = asyncio.Event()

    async def run(self) -> None:
        """Run until the main process closes the pipe, or dies."""
        self._archive_writer.start()
        async with asyncio.TaskGroup() as tasks:
            loops = self._run_scheduler(), self._keep_reporting(), keep_releasing_memory()
            background = [tasks.create_task(coroutine) for coroutine in loops]
            while (message := await receive(self._configs)) is not None:
                if isinstance(message, ColdReply):
                    self._cold_requests.deliver(message)
                else:
                    await self._assign(message)
            await self._stop_stations(list(self._station_tasks))
            self._cold_requests.give_up()
            for task in background:
                task.cancel()
        await self._send()
        self._archive_writer.finish()

    async def _run_scheduler(self) -> None:
        for warm in WARM_UPS:
            await asyncio.to_thread(warm)
        gc.freeze()  # so that a full collection has only the stations' own objects to go through
        await self._has_index.wait()  # without one, time would count as heard and give no plays
        await self._scheduler.run()

    async def _assign(self, assignment: Assignment) -> None:
        config = assignment.config
        self._data_dir, self._archive_writer.config = config.data_dir, config
        self._refresh_index()
        wanted = {
            station.id: (
                (config.links(station), config.request_options(station)),
                (config.options(station.effort), config.dead_air),
                (config.archive.enabled, config.recording.enabled, station.loudness),
            )
            for station in config.station
        }
        await self._stop_stations(
            [name for name, it in self._station_tasks.items() if it.settings != wanted.get(name)]
        )
        new = [station for station in config.station if station.id not in self._station_tasks]
        for position, station in enumerate(new):
            archiver = partial(
                StreamArchiver, station.id, config, self._archive_writer, self._note_sounds
            )
            loudness = partial(LoudnessRecorder, station.id, self._note_loudness)
            connection = StationConnection(
                station,
                config,
                self._scheduler,
                self._note_plays,
                archiver,
                station.id in assignment.unheard,
                loudness if station.loudness else None,
                self._cold_requests,
            )
            task = asyncio.create_task(_run_after(position * WORKER.stagger_s, connection))
            self._station_tasks[station.id] = _StationTask(wanted[station.id], connection, task)

    def _note_plays(self, plays: list[PlayUpdate]) -> None:
        self._report.plays += plays
        if any(update.is_first for update in plays):
            self._is_report_urgent.set()

    def _note_sounds(self, sounds: list[SoundSpan]) -> None:
        self._report.sounds += sounds

    def _note_loudness(self, block: LoudnessBlock) -> None:
        self._report.loudness.append(block)

    def _note_cold_query(self, number: int, query: ColdQuery) -> None:
        self._report.cold_queries[number] = query
        self._is_report_urgent.set()

    def _note_unsearched(self, period: UnsearchedPeriod) -> None:
        self._report.unsearched.append(period)

    async def _stop_stations(self, stations: list[str]) -> None:
        station_tasks = [self._station_tasks.pop(station) for station in stations]
        for station_task in station_tasks:
            station_task.task.cancel()
        await asyncio.gather(
            *(station_task.task for station_task in station_tasks), return_exceptions=True
        )
        for station_task in station_tasks:
            if station_task.connection.uptime.current.state in ("connecting", "down"):
                station_task.connection.uptime.extend(time.monotonic())
            self._report.spans += station_task.connection.uptime.close()

    async def _keep_reporting(self) -> None:
        statuses_s = spans_s = 0.0
        while True:
            self._is_report_urgent.clear()
            now_s = time.monotonic()
            are_statuses_due = now_s - statuses_s >= WORKER.status_interval_s
            are_spans_due = are_statuses_due and now_s - spans_s >= WORKER.span_interval_s
            if are_statuses_due:
                statuses_s, spans_s = now_s, now_s if are_spans_due else spans_s
                self._refresh_index()
            with_updates = {update.play.station for update in self._report.plays}
            for station, station_task in self._station_tasks.items():
                if (
                    are_spans_due
                    or (are_statuses_due and not station_task.connection.is_between_turns)
                    or station in with_updates
                    or station_task.connection.uptime.has_changed
                ):
                    self._report.statuses.append(station_task.connection.take_status())
                    self._report.spans += station_task.connection.uptime.take_spans(are_spans_due)
            if (
                are_statuses_due
                or self._report.statuses
                or self._report.plays
                or self._report.cold_queries
            ):
                await self._send()
            await wait_for(self._is_report_urgent, WORKER.report_interval_s)

    async def _send(self) -> None:
        report, self._report = self._report, WorkerReport()
        report.is_ready, report.is_shedding = (
            self._scheduler.is_running,
            self._scheduler.is_shedding,
        )
        report.unwritten_blocks = self._archive_writer.take_unwritten_count()
        with suppress(ConnectionError):  # the main process has died, so the config pipe ends too
            self._reports.write(encode(report))
            await self._reports.drain()

    def _refresh_index(self) -> None:
        if self._data_dir is None:
            return
        whole, hot = IndexFolder(self._data_dir), IndexFolder(self._data_dir, is_hot=True)
        if (stamp := hot.listing_version() or whole.listing_version()) != self._index_stamp:
            with suppress(StorageError):  # the main process repairs it, and the stamp changes
                folder = IndexFolder.searched(self._data_dir)
                self._scheduler.index = folder.open(will_read_all=True)
                self._index_stamp = stamp
                self._has_index.set()


async def _run_after(delay_s: float, connection: StationConnection) -> None:
    await asyncio.sleep(delay_s)
    await connection.run()
