"""A filter on the time of day and the day of the week, by each station's own clock."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from monitor.store.database.database import placeholders
from monitor.store.plays.periods import Period, joined
from monitor.store.plays.play import from_ms, now, to_ms

_DAY_MS = 24 * 3600 * 1000
_WEEK_MS = 7 * _DAY_MS
_EPOCH_IN_WEEK_MS = 3 * _DAY_MS  # 1970 began on a Thursday


@dataclass(frozen=True, slots=True)
class LocalHours:
    """A filter on hours of the week, such as weekday mornings, by each station's own clock."""

    windows_ms: Sequence[Period]
    """Since the start of Monday. An end may lie in the next week."""
    zones: Mapping[str, ZoneInfo]
    default_zone: ZoneInfo

    def has(self, station: str, epoch_ms: int) -> bool:
        return bool(self.parts_of(station, (epoch_ms, epoch_ms + 1)))

    def parts_of(self, station: str, period_ms: Period) -> list[Period]:
        """Return the parts of a period that lie in these hours, in order."""
        zone, (start_ms, end_ms) = self.zones.get(station, self.default_zone), period_ms
        changes_ms = [it for it in _clock_changes_ms(zone) if start_ms < it < end_ms]
        parts = []
        for piece_ms, until_ms in pairwise([start_ms, *changes_ms, end_ms]):
            shift_ms = _offset_ms(zone, piece_ms) + _EPOCH_IN_WEEK_MS
            monday_ms = piece_ms - (piece_ms + shift_ms) % _WEEK_MS
            for week_ms in range(monday_ms, until_ms, _WEEK_MS):
                for first_ms, last_ms in self._within_week():
                    parts.append(
                        (max(week_ms + first_ms, piece_ms), min(week_ms + last_ms, until_ms))
                    )
        return [part for part in parts if part[0] < part[1]]

    def where(self, period_ms: Period) -> tuple[str, list[str]]:
        """Return an SQL condition on plays that start in the period, with its values."""
        stations = defaultdict(list)
        for station, zone in self.zones.items():
            stations[zone].append(station)
        cases = " ".join(
            f"WHEN station IN ({placeholders(len(names))}) THEN {_offset_sql(zone, period_ms)}"
            for zone, names in stations.items()
        )
        offset = (
            f"CASE WHEN 1 = 0 THEN 0 {cases} ELSE {_offset_sql(self.default_zone, period_ms)} END"
        )
        inside = " OR ".join(f"at_ms BETWEEN {a} AND {b - 1}" for a, b in self._within_week())
        clock = f"SELECT (start_ms + {offset} + {_EPOCH_IN_WEEK_MS}) % {_WEEK_MS} AS at_ms"
        values = [name for names in stations.values() for name in names]
        return f"EXISTS (SELECT 1 FROM ({clock}) AS clock WHERE {inside})", values

    def _within_week(self) -> list[Period]:
        """Return the windows cut at the week's end, in order, and joined where they touch."""
        pieces = [
            (max(first_ms - shift_ms, 0), min(last_ms - shift_ms, _WEEK_MS))
            for first_ms, last_ms in self.windows_ms
            for shift_ms in (0, _WEEK_MS)
        ]
        return joined([piece for piece in pieces if piece[0] < piece[1]])


def _offset_sql(zone: ZoneInfo, period_ms: Period) -> str:
    changes_ms = [it for it in _clock_changes_ms(zone) if period_ms[0] < it < period_ms[1]]
    cases = " ".join(
        f"WHEN start_ms >= {it} THEN {_offset_ms(zone, it)}" for it in changes_ms[::-1]
    )
    first_ms = _offset_ms(zone, period_ms[0])
    return f"CASE {cases} ELSE {first_ms} END" if cases else f"({first_ms})"


def _offset_ms(zone: ZoneInfo, epoch_ms: int) -> int:
    return (from_ms(epoch_ms).astimezone(zone).utcoffset() or timedelta()) // timedelta(
        milliseconds=1
    )


@cache
def _clock_changes_ms(zone: ZoneInfo) -> list[int]:
    """Return each moment at which a zone's offset changes, from 1970 until ten years from now."""
    changes_ms = []
    for week_ms in range(0, to_ms(now() + timedelta(days=3650)), _WEEK_MS):
        before_ms = _offset_ms(zone, week_ms)
        if _offset_ms(zone, week_ms + _WEEK_MS) != before_ms:
            moments_ms = range(week_ms, week_ms + _WEEK_MS + 1, 1000)
            first = bisect_left(moments_ms, True, key=lambda it: _offset_ms(zone, it) != before_ms)
            changes_ms.append(moments_ms[first])
    return changes_ms
