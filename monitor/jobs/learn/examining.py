"""Compares the airtime under each title, and weighs the titles of learned tracks' plays."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.config.model import Config
from monitor.jobs.learn.adding import SongAdder, is_untouched
from monitor.jobs.learn.habits import TitleHabits, origin_s
from monitor.jobs.learn.naming import add_evidence
from monitor.jobs.learn.settings import NAMING, SONGS, TITLES
from monitor.jobs.learn.showings import ShowingReader
from monitor.jobs.learn.songs import (
    Agreement,
    agreement_among,
    note_delays,
    song_of,
    without_separate_ends,
)
from monitor.store.catalog.learned import TitledAiring
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import is_clear
from monitor.store.plays.play import Play, now, to_ms
from monitor.store.plays.titles import ShownTitle


class _Candidate(NamedTuple):
    """The broadcasts from which a song may be learned, and any learned track that it improves."""

    agreement: Agreement
    improved_id: str


class TitleExaminer:
    """Examines stations' titles, and adds the songs under them to the catalog."""

    def __init__(
        self, config: Config, log: PlayLog, catalog: CatalogStore, habits: dict[str, TitleHabits]
    ) -> None:
        self.reader = ShowingReader(config, log)
        self.adder = SongAdder(log, catalog, config.location, habits)
        self._log, self._catalog, self._habits = log, catalog, habits

    async def is_archived(self, title: ShownTitle) -> bool:
        """Return whether the archive has had the time to receive all of a title's song."""
        until_ms = to_ms(now()) - SONGS.archived_after_ms
        return (
            title.start_ms + 1000 * SONGS.longest_s < until_ms
            or await self.reader.next_song_ms(title, self._habits[title.station]) < until_ms
        )

    async def examine(self, titles_by_key: dict[str, list[ShownTitle]]) -> set[str]:
        """Learn what the titles show. Returns the keys for which a node's archive was not read."""
        candidates, unread_keys = [], set()
        for key, titles in titles_by_key.items():
            failure_count = len(self.reader.failures)
            if songs := [it for it in titles if self._habits[it.station].names_song(it)]:
                candidates.append(await self._candidate(key, songs))
            if len(self.reader.failures) > failure_count:
                unread_keys.add(key)
        for candidate in filter(None, candidates):
            note_delays(candidate.agreement)
        for agreement, improved_id in filter(None, candidates):
            if song := song_of(agreement):
                first, reach_ms = song.airings[0], 1000 * SONGS.context_s
                around_ms = first.start_ms - reach_ms, first.end_ms + reach_ms
                context = await self.reader.sessions(first.station, around_ms)
                if song := without_separate_ends(song, context):
                    await self.adder.add(song, improved_id)
        return unread_keys

    async def weigh(self, plays: Iterable[Play]) -> None:
        """Add the titles that announced these plays of learned tracks to the tracks' evidence."""
        airings = defaultdict(list)
        for play in plays:
            if announced := await self._announcement(play):
                edges_ms = round(1000 * origin_s(play)), to_ms(play.end)
                airings[play.track].append(TitledAiring(*edges_ms, play.station, announced[0].text))
        for track_id, own in airings.items():
            async with self._catalog.transaction():
                await add_evidence(self._log, self._catalog, self._habits, track_id, own)

    async def _announcement(self, play: Play) -> tuple[ShownTitle, Track] | None:
        """Return the title that announced a play of a song, and its track."""
        at_ms, reach_ms = round(1000 * origin_s(play)), round(2000 * TITLES.widest_tolerance_s)
        titles = await self._log.titles.songs_between(
            play.station, at_ms - reach_ms, at_ms + reach_ms
        )
        for track in (await self._catalog.get([play.track])).values():
            if track.kind == "song" and (
                title := self._habits[play.station].title_of(play, track, titles)
            ):
                return title, track
        return None

    async def _candidate(self, song_key: str, new: Sequence[ShownTitle]) -> _Candidate | None:
        """Compare the airtime under a title's latest showings, where no play explains it."""
        titles = await self._log.titles.of_song(
            song_key, list(self._habits), new[-1].start_ms, SONGS.most_read_showings
        )
        titles = _few_at_once(titles)[: SONGS.most_showings]
        weighed = dict.fromkeys([*titles, *new[-NAMING.most_evidence :]])
        plays = {title: await self.reader.plays_near(title) for title in weighed}
        announced = {title: await self._announced_by(title, plays[title]) for title in weighed}
        await self.weigh(it[0] for it in announced.values() if it and it[0].learned)
        announced = {title: announced[title] for title in titles}
        own = {
            title: it[1].id
            for title, it in announced.items()
            if it and self._habits[title.station].order_in(title.text, it[1])
        }
        improved_id = await self._improvable(own.values())
        due = [it for it in titles if announced[it] is None or own.get(it) == improved_id]
        # A show's name stays up for longer than a song, and may come with the show's theme.
        is_lasting = all(it.end_ms - it.start_ms > 1000 * SONGS.longest_shown_s for it in due)
        if len(due) < NAMING.least_airings or is_lasting:
            return None
        showings, failure_count = [], len(self.reader.failures)
        for title in due:
            others = [play for play in plays[title] if play.track != improved_id]
            showings.append(await self.reader.showing(title, self._habits[title.station], others))
        if improved_id and len(self.reader.failures) == failure_count:
            async with self._catalog.transaction():  # so that it is tried only once
                count = list(own.values()).count(improved_id)
                await self._catalog.learned.note_source_airings(improved_id, count)
        contrary_count = sum(it is not None for it in announced.values()) - len(own)
        agreement = agreement_among(list(filter(None, showings)), contrary_count)
        return _Candidate(agreement, improved_id) if agreement else None

    async def _announced_by(
        self, title: ShownTitle, plays: Sequence[Play]
    ) -> tuple[Play, Track] | None:
        reach_s, habits = 2 * TITLES.widest_tolerance_s, self._habits[title.station]
        for play in (it for it in plays if abs(origin_s(it) - title.start_ms / 1000) <= reach_s):
            announced, track = await self._announcement(play) or (None, None)
            is_announced = announced is not None and announced.start_ms == title.start_ms
            # A faint play under another name may be a bed, or a mistake.
            if track and is_announced and (is_clear(play) or habits.order_in(title.text, track)):
                return play, track
        return None

    async def _improvable(self, track_ids: Iterable[str]) -> str:
        """Return the id of a learned track that is to be made again from more airings, or ""."""
        counts = Counter(track_ids)
        for learned in (await self._catalog.learned.of(list(counts))).values():
            if (
                learned.source_airings < SONGS.enough_source_airings
                and counts[learned.id] >= SONGS.airings_to_improve
                and await is_untouched(self._catalog, learned.id)
            ):
                return learned.id
        return ""


def _few_at_once(titles: Sequence[ShownTitle]) -> list[ShownTitle]:
    kept: list[ShownTitle] = []
    for title in titles:
        near = sum(abs(it.start_ms - title.start_ms) < 1000 * SONGS.margin_s for it in kept)
        kept += [title] * (near < SONGS.most_simultaneous)
    return kept
