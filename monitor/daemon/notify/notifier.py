"""Turns events and schedules into queued messages, and sends each receiver's queue."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Coroutine, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from monitor.base.errors import MonitorError, StorageError
from monitor.config.model import Config
from monitor.config.receivers import Notify, Receiver, ScheduledReport
from monitor.daemon.notify.lines import line_for
from monitor.daemon.notify.notices import Notices, Wording
from monitor.daemon.notify.schedule import due_period, report_message, title_of
from monitor.daemon.settings import NOTIFY
from monitor.jobs.messages import send_message
from monitor.store.archive.disk_space import missing_free_bytes
from monitor.store.plays.events import KEPT_MS
from monitor.store.plays.history import StationRecord
from monitor.store.plays.log import PlayLog
from monitor.store.plays.messages import Message
from monitor.store.plays.play import from_ms, now, to_ms

log = logging.getLogger(__name__)


class Notifier:
    """Sends alerts and reports by e-mail or chat, so that an address that hangs holds up no other.

    A message is queued in the transaction that marks it as told, so a restart or a new leader
    neither loses nor repeats one. It can be sent twice only if the daemon dies just after sending.
    """

    def __init__(self, config: Callable[[], Config], is_leader: Callable[[], bool]) -> None:
        self._config, self._is_leader = config, is_leader

    async def run(self) -> None:
        tasks: dict[str, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as group:
            while True:
                config = self._config()
                wanted = {it.key: it for it in (*config.notify, *config.scheduled_report)}
                for key in tasks.keys() - wanted.keys():
                    tasks.pop(key).cancel()
                for key in wanted.keys() - tasks.keys():
                    tasks[key] = group.create_task(self._serve(wanted[key]))
                await asyncio.sleep(NOTIFY.poll_interval_s)

    async def _serve(self, receiver: Receiver) -> None:
        async with asyncio.TaskGroup() as group:
            if isinstance(receiver, Notify) and "disk.full" in receiver.events:
                group.create_task(self._watch_disk(receiver))
            group.create_task(self._keep_stepping(_Outbox(receiver).send_due))
            if isinstance(receiver, Notify):
                group.create_task(self._keep_stepping(_EventFollower(receiver, self._config).step))
            elif isinstance(receiver, ScheduledReport):
                group.create_task(self._keep_stepping(_Scheduler(receiver, self._config).step))

    async def _keep_stepping(self, step: Callable[[PlayLog], Any]) -> None:
        """Repeat a step on a connection of its own while this node leads, through any outage."""
        while True:
            try:
                if self._is_leader():
                    async with PlayLog.open(self._config().location, fails_fast=True) as play_log:
                        while self._is_leader():
                            await step(play_log)
                            await asyncio.sleep(NOTIFY.poll_interval_s)
            except StorageError:  # the log writer gets the same error, and reports it
                await asyncio.sleep(NOTIFY.first_retry_s)
            except Exception:  # no fault in a message or a report may stop the monitoring
                log.exception("a message could not be made")
                await asyncio.sleep(NOTIFY.max_retry_s)
            await asyncio.sleep(NOTIFY.poll_interval_s)

    async def _watch_disk(self, receiver: Notify) -> None:
        """Tell of this node's full disk directly, since no queue can be written then."""
        full_since_s, is_told = None, False
        while True:
            config = self._config()
            try:
                is_full = missing_free_bytes(config.data_dir, config.least_free_mb / 2) > 0
                full_since_s = (full_since_s or time.monotonic()) if is_full else None
                is_told = is_told and is_full
                if (
                    full_since_s
                    and not is_told
                    and time.monotonic() - full_since_s >= receiver.after_s
                ):
                    where = f"{config.data_dir} on {config.node.name or socket.gethostname()}"
                    body = f"The disk of {where} is nearly full. Plays wait in memory if it fills."
                    await send_message(receiver, Message("The monitor's disk is nearly full", body))
                    is_told = True
            except MonitorError as error:
                log.warning("a full disk could not be told of: %s", error)
                await asyncio.sleep(NOTIFY.max_retry_s)
            await asyncio.sleep(NOTIFY.disk_interval_s)


