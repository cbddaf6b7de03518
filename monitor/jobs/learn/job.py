"""Learns songs from the titles that have come up since the last time, and logs their past plays."""

import secrets
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.base.errors import UsageError
from monitor.base.text import counted
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, BackfillResult, Progress
from monitor.jobs.learn.collecting import collect_titles, trusted_stations
from monitor.jobs.learn.habits import TitleHabits, origin_s, read_habits
from monitor.jobs.learn.naming import add_evidence
from monitor.jobs.learn.replacing import move_plays, replace_by_imports, same_recordings
from monitor.jobs.learn.settings import NAMING, SONGS, TITLES
from monitor.jobs.learn.showings import ShowingReader
from monitor.jobs.learn.songs import (
    Agreement,
    FoundSong,
    agreement_among,
    note_delays,
    song_of,
    without_separate_ends,
)
from monitor.jobs.remote import backfill_everywhere
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import LEARNED_ID_DIGITS, LEARNED_ID_PREFIX, is_learned
from monitor.recognition.repeats.shared_audio import SharedAudio
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.learned import LearnedTrack, TitledAiring
from monitor.store.catalog.peak_format import decode_peaks, digest_of, encode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import is_clear
from monitor.store.plays.play import Play, now, to_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.titles import ShownTitle


@dataclass(slots=True)
class LearningResult:
    """The songs that one run learned from stations' titles, and any warnings."""

    track_ids: list[str] = field(default_factory=list)
    examined_titles: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        titles = counted(self.examined_titles, "new title")
        return f"Learned {counted(len(self.track_ids), 'song')} from {titles}."


class _Candidate(NamedTuple):
    """The broadcasts from which a song may be learned, and any learned track that it improves."""

    agreement: Agreement
    improved_id: str


def require_learnable(config: Config) -> None:
    if not trusted_stations(config):
        raise UsageError("no station has trust_titles = true, so there are no titles to learn from")
    if not config.archive.enabled:
        raise UsageError("songs are learned from the archive, which is off: see [archive]")


async def learn(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    progress: Progress,
    *,
    waits_for_next_song: bool = False,
) -> LearningResult:
    """Add the songs that have aired twice under a title to the catalog.

    Each title is examined once, after the next song has begun. The newest ones are tried sooner,
    unless it `waits_for_next_song`. A run that is stopped is resumed by the next.
    """
    require_learnable(config)
    await collect_titles(config, log)
    await replace_by_imports(catalog, config.location)
    habits = await read_habits(log, catalog, trusted_stations(config))
    learner = _Learner(config, log, catalog, habits)
    titles = await log.titles.unexamined(list(habits))
    finished = {it for it in titles if await learner.is_archived(it)}
    by_key = defaultdict(list)
    for title in sorted(finished if waits_for_next_song else titles, key=lambda it: it.start_ms):
        by_key[title.song_key].append(title)
    # A wrong title is rare, so its song has been learned under the right one when its turn comes.
    keys = sorted(by_key, key=lambda key: (-len(by_key[key]), key))
    for first in range(0, len(keys), SONGS.titles_together):
        some = keys[first : first + SONGS.titles_together]
        await learner.examine({key: by_key[key] for key in some})
        async with log.transaction():
            await log.titles.note_examined(
                [it for key in some for it in by_key[key] if it in finished]
            )
        progress(first + len(some), len(keys))
    await move_plays(log, catalog)
    await Indexer(catalog, config.data_dir).catch_up()
    warnings = [
        f"{it}, so its archive was not read" for it in dict.fromkeys(learner.reader.failures)
    ]
    return LearningResult(learner.learned_ids, sum(map(len, by_key.values())), warnings)


async def backfill_learned(
    config: Config, log: PlayLog, catalog: CatalogStore, progress: Progress
) -> BackfillResult:
    """Search every station's archive for the newly learned tracks, and weigh their titles."""
    if not (track_ids := await catalog.learned.awaiting_backfill()):
        return BackfillResult()
    result = await backfill_everywhere(config, log, catalog, ArchiveSelection(track_ids), progress)
    habits = await read_habits(log, catalog, trusted_stations(config))
    learner = _Learner(config, log, catalog, habits)
    for track_id in track_ids:
        selection = PlaySelection(list(habits), [track_id])
        plays = await log.plays.page(selection, limit=NAMING.most_evidence, newest_first=True)
        await learner.weigh(play for play in plays if play.station in habits)
    if not result.failures:
        async with catalog.transaction():
            await catalog.learned.note_backfilled(track_ids)
    return result


