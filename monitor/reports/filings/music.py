"""Selects the plays that a filing reports, station by station."""

from collections import Counter
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.base.errors import UsageError
from monitor.base.text import counted
from monitor.recognition.index.track import is_learned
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
    _left_out_ids: Collection[str]

    async def pages(self, *, trims_overlaps: bool) -> AsyncIterator[list[tuple[Play, Track]]]:
        """Yield the plays in order. With `trims_overlaps`, none runs into the next."""
        waiting: list[Play] = []
        async for page in self.scope.log.plays.pages(self.scope.selection):
            plays = [*waiting, *(it for it in page if it.track not in self._left_out_ids)]
            waiting = plays[-1:]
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


async def music_by_station(
    scope: ReportScope, includes_learned: bool
) -> tuple[list[StationMusic], list[str]]:
    """Return the plays to file for each station that has any, and a note on learned songs.

    Those that nobody has confirmed are left out, unless it `includes_learned`.
    """
    renamed, found = await scope.catalog.renamed(), []
    confirmed, unconfirmed_plays = set(await scope.catalog.learned.ids_in("confirmed")), 0
    removed = await scope.catalog.learned.removed_states()
    confirmed |= {track_id for track_id, state in removed.items() if state == "confirmed"}
    for station in scope.stations.values():
        station_scope = scope.for_station(station.id)
        logged = await scope.log.totals.by_recording(station_scope.selection)
        current_ids = {track.id: renamed.get(track.id, track.id) for track, _ in logged}
        tracks = (
            {} if scope.filters.is_as_logged else await scope.catalog.get(set(current_ids.values()))
        )
        current = {old: tracks[new] for old, new in current_ids.items() if new in tracks}
        unconfirmed = {
            old for old, new in current_ids.items() if is_learned(new) and new not in confirmed
        }
        unconfirmed_plays += sum(plays for track, plays in logged if track.id in unconfirmed)
        left_out = () if includes_learned else unconfirmed
        if counts := [(_from_catalog(it, current), n) for it, n in logged if it.id not in left_out]:
            name = station.name or station.id
            found.append(StationMusic(station_scope, name, counts, current, left_out))
    note = f"{counted(unconfirmed_plays, 'play')} of learned songs that nobody has confirmed"
    note = f"Included: {note}." if includes_learned else f"Left out: {note}. See --include-learned."
    return found, [note] * bool(unconfirmed_plays)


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
