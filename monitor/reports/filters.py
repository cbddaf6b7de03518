"""A report's filters as the user wrote them, and their checking against the log and the catalog."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

from monitor.base.errors import UsageError
from monitor.base.text import search_key, suggestion, well_formed
from monitor.reports.names import UnknownNameError, tracks_named
from monitor.sheets.dayparts import Dayparts
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import KINDS
from monitor.store.plays.local_hours import LocalHours
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection, VisibleTracks

MAX_FILTER_VALUES = 1000
# Plays of more tracks than this are so frequent that reading the log in order is as quick.
MOST_POSSIBLE_TRACKS = 2000
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True, slots=True)
class Filters:
    """A report's filters as the user wrote them, not yet parsed or checked."""

    stations: Sequence[str] = ()
    tracks: Sequence[str] = ()
    kinds: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    timezone: str | None = None
    text: str = ""
    includes_void: bool = False
    labels: Sequence[str] = ()
    artists: Sequence[str] = ()
    dayparts: Sequence[str] = ()
    is_as_logged: bool = False
    """Whether plays keep the details that they were logged with, in place of the catalog's."""
    visible: VisibleTracks | None = None
    """Not the user's choice, but its limit."""

    @classmethod
    def from_named(cls, given: Any) -> "Filters":
        """Take the filters from an object whose attributes are named as the commands' flags are."""
        return cls(
            stations=given.station or (),
            tracks=given.track or (),
            kinds=given.kind or (),
            start=given.start,
            end=given.end,
            timezone=given.timezone,
            text=given.search,
            includes_void=given.include_void,
            labels=given.label or (),
            artists=given.artist or (),
            dayparts=given.daypart or (),
            is_as_logged=given.as_logged,
        )

    def check(self) -> None:
        """Raise UsageError for an unknown kind, or too many values."""
        if unknown := [kind for kind in self.kinds if kind not in KINDS]:
            raise UsageError(f"{unknown[0]!r} is not a kind; the kinds are {', '.join(KINDS)}")
        lists = self.stations, self.tracks, self.labels, self.artists, self.dayparts
        if sum(map(len, lists)) > MAX_FILTER_VALUES:
            raise UsageError(
                f"a report takes up to {MAX_FILTER_VALUES} stations, tracks and other names"
            )


async def track_selection(log: PlayLog, catalog: CatalogStore, filters: Filters) -> PlaySelection:
    """Return the part of a selection that is about tracks. Raises UnknownNameError."""
    names = [well_formed(name) for name in filters.tracks]
    selection = PlaySelection(
        visible=filters.visible,
        kinds=filters.kinds,
        text=well_formed(filters.text),
        includes_void=filters.includes_void,
        labels=[well_formed(name).strip() for name in filters.labels],
        artists=[well_formed(name).strip() for name in filters.artists],
    )
    # A refusal would tell a limited user which names the catalog has.
    if filters.visible is None:
        await _require_known(log, catalog, "label", selection.labels)
        await _require_known(log, catalog, "artist", selection.artists)
    if not names:
        return await _with_possible_tracks(log, catalog, selection)
    tracks, lookup = await tracks_named(log, catalog, names)
    if visible := filters.visible:
        for name in names:
            if name not in tracks or not visible.has(tracks[name]):
                raise UnknownNameError(f"none of your tracks has the id or name {name!r}")
    present = {tracks[name].id if name in tracks else lookup.require(name) for name in names}
    # Old plays keep the id that they were logged with.
    former = {old for old, new in (await catalog.renamed()).items() if new in present}
    return replace(selection, tracks=sorted(present | former))


async def _with_possible_tracks(
    log: PlayLog, catalog: CatalogStore, selection: PlaySelection
) -> PlaySelection:
    """Return the selection with the ids whose present or logged details pass it, if few do."""
    if not selection.filters_details:
        return selection
    present = await catalog.ids_where(*selection.details_where("id"), MOST_POSSIBLE_TRACKS)
    logged = await log.plays.tracks.ids_in(selection, MOST_POSSIBLE_TRACKS)
    # A play under a former id has that id with the present details, which neither table has.
    ids = {*present, *logged, *await catalog.renamed()}
    is_few = len(ids) < MOST_POSSIBLE_TRACKS
    return replace(selection, possible_tracks=sorted(ids)) if is_few else selection


def local_hours(
    texts: Sequence[str], dayparts: Dayparts, zones: Mapping[str, ZoneInfo], zone: ZoneInfo
) -> LocalHours | None:
    """Return the hours that the named dayparts or windows cover. Raises UsageError."""
    windows_ms = []
    for text in texts:
        try:
            times = dayparts.read(text)
        except ValueError as error:
            raise UsageError(str(error)) from error
        for start, end in times.windows:
            if end is None:
                raise UsageError(f"{text!r} is not a daypart or a window, such as 06:00-10:00")
            windows_ms += [
                ((timedelta(day) + start) // _MILLISECOND, (timedelta(day) + end) // _MILLISECOND)
                for day in times.weekdays
            ]
    return LocalHours(windows_ms, zones, zone) if windows_ms else None


async def _require_known(
    log: PlayLog, catalog: CatalogStore, field: Literal["label", "artist"], names: Sequence[str]
) -> None:
    known = await catalog.distinct(field) if names else []
    if not set(map(search_key, names)) <= set(map(search_key, known)):
        known += await log.plays.tracks.distinct(field)
    keys = set(map(search_key, known))
    for name in names:
        if search_key(name) not in keys:
            raise UnknownNameError(f"no track has the {field} {name!r}{suggestion(name, known)}")
