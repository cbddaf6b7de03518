"""Turns the titles under a station's spans of sound into one row for each time that one came up."""

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import replace

from monitor.config.model import Config, Station
from monitor.jobs.learn.settings import SONGS, TITLES
from monitor.jobs.learn.titles import song_key
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import END_OF_TIME_MS, now, to_ms
from monitor.store.plays.sounds import SoundSpan
from monitor.store.plays.titles import ShownTitle

# More different texts than this are not shown in turn.
_MOST_ROTATING = 10


def trusted_stations(config: Config) -> list[Station]:
    return [station for station in config.station if station.trust_titles]


async def collect_titles(config: Config, log: PlayLog) -> None:
    """Store the titles that trusted stations have shown since the last call, and drop old ones."""
    oldest_ms = to_ms(now()) - round(config.archive.days * 86_400_000)
    stations, titles = trusted_stations(config), list[ShownTitle]()
    for station in stations:
        latest = await log.titles.latest(station.id, _MOST_ROTATING)
        since_ms = max([oldest_ms, *(title.end_ms for title in latest)])
        from_ms = since_ms - 2 * TITLES.return_ms  # for the pauses just before
        spans = await log.sounds.between(station.id, from_ms, END_OF_TIME_MS)
        titles += await asyncio.to_thread(_shown_titles, station, latest, spans, since_ms)
    if titles:
        async with log.transaction(exclusive=False):
            await log.titles.put(titles)
            await log.titles.expire([station.id for station in stations], oldest_ms)


def _shown_titles(
    station: Station, latest: Sequence[ShownTitle], spans: Iterable[SoundSpan], since_ms: int
) -> list[ShownTitle]:
    """Return the titles that the spans add or prolong after `since_ms`."""
    recent, changed, paused_ms = {title.text: title for title in latest}, {}, 0
    for span in spans:
        start_ms = max(span.start_ms, since_ms)
        if span.end_ms > start_ms:
            title = recent.get(span.title)
            if title is None or _is_over(title, start_ms, recent.values(), paused_ms):
                key = song_key(span.title, station.name)
                title = ShownTitle(station.id, start_ms, span.end_ms, span.title, key)
            oldest_ms = start_ms - 1000 * SONGS.longest_s
            recent = {text: it for text, it in recent.items() if it.end_ms > oldest_ms}
            recent[span.title] = changed[title.start_ms] = replace(title, end_ms=span.end_ms)
        if span.sound != "music" and span.end_ms - span.start_ms >= TITLES.least_pause_ms:
            paused_ms = span.end_ms
    return list(changed.values())


def _is_over(title: ShownTitle, at_ms: int, recent: Iterable[ShownTitle], paused_ms: int) -> bool:
    """Return whether a title that is shown at some time belongs to another airing than before."""
    if at_ms - title.end_ms > TITLES.return_ms:
        return True
    others = [it for it in recent if it is not title and it.end_ms > title.start_ms]
    is_first_return = bool(others) and all(it.start_ms >= title.end_ms for it in others)
    has_paused = paused_ms > max(
        title.start_ms + TITLES.earliest_pause_ms, at_ms - 2 * TITLES.return_ms
    )
    return is_first_return and (has_paused or at_ms - title.end_ms >= TITLES.first_return_ms)
