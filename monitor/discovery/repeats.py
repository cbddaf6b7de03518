"""Chooses one example of each thing that repeats, and listens for it as for a track."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from monitor.discovery.copies import Copy, copies_in
from monitor.discovery.families import Family, candidates
from monitor.discovery.links import links_in, postings_of, without
from monitor.discovery.settings import DISCOVERY
from monitor.discovery.timeline import Interval, Timeline, merged
from monitor.fingerprint.peaks import Peaks
from monitor.fingerprint.picker import QUICK_BATCH_S, rebatched
from monitor.fingerprint.settings import PEAKS
from monitor.recognition.index import Index
from monitor.recognition.indexing import TrackPeaks
from monitor.recognition.overlaps import Overlap, overlaps_of
from monitor.recognition.recognizer import plays_in
from monitor.recognition.settings import DEFAULT_LEAST_PLAY_S, Options

_KIND = "item"
# Measured edges fall inside the true ones.
_EDGE_ALLOWANCE_S = 0.7
# A part that has aired this often on its own, from edge to edge, is an item beside the whole.
_OFTEN = 3
# An ad's bed can fit its song this well, but a copy fits better.
_CATALOGUED_FIT = 0.3


@dataclass(frozen=True, slots=True)
class Repeat:
    peaks: Peaks
    duration_s: float
    airings: list[Interval]


def find_repeats(
    timeline: Timeline, catalog: Index, least_s: float, progress: Callable[[int, int], None]
) -> tuple[list[Repeat], list[Copy]]:
    postings = postings_of(timeline)
    links = links_in(timeline, postings)
    if copies := copies_in(timeline, links):
        redundant = merged(interval for copy in copies for interval in copy.redundant)
        links = links_in(timeline, without(postings, redundant))
    del postings
    families = candidates(timeline, links)
    families = [it for it in families if it.clearest.length_s >= least_s - _EDGE_ALLOWANCE_S]
    examples = _distinct(timeline, families, catalog)
    if not examples:
        return [], copies
    index, airings = Index.of(examples), defaultdict(list)
    options = Options(least_play_s={_KIND: min(least_s, DEFAULT_LEAST_PLAY_S)})
    for done, stretch in enumerate(timeline.stretches, 1):
        peaks, span = timeline.cut(stretch.span, DISCOVERY.kept_rank_limit), stretch.span
        for seen in plays_in(rebatched(peaks, span.length_s, QUICK_BATCH_S), index, options):
            heard = Interval(seen.airing.start_s, seen.airing.end_s)
            airings[seen.airing.track].append(heard.moved(span.start_s))
        progress(done, len(timeline.stretches))
    repeats = [Repeat(it.peaks, it.duration_s, airings[it.id]) for it in examples]
    return [repeat for repeat in repeats if len(repeat.airings) > 1], copies


def _distinct(timeline: Timeline, families: Sequence[Family], catalog: Index) -> list[TrackPeaks]:
    """Less those that are mostly a longer one, or a track in the catalog."""
    examples = [
        TrackPeaks(
            n,
            str(n),
            _KIND,
            it.clearest.length_s,
            timeline.cut(it.clearest, PEAKS.track_rank_limit),
        )
        for n, it in enumerate(families)
    ]
    index, kept = Index.of(examples), dict[str, TrackPeaks]()
    for family, example in zip(families, examples, strict=True):
        shared = overlaps_of(index, example.id, example.peaks, example.duration_s)
        longer = [
            kept[name]
            for name in _holders(example, shared, DISCOVERY.least_mean_fit)
            if name in kept
        ]
        if family.lone_count >= _OFTEN:
            longer = [
                it
                for it in longer
                if it.duration_s - example.duration_s < 2 * DISCOVERY.edge_slack_s
            ]
        if not longer and not _is_catalogued(example, catalog):
            kept[example.id] = example
    return list(kept.values())


def _is_catalogued(example: TrackPeaks, catalog: Index) -> bool:
    shared = overlaps_of(catalog, "", example.peaks, example.duration_s)
    return bool(_holders(example, shared, _CATALOGUED_FIT))


def _holders(example: TrackPeaks, shared: Sequence[Overlap], least_fit: float) -> list[str]:
    """The tracks that hold most of it."""
    lengths_s: dict[str, float] = defaultdict(float)
    for overlap in shared:
        lengths_s[overlap.other] += overlap.duration_s * (overlap.mean_fit >= least_fit)
    return [name for name, length_s in lengths_s.items() if length_s > example.duration_s / 2]
