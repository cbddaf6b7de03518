"""Keeps the tracks that one stream has found on disk, until they are hot or off the air."""

from collections.abc import Sequence

from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.matching.match import Match


class FoundTracks:
    """Adds tracks from the index on disk to a stream's searches, so that their edits are found."""

    def __init__(self) -> None:
        self._by_serial: dict[int, Index] = {}
        self._hot: Index | None = None
        self._extended = Index()

    def add(self, track: TrackPeaks) -> Index:
        """Keep a track, and return an index of it alone."""
        if track.serial not in self._by_serial:
            self._by_serial[track.serial], self._hot = Index.of([track]), None
        return self._by_serial[track.serial]

    def added_to(self, hot: Index, matches: Sequence[Match]) -> Index:
        """Return the index to search. It is the same object for as long as nothing changes."""
        if not self._by_serial:
            return hot
        wanted = self._by_serial.keys() & {match.track.serial for match in matches}
        if hot is not self._hot:
            wanted = {serial for serial in wanted if not hot.has(serial)}
        if hot is not self._hot or len(wanted) < len(self._by_serial):
            self._by_serial = {key: it for key, it in self._by_serial.items() if key in wanted}
            segments = [index.segments[0] for index in self._by_serial.values()]
            self._hot, self._extended = hot, hot.with_segments(segments) if segments else hot
        extended = self._extended
        if not self._by_serial:  # so that an old index's files are not kept open
            self._hot, self._extended = None, Index()
        return extended
