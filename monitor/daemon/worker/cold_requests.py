"""Asks the main process to search the index on disk, and hands its answers to the streams."""

import asyncio
import itertools
from collections.abc import Callable
from functools import partial

from monitor.daemon.messages import ColdReply
from monitor.daemon.worker.settings import PIPELINE
from monitor.daemon.worker.uptime import epoch_ms_of
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.matching.matcher import Matcher
from monitor.sources.clock import StreamClock
from monitor.store.plays.unsearched import UnsearchedPeriod


class ColdRequests:
    """Numbers a worker's queries for the index on disk, and sees that each is answered once."""

    def __init__(
        self,
        send: Callable[[int, ColdQuery], None],
        on_unsearched: Callable[[UnsearchedPeriod], None],
    ) -> None:
        self.on_unsearched, self._send = on_unsearched, send
        self._numbers = itertools.count()
        self._receivers: dict[int, Callable[[ColdAnswer], None]] = {}

    def ask(self, query: ColdQuery, on_answer: Callable[[ColdAnswer], None]) -> None:
        self._receivers[number := next(self._numbers)] = on_answer
        self._send(number, query)

    def deliver(self, reply: ColdReply) -> None:
        self._receivers.pop(reply.number)(reply.answer)

    def give_up(self) -> None:
        """Answer every open query as not searched, since the worker is stopping."""
        for number in list(self._receivers):
            self.deliver(ColdReply(number, ColdAnswer()))


class StreamColdSearch:
    """Has one stream's queries searched on disk, and gives its matcher the tracks that are found.

    The time of a query that is not searched in full, or whose tracks come too late to be matched,
    is reported as unsearched.
    """

    def __init__(
        self, station: str, requests: ColdRequests, clock: StreamClock, matcher: Matcher
    ) -> None:
        self.on_answer: Callable[[], None] | None = None
        """Called once, at the next answer."""
        self._station, self._requests = station, requests
        self._clock, self._matcher = clock, matcher
        self._open_starts_s: list[float] = []
        self._found: list[tuple[ColdQuery, ColdAnswer]] = []
        self._has_ended = False

    @property
    def is_far_ahead(self) -> bool:
        """Whether so much audio has followed an open query that its answer could come too late."""
        until_s = self._matcher.history.until_s
        return until_s - min(self._open_starts_s, default=until_s) > PIPELINE.most_unanswered_s

    async def wait_for_answers(self) -> None:
        while self._open_starts_s:
            self.on_answer = (answered := asyncio.Event()).set
            await answered.wait()

    def match_found(self) -> None:
        """Match the tracks of the answers that have come. Call it before each batch."""
        found, self._found = self._found, []
        for query, answer in found:
            if query.start_s < self._matcher.history.from_s:
                self._report_unsearched(query)
            self._matcher.add_cold_tracks(query, answer.tracks)

    def send_queries(self, is_last: bool) -> None:
        """Send the queries that the last batch completed."""
        self._has_ended = is_last
        while self._matcher.cold_queries:
            query = self._matcher.cold_queries.pop()
            self._open_starts_s.append(query.start_s)
            self._requests.ask(query, partial(self._note_answer, query))

    def _note_answer(self, query: ColdQuery, answer: ColdAnswer) -> None:
        self._open_starts_s.remove(query.start_s)
        if not answer.is_complete or (answer.tracks and self._has_ended):
            self._report_unsearched(query)
        if answer.tracks:
            self._found.append((query, answer))
        on_answer, self.on_answer = self.on_answer, None
        if on_answer is not None:
            on_answer()

    def _report_unsearched(self, query: ColdQuery) -> None:
        edges_s = query.start_s, query.start_s + query.length_s
        start_ms, end_ms = (epoch_ms_of(self._clock, audio_s) for audio_s in edges_s)
        self._requests.on_unsearched(
            UnsearchedPeriod(self._station, start_ms, max(end_ms, start_ms + 1))
        )
