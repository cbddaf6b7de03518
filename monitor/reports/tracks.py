"""Tables of the catalog's tracks, and of the audio that they share."""

from collections.abc import AsyncIterator, Sequence

from monitor.recognition.matching.overlaps import Overlap
from monitor.reports.table import Row, Table, fields_of, paged
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import TAG_FIELDS, Track

COLUMNS = ("id", "kind", *TAG_FIELDS, "duration_s", "extra")
_OVERLAP_COLUMNS = ("track", "start_s", "other", "other_start_s", "duration_s", "duplicate")


def track_row(track: Track) -> Row:
    return fields_of(track, COLUMNS) | {"duration_s": round(track.duration_s, 3)}


def track_table(track: Track) -> Table:
    return Table("tracks", COLUMNS, paged([track_row(track)]), ("id", "kind", *TAG_FIELDS))


def tracks_table(store: CatalogStore, kinds: Sequence[str] = ()) -> Table:
    async def pages() -> AsyncIterator[list[Row]]:
        async for tracks in store.pages():
            listed = [track for track in tracks if not kinds or track.kind in kinds]
            reasons = await store.trial_results([track.id for track in listed])
            yield [{**track_row(it), **_trial_fields(reasons.get(it.id))} for it in listed]

    brief = ("id", "kind", "title", "artist", "duration_s", "findable")
    empty = "No tracks. Add some with `monitor catalog add`."
    columns = (*COLUMNS, "findable", "unfindable_reason")
    return Table("tracks", columns, pages(), brief, when_empty=empty)


def _trial_fields(reason: str | None) -> Row:
    """Return the result of the import's trial. `findable` is None for a track that had none."""
    return {"findable": None if reason is None else not reason, "unfindable_reason": reason or ""}


def overlaps_table(overlaps: Sequence[Overlap]) -> Table:
    """Return a table of overlaps. A pair of tracks found in both directions is listed in one."""
    pairs = {(overlap.track, overlap.other) for overlap in overlaps}
    rows = [
        {name: round(getattr(overlap, name), 2) for name in _OVERLAP_COLUMNS if name.endswith("_s")}
        | {"track": overlap.track, "other": overlap.other, "duplicate": overlap.is_duplicate}
        for overlap in overlaps
        if overlap.track < overlap.other or (overlap.other, overlap.track) not in pairs
    ]
    return Table("overlaps", _OVERLAP_COLUMNS, paged(rows), when_empty="No tracks share audio.")
