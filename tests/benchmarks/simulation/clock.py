"""Virtual time: the two clocks that the daemon reads, and an event loop that never sleeps."""

import asyncio
import math
import selectors
from datetime import datetime
from unittest.mock import patch

from tests.benchmarks.simulation.faults import Faults
from tests.benchmarks.simulation.settings import BUSY_S, LEAP_S, ROUND_S, START_EPOCH_S, STOP_S


class VirtualClock:
    """True time, which is also the monotonic clock, and a system clock that is sometimes wrong."""

    def __init__(self, faults: Faults, now_s: float) -> None:
        self._faults = faults
        self.move_to(now_s)

    def move_to(self, at_s: float) -> None:
        """Go to a moment, or to the end of the leap that it lies in."""
        if at_s % ROUND_S > BUSY_S and at_s % LEAP_S > STOP_S:
            at_s = math.ceil(at_s / LEAP_S) * LEAP_S
        self.now_s = float(at_s)
        self.epoch_s = START_EPOCH_S + at_s + self._faults.clock_error_s(at_s)

    def install(self) -> None:
        """Make it this process's clock, for good."""
        clock = self

        class VirtualDatetime(datetime):
            """`datetime.now` does not go through `time.time`."""

            @staticmethod
            def now(zone):
                return datetime.fromtimestamp(clock.epoch_s, zone)

            fromisoformat = datetime.fromisoformat

        patch("time.monotonic", lambda: self.now_s).start()
        patch("time.clock_gettime", lambda _which: self.now_s).start()
        patch("time.time", lambda: self.epoch_s).start()
        patch("time.time_ns", lambda: round(self.epoch_s * 1e9)).start()
        patch("monitor.store.plays.play.datetime", VirtualDatetime).start()


class VirtualLoop(asyncio.SelectorEventLoop):
    """An event loop that moves the clock to its next timer, and does the work of threads itself.

    A timer that falls due within a leap fires at its end, as in a process that was paused.
    """

    def __init__(self, clock: VirtualClock) -> None:
        super().__init__(_TimeSelector(clock))

    def run_in_executor(self, executor, function, *arguments):
        future = self.create_future()

        def run():
            if not future.cancelled():
                try:
                    future.set_result(function(*arguments))
                except Exception as error:
                    future.set_exception(error)

        self.call_soon(run)
        return future


class _TimeSelector(selectors.SelectSelector):
    """A selector that moves the clock in place of waiting."""

    def __init__(self, clock: VirtualClock) -> None:
        super().__init__()
        self._clock = clock

    def select(self, timeout=None):
        if timeout is None:
            raise RuntimeError("every task waits, and no timer is set")
        if timeout > 0:
            self._clock.move_to(self._clock.now_s + timeout)
        return []


async def sleep_until(at_s: float) -> None:
    # The margin keeps rounding from waking the caller just before the moment.
    await asyncio.sleep(at_s - asyncio.get_running_loop().time() + 1e-6)
