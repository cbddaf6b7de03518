"""The part that all transports share whose stream is one endless run of bytes."""

import asyncio
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from monitor.audio.demuxing.choice import HEAD_BYTES, demuxer_for
from monitor.audio.demuxing.demuxer import Demuxer
from monitor.audio.packets import Packet
from monitor.base.errors import AudioError, StreamError
from monitor.sources.parsers.icy import IcyReader
from monitor.sources.request_options import RequestOptions
from monitor.sources.resume_state import ResumeState
from monitor.sources.settings import CONTINUOUS
from monitor.sources.source import Chunk


@dataclass(slots=True)
class _Tail:
    """The last audio packets of a connection, kept to skip them if the next one repeats them."""

    packets: list[Packet] = field(default_factory=list)

    def end_in(self, packets: list[Packet]) -> int | None:
        """Return the position after the same packets in another connection's, if they are there."""
        tail, others = [it.data for it in self.packets], [it.data for it in packets]
        ends = (n for n, data in enumerate(others, 1) if data == tail[-1] and n >= len(tail))
        return next((n for n in ends if others[n - len(tail) : n] == tail), None)

    @property
    def is_distinctive(self) -> bool:
        return len({it.data for it in self.packets}) >= CONTINUOUS.least_distinct_packets


class ContinuousSource(ABC):
    """The base of sources that are one endless byte stream. It extracts their audio and titles.

    A renewed connection whose burst repeats the old one's last packets goes on after them.
    """

    not_audio_cause: str

    def __init__(
        self, options: RequestOptions, resume_state: ResumeState, icy_interval_bytes: int = 0
    ) -> None:
        self._options, self._tail = options, resume_state.get(_Tail)
        self._is_renewal = resume_state.is_renewal
        self._icy = IcyReader(icy_interval_bytes, options.demuxing.title_encoding)
        self._demuxer: Demuxer | None = None
        self._has_played = self._is_in_burst = False
        self._failure: StreamError | None = None

    async def read(self, idle_for_s: float | None = None) -> Chunk:
        if self._failure is not None:
            raise self._failure
        if self._has_played and not self._is_in_burst:
            await self._pause(_until_common_moment_s(idle_for_s or CONTINUOUS.usual_pause_s))
        packets, is_continuation = await self._next_packets(), False
        if self._is_renewal and self._tail.is_distinctive:
            packets, is_continuation = await self._after_overlap(packets)
        self._is_renewal, count = False, CONTINUOUS.overlap_packets
        self._tail.packets = (self._tail.packets + packets[-count:])[-count:]
        title = self._icy.title or (self._demuxer.title if self._demuxer else None)
        return Chunk(packets, title, is_continuation=is_continuation)

    @abstractmethod
    async def _receive(self) -> bytes:
        """Return the next bytes, or none at the end. It may wait indefinitely."""

    @abstractmethod
    async def _pause(self, pause_s: float) -> None:
        """Wait for up to this long, if that lets more bytes be received at once."""

    @abstractmethod
    async def _explained(self, cause: str | None) -> StreamError:
        """Return the error to raise for this cause, or for the end of the bytes if it is None."""

    async def _next_packets(self) -> list[Packet]:
        limits, unused_bytes, head = self._options.limits, 0, b""
        try:
            async with asyncio.timeout(limits.no_audio_s):
                while unused_bytes <= limits.garbage_bytes and (data := await self._receive()):
                    unused_bytes, head = unused_bytes + len(data), head + self._icy.feed(data)
                    if self._demuxer is None and len(head) < HEAD_BYTES:
                        continue
                    self._demuxer = self._demuxer or demuxer_for(
                        head[:HEAD_BYTES], self._options.demuxing
                    )
                    packets, head = self._demuxer.feed(head), b""
                    if packets:
                        self._has_played, self._is_in_burst = (
                            True,
                            len(data) >= CONTINUOUS.burst_bytes,
                        )
                        return packets
            if head:  # so short a stream has no audio, but its format may still have a name
                demuxer_for(head, self._options.demuxing).feed(head)
            is_garbage = unused_bytes > (limits.garbage_bytes if self._has_played else 0)
            cause = self.not_audio_cause if is_garbage else None
        except AudioError as error:
            cause = str(error)
        except TimeoutError:
            stalled = f"the stream stalled: no audio came for {limits.no_audio_s:g} s"
            cause = self.not_audio_cause if unused_bytes > CONTINUOUS.not_audio_bytes else stalled
        raise await self._explained(cause)

    async def _after_overlap(self, packets: list[Packet]) -> tuple[list[Packet], bool]:
        """Return the packets after the old connection's last, or all if those are not repeated."""
        until_s = time.monotonic() + CONTINUOUS.overlap_search_s
        while (end := self._tail.end_in(packets)) is None:
            is_large = sum(len(it.data) for it in packets) > CONTINUOUS.overlap_search_bytes
            if is_large or time.monotonic() > until_s:
                return packets, False
            try:
                packets += await self._next_packets()
            except StreamError as error:
                self._failure = error
                return packets, False
        return packets[end:] or await self._next_packets(), True


def _until_common_moment_s(wanted_s: float) -> float:
    """Return a pause of about this length that ends when other stations' pauses do."""
    step_s = CONTINUOUS.pause_step_s
    least_s = min(wanted_s, CONTINUOUS.max_pause_s - step_s)
    return least_s + -(time.monotonic() + least_s) % step_s
