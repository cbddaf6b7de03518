"""Resolves the names that users write to stations and tracks, and suggests the nearest ones."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import PureWindowsPath

from monitor.base.errors import UsageError
from monitor.base.text import listed, search_key, suggestion
from monitor.jobs.importing.file_search import AUDIO_SUFFIX
from monitor.sheets.headings import plain_name
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.plays.history import StationRecord
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import as_track
from monitor.store.plays.selection import PlaySelection

# A manifest's further columns that hold a code by which a plan may book the track.
_CODE_HEADINGS = frozenset(
    {"cutid", "isci", "iscicode", "adid", "clocknumber", "keynumber", "cart"}
)
_NOT_ALPHANUMERIC = re.compile(r"[\W_]")


class UnknownNameError(UsageError):
    """A name that the user gave matches no station or track, or matches several."""


class NameLookup:
    """Finds the id that a name refers to, ignoring case, accents, punctuation and a file's suffix.

    Ids are tried before other names. A name that fits several ids finds none.
    """

    def __init__(self, noun: str, names_by_id: Mapping[str, Iterable[str]]) -> None:
        self._noun = noun
        self._names = {known_id: [*filter(None, names)] for known_id, names in names_by_id.items()}
        self._by_id: dict[str, set[str]] = defaultdict(set)
        self._by_name: dict[str, set[str]] = defaultdict(set)
        for known_id, names in self._names.items():
            self._by_id[_normalised(known_id)].add(known_id)
            for name in names:
                self._by_name[_normalised(name)].add(known_id)

    def find(self, name: str) -> str | None:
        return name if name in self._names else next(self._fitting(name, only_one=True), None)

    def require(self, name: str) -> str:
        """Return the id for a name. Raises UnknownNameError, with `why_not` as its message."""
        if (found := self.find(name)) is None:
            raise UnknownNameError(self.why_not(name))
        return found

    def why_not(self, name: str) -> str:
        """Return a sentence, without its full stop, on a name that finds no id."""
        if several := sorted(set(self._fitting(name, only_one=False))):
            return f"{name!r} fits several {self._noun}s, so give the id: {listed(several, 'or')}"
        known = (it for known_id, names in self._names.items() for it in (known_id, *names))
        return f"no {self._noun} has the id or name {name!r}{suggestion(name, known)}"

    def _fitting(self, name: str, *, only_one: bool) -> Iterator[str]:
        for spelling in name, AUDIO_SUFFIX.sub("", PureWindowsPath(name).name.lower()):
            for table in self._by_id, self._by_name:
                found = table.get(_normalised(spelling), ())
                if len(found) == 1 or not only_one:
                    yield from found


def station_names(stations: Iterable[StationRecord]) -> NameLookup:
    return NameLookup("station", {station.id: [station.name] for station in stations})


async def tracks_named(
    log: PlayLog, catalog: CatalogStore, names: Collection[str]
) -> tuple[dict[str, Track], NameLookup]:
    """Return the track for each name that has one, and the lookup that can explain the others.

    A track that is only in the log is rebuilt from its last play. The whole catalog is read only if
    some name is no id.
    """
    renamed = await catalog.renamed()
    ids = {name: renamed.get(name, name) for name in names}
    tracks = await catalog.get(set(ids.values()))
    logged = await log.plays.latest_of([it for it in ids.values() if it not in tracks], None)
    tracks |= {track_id: as_track(play) for track_id, play in logged.items()}
    if not tracks.keys() >= set(ids.values()):
        tracks |= {track.id: track for track in await catalog.all()}
        manual = await log.plays.all(PlaySelection(only_manual=True))
        tracks = {it.track: as_track(it) for it in manual if it.track not in renamed} | tracks
    lookup = NameLookup("track", {track.id: _other_names(track) for track in tracks.values()})
    found = {name: lookup.find(track_id) for name, track_id in ids.items()}
    return {name: tracks[track_id] for name, track_id in found.items() if track_id}, lookup


def _other_names(track: Track) -> list[str]:
    codes = (text for heading, text in track.extra.items() if plain_name(heading) in _CODE_HEADINGS)
    with_artist = f"{track.artist} - {track.title}" if track.artist else ""
    return [track.title, track.isrc, with_artist, *codes]


def _normalised(name: str) -> str:
    return _NOT_ALPHANUMERIC.sub("", search_key(name)) or name
