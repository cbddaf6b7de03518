"""Works out how each station sends its titles: how late, in which order, and with what slogans."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from monitor.config.model import Station
from monitor.jobs.learn.settings import SONGS, TITLES
from monitor.jobs.learn.titles import GUEST, order_between, song_parts
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import Play, from_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.titles import ShownTitle


@dataclass(slots=True)
class TitleHabits:
    """How late one station sends its song titles, in which order, and which are only slogans."""

    station_name: str = ""
    slogans: frozenset[str] = frozenset()
    """The song keys of texts that look like songs, and are none."""
    is_artist_first: bool = True
    delays_s: dict[int, float] = field(default_factory=dict)
    """How long after its song's start a title came, by the title's start."""

    @property
    def is_delay_known(self) -> bool:
        return len(self.delays_s) >= TITLES.least_delay_samples

    @property
    def delay_s(self) -> float:
        return float(np.median(list(self.delays_s.values()))) if self.is_delay_known else 0.0

    @property
    def tolerance_s(self) -> float:
        """How far from the usual delay a title may come."""
        if not self.is_delay_known:
            return TITLES.widest_tolerance_s
        errors_s = np.abs(np.array(list(self.delays_s.values())) - self.delay_s)
        spread_s = TITLES.spread_factor * float(np.quantile(errors_s, 0.8))
        tolerance_s = TITLES.base_tolerance_s + spread_s + TITLES.few_samples_s / len(errors_s)
        return min(tolerance_s, TITLES.widest_tolerance_s + abs(self.delay_s))

    def names_song(self, title: ShownTitle) -> bool:
        return bool(title.song_key) and title.song_key not in self.slogans

    def artist_and_title(self, text: str) -> tuple[str, str]:
        first, second = song_parts(text, self.station_name) or ("", text)
        return (first, second) if self.is_artist_first else (second, first)

    def order_in(self, text: str, track: Track) -> int:
        """Return 1 if a text names a track artist first, -1 if title first, and otherwise 0."""
        parts = song_parts(text, self.station_name)
        return order_between(parts, (track.artist, track.title)) if parts else 0

    def title_of(self, play: Play, track: Track, titles: Sequence[ShownTitle]) -> ShownTitle | None:
        """Return the one of the titles that announced a play, or None if that cannot be told."""
        due_s, tolerance_s = origin_s(play) + self.delay_s, self.tolerance_s
        near = [
            it
            for it in titles
            if abs(it.start_ms / 1000 - due_s) <= tolerance_s and self.names_song(it)
        ]
        if own := next((it for it in near if self.order_in(it.text, track)), None):
            return own
        # Another name that comes up as a short play ends is the next song's.
        latest_s = play.end.timestamp() + self.delay_s - min(SONGS.shortest_s, play.duration_s / 2)
        return near[0] if len(near) == 1 and near[0].start_ms / 1000 <= latest_s else None


def origin_s(play: Play) -> float:
    """Return the epoch time at which a play's track began, or would have."""
    return play.start.timestamp() - play.track_start_s / play.tempo


async def read_habits(
    log: PlayLog, catalog: CatalogStore, stations: Sequence[Station]
) -> dict[str, TitleHabits]:
    """Work out each station's habits from its latest titles, and the plays under them."""
    habits, order_weights, parts = {}, {}, {}
    unchecked = set(await catalog.learned.ids_in("unconfirmed", "disputed"))
    for station in stations:
        titles = await log.titles.latest(station.id, TITLES.recent_count)
        own = habits[station.id] = TitleHabits(station.name, _slogans(titles))
        songs = [title for title in titles if own.names_song(title)]
        named = {it.song_key: song_parts(it.text, station.name) for it in songs}
        parts[station.id] = {key: pair for key, pair in named.items() if pair}
        order_weights[station.id] = _order_weight(list(parts[station.id].values()))
        for play, track, title in await _named_plays(log, catalog, own, songs):
            if play.track_start_s <= SONGS.hidden_intro_s:
                own.delays_s[title.start_ms] = title.start_ms / 1000 - origin_s(play)
            if track.id not in unchecked:  # whose names only repeat what the stations said
                order = own.order_in(title.text, track)
                order_weights[station.id] += TITLES.known_track_weight * order
    for station_id, is_artist_first in _orders(parts, order_weights).items():
        habits[station_id].is_artist_first = is_artist_first
    return habits


async def _named_plays(
    log: PlayLog, catalog: CatalogStore, habits: TitleHabits, titles: Sequence[ShownTitle]
) -> list[tuple[Play, Track, ShownTitle]]:
    """Return the plays whose own names came up as they began, with their tracks and titles."""
    if not titles:
        return []
    since = from_ms(titles[0].start_ms - 1000 * SONGS.margin_s)
    plays = await log.plays.all(PlaySelection([titles[0].station], kinds=["song"], start=since))
    tracks = await catalog.get({play.track for play in plays})
    return [
        (play, track, title)
        for play in plays
        if (track := tracks.get(play.track))
        and (title := habits.title_of(play, track, titles))
        and habits.order_in(title.text, track)
    ]


def _slogans(titles: Sequence[ShownTitle]) -> frozenset[str]:
    """Return the keys that come up between many songs, or are shown in turn with several."""
    keys = [title.song_key for title in titles if title.song_key]
    predecessors = defaultdict(set)
    for before, key in pairwise(keys):
        predecessors[key].add(before)
    frequent = {
        key
        for key, count in Counter(keys).items()
        if count >= TITLES.slogan_share * len(keys)
        and len(predecessors[key] - {key}) >= TITLES.slogan_predecessors
    }
    lasting = {
        title.song_key
        for title in titles
        if title.end_ms - title.start_ms > 1000 * SONGS.longest_s
        and sum(title.start_ms < it.start_ms < title.end_ms for it in titles if it.song_key)
        >= TITLES.slogan_predecessors
    }
    return frozenset(frequent | lasting)


def _order_weight(songs: Sequence[tuple[str, str]]) -> float:
    """Return the evidence that the artist comes first. Artists recur, and have guests."""
    first, second = ([song[side].casefold() for song in songs] for side in (0, 1))
    guests = [sum(bool(GUEST.search(name)) for name in side) for side in (first, second)]
    return TITLES.usual_order_weight + len(set(second)) - len(set(first)) + guests[0] - guests[1]


def _orders(
    parts: Mapping[str, Mapping[str, tuple[str, str]]], weights: Mapping[str, float]
) -> dict[str, bool]:
    """Return whether each station sends the artist first.

    Stations that have named the same songs are known to agree or to differ, so they pool their
    evidence.
    """
    orders: dict[str, bool] = {}
    for first in parts:
        if first in orders:
            continue
        signs, waiting = {first: 1}, [first]
        while waiting:
            known = waiting.pop()
            for other in [it for it in parts if it not in signs and it not in orders]:
                shared = parts[known].keys() & parts[other].keys()
                if agreement := sum(
                    order_between(parts[known][it], parts[other][it]) for it in shared
                ):
                    signs[other] = signs[known] * (1 if agreement > 0 else -1)
                    waiting.append(other)
        is_first_usual = sum(sign * weights[it] for it, sign in signs.items()) >= 0
        orders |= {it: (sign > 0) == is_first_usual for it, sign in signs.items()}
    return orders
