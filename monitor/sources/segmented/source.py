"""The `Source` for any stream that comes in segments."""

import asyncio
import time
from collections.abc import AsyncGenerator
from typing import Protocol

from yarl import URL

from monitor.audio.packets import Packet
from monitor.base.errors import StreamError
from monitor.sources.http.failures import has_status
from monitor.sources.http.fetcher import Fetcher
from monitor.sources.parsers.listing import Listing, Segment
from monitor.sources.resume_state import ResumeState
from monitor.sources.segmented.position import Ahead, Place, Position, segments_after
from monitor.sources.segmented.reader import SegmentReader
from monitor.sources.segmented.timing import SegmentTiming
from monitor.sources.segmented.variants import Variants
from monitor.sources.settings import SEGMENTS
from monitor.sources.source import Chunk

_ENDED, _STOPPED = "the playlist has ended", "the playlist has stopped moving"


class SegmentLister(Protocol):
    """The interface of an HLS playlist or a DASH manifest, which lists audio segments."""

    @property
    def transport(self) -> str: ...

    @property
    def listing(self) -> Listing: ...

    @property
    def base(self) -> URL:
        """The URL that the listing's links are relative to."""

    async def refresh(self, timing: SegmentTiming) -> None:
        """Wait as long as the protocol asks, and then update `listing`. Raises StreamError."""


