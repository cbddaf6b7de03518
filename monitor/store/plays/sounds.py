"""When each station aired speech, music or silence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from monitor.recognition.sounds.classifier import Sound
from monitor.store.database.database import Database, upsert
from monitor.store.plays.history import CLOCK_TOLERANCE_MS

# No row is longer, so the rows of a period can be found by their start alone.
_LONGEST_MS = 15 * 60_000
_COLUMNS = ("station", "start_ms", "end_ms", "sound", "title")


@dataclass(frozen=True, slots=True)
class SoundSpan:
    """A period in which a station aired speech, music or silence under one title."""

    station: str
    start_ms: int
    end_ms: int
    sound: Sound
    title: str = ""
    """The title that the stream gave. Under speech it is often still the last song's."""

    @property
    def duration_s(self) -> float:
        return (self.end_ms - self.start_ms) / 1000


class SoundJoiner:
    """Joins consecutive seconds of speech, of music or of silence in a stream into periods."""

    def __init__(self, station: str) -> None:
        self._station = station
        self._last: SoundSpan | None = None

    def add(self, start_ms: int, seconds: Sequence[tuple[Sound, str]]) -> list[SoundSpan]:
        """Take a sound and a title for each second, and return the new or longer spans."""
        changed: dict[int, SoundSpan] = {}
        for n, (sound, title) in enumerate(seconds):
            at_ms, last = start_ms + 1000 * n, self._last
            span = SoundSpan(self._station, at_ms, at_ms + 1000, sound, title)
            if last is not None and at_ms - last.end_ms < CLOCK_TOLERANCE_MS:
                is_same = (last.sound, last.title) == (span.sound, span.title)
                goes_on = is_same and span.end_ms - last.start_ms <= _LONGEST_MS
                span = replace(span, start_ms=last.start_ms if goes_on else last.end_ms)
            if last is None or span.end_ms > last.end_ms:
                self._last = changed[span.start_ms] = span
        return list(changed.values())


class SoundTable:
    """Stores the spans of speech, music and silence of each station."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, spans: Sequence[SoundSpan]) -> None:
        sql = upsert("sounds", _COLUMNS, _COLUMNS[:2])
        await self._database.execute_many(sql, map(attrgetter(*_COLUMNS), spans))

    async def between(self, station: str, start_ms: int, end_ms: int) -> list[SoundSpan]:
        """Return the spans, cut to a period. Time heard twice, as at a reconnect, counts once."""
        rows = await self._database.fetch(
            "SELECT start_ms, end_ms, sound, title FROM sounds "
            "WHERE station = ? AND start_ms >= ? AND start_ms < ? ORDER BY start_ms",
            [station, start_ms - _LONGEST_MS, end_ms],
        )
        spans, until_ms = [], start_ms
        for own_start_ms, own_end_ms, sound, title in rows:
            edges_ms = max(own_start_ms, until_ms), min(own_end_ms, end_ms)
            if edges_ms[0] < edges_ms[1]:
                spans.append(SoundSpan(station, *edges_ms, sound, title))
                until_ms = edges_ms[1]
        return spans
