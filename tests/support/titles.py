"""Puts titles over saved airtime, as the daemon does with those that a live station sends."""

from bisect import bisect_right

from monitor.store.plays.play import END_OF_TIME_MS
from monitor.store.plays.sounds import SoundJoiner


async def show_titles(log, station, changes):
    """Each change is an epoch time in milliseconds, and the text that comes up then."""
    times_ms, texts = zip(*sorted([(0, ""), *changes]), strict=True)
    spans, joiner = {}, SoundJoiner(station)
    for span in await log.sounds.between(station, times_ms[1] - 60_000, END_OF_TIME_MS):
        seconds_ms = range(span.start_ms, span.end_ms, 1000)
        seconds = [(span.sound, texts[bisect_right(times_ms, it) - 1]) for it in seconds_ms]
        spans |= {it.start_ms: it for it in joiner.add(span.start_ms, seconds)}
    async with log.transaction():
        sql = "DELETE FROM sounds WHERE station = ? AND start_ms >= ?"
        await log.database.execute(sql, [station, min(spans)])
        await log.sounds.put(list(spans.values()))
