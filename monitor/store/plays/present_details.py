"""Plays with the details that the catalog has for their tracks now.

A play takes the details of the track that has its id, or has been renamed from it, as long as that
is the same recording. Otherwise it keeps those that it was logged with.
"""

from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.plays.play import DERIVED_FIELDS, FIELDS

# A track whose length differs by this much from the logged one is other audio with its id.
_SAME_RECORDING_S = 0.01
DETAILS = frozenset({"kind", *TAG_FIELDS})
_OWN_COLUMNS = [it for it in FIELDS if it not in {*DETAILS, "start", "end", *DERIVED_FIELDS}]
_PRESENT_ID = """COALESCE((
    SELECT former_ids.track FROM former_ids WHERE former = plays.track
    AND NOT EXISTS (SELECT 1 FROM tracks AS reused WHERE reused.id = former)
), plays.track)"""
# Which plays lie within which follows the log, so a show stays one and nothing becomes one.
_KIND = (
    "CASE WHEN plays.kind != 'show' AND tracks.kind != 'show' THEN tracks.kind ELSE plays.kind END"
)
PRESENT_PLAYS_SQL = f"""(
    SELECT {", ".join(f"plays.{it}" for it in _OWN_COLUMNS)}, start_ms, end_ms, {_KIND} AS kind,
    {", ".join(f"COALESCE(tracks.{it}, plays.{it}) AS {it}" for it in TAG_FIELDS)}
    FROM plays LEFT JOIN tracks ON tracks.id = {_PRESENT_ID}
    AND ABS(tracks.duration_s - track_duration_s) < {_SAME_RECORDING_S}
) AS plays"""
"""Stands in a query for the table of plays. The connection must see the catalog's tables too."""


def is_same_recording(track: Track, logged: Track) -> bool:
    return abs(track.duration_s - logged.duration_s) < _SAME_RECORDING_S
