"""Tables of the tracks that were learned from stations' titles, and of their evidence."""

from collections import Counter
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from monitor.reports.table import Row, Table, fields_of, paged
from monitor.store.catalog.learned import LearnedTrack
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.play import from_ms

_COLUMNS = ("id", "state", "title", "artist", "duration_s", "evidence")
_AIRING_COLUMNS = ("station", "start", "end", "title")
_MOST_QUOTED_TITLES = 4


def evidence_text(track: LearnedTrack) -> str:
    """Return the titles that a track aired under, such as `3 x "A - B" on jazz, rock`."""
    counts = Counter(airing.text for airing in track.evidence).most_common()
    quoted = [
        f'{count} x "{text}" on '
        + ", ".join(sorted({it.station for it in track.evidence if it.text == text}))
        for text, count in counts[:_MOST_QUOTED_TITLES]
    ]
    others = sum(count for _, count in counts[_MOST_QUOTED_TITLES:])
    return "; ".join(quoted + [f"{others} under other titles"] * bool(others))


def airing_rows(track: LearnedTrack, zone: ZoneInfo) -> list[Row]:
    return [
        {
            "station": station,
            "start": from_ms(start_ms).astimezone(zone),
            "end": from_ms(end_ms).astimezone(zone),
            "title": text,
        }
        for start_ms, end_ms, station, text in track.evidence
    ]


def evidence_table(track: LearnedTrack, zone: ZoneInfo) -> Table:
    return Table("evidence", _AIRING_COLUMNS, paged(airing_rows(track, zone)))


async def learned_table(catalog: CatalogStore, track_ids: Sequence[str], when_empty: str) -> Table:
    tracks, learned = await catalog.get(track_ids), await catalog.learned.of(track_ids)
    rows = [
        fields_of(tracks[name], ("id", "title", "artist", "duration_s"))
        | {"state": learned[name].state, "evidence": evidence_text(learned[name])}
        for name in track_ids
        if name in tracks and name in learned
    ]
    return Table("learned", _COLUMNS, paged(rows), when_empty=when_empty)
