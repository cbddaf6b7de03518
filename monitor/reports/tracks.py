"""Tables of the catalog's tracks, and of the audio that they share."""

from collections.abc import AsyncIterator, Sequence

from monitor.recognition.matching.overlaps import Overlap
from monitor.reports.learned import evidence_text
from monitor.reports.table import Row, Table, fields_of, paged
from monitor.store.catalog.features import Features
from monitor.store.catalog.learned import LearnedTrack
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import TAG_FIELDS, Track

_OWN_COLUMNS = ("id", "kind", *TAG_FIELDS, "duration_s", "extra")
COLUMNS = (
    *(*_OWN_COLUMNS, "findable", "unfindable_reason"),
    *("tempo_bpm", "tempo_sure", "key", "key_sure", "loudness_lufs", "learned", "evidence"),
)
_BRIEF_COLUMNS = ("id", "kind", "title", "artist", "duration_s", "findable", "learned")
_OVERLAP_COLUMNS = ("track", "start_s", "other", "other_start_s", "duration_s", "duplicate")


async def catalog_rows(store: CatalogStore, tracks: Sequence[Track]) -> list[Row]:
    """Return the tracks with what was measured at import, or how they were learned."""
    ids = [track.id for track in tracks]
    reasons, features = await store.trial_results(ids), await store.features.of(ids)
    learned = await store.learned.of(ids)
    return [
        _row(it, reasons.get(it.id), features.get(it.id, Features()), learned.get(it.id))
        for it in tracks
    ]


async def track_table(store: CatalogStore, track: Track) -> Table:
    rows = await catalog_rows(store, [track])
    return Table("tracks", COLUMNS, paged(rows), ("id", "kind", *TAG_FIELDS))


def tracks_table(store: CatalogStore, kinds: Sequence[str] = ()) -> Table:
    async def pages() -> AsyncIterator[list[Row]]:
        async for tracks in store.pages():
            rows = await catalog_rows(store, [it for it in tracks if not kinds or it.kind in kinds])
            yield [{**row, "music": _music_text(row)} for row in rows]

    empty = "No tracks. Add some with `monitor catalog add`."
    return Table("tracks", COLUMNS, pages(), (*_BRIEF_COLUMNS, "music"), when_empty=empty)


def _row(track: Track, reason: str | None, features: Features, learned: LearnedTrack | None) -> Row:
    """`findable` is None for a track that had no trial at import."""
    return fields_of(track, _OWN_COLUMNS) | {
        "duration_s": round(track.duration_s, 3),
        "findable": None if reason is None else not reason,
        "unfindable_reason": reason or "",
        "tempo_bpm": features.tempo_bpm,
        "tempo_sure": features.is_tempo_sure if features.tempo_bpm else None,
        "key": features.key,
        "key_sure": features.is_key_sure if features.key else None,
        "loudness_lufs": features.loudness_lufs,
        "learned": learned.state if learned else "",
        "evidence": evidence_text(learned) if learned else "",
    }


def _music_text(row: Row) -> str:
    """Return tempo, key and loudness as one cell for a terminal, with "?" after what is unsure."""
    parts = (
        row["tempo_bpm"] and f"{row['tempo_bpm']:.0f} BPM" + "?" * (not row["tempo_sure"]),
        row["key"] and row["key"] + "?" * (not row["key_sure"]),
        row["loudness_lufs"] and f"{row['loudness_lufs']} LUFS",
    )
    return ", ".join(filter(None, parts))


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