class SegmentedSource:
    """Receives an HLS or DASH station's audio, from where the last connection stopped.

    It gives up at the first failure, since a renewal may get the same audio with a new token or
    from another variant. Only a new connection passes over segments that fail.
    """

    def __init__(self, lister: SegmentLister, fetcher: Fetcher, resume_state: ResumeState) -> None:
        self.transport = lister.transport
        self._lister, self._reader = lister, SegmentReader(fetcher)
        self._no_audio_s = fetcher.request_options.limits.no_audio_s
        self._wanted, self._is_renewal = resume_state.wanted, resume_state.is_renewal
        self._position, self._timing = resume_state.get(Position), resume_state.get(SegmentTiming)
        self._variants = resume_state.get(Variants)
        self._last = self._position.last
        """The last segment received. `Position` has the last that was also returned."""
        self._moved_s = (
            self._last.received_s if self._last and self._is_renewal else time.monotonic()
        )
        self._has_played = self._has_received = False
        self._failures, self._failure = 0, StreamError(_STOPPED)
        self._listed_at_s = time.time()
        self._chunks = self._each_chunk()

    async def read(self, idle_for_s: float | None = None) -> Chunk:
        try:
            return await anext(self._chunks)
        except StreamError as error:
            self._variants.note_failure(error, self._has_played)
            raise

    async def close(self) -> None:
        await self._chunks.aclose()

    async def _each_chunk(self) -> AsyncGenerator[Chunk, None]:
        held: list[Chunk] = []
        while True:
            listing, self._listed_at_s = self._lister.listing, time.time()
            ahead = self._ahead(listing)
            is_holding = not held and ahead.lost_s is None and self._must_see_it_move(listing)
            async for chunk in self._fetch_all(ahead, listing):
                held.append(chunk)
                while held and (chunk.is_continuation or self._has_played or not is_holding):
                    self._position.last, self._has_played = self._last, True
                    yield held.pop(0)
            if listing.has_ended:
                raise StreamError(_ENDED)
            if time.monotonic() - self._moved_s > self._patience_s(listing):
                raise self._failure
            await self._lister.refresh(self._timing)

    def _ahead(self, listing: Listing) -> Ahead:
        if listing.has_ended and self._last is None and self._wanted != "live":
            return Ahead(listing.segments, None)
        segment_s, variant = self._timing.usual_s(listing), self._variants.current
        ahead = segments_after(self._last, listing, variant, segment_s, time.monotonic())
        if listing.has_ended and ahead.lost_s is None and not self._has_received:
            raise StreamError(_ENDED)
        if (
            listing.is_predicted
            and ahead.lost_s is None
            and len(listing.segments) > len(ahead.segments)
        ):
            # The list moves on with the clock. If the server is late, these must be waited for.
            self._last = Place(
                listing.segments[-len(ahead.segments) - 1], variant, time.monotonic()
            )
            self._is_renewal = False
        return ahead

    def _must_see_it_move(self, listing: Listing) -> bool:
        """Return whether undated segments may be old ones, in a playlist that has stopped."""
        return (
            self._wanted != "anything"
            and not listing.has_ended
            and not self._timing.is_dated(listing, self._listed_at_s)
            and self._timing.longest_s(listing) <= SEGMENTS.longest_held_segment_s
        )

    def _patience_s(self, listing: Listing) -> float:
        longest_s = self._timing.longest_s(listing)
        if self._variants.count > 1 and (self._has_received or self._is_renewal):
            return SEGMENTS.switch_segments * longest_s
        return max(SEGMENTS.stall_segments * longest_s, self._no_audio_s)

    async def _fetch_all(self, ahead: Ahead, listing: Listing) -> AsyncGenerator[Chunk, None]:
        """Yield a chunk for each of the segments that is new and can be had."""
        lost_s, may_repeat = ahead.lost_s, ahead.lost_s != 0
        for segment in ahead.segments:
            follows_break = segment.follows_break or lost_s != 0
            try:
                body = await self._fetch(segment, follows_break, listing)
                is_repeat = self._position.is_repeat(body) and may_repeat
                packets = [] if is_repeat else self._reader.packets(segment, body, follows_break)
            except StreamError as error:
                if not self._may_pass_over(segment, error, listing):
                    return
                length_s = segment.duration_s or self._timing.usual_s(listing)
                lost_s = None if lost_s is None else lost_s + length_s
                continue
            is_unbroken = is_repeat or lost_s == 0
            count = self._last.unbroken_count + (not is_repeat) if self._last and is_unbroken else 1
            self._last = Place(segment, self._variants.current, time.monotonic(), count)
            if packets:
                yield self._chunk(packets, segment, listing, lost_s)
            # A repeat shows that the segments up to it were received, too.
            lost_s, may_repeat = 0.0, is_repeat

    async def _fetch(self, segment: Segment, follows_break: bool, listing: Listing) -> bytes:
        try:
            return await self._reader.fetch(segment, self._lister.base, follows_break)
        except StreamError as error:
            if error.retry_after_s or segment.is_gap or listing.is_predicted:
                raise
        await asyncio.sleep(SEGMENTS.retry_s)
        return await self._reader.fetch(segment, self._lister.base, follows_break)

    def _may_pass_over(self, segment: Segment, error: StreamError, listing: Listing) -> bool:
        """Return whether to try the next segment, or else wait for this one. Or raise the error."""
        self._failure = error
        if listing.is_predicted and has_status(error, 404):
            waited_s = time.monotonic() - self._moved_s
            return not self._has_received or waited_s > self._patience_s(listing) / 2
        self._failures += 1
        if error.retry_after_s or (self._has_played and not listing.has_ended):
            raise error
        is_last_chance = segment is listing.segments[-1] and not (
            self._is_renewal or self._has_received
        )
        if self._failures < SEGMENTS.max_failures_in_a_row and not is_last_chance:
            return True
        if not self._is_renewal:  # or every connection would stop at the same few segments
            self._position.last = self._last and self._last._replace(
                segment=segment, unbroken_count=1
            )
        raise error

    def _chunk(
        self, packets: list[Packet], segment: Segment, listing: Listing, lost_s: float | None
    ) -> Chunk:
        is_continuation = self._is_renewal and not self._has_received and lost_s is not None
        chunk = Chunk(packets, self._reader.title, is_continuation=is_continuation)
        if self._has_received or is_continuation:
            chunk.lost_s = min(lost_s or 0.0, SEGMENTS.max_backlog_s)
        self._timing.note(segment, chunk.duration_s, follows_previous=lost_s == 0)
        chunk.segment_s = self._timing.longest_s(listing)
        if segment.aired_s is not None and self._timing.is_dated(listing, self._listed_at_s):
            chunk.aired_s = segment.aired_s - listing.clock_skew_s + time.monotonic() - time.time()
        self._moved_s, self._has_received, self._failures = time.monotonic(), True, 0
        self._failure = StreamError(_STOPPED)
        return chunk
