"""Derives from a station's history the gaps in which it was not heard."""

from bisect import bisect_left, bisect_right
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

from monitor.store.plays.history import (
    RECORDING,
    HistoryTable,
    State,
    StateSpan,
    StationRecord,
)
from monitor.store.plays.periods import Period, overlaps
from monitor.store.plays.settings import READING

# A running daemon writes its open spans more often than this.
_FRESH_MS = 12_000
_NOT_WATCHED = "the daemon was stopped, or was not watching this station"


class Gap(NamedTuple):
    """A period in which a station was not heard, with the state and its cause."""

    start_ms: int
    end_ms: int
    state: State
    cause: str

    @property
    def duration_s(self) -> float:
        return (self.end_ms - self.start_ms) / 1000


@dataclass(frozen=True, slots=True)
class Coverage:
    """How much of a period one station was monitored, and the gaps in which it was not."""

    station: str
    start_ms: int
    end_ms: int
    gaps: list[Gap]
    left_out_ms: int = 0
    """The time in the period that was not asked about, and so is neither heard nor a gap."""

    def only(self, parts_ms: Sequence[tuple[int, int]]) -> "Coverage":
        """Return the coverage of some parts of the period, which must be in order and apart."""
        gaps = [
            gap._replace(start_ms=start_ms, end_ms=end_ms)
            for gap in self.gaps
            for start_ms, end_ms in overlaps(parts_ms, (gap.start_ms, gap.end_ms))
        ]
        kept_ms = sum(end_ms - start_ms for start_ms, end_ms in parts_ms)
        return replace(self, gaps=gaps, left_out_ms=self.end_ms - self.start_ms - kept_ms)

    def during(self, period_ms: Period) -> "Coverage":
        """Return the coverage of what another period has of this one. Apply it before `only`."""
        start_ms = min(max(period_ms[0], self.start_ms), self.end_ms)
        end_ms = min(max(period_ms[1], self.start_ms), self.end_ms)
        return Coverage(self.station, start_ms, end_ms, gaps_during(self.gaps, start_ms, end_ms))

    @property
    def duration_s(self) -> float:
        return (self.end_ms - self.start_ms - self.left_out_ms) / 1000

    @property
    def unheard_s(self) -> float:
        return sum([gap.end_ms - gap.start_ms for gap in self.gaps]) / 1000

    @property
    def heard_s(self) -> float:
        return self.duration_s - self.unheard_s

    @property
    def heard_share(self) -> float:
        return self.heard_s / max(self.duration_s, 0.001)


async def coverages_of(
    history: HistoryTable,
    stations: Sequence[StationRecord],
    period_ms: tuple[int | None, int | None],
    now_ms: int,
) -> AsyncIterator[Coverage]:
    """Yield each station's coverage. An open end of the period is that end of its history."""
    for first in range(0, len(stations), READING.stations_together):
        some = stations[first : first + READING.stations_together]
        ids = [station.id for station in some]
        ends = await history.ends_of(ids)
        periods_ms = [_known_period_ms(it, ends.get(it.id), period_ms, now_ms) for it in some]
        starts_ms, ends_ms = zip(*periods_ms, strict=True)
        spans = await history.spans_of(ids, min(starts_ms), max(ends_ms))
        for name, own_ms in zip(ids, periods_ms, strict=True):
            yield Coverage(name, *own_ms, gaps_in(spans[name], *own_ms))


def _known_period_ms(
    station: StationRecord,
    ends: tuple[StateSpan, StateSpan] | None,
    period_ms: tuple[int | None, int | None],
    now_ms: int,
) -> Period:
    start_ms, end_ms = period_ms
    known_until_ms = now_ms
    if ends:
        first, last = ends
        is_running = is_current(last, now_ms)
        start_ms = first.start_ms if start_ms is None else start_ms
        if is_running or last.end_ms > now_ms or (end_ms is None and not station.is_watched):
            known_until_ms = last.end_ms
    end_ms = known_until_ms if end_ms is None else min(end_ms, known_until_ms)
    return end_ms if start_ms is None else min(start_ms, end_ms), end_ms


def is_current(span: StateSpan, now_ms: int) -> bool:
    """Return whether a running daemon is still extending a span."""
    return span.open_at_ms is not None and now_ms - span.open_at_ms < _FRESH_MS


def gaps_in(spans: Sequence[StateSpan], start_ms: int, end_ms: int) -> list[Gap]:
    gaps: list[Gap] = []
    for from_ms, until_ms, covering in _stretches(spans, start_ms, end_ms):
        span = covering[0] if len(covering) == 1 else _deciding(covering)
        if span and span.state == "listening":
            continue
        state, cause = (span.state, span.cause) if span else ("stopped", _NOT_WATCHED)
        if gaps and (gaps[-1].end_ms, gaps[-1].state, gaps[-1].cause) == (from_ms, state, cause):
            gaps[-1] = gaps[-1]._replace(end_ms=until_ms)
        else:
            gaps.append(Gap(from_ms, until_ms, state, cause))
    return gaps


def gaps_during(gaps: Sequence[Gap], start_ms: int, end_ms: int) -> list[Gap]:
    """Return what a period has of gaps that are in order."""
    first = bisect_right(gaps, start_ms, key=attrgetter("end_ms"))
    after_last = bisect_left(gaps, end_ms, key=attrgetter("start_ms")) if start_ms < end_ms else 0
    return [
        gap
        if start_ms <= gap.start_ms and gap.end_ms <= end_ms
        else Gap(max(gap.start_ms, start_ms), min(gap.end_ms, end_ms), gap.state, gap.cause)
        for gap in gaps[first:after_last]
    ]


def _deciding(spans: Sequence[StateSpan]) -> StateSpan | None:
    """Return the one of overlapping spans that counts: any node that listened was enough."""
    by_node = {span.node: span for span in sorted(spans, key=_precedence)}.values()
    return max(by_node, key=lambda it: (it.state == "listening", _precedence(it)), default=None)


def _precedence(span: StateSpan) -> tuple[bool, bool, int]:
    """Rank overlapping spans: a recording first, then a state in which nothing was heard."""
    return span.cause == RECORDING, span.state != "listening", span.start_ms


def _stretches(
    spans: Sequence[StateSpan], start_ms: int, end_ms: int
) -> Iterator[tuple[int, int, list[StateSpan]]]:
    """Cut the period at every edge of a span, and yield each part with the spans over it."""
    waiting = sorted(spans, key=attrgetter("start_ms"), reverse=True)
    covering: list[StateSpan] = []
    from_ms = start_ms
    while from_ms < end_ms:
        while waiting and waiting[-1].start_ms <= from_ms:
            covering.append(waiting.pop())
        until_ms = waiting[-1].start_ms if waiting and waiting[-1].start_ms < end_ms else end_ms
        earlier, covering = covering, []
        for span in earlier:
            if span.end_ms > from_ms:
                covering.append(span)
                until_ms = min(span.end_ms, until_ms)
        yield from_ms, until_ms, covering
        from_ms = until_ms