class _EventFollower:
    """Reads the log's events, and queues the alerts for one e-mail or chat address."""

    def __init__(self, rule: Notify, config: Callable[[], Config]) -> None:
        self._rule, self._config = rule, config
        self._number = 0
        """Events up to here changed nothing, so their position need not be stored."""

    async def step(self, play_log: PlayLog) -> None:
        rule, now_ms = self._rule, to_ms(now())
        stored = await play_log.messages.state_of(rule.key)
        notices = Notices.from_json(stored or {})
        before = notices.as_json()
        if stored is None:
            number = await play_log.events.number_before(now_ms - NOTIFY.look_back_ms)
        else:
            number = max(self._number, stored["event"])
        events = await play_log.events.after(number)
        messages = []
        if events or notices != Notices():
            stations = await play_log.history.stations()
            wording = _wording(stations, self._config())
            while events:
                for event in events:
                    if event.type.startswith("station."):
                        notices.note_station(event)
                    elif line := await line_for(play_log, event, rule.events, wording):
                        notices.note_line(line, now_ms)
                events = await play_log.events.after(number := events[-1].number)
            watched = {name for name, it in stations.items() if it.is_watched}
            messages = notices.take_due(rule, watched, wording, now_ms)
        is_behind = stored is None or number - stored["event"] > NOTIFY.most_unsaved_events
        if messages or is_behind or notices.as_json() != before:
            state = notices.as_json() | {"event": number}
            if not await _queue(play_log, rule, stored, state, messages):
                return
        self._number = number


class _Scheduler:
    """Queues a report for mailing each day, week or month, or the latest if several are due."""

    def __init__(self, report: ScheduledReport, config: Callable[[], Config]) -> None:
        self._report, self._config = report, config

    async def step(self, play_log: PlayLog) -> None:
        report, config = self._report, self._config()
        period = due_period(report, now(), ZoneInfo(config.timezone))
        stored, state = await play_log.messages.state_of(report.key), {"day": period[1].isoformat()}
        if stored is None:  # a new schedule begins with the next period
            await _queue(play_log, report, stored, state, [])
        elif stored["day"] < state["day"]:
            try:
                message = await report_message(config, report, period)
            except StorageError:
                raise
            except MonitorError as error:
                log.error("%s could not be made: %s", title := title_of(report, period), error)
                message = Message(f"{title} could not be made", f"The cause: {error}.")
            await _queue(play_log, report, stored, state, [message])


class _Outbox:
    """Sends the queued messages of one e-mail or chat address, and retries failures for a week."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._retry_s = NOTIFY.first_retry_s

    async def send_due(self, play_log: PlayLog) -> None:
        while queued := await play_log.messages.oldest(self._receiver.key):
            try:
                await _finished_on_stop(self._send(play_log, queued.number, queued.message))
            except MonitorError as error:
                is_given_up = to_ms(now()) - queued.created_ms > KEPT_MS
                log.warning(
                    "%s. It %s", error, "is given up" if is_given_up else "will be tried again"
                )
                if not is_given_up:
                    await asyncio.sleep(self._retry_s)
                    self._retry_s = min(2 * self._retry_s, NOTIFY.max_retry_s)
                    return
                await _remove_sent(play_log, queued.number)
            self._retry_s = NOTIFY.first_retry_s

    async def _send(self, play_log: PlayLog, number: int, message: Message) -> None:
        await send_message(self._receiver, message)
        await _remove_sent(play_log, number)


async def _finished_on_stop(work: Coroutine[Any, Any, None]) -> None:
    """Await work that gets a moment to finish if cancelled, so that a stop repeats no mail."""
    task = asyncio.create_task(work)
    try:
        await asyncio.shield(task)
    except asyncio.CancelledError:
        await asyncio.wait([task], timeout=NOTIFY.stop_wait_s)
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        raise


async def _remove_sent(play_log: PlayLog, number: int) -> None:
    """Take a message off its queue, waiting out a storage failure so that it is not sent again."""
    while True:
        try:
            async with play_log.transaction(exclusive=False):
                return await play_log.messages.remove(number)
        except StorageError:
            await asyncio.sleep(NOTIFY.first_retry_s)


async def _queue(
    play_log: PlayLog,
    receiver: Receiver,
    stored: Mapping[str, Any] | None,
    state: Mapping[str, Any],
    messages: list[Message],
) -> bool:
    """Store a receiver's state with its messages, unless another node has since. Says which."""
    async with play_log.transaction():
        if await play_log.messages.state_of(receiver.key) != stored:
            return False
        await play_log.messages.put(receiver.key, state, messages, to_ms(now()))
    return True


def _wording(stations: Mapping[str, StationRecord], config: Config) -> Wording:
    def record(name: str) -> StationRecord:
        return stations.get(name, StationRecord(name))

    def local_time(name: str, epoch_ms: int) -> str:
        moment = from_ms(epoch_ms).astimezone(ZoneInfo(record(name).timezone or config.timezone))
        return f"{moment:%H:%M:%S %Z} on {moment.day} {moment:%b}"

    return Wording(lambda name: record(name).name or name, local_time)
