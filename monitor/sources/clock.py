"""Estimates when each moment of a stream's audio was on air, from the times at which it arrived.

Audio cannot arrive before it airs, so its *delay* (time of arrival less its position in the
audio) is only ever too high: by the opening burst, by a stall, by a busy machine. The lowest delay
nearby is therefore the true one. Looking both ways tells the cases apart:

- a stall that catches up has the same lowest delay before and after it;
- where audio was lost, the delay stays higher afterwards;
- where audio comes faster than real time, it keeps falling, and arrival is all that is known.

So the delay at a moment is the higher of the lowest before it and the lowest after it.
"""

import math
from collections import deque

import numpy as np

from monitor.sources.settings import CLOCK

_KEPT_S = CLOCK.max_burst_s + 2 * CLOCK.window_s

Loss = tuple[float, float]
"""A span of time for which the stream never sent its audio."""


class StreamClock:
    """Works out the time of day at which each position in a received stream was broadcast.

    Positions (`audio_s`) are seconds since the stream began. Times are on the monotonic clock, and
    are passed in: this class reads no clock.
    """

    def __init__(self) -> None:
        self.delay_s = math.inf
        """The delay of the newest audio."""
        self.segment_s = 0.0
        """The stream's segment length. Zero if it is continuous."""
        self._floor_s = math.inf
        self._delays_s = np.empty(0)  # the lowest for each second of audio
        self._first_second = 0
        self._burst_until = 0
        self._is_in_burst = True
        self._burst_delay_s = math.inf
        self._opened_s = math.inf
        self._fallen_to_s = math.inf
        self._fell_at_s = -math.inf
        self._stated: list[tuple[float, float]] = []
        self._stated_skips: deque[tuple[float, Loss]] = deque()  # after that second of audio
        self._checked_until = 0

    def note_arrival(self, audio_s: float, arrived_s: float) -> None:
        """Record that all audio up to `audio_s` had arrived by `arrived_s`."""
        self.delay_s = delay_s = arrived_s - audio_s
        new_seconds = int(audio_s) + 1 - self._end_second
        if new_seconds > 0:
            dropped = max(len(self._delays_s) - _KEPT_S, 0)
            self._delays_s = np.concatenate([self._delays_s[dropped:], [delay_s] * new_seconds])
            self._first_second += dropped
        elif delay_s < self._delays_s[-1]:
            self._delays_s[-1] = delay_s
        self._track_burst(delay_s, arrived_s)

    def note_stated(self, audio_s: float, aired_s: float) -> None:
        """Record a time of airing that the stream itself gives, which overrides the estimate."""
        # Some servers' dates vary, so only a delay beyond all the recent ones is a skip.
        recent_s = [
            delay_s for from_s, delay_s in self._stated if from_s > audio_s - CLOCK.window_s
        ]
        if aired_s - (due_s := audio_s + max(recent_s, default=math.inf)) > CLOCK.min_loss_s:
            self._stated_skips.append((audio_s, (due_s, aired_s)))
        self._stated = [point for point in self._stated if point[0] > audio_s - _KEPT_S]
        self._stated.append((audio_s, aired_s - audio_s))

    def is_faster_than_real_time(self, now_s: float) -> bool:
        """Return whether audio is coming faster than real time, so that estimates still move."""
        return now_s - self._fell_at_s < CLOCK.fast_for_s

    def remembers(self, audio_s: float) -> bool:
        """Return whether enough delays around this position are still kept to date it."""
        return self._first_second == 0 or audio_s >= self._first_second + CLOCK.window_s

    def aired_s(self, audio_s: float) -> float:
        """Return when this position aired. Later arrivals may improve the estimate."""
        if self._stated and audio_s < self._stated[-1][0] + CLOCK.window_s:
            earlier = [delay_s for from_s, delay_s in self._stated if from_s <= audio_s]
            return audio_s + (earlier[-1] if earlier else self._stated[0][1])
        second = min(max(int(audio_s), self._first_second), self._end_second - 1)
        if second < self._burst_until:
            return audio_s + self._lowest(
                second, min(second + CLOCK.max_burst_s, self._burst_until)
            )
        before = self._lowest(second - CLOCK.window_s, second + 1)
        after = self._lowest(second, second + CLOCK.window_s)
        # Segments that come a little sooner than before have only been polled at a better moment.
        is_jitter = abs(after - before) <= CLOCK.jitter_segments * self.segment_s
        return audio_s + (min(before, after) if is_jitter else max(before, after))

    def losses(self, is_last: bool = False) -> list[Loss]:
        """Return the losses that have become certain since the last call."""
        until = self._end_second - (0 if is_last else CLOCK.loss_certain_after_s)
        first = max(self._checked_until, self._first_second + 1)
        if until <= first:
            return []
        self._checked_until = until
        ahead = self._delays_s[first - self._first_second :]
        floors_s = np.minimum.accumulate(ahead[::-1])[::-1][: until - first]
        losses = []
        # Small losses add up, until together they are worth a gap.
        for second, floor_s in enumerate(floors_s.tolist(), first):
            while self._stated_skips and self._stated_skips[0][0] < second:
                from_s, until_s = self._stated_skips.popleft()[1]
                losses.append((from_s, until_s))
                self._floor_s += until_s - from_s  # so that late arrival does not report it again
            self._floor_s = min(self._floor_s + CLOCK.max_drift_s_per_s, floor_s)
            if self._is_late(floor_s):
                losses.append((second + self._floor_s, second + floor_s))
                self._floor_s = floor_s
        return losses

    def checked_s(self, audio_s: float) -> float:
        """Return `audio_s`, or an earlier position if an unreported loss may lie before it."""
        may_hide_loss = self._stated_skips or self._is_late(self.delay_s)
        return min(audio_s, self._checked_until - 1) if may_hide_loss else audio_s

    @property
    def _end_second(self) -> int:
        return self._first_second + len(self._delays_s)

    def _is_late(self, delay_s: float) -> bool:
        return delay_s - self._floor_s > CLOCK.min_loss_s + CLOCK.jitter_segments * self.segment_s

    def _track_burst(self, delay_s: float, arrived_s: float) -> None:
        self._opened_s = min(self._opened_s, arrived_s)
        if (
            arrived_s - self._opened_s < CLOCK.opening_s
            and delay_s < self._burst_delay_s - CLOCK.burst_fall_s
        ):
            self._is_in_burst = True
        if delay_s < self._fallen_to_s - CLOCK.burst_fall_s:
            self._fallen_to_s, self._fell_at_s = delay_s, arrived_s
        elif arrived_s - self._fell_at_s > CLOCK.burst_over_after_s:
            self._is_in_burst = False
            self._fallen_to_s = max(self._fallen_to_s, delay_s)
        # The arrival that ends the burst is no part of it, since a stall may have held it up.
        if self._is_in_burst:
            self._burst_until = self._end_second
            self._burst_delay_s = min(self._burst_delay_s, delay_s)

    def _lowest(self, from_second: int, until_second: int) -> float:
        first = max(from_second - self._first_second, 0)
        return float(self._delays_s[first : until_second - self._first_second].min())