class _Learner:
    """Examines stations' titles, and adds the songs under them to the catalog."""

    def __init__(
        self, config: Config, log: PlayLog, catalog: CatalogStore, habits: dict[str, TitleHabits]
    ) -> None:
        self.reader = ShowingReader(config, log)
        self.learned_ids: list[str] = []
        self._log, self._catalog, self._habits = log, catalog, habits
        self._indexer = Indexer(catalog, config.data_dir)
        self._rejected: Index | None = None

    async def is_archived(self, title: ShownTitle) -> bool:
        """Return whether the archive has had the time to receive all of a title's song."""
        until_ms = to_ms(now()) - SONGS.archived_after_ms
        return (
            title.start_ms + 1000 * SONGS.longest_s < until_ms
            or await self.reader.next_song_ms(title, self._habits[title.station]) < until_ms
        )

    async def examine(self, titles_by_key: dict[str, list[ShownTitle]]) -> None:
        candidates = []
        for key, titles in titles_by_key.items():
            if songs := [it for it in titles if self._habits[it.station].names_song(it)]:
                candidates.append(await self._candidate(key, songs[-1].start_ms))
        for candidate in filter(None, candidates):
            note_delays(candidate.agreement)
        for agreement, improved_id in filter(None, candidates):
            if song := song_of(agreement):
                await self._add(song, improved_id)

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

    async def _candidate(self, song_key: str, until_ms: int) -> _Candidate | None:
        """Compare the airtime under a title's latest showings, where no play explains it."""
        titles = await self._log.titles.of_song(
            song_key, list(self._habits), until_ms, SONGS.most_read_showings
        )
        titles = _few_at_once(titles)[: SONGS.most_showings]
        plays = {title: await self.reader.plays_near(title) for title in titles}
        announced = {title: await self._announced_by(title, plays[title]) for title in titles}
        await self.weigh(it[0] for it in announced.values() if it and it[0].learned)
        own = {
            title: it[1].id
            for title, it in announced.items()
            if it and self._habits[title.station].order_in(title.text, it[1])
        }
        improved_id = await self._improvable(own.values())
        due = [it for it in titles if announced[it] is None or own.get(it) == improved_id]
        if len(due) < NAMING.least_airings:
            return None
        showings = []
        for title in due:
            others = [play for play in plays[title] if play.track != improved_id]
            showings.append(await self.reader.showing(title, self._habits[title.station], others))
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
                learned.state == "unconfirmed"
                and learned.source_airings < SONGS.enough_source_airings
                and counts[learned.id] >= SONGS.airings_to_improve
                and not await self._catalog.stated_fields(learned.id)
            ):
                async with self._catalog.transaction():  # so that it is tried only once
                    await self._catalog.learned.note_source_airings(learned.id, counts[learned.id])
                return learned.id
        return ""

    async def _add(self, found: FoundSong, improved_id: str) -> None:
        """Add a song, unless the catalog has it or a person has rejected it."""
        first, reach_ms = found.airings[0], 1000 * SONGS.context_s
        around_ms = first.start_ms - reach_ms, first.end_ms + reach_ms
        song = without_separate_ends(found, await self.reader.sessions(first.station, around_ms))
        if song is None or same_recordings(
            await self._rejected_index(), song.peaks, song.duration_s
        ):
            return
        is_stored = False
        while not is_stored:  # another process may be learning the same song
            revision, index = await self._catalog.revision(), await self._indexer.current()
            same = same_recordings(index, song.peaks, song.duration_s)
            async with self._catalog.transaction():
                if is_stored := revision == await self._catalog.revision():
                    await self._store(song, same, improved_id, index.newest_ms)

    async def _store(
        self, song: FoundSong, same: Sequence[SharedAudio], improved_id: str, compared_ms: int
    ) -> None:
        catalog, airings = self._catalog, list(song.airings)
        if not all(is_learned(it.track.id) for it in same):
            return
        is_improvement = [it.track.id for it in same] == [improved_id] and (
            abs(same[0].track.duration_s - song.duration_s) >= SONGS.least_improvement_s
        )
        if same and not is_improvement:
            await add_evidence(self._log, catalog, self._habits, same[0].track.id, airings)
            return
        track_id = LEARNED_ID_PREFIX + secrets.token_hex(LEARNED_ID_DIGITS // 2)
        peaks = encode_peaks(song.peaks)
        track = Track(track_id, duration_s=round(song.duration_s, 3))
        await catalog.insert(track, track_id, digest_of(peaks), peaks)
        await catalog.learned.put(
            LearnedTrack(track_id, "unconfirmed", (), len(airings), True, compared_ms)
        )
        if is_improvement:
            airings += (await catalog.learned.of([improved_id]))[improved_id].evidence
            await catalog.replace_learned(improved_id, track_id, same[0].alignment.inverse)
        await add_evidence(self._log, catalog, self._habits, track_id, airings)
        self.learned_ids.append(track_id)

    async def _rejected_index(self) -> Index:
        if self._rejected is None:
            tracks = [
                TrackPeaks(serial, track_id, "song", duration_s, decode_peaks(peaks))
                for serial, (track_id, duration_s, peaks) in enumerate(
                    await self._catalog.learned.rejected()
                )
            ]
            self._rejected = Index.of(tracks) if tracks else Index()
        return self._rejected


def _few_at_once(titles: Sequence[ShownTitle]) -> list[ShownTitle]:
    kept: list[ShownTitle] = []
    for title in titles:
        near = sum(abs(it.start_ms - title.start_ms) < 1000 * SONGS.margin_s for it in kept)
        kept += [title] * (near < SONGS.most_simultaneous)
    return kept
