"""Keeps one station connected, through every failure, until it is cancelled."""

import asyncio
import logging
import random
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from monitor.base.errors import StreamError
from monitor.config.model import Config, Station
from monitor.daemon.messages import PlayUpdate, StationStatus
from monitor.daemon.worker.audio_buffer import AudioBuffer
from monitor.daemon.worker.cold_requests import ColdRequests
from monitor.daemon.worker.loudness import LoudnessRecorder
from monitor.daemon.worker.pipeline import StreamPipeline
from monitor.daemon.worker.retry_policy import RetryPolicy
from monitor.daemon.worker.scheduler import Scheduler
from monitor.daemon.worker.settings import RECONNECT
from monitor.daemon.worker.stream_archiver import StreamArchiver
from monitor.daemon.worker.uptime import UptimeTracker
from monitor.recognition.matching.loops import LoopDetector
from monitor.recognition.matching.settings import LOOPS
from monitor.sources.opener import SourceOpener, Stream
from monitor.sources.resume_state import Wanted

log = logging.getLogger(__name__)

_SAME_FILE = "every connection gets the same short file"


class StationConnection:
    """Reads one station into an audio buffer, reconnecting and using backup URLs as needed.

    It owns what outlives a single connection: the status, the uptime and the loop detector. A
    connection that was working is first *renewed* from its own URL. If that goes on from the same
    audio, so does the buffer, and there is no gap.
    """

    def __init__(
        self,
        station: Station,
        config: Config,
        scheduler: Scheduler,
        on_plays: Callable[[list[PlayUpdate]], None],
        new_archiver: Callable[[], StreamArchiver],
        is_unheard: bool = False,
        new_loudness: Callable[[], LoudnessRecorder] | None = None,
        cold_requests: ColdRequests | None = None,
    ) -> None:
        """Only a station that `is_unheard` so far reads a playlist that has ended already."""
        self.uptime = UptimeTracker(station.id)
        self._status = StationStatus(station.id)
        self._links = config.links(station)
        self._request_options = config.request_options(station)
        wanted: Wanted = "live or ended" if is_unheard else "live"
        self._openers = [
            SourceOpener(it, self._request_options, wanted=wanted) for it in self._links
        ]
        self._retry_policy = RetryPolicy(len(self._links))
        self._loops = loops = LoopDetector()
        options = config.options(station.effort)

        def new_pipeline(is_new_connection: bool) -> StreamPipeline:
            return StreamPipeline(
                self.uptime,
                loops,
                options,
                config.dead_air,
                new_archiver(),
                is_new_connection,
                new_loudness() if new_loudness else None,
                cold_requests,
            )

        self._new_buffer = partial(
            AudioBuffer, scheduler, self.uptime, self._status, new_pipeline, on_plays
        )
        self._buffer: AudioBuffer | None = None
        self._last_arrival_s: float | None = None
        """When the newest chunk arrived. None while there is no connection that has had audio."""
        self._began_s = self._segment_s = 0.0
        self._was_repeat = False

    async def run(self) -> None:
        while True:
            url_index, wait_s = self._retry_policy.next(time.monotonic())
            await asyncio.sleep(wait_s)
            self._start_stream()
            # No variable keeps the error, since its traceback holds all that the connection had.
            self._note_end(url_index, await self._listen_until_failure(url_index))

    @property
    def is_between_turns(self) -> bool:
        """Whether it is heard, and has had no turn and awaits none since its last status."""
        is_heard = self._buffer is not None and self.uptime.current.state == "listening"
        return is_heard and not (self._status.audio_s or (self._buffer and self._buffer.waited_s))

    def take_status(self) -> StationStatus:
        """Return the station's status, and reset the counts that are reported as increments."""
        span, status = self.uptime.current, self._status
        # Only audio prolongs a connection's history, or a stall that ends it would count as heard.
        if self._last_arrival_s is None:
            self.uptime.extend(time.monotonic())
        lag_s = max(status.lag_s, self._buffer.waited_s) if self._buffer else 0.0
        snapshot = replace(
            status, state=span.state, cause=span.cause, since_ms=span.start_ms, lag_s=lag_s
        )
        status.audio_s, status.dropped_s, status.reconnects = 0.0, 0.0, 0
        return snapshot

    def _start_stream(self) -> None:
        self._began_s, self._last_arrival_s = time.monotonic(), None
        self._loops.start_stream()

    def _note_end(self, url_index: int, failure: StreamError) -> None:
        now_s, began_s, uptime = time.monotonic(), self._began_s, self.uptime
        lasted_s = (self._last_arrival_s or began_s) - began_s
        # A long recording that is played in real time is a programme, even if it is repeated.
        is_repeat = self._loops.repeated_previous_stream and lasted_s < LOOPS.longest_s
        self._retry_policy.note_end(
            url_index, now_s, 0.0 if is_repeat else lasted_s, failure.retry_after_s
        )
        self._was_repeat = is_repeat
        self._status.reconnects += 1
        self._status.title, self._status.level_dbfs, self._status.lag_s = "", None, 0.0
        self._status.is_channel_inverted = False
        if is_repeat:
            uptime.note_gap("looping", _SAME_FILE, began_s, now_s)
            uptime.enter("looping", _SAME_FILE, now_s)
        # Backups that fail for other causes would otherwise start a new span at every try.
        elif url_index == 0 or uptime.current.state != "down":
            uptime.enter(
                "down", str(failure), uptime.known_until_s if self._last_arrival_s else now_s
            )
        self._last_arrival_s = None

    async def _listen_until_failure(self, url_index: int) -> StreamError:
        try:
            await self._listen(url_index)
        except StreamError as error:
            return error
        except Exception:
            log.exception("%s: internal error", self._status.station)
            return StreamError("internal error")
        return StreamError("going back from the backup to the station's own URL")

    async def _listen(self, url_index: int) -> None:
        """Listen until a StreamError. On a backup, return once the station's own URL works."""
        recovery = asyncio.create_task(self._await_recovery()) if url_index else None
        broken_by: StreamError | None = None
        renew_until_s = 0.0
        try:
            while True:
                is_open = False
                try:
                    async with self._openers[url_index].open(broken_by is not None) as stream:
                        is_open = True
                        return await self._receive(stream, url_index, broken_by, recovery)
                except StreamError as error:
                    if is_open:
                        broken_by = StreamError(str(error))
                        renew_until_s = (
                            time.monotonic() + RECONNECT.renewal_segments * self._segment_s
                        )
                    if (wait_s := self._renewal_wait_s(error, is_open, renew_until_s)) is None:
                        raise
                await asyncio.sleep(wait_s)
        finally:
            self._close_buffer()
            if recovery:
                recovery.cancel()

    def _renewal_wait_s(self, error: StreamError, was_open: bool, until_s: float) -> float | None:
        """Return the wait before an attempt to renew the connection, or None if there is none."""
        if self._buffer is None or self._buffer.has_failed or self._was_repeat:
            return None
        left_s = max(until_s - time.monotonic(), 0.0)
        if not was_open:
            wait_s = max(self._segment_s / 2, error.retry_after_s)
            return wait_s if 0 < wait_s < left_s else None
        is_steady = (self._last_arrival_s or 0.0) - self._began_s >= RECONNECT.steady_s
        if error.retry_after_s > left_s or not (is_steady or self._segment_s):
            return None
        return max(random.uniform(0.5, 1) * RECONNECT.first_wait_s, error.retry_after_s)

    async def _receive(
        self,
        stream: Stream,
        url_index: int,
        broken_by: StreamError | None,
        recovery: asyncio.Task[None] | None,
    ) -> None:
        """Fill the buffer from an open stream. After a StreamError it stays open, for a renewal."""
        if stream.first.is_continuation:
            self._status.reconnects += 1
        elif broken_by is not None:
            self._close_buffer()
            self._note_end(url_index, broken_by)
            self._start_stream()
        self._buffer, self._status.is_on_backup = self._buffer or self._new_buffer(), url_index > 0
        try:
            await self._fill_buffer(stream, self._buffer, recovery)
        except StreamError:
            await self._buffer.drain()
            raise
        except asyncio.CancelledError:
            self._close_buffer()  # before the source, since a command can be slow to stop
            raise

    def _close_buffer(self) -> None:
        buffer, self._buffer = self._buffer, None
        if buffer is not None:
            buffer.close()

    async def _fill_buffer(
        self, stream: Stream, buffer: AudioBuffer, recovery: asyncio.Task[None] | None
    ) -> None:
        chunk = stream.first
        while recovery is None or not recovery.done():
            self._last_arrival_s, self._segment_s = chunk.arrived_s, chunk.segment_s
            self._status.last_audio_ms = round(time.time() * 1000)
            self._status.title = chunk.title or ""
            await buffer.put(chunk)
            chunk = await stream.source.read(buffer.idle_for_s)

    async def _await_recovery(self) -> None:
        """Try the station's own URL at intervals, and return once it plays."""
        while True:
            await asyncio.sleep(RECONNECT.return_interval_s)
            if not self._retry_policy.may_try(0, time.monotonic()):
                continue
            try:
                async with SourceOpener(self._links[0], self._request_options).open() as stream:
                    until_s = stream.first.arrived_s + RECONNECT.return_trial_s
                    while (await stream.source.read()).arrived_s < until_s:
                        pass
            except StreamError as error:
                self._retry_policy.note_end(
                    0, time.monotonic(), RECONNECT.return_interval_s, error.retry_after_s
                )
            else:
                self._retry_policy.note_recovery(0)
                return
