"""A writer's memory of the rows that its recent hearings went into."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from monitor.store.plays.clocks import ClockSetting
from monitor.store.plays.merge.hearing import Hearing, Merge, Placement
from monitor.store.plays.play import Play
from monitor.store.plays.settings import MERGE

# Old entries are removed in one pass at most this often.
_FORGETTING_INTERVAL_S = 60.0


class _Entry(NamedTuple):
    """Which row of the log a play that is on air is written to, and when it was updated."""

    placement: Placement
    first_s: float
    latest_s: float
    clock: ClockSetting | None


class Placements:
    """Remembers which of the play log's rows each recent live play was written to.

    It lives in memory only. Losing it is safe: without it, a hearing can only extend a row.
    """

    def __init__(self) -> None:
        self.on_air: dict[str, str] = {}
        """By the id of each row that is being prolonged, the id of the play that prolongs it."""
        self._entries: dict[str, _Entry] = {}
        self._claims: dict[tuple[str, str], str] = {}
        """By stream and row id, the id of that stream's play in the row."""
        self._forgetting_due_s = 0.0

    @contextmanager
    def undone_on_failure(self) -> Iterator[None]:
        """Wrap a transaction, so that what it rolls back is forgotten here too."""
        before = self.on_air.copy(), self._entries.copy(), self._claims.copy()
        try:
            yield
        except BaseException:
            self.on_air, self._entries, self._claims = before
            raise

    def of(self, hearing: Hearing) -> Placement | None:
        entry = self._entries.get(hearing.play.id) if hearing.origin == "live" else None
        return entry.placement if entry else None

    def is_provisional(self, hearing: Hearing) -> bool:
        entry = self._entries.get(hearing.play.id)
        is_new = entry is not None and time.monotonic() - entry.first_s < MERGE.provisional_s
        return is_new and hearing.origin == "live" and hearing.may_continue

    def is_prolonging(self, play: Play) -> bool:
        """Return whether an update only says that a play which is logged as on air goes on."""
        if play.status != "playing" or (entry := self._entries.get(play.id)) is None:
            return False
        row = entry.placement.row
        return self.on_air.get(row.id) == play.id and row.track == play.track

    def settled_clock(self, hearing: Hearing) -> ClockSetting | None:
        """Return the clock setting that a play was last written by, unless its row is in doubt."""
        if (entry := self._entries.get(hearing.play.id)) is None:
            return None
        is_settled = entry.placement.rest is not None or self.is_prolonging(hearing.play)
        return entry.clock if is_settled else None

    def other_airings(self, hearing: Hearing, row_ids: Iterable[str]) -> set[str]:
        """Return those of the rows that hold another play of the hearing's stream."""
        stream, own_id = hearing.stream, hearing.play.id
        return {
            row_id
            for row_id in (row_ids if stream else ())
            if self._claims.get((stream, row_id), own_id) != own_id
            or (row_id != own_id and row_id.startswith(f"{stream}-"))
        }

    def note(self, hearing: Hearing, merged: Merge) -> None:
        play_id, placement = hearing.play.id, merged.placement
        if hearing.origin == "scan":
            self._claims[hearing.stream, merged.row_id] = play_id
        if hearing.origin != "live":
            return
        now_s, previous = time.monotonic(), self._entries.pop(play_id, None)
        if previous is not None:
            self._claims.pop((hearing.stream, previous.placement.row.id), None)
            if self.on_air.get(previous.placement.row.id) == play_id:
                del self.on_air[previous.placement.row.id]
        if placement is None:
            return
        first_s = previous.first_s if previous else now_s
        self._entries[play_id] = _Entry(placement, first_s, now_s, hearing.clock)
        if placement.row.id != play_id:
            self._claims[hearing.stream, placement.row.id] = play_id
        self.on_air.pop(placement.row.id, None)
        if placement.row.status == "playing":
            self.on_air[placement.row.id] = play_id

    def take_off_air(self, stations: Collection[str]) -> None:
        """Note that this writer no longer prolongs any play of these stations."""
        if not stations:
            return
        self.on_air = {
            row_id: play_id
            for row_id, play_id in self.on_air.items()
            if self._entries[play_id].placement.row.station not in stations
        }

    def forget_old(self) -> None:
        """Forget the live plays of which no further update can come."""
        if (now_s := time.monotonic()) < self._forgetting_due_s:
            return
        oldest_s = now_s - MERGE.remembered_s
        self._forgetting_due_s = now_s + _FORGETTING_INTERVAL_S
        self._entries = {key: it for key, it in self._entries.items() if it.latest_s > oldest_s}
        self._claims = {key: it for key, it in self._claims.items() if it in self._entries}
        self.on_air = {key: it for key, it in self.on_air.items() if it in self._entries}
