"""Selects the plays that a filing reports, station by station."""

from collections import Counter
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.base.errors import UsageError
from monitor.base.text import counted
from monitor.reports.scope import ReportScope
from monitor.store.catalog.track import Track
from monitor.store.plays.play import Play, as_track
from monitor.store.plays.present_details import is_same_recording


@dataclass(frozen=True, slots=True)
class StationMusic:
    """The music that one station played, for a report to a royalty collecting society."""

    scope: ReportScope
    name: str
    counts: list[tuple[Track, int]]
    """Each recording with its number of plays."""
    _current_tracks: Mapping[str, Track]

    async def pages(self, *, trims_overlaps: bool) -> AsyncIterator[list[tuple[Play, Track]]]:
        """Yield the plays in order. With `trims_overlaps`, none runs into the next."""
        waiting: list[Play] = []
        async for page in self.scope.log.plays.pages(self.scope.selection):
            plays, waiting = [*waiting, *page], page[-1:]
            yield [
                self._with_track(_ended_by(play, later) if trims_overlaps else play)
                for play, later in pairwise(plays)
            ]
        yield [self._with_track(play) for play in waiting]

    def _with_track(self, play: Play) -> tuple[Play, Track]:
        return play, _from_catalog(as_track(play), self._current_tracks)


def filed_scope(scope: ReportScope, kinds: Sequence[str]) -> ReportScope:
    """Return the scope with these kinds, unless it has its own, and without void plays."""
    selection = replace(scope.selection, kinds=scope.selection.kinds or kinds, includes_void=False)
    if "show" in selection.kinds:
        raise UsageError("a filing holds the songs inside shows, and not the shows themselves")
    return replace(scope, selection=selection)


async def music_by_station(scope: ReportScope) -> list[StationMusic]:
    """Return the plays to file for each station that has any."""
    renamed, found = await scope.catalog.renamed(), []
    for station in scope.stations.values():
        station_scope = scope.for_station(station.id)
        logged = await scope.log.totals.by_recording(station_scope.selection)
        current_ids = {track.id: renamed.get(track.id, track.id) for track, _ in logged}
        tracks = (
            {} if scope.filters.is_as_logged else await scope.catalog.get(set(current_ids.values()))
        )
        current = {old: tracks[new] for old, new in current_ids.items() if new in tracks}
        if counts := [(_from_catalog(track, current), plays) for track, plays in logged]:
            found.append(StationMusic(station_scope, station.name or station.id, counts, current))
    return found


async def altered_notes(music: Sequence[StationMusic]) -> list[str]:
    """Return a note for each track that was altered on a station. Its rows stay in the file."""
    notes = []
    for station in music:
        plays = await station.scope.log.plays.all(
            replace(station.scope.selection, only_altered=True)
        )
        notes += [
            f"Altered: {track_id} differed from the catalog in {counted(count, 'play')} on "
            f"{station.name}, so another recording may have aired. See the plays report."
            for track_id, count in Counter(play.track for play in plays).items()
        ]
    return sorted(notes)


def _ended_by(play: Play, later: Play) -> Play:
    if play.end <= later.start:
        return play
    return replace(play, end=later.start, duration_s=(later.start - play.start).total_seconds())


def _from_catalog(logged: Track, current: Mapping[str, Track]) -> Track:
    """Return the catalog's track, which has the present id and a manifest's further columns."""
    track = current.get(logged.id)
    return track if track and is_same_recording(track, logged) else logged
