"""Buffers one connection's chunks until the scheduler processes them."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from monitor.base.errors import StreamError
from monitor.daemon.messages import PlayUpdate, StationStatus
from monitor.daemon.worker.pipeline import StreamPipeline
from monitor.daemon.worker.scheduler import Scheduler
from monitor.daemon.worker.settings import BUFFER, SCHEDULER
from monitor.daemon.worker.stages import Stages, run_alone
from monitor.daemon.worker.uptime import UptimeTracker
from monitor.sources.source import Chunk

log = logging.getLogger(__name__)


class AudioBuffer:
    """Holds a station's received audio until it is that station's turn to be recognised.

    Under overload it drops what it holds, records a gap, and goes on with a new pipeline.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        uptime: UptimeTracker,
        status: StationStatus,
        new_pipeline: Callable[[bool], StreamPipeline],
        on_plays: Callable[[list[PlayUpdate]], None],
    ) -> None:
        self._scheduler, self._uptime, self._status = scheduler, uptime, status
        self._new_pipeline, self._on_plays = new_pipeline, on_plays
        self._pipeline = new_pipeline(True)
        self._chunks: deque[Chunk] = deque()
        self._waiting_bytes = 0
        self._waiting_s = 0.0
        self._due_s: float | None = None
        self._left_in_turn: int | None = None
        self._turn_over = asyncio.Event()
        self._is_paced = False
        self._failure: StreamError | None = None

    @property
    def is_faster_than_real_time(self) -> bool:
        return self._pipeline.is_faster_than_real_time

    @property
    def takes_one_step(self) -> bool:
        return self._waiting_s <= BUFFER.step_s

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    @property
    def waited_s(self) -> float:
        return 0.0 if self._due_s is None else time.monotonic() - self._due_s

    @property
    def idle_for_s(self) -> float | None:
        """How much more audio would complete a batch. None if one is complete already."""
        lacking_s = self._pipeline.wanted_s + BUFFER.resampler_margin_s - self._waiting_s
        return lacking_s if lacking_s > 0 else None

    async def put(self, chunk: Chunk) -> None:
        """Add a chunk, waiting if the buffer is full. Raises StreamError if the pipeline failed."""
        if self._failure is not None:
            raise self._failure
        self._chunks.append(chunk)
        self._waiting_bytes += chunk.size_bytes
        self._waiting_s += chunk.duration_s or BUFFER.max_wait_s
        is_full = self._waiting_bytes > BUFFER.max_bytes
        is_late = chunk.arrived_s - self._chunks[0].arrived_s > BUFFER.max_wait_s
        if is_full or is_late or self.idle_for_s is None:
            self._ask_for_turn()
        if is_full:
            await self._turn_over.wait()
        # A loop that is served as fast as we read would fill the log, and take a whole core.
        is_looping = self._uptime.current.state == "looping"
        self._is_paced = is_looping and (self._is_paced or self.is_faster_than_real_time)
        if self._is_paced:
            await asyncio.sleep(BUFFER.loop_sleep_s_per_s * (chunk.duration_s or BUFFER.max_wait_s))

    async def drain(self) -> None:
        """Wait until every buffered chunk is processed, and a burst's queries are answered."""
        while self._chunks:
            self._ask_for_turn()
            await self._turn_over.wait()
        if self._pipeline.cold_search and self.is_faster_than_real_time:
            await self._pipeline.cold_search.wait_for_answers()

    def close(self) -> None:
        """Finish the pipeline at once, which ends its open plays."""
        is_brief = (
            self._waiting_bytes <= BUFFER.max_closing_bytes and not self._scheduler.is_shedding
        )
        while self._chunks and is_brief and self._scheduler.is_running:
            with self._guarded():
                run_alone(self._step())
        self._clear()
        with self._guarded():
            self._on_plays(self._pipeline.finish(self._scheduler.index))
        self._failure = None  # its traceback leads back here, and the cycle would keep all this

    def work(self, lag_s: float) -> Stages[bool]:
        cold_search = self._pipeline.cold_search
        if (
            self._chunks
            and cold_search
            and cold_search.is_far_ahead
            and self.is_faster_than_real_time
        ):
            cold_search.on_answer = partial(self._scheduler.submit, self)  # the turn goes on then
            return False
        if self._left_in_turn is None:
            self._left_in_turn, self._status.lag_s = len(self._chunks), lag_s
            is_overflowing = self._waiting_bytes > BUFFER.max_bytes and self._scheduler.is_shedding
            if (
                self._chunks
                and not self.is_faster_than_real_time
                and (lag_s > SCHEDULER.drop_lag_s or is_overflowing)
            ):
                with self._guarded():
                    self._drop()
        if self._chunks:
            with self._guarded():
                yield from self._step()
        if self._chunks and self._left_in_turn > 0:
            return True
        self._left_in_turn = self._due_s = None
        self._turn_over.set()
        if self.idle_for_s is None:
            self._ask_for_turn()
        return False

    def _ask_for_turn(self) -> None:
        if self._due_s is None:
            self._due_s = time.monotonic()
            self._turn_over.clear()
            self._scheduler.submit(self)

    def _step(self) -> Stages[None]:
        pipeline, status = self._pipeline, self._status
        before_s = pipeline.decoder.decoded_s
        while self._chunks and pipeline.decoder.decoded_s - before_s < BUFFER.step_s:
            chunk = self._chunks.popleft()
            self._waiting_bytes -= chunk.size_bytes
            self._waiting_s -= chunk.duration_s or BUFFER.max_wait_s
            self._left_in_turn = (self._left_in_turn or 1) - 1
            pipeline.decode(chunk)
        yield
        pipeline.recognizer.matcher.uses_deep_search = (
            not self._scheduler.is_shedding or pipeline.is_faster_than_real_time
        )
        self._on_plays((yield from pipeline.recognise(self._scheduler.index)))
        status.audio_s += pipeline.decoder.decoded_s - before_s
        status.level_dbfs = round(pipeline.meter.level_dbfs, 1)
        status.loudness_lufs = pipeline.loudness.recent_lufs if pipeline.loudness else None
        status.codec = pipeline.decoder.codec
        status.is_channel_inverted = pipeline.decoder.polarity.is_inverted

    def _drop(self) -> None:
        """Drop the buffered audio and start a new pipeline. The log joins plays across the gap."""
        from_s, until_s = self._pipeline.arrived_s or 0.0, self._chunks[-1].arrived_s
        self._clear()
        finished, self._pipeline = self._pipeline, self._new_pipeline(False)
        self._on_plays(finished.finish(self._scheduler.index))
        self._uptime.enter("overloaded", "the machine fell behind, and audio was dropped", from_s)
        self._uptime.extend(until_s)
        self._status.dropped_s += until_s - from_s

    def _clear(self) -> None:
        self._chunks.clear()
        self._waiting_bytes, self._waiting_s = 0, 0.0

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Keep any error for `put`, so that it ends only this connection."""
        try:
            yield
        except Exception as error:
            if not isinstance(error, StreamError):
                log.exception("%s: internal error", self._status.station)
            self._failure = (
                error if isinstance(error, StreamError) else StreamError("internal error")
            )
            self._clear()
