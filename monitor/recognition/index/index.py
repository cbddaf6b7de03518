"""The index of the whole catalog, as an immutable set of segments."""

from __future__ import annotations

import copy
from collections import OrderedDict
from collections.abc import Sequence, Set
from weakref import WeakValueDictionary

from monitor.recognition.index.builder import TrackPeaks, draft_from_tracks
from monitor.recognition.index.cold import ColdTracks
from monitor.recognition.index.postings import TICK_BITS
from monitor.recognition.index.segment import TICK_S, Segment
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import IndexedTrack, PackedTrack

# Segments start this far apart on the index's timeline, so one time identifies segment and tick.
SEGMENT_SPAN_S = (1 << TICK_BITS) * TICK_S
_TICK_MS, _LOOK_AHEAD_MS = round(1000 * TICK_S), 4000


class Index:
    """An immutable snapshot of the catalog's audio fingerprints, arranged for fast search.

    `removed` holds the serials of deleted tracks that are still in the segments. `length_s` is the
    catalog's length, including those tracks and the spacing between tracks. `cold` is None if the
    segments have the whole catalog.
    """

    def __init__(
        self,
        segments: Sequence[Segment] = (),
        removed: Set[int] = frozenset(),
        newest_ms: int = 0,
        cold: ColdTracks | None = None,
    ) -> None:
        self.newest_ms = newest_ms
        """The catalog has every track that was added up to this time, in epoch milliseconds."""
        self.segments = tuple(segments)
        self.removed, self.cold = removed, cold
        self.track_count = sum(len(segment.serials) for segment in segments) - len(removed)
        own_length_s = sum(float(segment.tick_starts[-1]) for segment in segments) * TICK_S
        self.length_s = cold.catalog_length_s if cold else own_length_s
        self._tracks = _TrackCache()
        self._unpacked: WeakValueDictionary[int, IndexedTrack] = WeakValueDictionary()

    @classmethod
    def of(cls, tracks: Sequence[TrackPeaks]) -> Index:
        """Build an index of one segment in memory."""
        return cls([draft_from_tracks(tracks).in_memory()])

    def with_segments(self, more: Sequence[Segment]) -> Index:
        """Return this index with some of its cold tracks at hand. The two share their caches."""
        extended = copy.copy(self)
        extended.segments = (*self.segments, *more)
        extended.removed = self.removed - {int(it) for segment in more for it in segment.serials}
        return extended

    def without(self, serials: Set[int]) -> Index:
        """Return this index as if these tracks were not in the catalog."""
        cold = self.cold
        if cold and (search := cold.search):
            cold = cold._replace(
                search=lambda query: [it for it in search(query) if it.serial not in serials]
            )
        return Index(self.segments, self.removed | serials, self.newest_ms, cold)

    def has(self, serial: int) -> bool:
        return serial not in self.removed and any(serial in it.serials for it in self.segments)

    def locate(self, timeline_ms: float) -> tuple[PackedTrack, float] | None:
        """Return the track at a time on the index's timeline, and the seconds into that track.

        Returns None if the track was removed, or the time lies beyond the segment's last track.
        """
        if (place := self._place(timeline_ms)) is None:
            return None
        segment, position, track_s = place
        serial = int(segment.serials[position])
        if serial in self.removed:
            return None
        return self._tracks.get(serial, segment, position), track_s

    def unpacked(self, track: PackedTrack) -> IndexedTrack:
        """Return a located track whole. Stations that match the same track share its peaks."""
        if (whole := self._unpacked.get(track.serial)) is None:
            whole = self._unpacked[track.serial] = track.unpacked()
        return whole

    def sort_key(self, timeline_ms: float) -> tuple[str, float]:
        """Return the id of the track at a time on the timeline, and the seconds into that track."""
        if (place := self._place(timeline_ms)) is None:
            return "", 0.0
        segment, position, track_s = place
        return segment.kind_and_id(position)[1], track_s

    def _place(self, timeline_ms: float) -> tuple[Segment, int, float] | None:
        # A time can lie in the spacing just before its track, so look some seconds later.
        number, later_ms = divmod(int(timeline_ms) + _LOOK_AHEAD_MS, _TICK_MS << TICK_BITS)
        if not 0 <= number < len(self.segments):
            return None
        segment = self.segments[number]
        position = int(segment.tick_starts.searchsorted(later_ms // _TICK_MS, "right")) - 1
        if position >= len(segment.serials):
            return None
        track_ms = later_ms - _LOOK_AHEAD_MS - int(segment.tick_starts[position]) * _TICK_MS
        return segment, position, track_ms / 1000

    def find(self, track_id: str) -> IndexedTrack | None:
        """Return the track with this id, by a linear scan of every label."""
        for segment in self.segments:
            for position, serial in enumerate(segment.serials.tolist()):
                if serial not in self.removed and segment.kind_and_id(position)[1] == track_id:
                    return segment.track_at(position).unpacked()
        return None


class _TrackCache:
    """Keeps the most recently located tracks, which saves reads if the index is on disk."""

    def __init__(self) -> None:
        self._tracks: OrderedDict[int, PackedTrack] = OrderedDict()
        self._peak_count = 0

    def get(self, serial: int, segment: Segment, position: int) -> PackedTrack:
        if serial in self._tracks:
            self._tracks.move_to_end(serial)
            return self._tracks[serial]
        while self._peak_count > INDEX.cached_peaks:
            self._peak_count -= len(self._tracks.popitem(last=False)[1].peaks)
        track = self._tracks[serial] = segment.track_at(position)
        self._peak_count += len(track.peaks)
        return track
