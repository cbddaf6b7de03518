"""Compares plays with what truly aired, without using any of the product's own comparisons."""

from collections import defaultdict

from monitor.store.plays.play import Play
from tests.benchmarks.simulation.programme import Airing, Programme
from tests.benchmarks.simulation.records import Death, Outcome, RefusedStart, WorkerDeath
from tests.benchmarks.simulation.settings import (
    LARGEST_SERVER_LAG_S,
    ROUND_S,
    START_EPOCH_S,
    STATIONS,
)

# A play is dated by its arrival, so it is late by its server's lag, give or take this.
_EDGE_ERROR_S = 1.0
# A play is dated when it is recognised, which can be this long after it aired.
_LATEST_DATING_S = 20.0
# A break can cost what aired this long before it, which was not yet recognised or written.
_UNWRITTEN_S = 8.0
# The longest waits for a station's next connection, and for a worker's replacement.
_RECONNECT_S = 31.0
_NEW_WORKER_S = 3.0


class Truth:
    """Every airing of a run, and the faults that may have kept the daemon from hearing each."""

    def __init__(self, outcome: Outcome) -> None:
        self._faults = faults = outcome.faults
        self.airings = [
            airing
            for round_number in range(int(faults.duration_s // ROUND_S))
            for station in STATIONS
            for airing in Programme(faults.seed).airings(station, round_number)
        ]
        self._breaks_s = {station: _breaks_s(outcome, station) for station in STATIONS}
        self._starts_s = defaultdict(list)
        for airing in self.airings:
            for error_s in self._clock_errors_s(airing):
                start_s = START_EPOCH_S + airing.start_s + error_s + LARGEST_SERVER_LAG_S / 2
                self._starts_s[airing.station, airing.track].append((start_s, airing))

    def airing_of(self, play: Play) -> Airing | None:
        """Return the airing that a play is of, by any reading that the clock had at the time."""
        began_s = play.start.timestamp() - play.track_start_s
        apart_s, airing = min(
            ((abs(began_s - at_s), it) for at_s, it in self._starts_s[play.station, play.track]),
            key=lambda pair: pair[0],
            default=(0.0, None),
        )
        return airing if apart_s <= LARGEST_SERVER_LAG_S / 2 + _EDGE_ERROR_S else None

    def is_unbroken(self, airing: Airing) -> bool:
        """Return whether the daemon could hear all of it. Stalls and clock steps are no excuse."""
        return not any(
            from_s - _UNWRITTEN_S < airing.end_s and airing.start_s < until_s
            for from_s, until_s in self._breaks_s[airing.station]
        )

    @staticmethod
    def is_whole(play: Play, airing: Airing) -> bool:
        error_s = abs(play.duration_s - (airing.end_s - airing.start_s))
        return play.status == "ended" and error_s <= 2 * _EDGE_ERROR_S

    def _clock_errors_s(self, airing: Airing) -> set[float]:
        steps = self._faults.clock_steps
        until_s = airing.end_s + _LATEST_DATING_S
        later_s = {it.error_s for it in steps if airing.start_s < it.at_s < until_s}
        return {self._faults.clock_error_s(airing.start_s), *later_s}


def _breaks_s(outcome: Outcome, station: str) -> list[tuple[float, float]]:
    faults = outcome.faults
    breaks_s = [
        (it.start_s, it.end_s + min(2 * (it.end_s - it.start_s) + 2, _RECONNECT_S))
        for it in faults.outages
        if it.station == station and not it.is_stall
    ]
    breaks_s += [(it.at_s, it.at_s + _NEW_WORKER_S) for it in outcome.of(WorkerDeath)]
    breaks_s += [(it.at_s, it.restart_s) for it in outcome.of(RefusedStart)]
    for death in outcome.of(Death):
        # With no room for the spool file, plays wait in memory, unannounced, and die with it.
        full_disk = faults.full_disk_at(death.at_s) or faults.full_disk_at(
            death.at_s - _UNWRITTEN_S
        )
        from_s = full_disk.start_s if full_disk and not full_disk.room_bytes else death.at_s
        breaks_s.append((from_s, death.restart_s))
    return breaks_s
