"""Finds the music that airings of a song have in common, and makes one set of peaks of it.

Talk over a song, and the items on either side of it, differ from one airing to the next. So what
two airings share, peak by peak, is the song alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Flags, Float64s
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import PEAKS
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.repeats.nearness import is_near_any, near_groups
from monitor.recognition.repeats.settings import PASSAGES
from monitor.recognition.repeats.shared_audio import shared_audio
from monitor.recognition.repeats.timeline import Interval


@dataclass(frozen=True)
class Airtime:
    """Some unbroken minutes of a station's spectrogram peaks, with what is known of each second."""

    peaks: Peaks
    length_s: float
    is_music: Flags
    is_logged: Flags
    """Whether a play of the log explains that second."""

    @cached_property
    def index(self) -> Index:
        return index_of(self.peaks, self.length_s)


class Passage(NamedTuple):
    """The stretch of one broadcast whose music is in another too, and where it lies in that one."""

    span: Interval
    """In seconds of the first, which is the reference."""
    alignment: Alignment
    """Maps the reference's seconds, as those of a track, to the other's."""
    score: float
    shared_beside: float
    """The share of the time just before it, or else just after it, that is the same audio too."""

    @property
    def other_span(self) -> Interval:
        return Interval(*map(self.alignment.stream_s, self.span))


def index_of(peaks: Peaks, duration_s: float) -> Index:
    """Return an index that has these peaks as its only track."""
    strong = peaks[peaks.rank < PEAKS.track_rank_limit]
    return Index.of([TrackPeaks(0, "passage", "song", duration_s, strong)])


def common_passages(
    reference: Airtime, other: Airtime, compared: tuple[Interval, Interval] | None = None
) -> list[Passage]:
    """Return the longest music that both have at each likely alignment, the longest first.

    Where the two overlap in time, `compared` gives a part of each that the other lacks, by which
    they are aligned.
    """
    if compared is None:
        index, peaks = reference.index, other.peaks
    else:
        index = index_of(reference.peaks.between(*compared[0]), reference.length_s)
        peaks = other.peaks.between(*compared[1])
    shared = shared_audio(index, peaks, other.length_s)
    found = (_passage(reference, other, it.alignment) for it in shared[: PASSAGES.tried_alignments])
    return sorted(filter(None, found), key=lambda passage: -passage.score)


def common_peaks(
    reference: Peaks, others: Sequence[tuple[Peaks, Alignment]], span: Interval
) -> Peaks:
    """Return the peaks that two airings or more have within a span, timed from its start.

    Each has its mean place and its best rank, since other sound can only outrank it.
    """
    parts = [reference, *(_in_reference(peaks, alignment) for peaks, alignment in others)]
    peaks = Peaks.join([part.between(*span) for part in parts])
    groups = near_groups(_points(peaks))
    sizes = np.bincount(groups)
    time_s, freq_hz = (np.bincount(groups, it) / sizes for it in (peaks.time_s, peaks.freq_hz))
    rank, prominence_db = np.full(len(sizes), 255, np.uint8), np.zeros(len(sizes), np.uint8)
    np.minimum.at(rank, groups, peaks.rank)
    np.maximum.at(prominence_db, groups, peaks.prominence_db)
    kept = np.flatnonzero((sizes > 1) & (rank < PEAKS.track_rank_limit))
    kept = kept[np.argsort(time_s[kept], kind="stable")]
    return Peaks(
        time_s[kept] - span.start_s,
        freq_hz[kept].astype(np.float32),
        rank[kept],
        prominence_db[kept],
    )


def _passage(reference: Airtime, other: Airtime, alignment: Alignment) -> Passage | None:
    own = reference.peaks
    is_shared = is_near_any(_points(own), _points(_in_reference(other.peaks, alignment)))
    middles_s = np.arange(PASSAGES.slot_s / 2, reference.length_s, PASSAGES.slot_s)
    other_middles_s = alignment.origin_s + middles_s / alignment.tempo

    def per_slot(is_counted: Flags) -> Float64s:
        slots = (own.time_s[is_counted] / PASSAGES.slot_s).astype(np.int64)
        return np.bincount(slots, minlength=len(middles_s))[: len(middles_s)].astype(float)

    scores = np.minimum(per_slot(is_shared) / PASSAGES.slot_s / PASSAGES.chance_peaks_per_s - 1, 1)
    is_same_audio = scores > 0
    is_loud = own.rank < PASSAGES.loud_rank
    is_same = per_slot(is_shared & is_loud) > PASSAGES.same_speech_share * per_slot(is_loud)
    is_music = _at(reference.is_music, middles_s) | _at(other.is_music, other_middles_s)
    scores[is_same & ~is_music] = -PASSAGES.speech_cost
    scores[~is_same & ~is_music] /= 2
    is_logged = _at(reference.is_logged, middles_s) | _at(other.is_logged, other_middles_s)
    scores[is_logged] = -len(scores)
    sums = np.concatenate([[0.0], scores.cumsum()])
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    first = int(np.argmin(sums[: end + 1]))
    shared_s = own[is_shared].between(first * PASSAGES.slot_s, end * PASSAGES.slot_s).time_s
    is_judged = (
        is_loud & (own.time_s >= first * PASSAGES.slot_s) & (own.time_s < end * PASSAGES.slot_s)
    )
    if is_shared[is_judged].sum() <= PASSAGES.least_loud_share * is_judged.sum():
        return None
    reach = round(PASSAGES.beside_s / PASSAGES.slot_s)
    beside = is_same_audio[max(first - reach, 0) : first], is_same_audio[end : end + reach]
    shared_beside = float(max(it.sum() for it in beside) / reach)
    span = Interval(
        max(float(shared_s[0]) - PASSAGES.edge_margin_s, 0.0),
        min(float(shared_s[-1]) + PASSAGES.edge_margin_s, reference.length_s),
    )
    return Passage(span, alignment, float(sums[end] - sums[first]), shared_beside)


def _at(by_second: Flags, times_s: Float64s) -> Flags:
    return by_second.take(times_s.astype(np.int64), mode="clip")


def _in_reference(peaks: Peaks, alignment: Alignment) -> Peaks:
    time_s = (peaks.time_s - alignment.origin_s) * alignment.tempo
    return replace(peaks, time_s=time_s, freq_hz=peaks.freq_hz / np.float32(alignment.pitch))


def _points(peaks: Peaks) -> Float64s:
    return np.column_stack([peaks.time_s / PASSAGES.reach_s, peaks.freq_hz / PASSAGES.reach_hz])
