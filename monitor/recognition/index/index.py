"""The index of the whole catalog, as an immutable set of segments."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence, Set
from functools import cached_property
from weakref import WeakValueDictionary

from monitor.base.arrays import Uint8s
from monitor.recognition.index.builder import TrackPeaks, draft_from_tracks
from monitor.recognition.index.segment import TICK_BITS, TICK_S, Segment
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import IndexedTrack

# Segments start this far apart on the index's timeline, so one time identifies segment and tick.
SEGMENT_SPAN_S = (1 << TICK_BITS) * TICK_S
_TICK_MS, _LOOK_AHEAD_MS = round(1000 * TICK_S), 4000


class Index:
    """An immutable snapshot of the catalog's audio fingerprints, arranged for fast search.

    `removed` holds the serials of deleted tracks that are still in the segments. `length_s` is the
    length of all segments, including those tracks and the spacing between tracks.
    """

    def __init__(
        self, segments: Sequence[Segment] = (), removed: Set[int] = frozenset(), newest_ms: int = 0
    ) -> None:
        self.newest_ms = newest_ms
        """The index has every track that was added up to this time, in epoch milliseconds."""
        self.segments = tuple(segments)
        self.removed = removed
        self.track_count = sum(len(segment.serials) for segment in segments) - len(removed)
        self.length_s = sum(float(segment.tick_starts[-1]) for segment in segments) * TICK_S
        self._cached_tracks: OrderedDict[int, IndexedTrack] = OrderedDict()
        self._cached_peaks = 0
        # Stations that match the same track share its peaks, even after the cache has evicted it.
        self._in_use: WeakValueDictionary[int, IndexedTrack] = WeakValueDictionary()

    @classmethod
    def of(cls, tracks: Sequence[TrackPeaks]) -> Index:
        """Build an index of one segment in memory."""
        return cls([draft_from_tracks(tracks).in_memory()])

    @cached_property
    def filters(self) -> list[Uint8s]:
        """The `Segment.filter_bits` of each segment."""
        return [segment.filter_bits() for segment in self.segments]

    def locate(self, timeline_ms: float) -> tuple[IndexedTrack, float] | None:
        """Return the track at a time on the index's timeline, and the seconds into that track.

        Returns None if the track was removed, or the time lies beyond the segment's last track.
        """
        if (place := self._place(timeline_ms)) is None:
            return None
        segment, position, track_s = place
        serial = int(segment.serials[position])
        if serial in self.removed:
            return None
        return self._cached_track(serial, segment, position), track_s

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
                    return segment.track_at(position)
        return None

    def _cached_track(self, serial: int, segment: Segment, position: int) -> IndexedTrack:
        if serial in self._cached_tracks:
            self._cached_tracks.move_to_end(serial)
            return self._cached_tracks[serial]
        while self._cached_peaks > INDEX.cached_peaks:
            self._cached_peaks -= len(self._cached_tracks.popitem(last=False)[1].rank)
        track = self._in_use.get(serial) or segment.track_at(position)
        self._cached_tracks[serial] = self._in_use[serial] = track
        self._cached_peaks += len(track.rank)
        return track
