"""Filters on the play log."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from monitor.base.text import search_key
from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.database.database import containing, placeholders
from monitor.store.plays.local_hours import LocalHours
from monitor.store.plays.play import END_OF_TIME_MS, to_ms
from monitor.store.plays.present_details import DETAILS, PRESENT_PLAYS_SQL

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class VisibleTracks:
    """The tracks that a restricted user may see, given by record label or by id."""

    labels: Sequence[str]
    ids: Sequence[str]

    def has(self, track: Track) -> bool:
        return track.id in self.ids or search_key(track.label) in map(search_key, self.labels)

    def where(self, id_column: str) -> tuple[str, list[str]]:
        labels = _among("search_key(label)", [*map(search_key, self.labels)])
        return _joined(" OR ", [_among(id_column, self.ids), labels])


@dataclass(frozen=True, slots=True)
class PlaySelection:
    """A filter on plays by station, track, kind, period, time of day and details.

    An empty list selects all. A play belongs to the period and the hours in which it starts.
    """

    stations: Sequence[str] = ()
    tracks: Sequence[str] = ()
    kinds: Sequence[str] = ()
    start: datetime | None = None
    end: datetime | None = None
    text: str = ""
    includes_void: bool = False
    labels: Sequence[str] = ()
    """Whole names, in any case and with or without accents, as `artists` are."""
    artists: Sequence[str] = ()
    hours: LocalHours | None = None
    visible: VisibleTracks | None = None
    only_altered: bool = False
    only_manual: bool = False
    only_undecided: bool = False
    possible_tracks: Sequence[str] | None = None
    """Ids that include every one whose details pass. They only let the database use an index."""
    has_present_details: bool = False
    """Whether plays are selected by, and have, the catalog's details and not the logged ones."""

    @property
    def period_ms(self) -> tuple[int, int]:
        start_ms = to_ms(self.start) if self.start else 0
        return start_ms, to_ms(self.end) if self.end else END_OF_TIME_MS

    @property
    def filters_details(self) -> bool:
        return bool(self.labels or self.artists or self.text or self.visible)

    def table(self, columns: Collection[str]) -> str:
        """Return what a query for these columns selects from, with the catalog only if needed."""
        needs_details = self.kinds or self.filters_details or not DETAILS.isdisjoint(columns)
        return PRESENT_PLAYS_SQL if self.has_present_details and needs_details else "plays"

    def where(self) -> tuple[str, list[object]]:
        """Return the filter as an SQL condition, with the values for its placeholders."""
        conditions: list[tuple[str, Sequence[object]]] = [
            (condition, [])
            for condition, applies in (
                ("status != 'void'", not self.includes_void),
                ("altered_at != '[]'", self.only_altered),
                ("source = 'manual'", self.only_manual),
                ("alternatives != '[]'", self.only_undecided),
            )
            if applies
        ]
        lists = ("station", self.stations), ("track", self.tracks), ("kind", self.kinds)
        conditions += [_among(column, wanted) for column, wanted in lists if wanted]
        if self.possible_tracks is not None:
            conditions.append(_among("track", self.possible_tracks))
        for comparison, moment in (">=", self.start), ("<", self.end):
            if moment is not None:
                conditions.append((f"start_ms {comparison} ?", [to_ms(moment)]))
        conditions += [self.hours.where(self.period_ms)] if self.hours else []
        return _joined(" AND ", [*conditions, self.details_where("track")])

    def details_where(self, id_column: str) -> tuple[str, list[str]]:
        """Return the part of `where` that any table of track details can answer."""
        conditions = [
            _among(f"search_key({column})", [*map(search_key, names)])
            for column, names in (("label", self.labels), ("artist", self.artists))
            if names
        ]
        conditions += [self.visible.where(id_column)] if self.visible else []
        return _joined(" AND ", [*conditions, containing(self.text, (id_column, *TAG_FIELDS))])

    def has_track(self, track: Track) -> bool:
        """Return whether `where` lets plays of a track through."""
        details = [track.id, *(getattr(track, name) for name in TAG_FIELDS)] if self.text else []
        return (
            all(word in search_key(" ".join(details)) for word in search_key(self.text).split())
            and (self.visible is None or self.visible.has(track))
            and (not self.tracks or track.id in self.tracks)
            and (not self.kinds or track.kind in self.kinds)
            and (not self.labels or search_key(track.label) in map(search_key, self.labels))
            and (not self.artists or search_key(track.artist) in map(search_key, self.artists))
        )

    def has_start(self, station: str, start: datetime) -> bool:
        """Return whether `where` lets a play through that starts then on a station."""
        return (
            (not self.stations or station in self.stations)
            and (self.start is None or start >= self.start)
            and (self.end is None or start < self.end)
            and (self.hours is None or self.hours.has(station, to_ms(start)))
        )


def _among(column: str, names: Sequence[str]) -> tuple[str, list[str]]:
    return f"{column} IN ({placeholders(len(names))})" if names else "1 = 0", list(names)


def _joined(
    operator: str, conditions: Sequence[tuple[str, Sequence[_Value]]]
) -> tuple[str, list[_Value]]:
    sql = operator.join(condition for condition, _ in conditions)
    return f"({sql})", [value for _, values in conditions for value in values]
