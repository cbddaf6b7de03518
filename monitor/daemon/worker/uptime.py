"""Records one station's states as spans of time, from which coverage is computed."""

import secrets
import time
from dataclasses import replace

from monitor.daemon.worker.settings import PIPELINE
from monitor.sources.clock import StreamClock
from monitor.store.plays.history import State, StateSpan


def wall_offset_s() -> float:
    """Return what must be added to monotonic time, at this moment, to get epoch time."""
    return time.time() - time.monotonic()


def epoch_ms_of(clock: StreamClock, audio_s: float) -> int:
    """Return the time of day at which a position in a stream aired."""
    return round(1000 * (clock.aired_s(audio_s) + wall_offset_s()))


class UptimeTracker:
    """Records the periods in which a station was heard, silent or down, until they are reported.

    Times are given in monotonic seconds, and the spans hold epoch milliseconds.
    """

    def __init__(self, station: str) -> None:
        self._station = station
        self._offset_s = wall_offset_s()
        self._finished: list[StateSpan] = []
        self.has_changed = True
        self.current = self._span("connecting", "", self._ms(time.monotonic()))

    def enter(self, state: State, cause: str, at_s: float) -> None:
        """Change state at `at_s`, which may be past: dead air is known only once it has lasted."""
        if (state, cause) != (self.current.state, self.current.cause):
            at_ms = max(self._ms(at_s), self.current.start_ms)
            self._finished.append(replace(self.current, end_ms=at_ms))
            self.current, self.has_changed = self._span(state, cause, at_ms), True

    @property
    def known_until_s(self) -> float:
        return self.current.end_ms / 1000 - self._offset_s

    def extend(self, until_s: float) -> None:
        if abs(wall_offset_s() - self._offset_s) > PIPELINE.clock_step_s:
            self._finished.append(self.current)
            self._offset_s = wall_offset_s()
            self.current = self._span(self.current.state, self.current.cause, self._ms(until_s))
        self.current = replace(self.current, end_ms=max(self._ms(until_s), self.current.end_ms))

    def note_gap(self, state: State, cause: str, from_s: float, until_s: float) -> None:
        """Record a past stretch that has turned out not to have been heard."""
        gap = self._span(state, cause, self._ms(from_s))
        self._finished.append(replace(gap, end_ms=self._ms(until_s)))

    def close(self) -> list[StateSpan]:
        return [*self._finished, self.current]

    def take_spans(self, is_due: bool) -> list[StateSpan]:
        """Return the newly finished spans, and the open one if it is new or `is_due`."""
        spans, self._finished = self._finished, []
        if is_due or self.has_changed:
            spans.append(replace(self.current, open_at_ms=round(time.time() * 1000)))
        self.has_changed = False
        return spans

    def _ms(self, monotonic_s: float) -> int:
        return round((monotonic_s + self._offset_s) * 1000)

    def _span(self, state: State, cause: str, at_ms: int) -> StateSpan:
        return StateSpan(secrets.token_hex(8), self._station, state, cause, at_ms, at_ms)
