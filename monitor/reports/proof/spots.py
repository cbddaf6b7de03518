"""Resolves the spots that a plan names to tracks, with what a proof needs to know of each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from monitor.jobs.importing.findability import unfindable_reasons
from monitor.jobs.indexes import local_index
from monitor.reports.names import tracks_named
from monitor.reports.plans.plan import Booking
from monitor.reports.scope import ReportScope
from monitor.reports.settings import PROOF
from monitor.store.catalog.comparison import overlaps
from monitor.store.catalog.track import Track
from monitor.store.plays.periods import Period
from monitor.store.plays.play import to_ms
from monitor.store.plays.selection import PlaySelection

_ONLY_MANUAL = (
    "is not in the catalog, and is known only from plays that were entered with `play add`"
)


@dataclass(frozen=True, slots=True)
class SpotNames:
    """Maps each ad's name in an advertising schedule to its catalog track, or to an error."""

    tracks: Mapping[str, Track]
    unknown: Mapping[str, str]

    @classmethod
    async def resolve(cls, scope: ReportScope, bookings: Sequence[Booking]) -> "SpotNames":
        spellings = dict.fromkeys((it.spot, *it.other_spot_names) for it in bookings)
        names = {name for spelling in spellings for name in spelling}
        tracks, lookup = await tracks_named(scope.log, scope.catalog, names)
        unknown = list(dict.fromkeys(it[0] for it in spellings if tracks.keys().isdisjoint(it)))
        # Finding the nearest names in a large catalog is slow, so only the first few get them.
        # They are from the whole catalog, so a limited viewer gets none.
        explained = unknown[: PROOF.most_explained_names] if scope.selection.visible is None else []
        causes = {name: lookup.why_not(name) for name in explained}
        return cls(tracks, {it: causes.get(it, f"no track is named {it!r}") for it in unknown})

    def of(self, booking: Booking) -> Track | None:
        for name in booking.spot, *booking.other_spot_names:
            if name in self.tracks:
                return self.tracks[name]
        return None


@dataclass(frozen=True, slots=True)
class SpotFacts:
    """The catalog's details of the ads in an advertising schedule, such as their versions."""

    tracks: Mapping[str, Track]
    versions: Mapping[str, frozenset[str]]
    """The other tracks of the same kind that share much of its audio."""
    unfindable: Mapping[str, str]
    added_ms: Mapping[str, int]
    removed: Mapping[str, Period]
    """Of each that has left the catalog, the period of its plays, in which it was still there."""
    renamed: Mapping[str, str]
    """Present ids by former ids."""

    @classmethod
    async def read(cls, scope: ReportScope, spots: Collection[Track]) -> "SpotFacts":
        tracks = {spot.id: spot for spot in spots}
        added_ms = await scope.catalog.added_ms(tracks)
        logged = await scope.log.plays.latest_of([it for it in tracks if it not in added_ms], None)
        unfindable = await unfindable_reasons(scope.catalog, tracks) | {
            track_id: _ONLY_MANUAL for track_id, play in logged.items() if play.source == "manual"
        }
        versions = await _versions_of(scope, tracks)
        removed = {
            track_id: (to_ms(first.start), to_ms(last.end))
            for track_id, last in logged.items()
            for first in await scope.log.plays.page(
                PlaySelection(tracks=[track_id], includes_void=True), limit=1
            )
        }
        return cls(tracks, versions, unfindable, added_ms, removed, await scope.catalog.renamed())

    @property
    def with_versions(self) -> frozenset[str]:
        return frozenset(self.tracks).union(*self.versions.values())

    def ids_of(self, track_ids: Collection[str]) -> list[str]:
        """Return these ids with their former ones, which old plays still have."""
        return [*track_ids, *(old for old, new in self.renamed.items() if new in track_ids)]


async def _versions_of(scope: ReportScope, spots: Mapping[str, Track]) -> dict[str, frozenset[str]]:
    if await scope.catalog.count() < 2:
        return dict.fromkeys(spots, frozenset())
    known = _known_versions(await scope.catalog.revision())
    if unknown := [track_id for track_id in spots if track_id not in known]:
        index = await local_index(scope.catalog, scope.location)
        async for track_id, found in overlaps(scope.catalog, index, unknown):
            spot, others = spots[track_id], await scope.catalog.get([it.other for it in found])
            known[track_id] = frozenset(
                other.id
                for other in others.values()
                if other.kind == spot.kind
                and sum(it.duration_s for it in found if it.other == other.id)
                >= PROOF.version_share * min(spot.duration_s, other.duration_s)
            )
    return {track_id: known.get(track_id, frozenset()) for track_id in spots}


@lru_cache(maxsize=1)
def _known_versions(catalog_revision: str) -> dict[str, frozenset[str]]:
    """Return the versions found so far at one revision, since a campaign is checked many times."""
    return {}
