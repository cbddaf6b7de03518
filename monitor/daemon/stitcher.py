"""Joins what a new connection hears to the play that an earlier one left unfinished."""

import time
from dataclasses import dataclass, replace
from datetime import timedelta

from monitor.daemon.messages import Heard
from monitor.playlog.continuation import LONGEST_SHIFT_S, continues, is_replay, joined, shares_track
from monitor.playlog.log import PlayLog
from monitor.playlog.play import Play
from monitor.playlog.selection import Selection

# A worker never speaks of a play again once it has been quiet about it for this long.
_FORGOTTEN_AFTER_S = 900.0


@dataclass(frozen=True, slots=True)
class _Seam:
    earlier: Play
    """As it stood before anything was joined to it."""
    used_s: float


class Stitcher:
    def __init__(self, log: PlayLog) -> None:
        self._log = log
        self._seams: dict[str, _Seam] = {}
        self._unjoined: dict[str, Play] = {}

    def commit(self) -> None:
        """The rows that were given have been written."""
        self._unjoined.clear()
        oldest_s = time.monotonic() - _FORGOTTEN_AFTER_S
        self._seams = {key: seam for key, seam in self._seams.items() if seam.used_s > oldest_s}

    async def rows_for(self, heard: Heard) -> list[Play]:
        """What to write for this word on a play."""
        play = heard.play
        if seam := self._seams.get(play.id):
            earlier: Play | None = seam.earlier
        else:
            earlier = await self._continued_by(heard)
        if earlier is not None and shares_track(earlier, play):
            self._seams[play.id] = _Seam(earlier, time.monotonic())
            return [joined(earlier, play)]
        if earlier is not None:  # it has turned out to be another track
            self._unjoined[play.id] = self._seams.pop(play.id).earlier
        return [self._unjoined[play.id], play] if play.id in self._unjoined else [play]

    async def _continued_by(self, heard: Heard) -> Play | None:
        play = heard.play
        if play.status == "void" or await self._log.plays.get(play.id):
            return None
        reach = timedelta(seconds=play.track_duration_s / play.tempo + LONGEST_SHIFT_S)
        nearby = Selection([play.station], start=play.start - reach, end=play.end + reach)
        taken = {
            seam.earlier.id for key, seam in self._seams.items() if key.startswith(heard.connection)
        }
        candidates = [
            replace(earlier, status="interrupted") if earlier.status == "playing" else earlier
            for earlier in await self._log.plays.all(nearby)
            if not earlier.id.startswith(heard.connection)
            and earlier.id not in taken
            and (continues if heard.is_early else is_replay)(earlier, play)
        ]
        return max(candidates, key=lambda earlier: earlier.start, default=None)
