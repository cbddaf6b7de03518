"""Resolves a user's filters to the stations, period and time zone of a report."""

from __future__ import annotations

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.base.errors import UsageError
from monitor.base.text import counted, listed, well_formed
from monitor.config import values
from monitor.config.model import Config
from monitor.reports.filters import Filters, local_hours, track_selection
from monitor.reports.names import NameLookup, station_names
from monitor.reports.periods import parse_span
from monitor.reports.settings import TABLES
from monitor.sheets.dayparts import Dayparts
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.database.location import DataLocation
from monitor.store.plays.coverage import Coverage, coverages_of
from monitor.store.plays.history import StationRecord
from monitor.store.plays.log import PlayLog
from monitor.store.plays.periods import overlaps
from monitor.store.plays.play import Play, as_track, from_ms, now, to_ms
from monitor.store.plays.present_details import is_same_recording
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.sounds import SoundSpan

HIDDEN_TRACK = "another track"
"""What stands for the id of a track that the user may not see."""


@dataclass(frozen=True, slots=True)
class ReportScope:
    """The open play log and catalog, with the stations, period and time zone of one report."""

    log: PlayLog
    catalog: CatalogStore
    location: DataLocation
    selection: PlaySelection
    stations: dict[str, StationRecord]
    """The selected stations, by id."""
    zone: ZoneInfo
    zones: dict[str, ZoneInfo]
    """The stations' own time zones, by id. Empty if the user chose one zone for all."""
    now: datetime
    station_names: NameLookup
    """Finds any station of the log or the config, selected or not."""
    dayparts: Dayparts
    filters: Filters

    @classmethod
    @asynccontextmanager
    async def open(cls, config: Config, filters: Filters) -> AsyncIterator[ReportScope]:
        """Open the play log and the catalog, and resolve `filters`.

        The scope has its own database connections, so a long report delays no other. Raises
        UsageError for an invalid filter.
        """
        async with (
            PlayLog.open(config.location, create=False) as log,
            CatalogStore.open(config.location, create=False) as catalog,
        ):
            filters.check()
            known = await log.history.stations()
            known |= {station.id: station.record for station in config.station}
            names = station_names(known.values())
            requested = [names.require(well_formed(name)) for name in filters.stations]
            stations = {name: known[name] for name in requested or known}
            zones = {
                name: ZoneInfo(station.timezone)
                for name, station in stations.items()
                if station.timezone and not filters.timezone
            }
            # Stations that were asked for by name are reported in their zone, if they share one.
            requested_zones = {zones.get(name) for name in requested}
            zone = (len(requested_zones) == 1 and requested_zones.pop()) or zone_of(
                filters.timezone, config
            )
            at, dayparts = now(), Dayparts(config.dayparts)
            selection = replace(
                _in_period(await track_selection(log, catalog, filters), filters, zone, at),
                stations=list(dict.fromkeys(requested)),
                hours=local_hours(filters.dayparts, dayparts, zones, zone),
                has_present_details=not (filters.is_as_logged and filters.visible is None)
                and await log.database.attach(catalog.database),
            )
            stores = log, catalog, config.location
            yield cls(*stores, selection, stations, zone, zones, at, names, dayparts, filters)

    @asynccontextmanager
    async def on_own_connection(self) -> AsyncIterator[ReportScope]:
        """Yield this scope with another connection to the log, so that two queries run at once."""
        async with PlayLog.open(self.location, create=False) as log:
            await log.database.attach(self.catalog.database)
            yield replace(self, log=log)

    def for_station(self, station: str) -> ReportScope:
        """Return a scope for one station, with the period parsed again in its time zone."""
        zone = self.zone_of(station)
        stations = {station: self.stations.get(station, StationRecord(station))}
        selection = _in_period(
            replace(self.selection, stations=[station]), self.filters, zone, self.now
        )
        return replace(self, selection=selection, stations=stations, zone=zone)

    async def only_visible(self, plays: Sequence[Play]) -> list[Play]:
        """Return those of the plays that the scope's user may see, by their present details."""
        if (visible := self.selection.visible) is None:
            return list(plays)
        renamed = await self.catalog.renamed()
        present = await self.catalog.get({renamed.get(it.track, it.track) for it in plays})

        def is_visible(logged: Track) -> bool:
            track = present.get(renamed.get(logged.id, logged.id))
            return visible.has(track if track and is_same_recording(track, logged) else logged)

        return await self.without_hidden_ids([it for it in plays if is_visible(as_track(it))])

    async def without_hidden_ids(self, plays: Sequence[Play]) -> list[Play]:
        """Return the plays with a placeholder for each alternative that the user may not see."""
        shown = await self.with_placeholders([play.alternatives for play in plays])
        return [
            play if ids == play.alternatives else replace(play, alternatives=ids)
            for play, ids in zip(plays, shown, strict=True)
        ]

    async def with_placeholders(
        self, id_lists: Sequence[tuple[str, ...]]
    ) -> Sequence[tuple[str, ...]]:
        """Return each list of track ids with one placeholder for those that are hidden."""
        if not (hidden := await self.hidden_among({it for ids in id_lists for it in ids})):
            return id_lists
        return [
            tuple(dict.fromkeys(HIDDEN_TRACK if it in hidden else it for it in ids))
            for ids in id_lists
        ]

    async def hidden_among(self, track_ids: Collection[str]) -> set[str]:
        """Return the ids of those tracks that the user may not see."""
        if (visible := self.selection.visible) is None or not track_ids:
            return set()
        present = await self.catalog.get(track_ids)
        return {it for it in track_ids if not visible.has(present.get(it, Track(it)))}

    def local(self, epoch_ms: int) -> datetime:
        """Return an epoch time in the report's time zone."""
        return from_ms(epoch_ms).astimezone(self.zone)

    def zone_of(self, station: str) -> ZoneInfo:
        return self.zones.get(station, self.zone)

    async def coverages(self) -> AsyncIterator[Coverage]:
        """Yield each station's coverage of the period, in the selected hours."""
        start, end = self.selection.start, self.selection.end
        period_ms = to_ms(start) if start else None, to_ms(end) if end else None
        stations = list(self.stations.values())
        async for coverage in coverages_of(self.log.history, stations, period_ms, to_ms(self.now)):
            if self.selection.visible is not None:  # a cause can name the stream's address
                coverage = replace(coverage, gaps=[it._replace(cause="") for it in coverage.gaps])
            yield self.in_hours(coverage)

    def in_hours(self, coverage: Coverage) -> Coverage:
        """Return the part of a coverage that lies in the selected hours."""
        if hours := self.selection.hours:
            period_ms = coverage.start_ms, coverage.end_ms
            return coverage.only(hours.parts_of(coverage.station, period_ms))
        return coverage

    async def sounds(self, station: str) -> list[SoundSpan]:
        spans = await self.log.sounds.between(station, *self.selection.period_ms)
        if not (spans and self.selection.hours):
            return spans
        parts_ms = self.selection.hours.parts_of(station, (spans[0].start_ms, spans[-1].end_ms))
        return [
            replace(span, start_ms=start_ms, end_ms=end_ms)
            for span in spans
            for start_ms, end_ms in overlaps(parts_ms, (span.start_ms, span.end_ms))
        ]

    async def notes(self, coverages: Sequence[Coverage] = ()) -> list[str]:
        """Return warnings about gaps that may have hidden plays, and about manual plays.

        The scope's `coverages` are read, unless they are given.
        """
        notes = await self.coverage_notes("the period", coverages)
        if count := await self.log.totals.count(replace(self.selection, only_manual=True)):
            notes.append(f"This includes {counted(count, 'manual play')}, entered with `play add`.")
        return notes

    async def coverage_notes(
        self, period_name: str, coverages: Sequence[Coverage] = ()
    ) -> list[str]:
        """Return one sentence on how much of the period was heard, or none if all of it was."""
        coverages = coverages or [it async for it in self.coverages()]
        incomplete = [it for it in coverages if it.unheard_s >= TABLES.least_noted_unheard_s]
        if not incomplete:
            return []
        share = sum(it.heard_s for it in coverages) / sum(it.duration_s for it in coverages)
        worst = sorted(incomplete, key=lambda it: it.heard_share)[: TABLES.most_noted_stations]
        names = [self.stations[it.station].name or it.station for it in worst]
        where = f"on {names[0]}"
        if len(coverages) > 1:
            least = listed(
                f"{name} ({percent(it.heard_share)})" for name, it in zip(names, worst, strict=True)
            )
            where = f"over {len(coverages):,} stations, and least on {least}"
        return [
            f"Heard {percent(share)} of {period_name} {where}. `report coverage` lists the gaps."
        ]


def percent(share: float) -> str:
    """Return a share such as "99.9 %". It is rounded down, so that only the whole is 100."""
    return f"{int(share * 1000 + 1e-6) / 10} %"


def zone_of(name: str | None, config: Config) -> ZoneInfo:
    """Return the named time zone, or the config's if `name` is empty."""
    try:
        return ZoneInfo(values.timezone(name) if name else config.timezone)
    except ValueError as error:
        raise UsageError(str(error)) from error


def _in_period(
    selection: PlaySelection, filters: Filters, zone: ZoneInfo, at: datetime
) -> PlaySelection:
    start = parse_span(filters.start, zone, at)[0] if filters.start else None
    end = parse_span(filters.end, zone, at)[1] if filters.end else None
    if start and end and end <= start:
        raise UsageError(f"the period is empty: {filters.end} is not after {filters.start}")
    return replace(selection, start=start, end=end)
