"""The profile report: each station's tempos, its most played artists, and its shared songs."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Mapping
from dataclasses import replace
from itertools import pairwise

from monitor.reports.filters import MOST_POSSIBLE_TRACKS
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROFILES
from monitor.reports.table import Row, Table
from monitor.store.catalog.features import Features
from monitor.store.plays.selection import PlaySelection

_COLUMNS = ("station", "aspect", "name", "count", "share")
_TEMPO_BANDS = (
    f"under {PROFILES.tempo_edges_bpm[0]} BPM",
    *(f"{low} to {high - 1} BPM" for low, high in pairwise(PROFILES.tempo_edges_bpm)),
    f"{PROFILES.tempo_edges_bpm[-1]} BPM and over",
)
_UNSURE, _UNKNOWN = "unsure", "not known"


async def profile_report(scope: ReportScope) -> Table:
    """Return rows of three aspects for each station that played songs.

    `tempo` and `artist` count plays. `shared` counts the station's different songs that another
    station played too.
    """
    selection = replace(scope.selection, kinds=scope.selection.kinds or ["song"])
    playlists = await _playlists(scope, selection)
    if selection.stations and playlists:
        playlists = await _playlists(scope, await _on_all_stations(scope, selection, playlists))
    artists = defaultdict[str, Counter[str]](Counter)
    for (station, artist), plays, _ in await scope.log.totals.by(["station", "artist"], selection):
        artists[station][artist] = plays
    stations_by_song = defaultdict(list)
    for station, playlist in playlists.items():
        for track_id in playlist:
            stations_by_song[track_id].append(station)

    async def pages() -> AsyncIterator[list[Row]]:
        for station in (it for it in scope.stations if it in playlists):
            playlist = playlists[station]
            features = await scope.catalog.features.of(list(playlist))
            tempos = Counter(dict.fromkeys(_TEMPO_BANDS, 0))
            for track_id, plays in playlist.items():
                tempos[_tempo_band(features.get(track_id, Features()))] += plays
            shared = Counter(it for track_id in playlist for it in stations_by_song[track_id])
            del shared[station], artists[station][""]
            aspects = (
                ("tempo", list(tempos.items()), playlist.total()),
                (
                    "artist",
                    _most_first(artists[station])[: PROFILES.most_artists],
                    playlist.total(),
                ),
                ("shared", _most_first(shared), len(playlist)),
            )
            yield [
                dict(
                    zip(
                        _COLUMNS,
                        (station, aspect, name, count, round(count / total, 4)),
                        strict=True,
                    )
                )
                for aspect, counts, total in aspects
                for name, count in counts
            ]

    return Table("profile", _COLUMNS, pages(), (), await scope.notes(), "No plays.")


async def _playlists(scope: ReportScope, selection: PlaySelection) -> dict[str, Counter[str]]:
    """Return each station's plays by present track id."""
    renamed, playlists = await scope.catalog.renamed(), defaultdict[str, Counter[str]](Counter)
    for (station, track_id), plays, _ in await scope.log.totals.by(["station", "track"], selection):
        playlists[station][renamed.get(track_id, track_id)] += plays
    return dict(playlists)


async def _on_all_stations(
    scope: ReportScope, selection: PlaySelection, playlists: Mapping[str, Counter[str]]
) -> PlaySelection:
    """Widen a selection to every station, but where that is quicker only for these songs."""
    songs, renamed = set().union(*playlists.values()), await scope.catalog.renamed()
    songs |= {former for former, present in renamed.items() if present in songs}
    possible = sorted(songs) if len(songs) <= MOST_POSSIBLE_TRACKS else selection.possible_tracks
    return replace(selection, stations=(), possible_tracks=possible)


def _tempo_band(features: Features) -> str:
    if features.tempo_bpm is None or not features.is_tempo_sure:
        return _UNKNOWN if features.tempo_bpm is None else _UNSURE
    return _TEMPO_BANDS[bisect_right(PROFILES.tempo_edges_bpm, features.tempo_bpm)]


def _most_first(counts: Mapping[str, int]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda it: (-it[1], it[0]))
