"""Reads the archived airtime under a title, from whichever nodes have it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.base.arrays import Flags
from monitor.config.model import Config
from monitor.jobs.learn.habits import TitleHabits
from monitor.jobs.learn.settings import SONGS
from monitor.jobs.remote import blocks_from_all_nodes
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.repeats.passages import Airtime
from monitor.recognition.repeats.timeline import Interval
from monitor.recognition.sounds.pitch_recurrence import has_recurring_pitches
from monitor.store.archive.sessions import Session, sessions_of
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import is_clear
from monitor.store.plays.play import Play, from_ms, to_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.titles import ShownTitle


@dataclass(frozen=True, slots=True)
class Showing:
    """One time that a station showed a song's title, with the airtime around it."""

    title: ShownTitle
    habits: TitleHabits
    airtime: Airtime
    start_ms: int
    """When the airtime begins."""
    shown: Interval
    """From this title to the next song's, in seconds of the airtime."""
    is_cut: tuple[bool, bool]
    """Whether the archive ends short of what was wanted, at the start and at the end."""
    neighbour_keys: tuple[str, str]
    """The song keys of the titles before it and after it. Each is empty if there is none."""

    @property
    def expected(self) -> Interval:
        """Where the song should start, and where it must have ended."""
        return self.shown.moved(-self.habits.delay_s)

    def epoch_ms(self, at_s: float) -> int:
        return self.start_ms + round(1000 * at_s)


@dataclass(slots=True)
class ShowingReader:
    """Reads what aired under a title: its fingerprints, its speech and music, and its plays."""

    config: Config
    log: PlayLog
    failures: list[str] = field(default_factory=list)
    """A message for each time that a node could not supply its part."""

    async def next_song_ms(self, title: ShownTitle, habits: TitleHabits) -> int:
        """Return when the next song's title came up, or else the latest that a song can end."""
        _, following = await self._neighbours(title, habits)
        return following.start_ms if following else title.start_ms + 1000 * SONGS.longest_s

    async def _neighbours(
        self, title: ShownTitle, habits: TitleHabits
    ) -> tuple[ShownTitle | None, ShownTitle | None]:
        """Return the titles of the songs before and after a title's own, if they are near."""
        reach_ms = 1000 * SONGS.longest_s
        near = await self.log.titles.songs_between(
            title.station, title.start_ms - reach_ms, title.start_ms + reach_ms
        )
        songs = [it for it in near if habits.names_song(it) and it.song_key != title.song_key]
        earlier = (it for it in reversed(songs) if it.start_ms < title.start_ms)
        later = (it for it in songs if it.start_ms > title.start_ms)
        return next(earlier, None), next(later, None)

    async def plays_near(self, title: ShownTitle) -> list[Play]:
        reach_ms = 1000 * (SONGS.longest_s + SONGS.margin_s)
        period = from_ms(title.start_ms - reach_ms), from_ms(title.start_ms + reach_ms)
        return await self.log.plays.all(PlaySelection([title.station], (), (), *period))

    async def sessions(self, station: str, period_ms: tuple[int, int]) -> list[Session]:
        blocks, failures = await blocks_from_all_nodes(
            self.config, self.log, "peaks", station, period_ms
        )
        self.failures += failures
        return sessions_of(blocks)

    async def showing(
        self, title: ShownTitle, habits: TitleHabits, plays: Sequence[Play]
    ) -> Showing | None:
        """Return a title with its longest unbroken airtime, or None if that is not archived."""
        shown_ms = title.start_ms, await self.next_song_ms(title, habits)
        wanted_ms = shown_ms[0] - 1000 * SONGS.margin_s, shown_ms[1] + 1000 * SONGS.margin_s
        spans = [
            (Interval(*map(session.session_s, wanted_ms)), session)
            for session in await self.sessions(title.station, wanted_ms)
            if session.edges_ms[0] < title.start_ms + 1000 * SONGS.margin_s
        ]
        span, session = max(spans, key=lambda it: it[0].length_s, default=(Interval(0, 0), None))
        if session is None or span.length_s < SONGS.shortest_s:
            return None
        peaks = Peaks.join(list(session.peaks_by_block(*span)))
        peaks = replace(peaks, time_s=peaks.time_s - span.start_s)
        start_ms, end_ms = map(session.epoch_ms, span)
        sounds = await self.log.sounds.between(title.station, start_ms, end_ms)
        music_ms = [(it.start_ms, it.end_ms) for it in sounds if it.sound == "music"]
        # A faint play may be only a bed, and a show leaves room for the songs in it.
        logged = [play for play in plays if is_clear(play) and play.kind != "show"]
        plays_ms = [(to_ms(play.start), to_ms(play.end)) for play in logged]
        is_music, is_logged = (
            _seconds_in(it, start_ms, span.length_s) for it in (music_ms, plays_ms)
        )
        is_music |= has_recurring_pitches(peaks, len(is_music))
        airtime = Airtime(peaks, span.length_s, is_music, is_logged)
        shown = Interval(*((at_ms - start_ms) / 1000 for at_ms in shown_ms))
        is_cut = span.start_s <= 0, span.end_s >= session.length_s
        before, after = (it.song_key if it else "" for it in await self._neighbours(title, habits))
        return Showing(title, habits, airtime, start_ms, shown, is_cut, (before, after))


def _seconds_in(periods_ms: Sequence[tuple[int, int]], start_ms: int, length_s: float) -> Flags:
    """Return whether the middle of each second from `start_ms` on lies in one of the periods."""
    middles_ms = start_ms + 500 + 1000 * np.arange(int(length_s) + 1)
    is_inside = np.zeros(len(middles_ms), bool)
    for period_ms in periods_ms:
        is_inside[slice(*middles_ms.searchsorted(period_ms))] = True
    return is_inside
