"""Finds the tracks of an index on disk that fit a few seconds of a stream."""

from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.index.index import Index
from monitor.recognition.matching.matcher import Matcher
from monitor.recognition.matching.search_settings import (
    COLD,
    COLD_DEEP_SEARCH,
    COLD_FAR_SEARCH,
    COLD_WIDE_SEARCH,
)


def search_cold(index: Index, query: ColdQuery) -> list[TrackPeaks]:
    """Return the tracks that fit a query, the best first. The cheaper searches come first."""
    searches = [(COLD_WIDE_SEARCH, 1.0)]
    searches += [(COLD_FAR_SEARCH, query.far_tempo)] * (query.far_tempo != 1)
    searches += [(COLD_DEEP_SEARCH, 1.0)] * query.is_deep
    matcher = Matcher("normal")
    matcher.history.add(Batch(query.peaks, query.length_s))
    for settings, tempo in searches:
        matcher.search_since(0.0, index, settings, tempo)
        if any(match.score >= COLD.sure_score for match in matcher.matches):
            break
    ranked = sorted(matcher.matches, key=lambda match: -match.score)
    least = COLD.least_strict_score if query.is_strict else COLD.least_score
    tracks = {match.track.serial: match.track for match in ranked if match.score >= least}
    return [TrackPeaks.of(track) for track in tracks.values()][: COLD.most_tracks]
