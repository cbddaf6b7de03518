"""The marks at which the reading of a track's peaks can begin."""

import numpy as np

from monitor.recognition.index.builder import draft_from_segments
from monitor.recognition.index.track import NO_MARKS
from tests.support.sound import ALPHA, IDENT, LONG, index_of, join, silence

TRACKS = {"ident": IDENT, "long": join(LONG, LONG), "paused": join(LONG, silence(70), ALPHA, LONG)}


def test_a_part_is_the_same_with_marks_as_without_also_after_a_merge():
    (built,) = index_of(TRACKS).segments
    merged = draft_from_segments([built, built], {int(built.serials[0])}).in_memory()
    for segment in built, merged:
        tracks = [segment.track_at(position) for position in range(len(segment.serials))]
        assert sum(len(track.marks_ms) > 2 for track in tracks) >= 2
        for track in tracks:
            for from_s in *np.arange(-5, track.duration_s + 5, 3.3), *(track.marks_ms * 0.001):
                found = track.part(from_s, from_s + 6)
                expected = track._replace(marks_ms=NO_MARKS).part(from_s, from_s + 6)
                assert all(map(np.array_equal, found, expected))
