"""Compares an airing with its track in both directions: what is missing, and what is extra.

The matched filter asks only whether the track's peaks are on air. This also asks whether anything
else is. Each peak gets a *mismatch* from 0 to 1 by its distance from the nearest peak on the other
side, since the peaks of speech slide along their harmonics under any processing.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Uint8s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.alteration_settings import COMPARISON, ComparisonSettings
from monitor.recognition.matching.runs import Run


class Comparison(NamedTuple):
    """How much a broadcast differs from the catalog's copy of the track, moment by moment.

    Each array has shape (slots,). Strong peaks weigh the most.
    """

    from_s: float
    expected: Float64s
    """The weight of the track's peaks that lie in the stream's band."""
    missing: Float64s
    """That weight, times each peak's mismatch."""
    heard: Float64s
    """The weight of the stream's loud peaks."""
    extra: Float64s
    """That weight, times each peak's mismatch."""

    def slot(self, stream_s: float) -> int:
        return round(min(max((stream_s - self.from_s) / COMPARISON.slot_s, 0), len(self.heard)))

    def stream_s(self, slot: int) -> float:
        return self.from_s + slot * COMPARISON.slot_s

    def shares(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Return the mean mismatch of the track's peaks, and of the stream's, between two times."""
        slots = slice(self.slot(start_s), self.slot(end_s))
        return (
            float(self.missing[slots].sum() / max(self.expected[slots].sum(), 1e-9)),
            float(self.extra[slots].sum() / max(self.heard[slots].sum(), 1e-9)),
        )


def compare(runs: Sequence[Run], stream: Peaks, from_s: float, until_s: float) -> Comparison:
    """Compare the stream between two times with a track, placed by whichever run is nearest."""
    outer_s = from_s - COMPARISON.reach_s, until_s + COMPARISON.reach_s
    parts = [_expected(run, rows) for run, rows in track_rows(runs, *outer_s)]
    times_s, freqs_hz, ranks = (np.concatenate(column) for column in zip(*parts, strict=True))
    heard = stream.between(*outer_s)
    table = _mismatches(
        (times_s, freqs_hz, ranks),
        (heard.time_s, heard.freq_hz, heard.rank, heard.prominence_db),
        _band_hz(heard),
        from_s,
        max(round((until_s - from_s) / COMPARISON.slot_s), 1),
        COMPARISON,
    )
    return Comparison(from_s, *table)


def track_rows(runs: Sequence[Run], from_s: float, until_s: float) -> list[tuple[Run, slice]]:
    """Return a run for each alignment, with the track's peaks that it places between two times."""
    changes = [pair for pair in pairwise(runs) if pair[0].alignment != pair[1].alignment]
    borders_s = [(before.end_s + run.start_s) / 2 for before, run in changes]
    edges_s = np.maximum.accumulate(np.clip([from_s, *borders_s, until_s], from_s, until_s))
    return [
        (
            run,
            slice(
                *run.track.time_s.searchsorted(list(map(run.alignment.track_s, span_s))).tolist()
            ),
        )
        for run, span_s in zip(
            [runs[0], *(run for _, run in changes)], pairwise(edges_s.tolist()), strict=True
        )
    ]


def _expected(run: Run, rows: slice) -> tuple[Float64s, Float32s, Uint8s]:
    """Return the stream times, frequencies and ranks of some of the track's peaks."""
    track, alignment = run.track, run.alignment
    return (
        alignment.origin_s + track.time_s[rows] / alignment.tempo,
        track.freq_hz[rows] * np.float32(alignment.pitch),
        track.rank[rows],
    )


def _band_hz(heard: Peaks) -> tuple[float, float]:
    """Return the range of frequencies that the channel carries. AM and telephones lose the bass."""
    strong_hz = np.sort(heard.freq_hz[heard.rank < COMPARISON.band_rank])
    if not len(strong_hz):
        return 0.0, np.inf
    lowest_hz = float(strong_hz[int(COMPARISON.band_outliers * len(strong_hz))])
    return lowest_hz, float(strong_hz[-1]) + COMPARISON.spread_hz


@kernel
def _mismatches(
    track: tuple[Float64s, Float32s, Uint8s],
    stream: tuple[Float64s, Float32s, Uint8s, Uint8s],
    band_hz: tuple[float, float],
    from_s: float,
    slots: int,
    settings: ComparisonSettings,
) -> Float64s:
    """Return the four arrays of a `Comparison`, with shape (4, slots)."""
    (track_times_s, track_freqs_hz, track_ranks) = track
    times_s, freqs_hz, ranks, prominences_db = stream
    table, nearest_to_stream = np.zeros((4, slots)), np.full(len(ranks), np.inf)
    first = 0
    for n in range(len(track_ranks)):
        at_s, at_hz = track_times_s[n], track_freqs_hz[n]
        while first < len(ranks) and times_s[first] < at_s - settings.reach_s:
            first += 1
        spread_hz, nearest = settings.spread_hz + settings.spread_per_hz * at_hz, np.inf
        for peak in range(first, len(ranks)):
            if times_s[peak] > at_s + settings.reach_s:
                break
            if abs(freqs_hz[peak] - at_hz) < 3 * spread_hz:
                squared = ((freqs_hz[peak] - at_hz) / spread_hz) ** 2
                squared += ((times_s[peak] - at_s) / settings.spread_s) ** 2
                nearest_to_stream[peak] = min(nearest_to_stream[peak], squared)
                ranks_lost = max(float(ranks[peak]) - track_ranks[n], 0.0)
                nearest = min(nearest, squared + (ranks_lost / settings.spread_ranks) ** 2)
        slot = int(np.floor((at_s - from_s) / settings.slot_s))
        if 0 <= slot < slots and band_hz[0] <= at_hz <= band_hz[1]:
            weight = np.exp(-float(track_ranks[n]) / settings.track_rank_scale)
            table[0, slot] += weight
            table[1, slot] += weight * (1 - 1 / (1 + nearest**settings.distance_power))
    for peak in range(len(ranks)):
        slot = int(np.floor((times_s[peak] - from_s) / settings.slot_s))
        is_loud = ranks[peak] < settings.band_rank
        if 0 <= slot < slots and is_loud and prominences_db[peak] >= settings.least_prominence_db:
            weight = settings.stream_weight * np.exp(
                -float(ranks[peak]) / settings.stream_rank_scale
            )
            squared = nearest_to_stream[peak]
            table[2, slot] += weight
            table[3, slot] += weight * (1 - 1 / (1 + squared**settings.distance_power))
    return table
