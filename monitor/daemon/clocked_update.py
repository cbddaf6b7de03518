"""A play's update that says how the system clock was set when the play was dated."""

from dataclasses import dataclass

from monitor.daemon.messages import PlayUpdate
from monitor.store.plays.clocks import ClockSetting


@dataclass(frozen=True, slots=True)
class ClockedUpdate(PlayUpdate):
    """A worker's account of one play, which the log can compare with rows across a clock step."""

    clock: ClockSetting | None = None


def clock_of(update: PlayUpdate) -> ClockSetting | None:
    return update.clock if isinstance(update, ClockedUpdate) else None
