"""Names a learned song by the titles that it aired under, or leaves it to a person."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from monitor.jobs.learn.habits import TitleHabits
from monitor.jobs.learn.settings import NAMING, SONGS
from monitor.jobs.learn.titles import order_between, song_key
from monitor.store.catalog.learned import LearnedTrack, TitledAiring
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog

DISPUTED_TITLE = "(disputed)"
_Habits = Mapping[str, TitleHabits]


async def add_evidence(
    log: PlayLog,
    catalog: CatalogStore,
    habits: _Habits,
    track_id: str,
    airings: Iterable[TitledAiring],
) -> None:
    """Add airings to a learned track's evidence, and name it anew unless a person has.

    Call it within a transaction of the catalog.
    """
    if (learned := (await catalog.learned.of([track_id])).get(track_id)) is None:
        return
    learned = replace(learned, evidence=_with_airings(learned.evidence, airings))
    if learned.state != "confirmed":
        name = await _agreed_name(log, habits, learned)
        learned = replace(learned, state="unconfirmed" if name else "disputed")
        details = dict(zip(("artist", "title"), name or ("", DISPUTED_TITLE), strict=True))
        stated = await catalog.stated_fields(track_id)
        track = (await catalog.require([track_id]))[track_id]
        unstated = {field: value for field, value in details.items() if field not in stated}
        await catalog.update(track, replace(track, **unstated))  # type: ignore[arg-type]
    await catalog.learned.put(learned)


def _with_airings(
    known: Sequence[TitledAiring], more: Iterable[TitledAiring]
) -> list[TitledAiring]:
    airings = list(known)
    for new in more:
        starts_ms = (it.start_ms for it in airings if it.station == new.station)
        if all(abs(it - new.start_ms) >= 1000 * SONGS.shortest_s for it in starts_ms):
            airings.append(new)
    return sorted(airings)[-NAMING.most_evidence :]


async def _agreed_name(
    log: PlayLog, habits: _Habits, track: LearnedTrack
) -> tuple[str, str] | None:
    """Return the artist and title that the evidence supports, or None if it supports two."""
    usual = TitleHabits()
    names = {it: habits.get(it.station, usual).artist_and_title(it.text) for it in track.evidence}
    groups: list[list[TitledAiring]] = []
    for airing, name in names.items():
        if group := next((it for it in groups if order_between(names[it[0]], name)), None):
            group.append(airing)
        else:
            groups.append([airing])
    groups = sorted((it for it in groups if len(it) >= NAMING.least_airings), key=len, reverse=True)
    believed = [it for it in groups if await _is_own_title(log, habits, it)]
    if not believed or any(_disputes(it, believed[0]) for it in believed[1:]):
        return None
    counts = Counter(names[it] for it in believed[0])
    stations = Counter(name for name, _ in {(names[it], it.station) for it in believed[0]})
    return max(counts, key=lambda it: (*_plainness(it), stations[it], counts[it], it))


async def _is_own_title(log: PlayLog, habits: _Habits, airings: Sequence[TitledAiring]) -> bool:
    """Return whether a title was shown for these airings more than as a slogan would be."""
    stations = sorted({it.station for it in airings})
    keys = {song_key(it.text, habits.get(it.station, TitleHabits()).station_name) for it in airings}
    margin_ms = 1000 * SONGS.margin_s
    until_ms, count = airings[-1].start_ms + margin_ms, SONGS.most_read_showings
    elsewhere = [
        title
        for key in keys
        for title in await log.titles.of_song(key, stations, until_ms, count)
        if title.start_ms >= airings[0].start_ms
        and not any(
            it.station == title.station and it.start_ms - margin_ms <= title.start_ms <= it.end_ms
            for it in airings
        )
    ]
    return len(airings) >= NAMING.least_own_share * (len(airings) + len(elsewhere))


def _disputes(rival: Sequence[TitledAiring], leading: Sequence[TitledAiring]) -> bool:
    """Return whether a second name is frequent, or is all that some station calls the song."""
    counts, agreeing = Counter(it.station for it in rival), {it.station for it in leading}
    return len(rival) >= NAMING.disputing_share * len(leading) or any(
        count >= NAMING.least_airings and station not in agreeing
        for station, count in counts.items()
    )


def _plainness(name: tuple[str, str]) -> tuple[bool, bool]:
    """Return whether a spelling has mixed case, and whether it has no remark at its end."""
    text = "".join(name)
    return not (text.isupper() or text.islower()), not text.endswith((")", "]"))
